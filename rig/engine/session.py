"""One run from start to end: makes the rig safe, logs and controls it, and leaves it safe."""

import contextlib
import math
import os
import signal
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from rig.analysis.monitor import Monitor
from rig.bench.bench import Bench
from rig.bench.wires import bus_in_memory
from rig.conditioning.conditioner import Conditioner
from rig.configuration.rig_file import RigFile
from rig.configuration.wiring import Wiring, wire
from rig.control.controller import Controller
from rig.engine.acquisition import InTurn, SideBySide
from rig.engine.announcer import Announcer
from rig.engine.clock import Clock, RealClock, Stopping, VirtualClock
from rig.engine.desk import Desk
from rig.engine.engine import Engine, make_safe
from rig.engine.hardware import frame_trace, open_wired
from rig.engine.orders import Order, Step
from rig.engine.recorder import Recorder
from rig.engine.remote import RunningRig, claim, listening
from rig.engine.resuming import run_to_resume, unfinished_test
from rig.errors import InputError, RigError
from rig.procedures import preflight
from rig.procedures.conductor import Conductor
from rig.procedures.sunshine import DAY, sunniest_morning
from rig.store.database import Database
from rig.store.records import Event, Level, Run, Status
from rig.store.runs import read_events
from rig.store.writer import NewRun, RunWriter
from rig.stored_run import StoredRun

__all__ = ["Order", "Step", "log_run", "stop_on_signals"]

_LONGEST_SIMULATED_TEST = 14 * DAY


def log_run(order: Order, tell: Callable[[Event], None], signalled: Stopping) -> int:
    """Runs until the duration or the test is over or it is told to stop, and returns the run's id."""
    rig, wiring = _wired(order)
    conditioner, controller = Conditioner(rig, wiring.columns), Controller(rig, wiring.outputs)
    with contextlib.ExitStack() as stack:
        announcer = stack.enter_context(contextlib.closing(Announcer(tell, rig.safety.alarm_command)))
        if not order.simulate:
            buses = _open_buses(rig, wiring, controller, stack, order.trace)
            # Safety comes before the database, which may be slow, locked or not ours.
            make_safe(buses, controller.safe_writes("start"), 0)
        test, (old, cut_short) = order.test, _earlier_test(order, rig)
        start, bench = _start(order, rig, old), None
        if test and (problem := preflight.sun_problem(rig, test.method, start)):
            raise InputError(f"{order.rig_path}: {problem}.")
        if order.simulate:
            bench = Bench(
                rig, wiring, old.details["seed"] if old else order.seed, start, test.method if test else None
            )
            buses = InTurn([bus_in_memory(bus, bench, rig.simulation.ideal_sensors) for bus in wiring.buses])
            make_safe(buses, controller.safe_writes("start"), 0)

        database = stack.enter_context(Database(order.database_path, create=True))
        snapshot = rig.stored_with(wiring.snapshot)
        new = NewRun(rig.collector.name, order.origin, snapshot, wiring.columns, _details(order, rig, bench))
        writer = RunWriter(database, old or new)
        recorder = Recorder(writer, announcer, gather=0.05 if bench else 0.0)
        clock: Clock = VirtualClock(start, order.speed, bench.advance_to) if bench else RealClock()
        engine = Engine(rig, buses, conditioner, controller, clock, recorder)
        programme = _Programme(order, engine, clock)
        desk = Desk(engine, bench.toggle_fault if bench else None, programme.resume)

        def stopping() -> bool:
            desk.attend()
            programme.attend()
            return desk.stop_requested or signalled() or programme.is_over

        status: Status = "failed"
        try:
            if test:
                _conduct(order, engine, StoredRun(database, writer.run_id), bench)
            me = RunningRig(os.getpid(), writer.run_id, str(order.rig_path.resolve()), str(database.path))
            stack.enter_context(listening(me, desk.answer))
            for level, message in _openings(order, rig, wiring, writer.run_id, cut_short):
                engine.report(level, "run", message)
            engine.run(min(order.duration, _LONGEST_SIMULATED_TEST if bench and test else math.inf), stopping)
            status = "tripped" if controller.tripped else "finished"
        except Exception as error:
            engine.report("alarm", "run", f"The run failed: {error}")
            raise
        finally:
            unsafe = engine.leave_safe(0 if bench else rig.safety.retry_seconds)
            recorder.close("failed" if unsafe else status)
    return writer.run_id


