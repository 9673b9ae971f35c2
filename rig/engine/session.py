"""One run from start to end: makes the rig safe, logs and controls it, and leaves it safe."""

import contextlib
import math
import os
import signal
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from drivers.bus import Bus
from drivers.simulation.servers import twins_for
from rig.bench.bench import Bench
from rig.conditioning.conditioner import Conditioner
from rig.configuration.rig_file import RigFile, load_rig
from rig.configuration.wiring import Wiring, wire
from rig.control.controller import Controller
from rig.engine.acquisition import InTurn, SideBySide
from rig.engine.announcer import Announcer
from rig.engine.clock import Clock, RealClock, Stopping, VirtualClock
from rig.engine.desk import Desk
from rig.engine.engine import Engine, make_safe
from rig.engine.hardware import frame_trace, open_wired
from rig.engine.recorder import Recorder
from rig.engine.remote import RunningRig, claim, listening
from rig.errors import RigError
from rig.store.database import Database
from rig.store.records import Event, Status
from rig.store.writer import NewRun, RunWriter

_DAY = 86_400

# The elapsed time at which an output or a loop gets a value.
Step = tuple[float, str, float]


@dataclass(frozen=True)
class Order:
    """What to run. `speed` and `seed` are for a simulation; `resumes` repeats the steps after a trip."""

    rig_path: Path
    database_path: Path
    duration: float = math.inf
    simulate: bool = False
    speed: float = 1.0
    seed: int = 0
    trace: Path | None = None
    steps: Sequence[Step] = ()
    resumes: bool = False


def log_run(order: Order, tell: Callable[[Event], None], signalled: Stopping) -> int:
    """Runs until the duration is over or it is told to stop, and returns the run's id."""
    rig = load_rig(order.rig_path)
    wiring = wire(rig)
    conditioner = Conditioner(rig, wiring.columns)
    for _, name, value in order.steps:
        Controller(rig, wiring.outputs).set(name, value, "--set")
    controller = Controller(rig, wiring.outputs)
    details: dict[str, Any] = {"period": rig.scan.period}
    if math.isfinite(order.duration):
        details["planned_duration"] = order.duration
    with contextlib.ExitStack() as stack:
        announcer = stack.enter_context(contextlib.closing(Announcer(tell, rig.safety.alarm_command)))
        start = _simulated_start(rig)
        bench = Bench(rig, wiring, order.seed, start) if order.simulate else None
        if bench:
            details |= {"seed": order.seed, "truth": bench.truth}
            buses = _buses_in_memory(wiring, bench)
        else:
            buses = _open_buses(rig, wiring, controller, stack, order.trace)
        # Safety comes before the database, which may be slow, locked or not ours.
        make_safe(buses, controller.safe_writes("start"), 0)
        database = stack.enter_context(Database(order.database_path, create=True))
        writer = RunWriter(
            database,
            NewRun(
                rig.collector.name,
                "simulated" if bench else "hardware",
                wiring.snapshot,
                wiring.columns,
                details,
            ),
        )
        recorder = Recorder(writer, announcer, gather=0.05 if bench else 0.0)
        clock: Clock = VirtualClock(start, order.speed, bench.advance_to) if bench else RealClock()
        engine = Engine(rig, buses, conditioner, controller, clock, recorder)
        programme = _Programme(order, engine, clock)
        desk = Desk(engine, bench.toggle_fault if bench else None, programme.resume)

        def stopping() -> bool:
            desk.attend()
            programme.attend()
            return desk.stop_requested or signalled()

        status: Status = "failed"
        try:
            stack.enter_context(
                listening(
                    RunningRig(os.getpid(), writer.run_id, str(order.rig_path.resolve()), str(database.path)),
                    desk.answer,
                )
            )
            source = (
                "the simulated bench" if bench else ", ".join(bus.settings.address for bus in wiring.buses)
            )
            engine.report("info", "run", f"Run {writer.run_id} started on {source}.")
            if "flow" not in rig.channels and any(
                output.role == "heater" for output in wiring.outputs.values()
            ):
                engine.report(
                    "warning", "run", "There is no flow channel, so heating without flow cannot be seen."
                )
            engine.run(order.duration, stopping)
            status = "tripped" if controller.tripped else "finished"
        except Exception as error:
            engine.report("alarm", "run", f"The run failed: {error}")
            raise
        finally:
            unsafe = engine.leave_safe(0 if bench else rig.safety.retry_seconds)
            recorder.close("failed" if unsafe else status)
    return writer.run_id


class _Programme:
    """Gives the order's steps to the controller when they are due."""

    def __init__(self, order: Order, engine: Engine, clock: Clock) -> None:
        self._order, self._controller, self._clock = order, engine.controller, clock
        self._coming = deque(order.steps)

    def attend(self) -> None:
        while self._coming and self._coming[0][0] <= self._clock.elapsed():
            _, name, value = self._coming.popleft()
            if not self._controller.tripped:
                self._controller.set(name, value, "the programme" if self._order.resumes else "--set")

    def resume(self) -> None:
        if self._order.resumes:
            self._coming = deque(self._order.steps)


@contextlib.contextmanager
def stop_on_signals(outlives_terminal: bool = True) -> Iterator[Stopping]:
    """Turns Ctrl+C and a termination into a request to stop."""
    received: list[int] = []
    numbers = [
        getattr(signal, name)
        for name in ("SIGINT", "SIGTERM", "SIGQUIT", "SIGBREAK")
        if hasattr(signal, name)
    ]
    before = {number: signal.signal(number, lambda caught, _: received.append(caught)) for number in numbers}
    # A suspended engine would leave a heater on with nobody watching.
    ignored = [getattr(signal, name) for name in ("SIGHUP", "SIGTSTP", "SIGTTOU") if hasattr(signal, name)]
    before |= {number: signal.signal(number, signal.SIG_IGN) for number in ignored if outlives_terminal}
    try:
        yield lambda: bool(received)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _buses_in_memory(wiring: Wiring, bench: Bench) -> InTurn:
    buses = []
    for bus in wiring.buses:
        twins = twins_for(bus.settings, bus.devices, bench.sense, bench.actuate)
        twins.silent = bench.silent_units
        buses.append(Bus(bus.name, twins, bus.devices, bench.elapsed))
    return InTurn(buses)


def _open_buses(
    rig: RigFile, wiring: Wiring, controller: Controller, stack: contextlib.ExitStack, trace: Path | None
) -> InTurn:
    # A serial port has its own lock.
    sockets = {bus.settings.address for bus in wiring.buses if not bus.settings.is_serial}
    stack.enter_context(claim([str(Path(rig.snapshot.path).resolve()), *sockets]))
    log = stack.enter_context(frame_trace(trace))
    buses, problems = [], []
    for bus in wiring.buses:
        try:
            buses.append(stack.enter_context(contextlib.closing(open_wired(rig, bus, log))))
        except RigError as error:
            problems.append(str(error))
    if problems:
        make_safe(InTurn(buses), controller.safe_writes("start"), 0)
        raise RigError("\nrig: ".join(problems))
    return stack.enter_context(contextlib.closing(SideBySide(buses)))


def _simulated_start(rig: RigFile) -> float:
    """Now under a lamp. Outdoors it is ten in the morning, solar time, so that there is something to see."""
    now = float(round(time.time()))
    return now if rig.site is None else now // _DAY * _DAY + round((10 - rig.site.longitude / 15) * 3600)
