"""One run from start to end: opens the buses or the bench, logs, and closes everything."""

import contextlib
import math
import signal
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from drivers.bus import Bus
from drivers.simulation.servers import twins_for
from rig.bench.bench import Bench
from rig.conditioning.conditioner import Conditioner
from rig.configuration.rig_file import RigFile, load_rig
from rig.configuration.wiring import Wiring, wire
from rig.engine.acquisition import Acquisition, InTurn, SideBySide
from rig.engine.clock import Clock, RealClock, Stopping, VirtualClock
from rig.engine.engine import Engine
from rig.engine.hardware import frame_trace, open_wired
from rig.engine.recorder import Recorder
from rig.store.database import Database
from rig.store.records import Event, Origin, Status
from rig.store.writer import NewRun, RunWriter

_DAY = 86_400


@dataclass(frozen=True)
class Order:
    """What to run. `speed` and `seed` are for a simulation."""

    rig_path: Path
    database_path: Path
    duration: float = math.inf
    simulate: bool = False
    speed: float = 1.0
    seed: int = 0
    trace: Path | None = None


def log_run(
    order: Order, started: Callable[[int], None], tell: Callable[[Event], None], stopping: Stopping
) -> int:
    """Logs until the duration is over or `stopping` says so, and returns the run's id."""
    rig = load_rig(order.rig_path)
    wiring = wire(rig)
    conditioner = Conditioner(rig, wiring.columns)
    details: dict[str, Any] = {"period": rig.scan.period}
    if math.isfinite(order.duration):
        details["planned_duration"] = order.duration
    with contextlib.ExitStack() as stack:
        acquisition: Acquisition
        origin: Origin = "simulated" if order.simulate else "hardware"
        if order.simulate:
            start = _simulated_start(rig)
            bench = Bench(rig, wiring.columns, order.seed, start)
            details |= {"seed": order.seed, "truth": bench.truth}
            acquisition = InTurn(
                [
                    Bus(bus.name, twins_for(bus.settings, bus.devices, bench.sense), bus.devices)
                    for bus in wiring.buses
                ]
            )
        else:
            acquisition = SideBySide(_open_buses(rig, wiring, stack, order.trace))
        stack.callback(acquisition.close)
        database = stack.enter_context(Database(order.database_path, create=True))
        writer = RunWriter(
            database, NewRun(rig.collector.name, origin, wiring.snapshot, wiring.columns, details)
        )
        recorder = Recorder(writer, tell, gather=0.05 if order.simulate else 0.0)
        status: Status = "failed"
        try:
            started(writer.run_id)
            clock: Clock = (
                VirtualClock(start, order.speed, bench.advance_to) if order.simulate else RealClock()
            )
            recorder.add(None, _opening_events(rig, clock, writer.run_id, origin))
            Engine(rig, acquisition, conditioner, clock, recorder).run(order.duration, stopping)
            status = "finished"
        finally:
            recorder.close(status)
    return writer.run_id


@contextlib.contextmanager
def stop_on_signals() -> Iterator[Stopping]:
    """Turns Ctrl+C, a termination and a lost terminal into a request to stop."""
    received: list[int] = []
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    # Under nohup, the hang-up stays ignored.
    numbers = [n for n in numbers if n == signal.SIGINT or signal.getsignal(n) != signal.SIG_IGN]
    before = {number: signal.signal(number, lambda caught, _: received.append(caught)) for number in numbers}
    try:
        yield lambda: bool(received)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _open_buses(rig: RigFile, wiring: Wiring, stack: contextlib.ExitStack, trace: Path | None) -> list[Bus]:
    if rig.interlocks:
        raise rig.error(
            ["interlocks", 0],
            "this release enforces no interlock, and will not run hardware as if it did. "
            "Guard the rig with a hardware cut-out and remove [[interlocks]], or use --simulate.",
        )
    log = stack.enter_context(frame_trace(trace))
    return [stack.enter_context(contextlib.closing(open_wired(rig, bus, log))) for bus in wiring.buses]


def _opening_events(rig: RigFile, clock: Clock, run_id: int, origin: Origin) -> list[Event]:
    source = (
        "the simulated bench"
        if origin == "simulated"
        else ", ".join(bus.address for bus in rig.buses.values())
    )
    events = [Event(clock.utc(), 0.0, "info", "run", f"Run {run_id} started on {source}.")]
    if rig.outputs or rig.interlocks:
        message = "This release drives no output and enforces no interlock: it only reads and logs."
        events.append(Event(clock.utc(), 0.0, "warning", "run", message))
    return events


def _simulated_start(rig: RigFile) -> float:
    """Now under a lamp. Outdoors it is ten in the morning, solar time, so that there is something to see."""
    now = float(round(time.time()))
    return now if rig.site is None else now // _DAY * _DAY + round((10 - rig.site.longitude / 15) * 3600)