def _wired(order: Order) -> tuple[RigFile, Wiring]:
    """Raises whatever is wrong with the order, before anything is switched."""
    rig = order.rig()
    wiring = wire(rig)
    for _, name, value in order.steps:
        Controller(rig, wiring.outputs).set(name, value, "--set")
    if test := order.test:
        preflight.check_test(rig, wiring, test.method, test.target_uncertainty)
        wiring = replace(wiring, columns=(*wiring.columns, *preflight.procedure_columns(rig, test.method)))
    return rig, wiring


def _earlier_test(order: Order, rig: RigFile) -> tuple[Run | None, Run | None]:
    """The run to go on with, or else an unfinished one that the operator may have meant to."""
    if (test := order.test) is None:
        return None, None
    if test.resume:
        return run_to_resume(order.database_path, test.method, order.origin, rig), None
    return None, unfinished_test(order.database_path, test.method, order.origin)


def _openings(
    order: Order, rig: RigFile, wiring: Wiring, run_id: int, cut_short: Run | None
) -> Iterator[tuple[Level, str]]:
    source = (
        "the simulated bench" if order.simulate else ", ".join(bus.settings.address for bus in wiring.buses)
    )
    yield "info", f"Run {run_id} {'resumed' if order.test and order.test.resume else 'started'} on {source}."
    if "flow" not in rig.channels and any(each.role == "heater" for each in wiring.outputs.values()):
        yield "warning", "There is no flow channel, so heating without flow cannot be seen."
    if cut_short:
        yield (
            "warning",
            f"Run {cut_short.id} is unfinished, and this is a new test. To go on with one, add --resume.",
        )


def _details(order: Order, rig: RigFile, bench: Bench | None) -> dict[str, Any]:
    details = {
        "period": rig.scan.period,
        "planned_duration": order.duration if math.isfinite(order.duration) else None,
        "seed": order.seed if bench else None,
        "truth": bench and bench.truth,
        "method": order.test and order.test.method.value,
        "target_uncertainty": order.test and order.test.target_uncertainty,
    }
    return {key: value for key, value in details.items() if value is not None}


def _conduct(order: Order, engine: Engine, stored: StoredRun, bench: Bench | None) -> None:
    """Puts the test in charge. It goes by the run's own rig file, as the analysis afterwards will."""
    run, settings = stored.run, [(name, value) for _, name, value in order.steps]
    conductor = Conductor(
        Monitor(stored.rig, run), engine.controller, engine.report, settings, bench.by_hand if bench else None
    )
    conductor.catch_up(stored.blocks(), read_events(stored.database, run.id).values())
    if last := stored.last_scan():
        engine.resume_after(float(last.time[0]), float(last.elapsed[0]))
    engine.conductor = conductor


class _Programme:
    """Gives the order's steps to the controller when they are due, and knows when a test is over."""

    def __init__(self, order: Order, engine: Engine, clock: Clock) -> None:
        self._order, self._engine, self._clock = order, engine, clock
        self._coming = deque(() if order.test else order.steps)

    @property
    def is_over(self) -> bool:
        test, engine = self._order.test, self._engine
        return bool(
            test
            and engine.conductor
            and (engine.conductor.finished or (test.ends_on_trip and engine.controller.tripped))
        )

    def attend(self) -> None:
        controller = self._engine.controller
        while self._coming and self._coming[0][0] <= self._clock.elapsed():
            _, name, value = self._coming.popleft()
            if not controller.tripped:
                controller.set(name, value, "the programme" if self._order.resumes else "--set")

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


def _start(order: Order, rig: RigFile, resumed: Run | None) -> float:
    """Now, except for a simulation outdoors: ten in the morning, or a day that suits its test."""
    now = float(round(time.time()))
    if order.simulate and resumed and resumed.started:
        return resumed.started + resumed.duration + 60
    if rig.site is None or not order.simulate:
        return now
    if order.test:
        return sunniest_morning(rig, preflight.light_needed(rig, order.test.method))
    return now // DAY * DAY + round((10 - rig.site.longitude / 15) * 3600)
