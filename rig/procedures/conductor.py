"""Carries a procedure out, scan by scan.

It only gives the controller set points, so interlocks come first.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from drivers.quality import Quality, Reading
from models.regression import student_t
from rig.analysis.coverage import coverage_of
from rig.analysis.light_steps import SETTLED_SECONDS, outlet_drift
from rig.analysis.means import MEAN_SECONDS
from rig.analysis.monitor import Analysis, Monitor
from rig.control.controller import Controller
from rig.errors import InputError
from rig.methods import Method
from rig.notation import duration, local_time, sentence
from rig.procedures.actuators import is_reached, request, settings_for
from rig.procedures.plan import describe, durations, stages_of
from rig.procedures.setup import Outcome, Setup
from rig.procedures.steps import Hold, Measure, Record, Set, Settle, Stage, Step
from rig.procedures.sunshine import next_sunshine
from rig.scans import Scan, Scans
from rig.store.records import Event

Report = Callable[..., None]
# Each yield waits for the next scan.
Waiting = Iterator[None]

# The light must be this much above its limit, for this long, to end a suspension.
_CLEAR_MARGIN, _CLEAR_SECONDS = 1.03, 60.0
_WARM_UP, _OPERATOR_PATIENCE = 2700.0, 1800.0
_OWN_SHARE = 1 / 3
_DARK_SECONDS, _LIT_SECONDS = 200.0, 320.0


class Conductor:
    """`by_hand` stands in for the operator of a simulated bench. `settings` are made before each stage."""

    def __init__(
        self,
        monitor: Monitor,
        controller: Controller,
        report: Report,
        settings: Iterable[tuple[str, float]] = (),
        by_hand: Callable[[str, float], None] | None = None,
    ) -> None:
        self._monitor, self._controller, self._report = monitor, controller, report
        self._rig, self._settings, self._by_hand = monitor.rig, list(settings), by_hand
        self._setup: Setup | None = None
        self._outcomes: list[Outcome] = []
        self._stages: list[Stage] = []
        self._durations: list[list[float]] = []
        self._work: Waiting | None = None
        self._unread: list[Scan] = []
        self._outlet: deque[tuple[float, float]] = deque()
        self._now: dict[str, float] = {}
        self._time = self._elapsed = self._step_began = self._stalled = self._cloud_at = 0.0
        self._step = self._points_told = 0
        self._doing, self._prompt = "waiting for the first readings", ""
        self._measuring = self._paused = self._confirmed = self._suspended = self._wants_light = False
        self._angle, self._sun_until = math.nan, -math.inf
        self.wakes_at: float | None = None
        self.finished = False
        self._status_due = 0.0
        if "target_uncertainty" in monitor.run.details:
            # Its first call imports scipy, which must not happen between two scans.
            student_t(0.975, 1)
        self.status: dict[str, Any] = {}

    def catch_up(self, blocks: Iterable[Scans], events: Iterable[Event]) -> None:
        """Takes in a run that is being resumed."""
        for scans in blocks:
            self._monitor.feed(scans)
        for event in events:
            if event.kind == "stage" and "measured" in event.data:
                self._outcomes.append(Outcome(event.data["inlet"], event.data["measured"]))
            elif event.kind == "plan":
                self._setup = self._setup_at(event.data["t_amb"])
        self._points_told = len(self._monitor.steady.points.get("g", ()))

    def readings(self) -> dict[str, Reading]:
        """The columns that only the procedure knows. `test_stage` is 0 while no point may be taken."""
        stage = len(self._outcomes) + 1 if self._measuring and not self._paused else 0
        found = {"test_stage": Reading(float(stage))}
        if self._monitor.method == Method.IAM and "incidence" not in self._rig.channels:
            unknown = Reading.gap(Quality.MISSING, "the collector is being turned")
            found["incidence"] = unknown if math.isnan(self._angle) else Reading(self._angle)
        return found

    def observe(self, scan: Scan) -> None:
        """Takes a scan in the export's units, and moves the test on."""
        seconds = scan.elapsed - self._elapsed if self._now else 0.0
        self._take(scan)
        if self._controller.tripped:
            self._leave_stage()
        elif not self._paused and not self.finished and self._has_plan() and self._sun_is_up():
            self._watch_clouds()
            self._stalled += 0.0 if self._suspended or self._prompt else seconds
            self._work = self._work or self._carry_out(self._stage)
            if next(self._work, self) is self:
                self._end_stage("is done", measured=True)
            elif self._stalled > self._rig.test.patience:
                self._end_stage(
                    f"is given up after {duration(self._stalled)} without progress ({self._obstacle()})"
                )
        if time.monotonic() >= self._status_due or self.finished:
            self.status, self._status_due = self._status(), time.monotonic() + 0.05

    def command(self, word: str) -> None:
        if word == "skip" and self._stages and not self.finished:
            self._end_stage("is skipped by the operator")
        elif word == "pause" and not self._paused:
            self._paused = True
            self._report("info", "test", "The test is paused. The set points are held.")
        elif word == "continue" and self._paused:
            self._paused = False
            self._report("info", "test", "The test goes on.")
        elif word == "continue" and self._prompt:
            self._confirmed = True
        else:
            raise InputError(f"There is nothing to {word}: the test is {self._status()['state']}.")
        self.status = self._status()

    @property
    def _stage(self) -> Stage:
        return self._stages[len(self._outcomes)]

    def _take(self, scan: Scan) -> None:
        self._now = now = {name: reading.value for name, reading in scan.readings.items()}
        t_out = now["t_in"] + now["delta_t"] if "delta_t" in now else now["t_out"]
        self._outlet += [] if math.isnan(t_out) else [(scan.elapsed, t_out)]
        while self._outlet and self._outlet[0][0] < scan.elapsed - SETTLED_SECONDS:
            self._outlet.popleft()
        self._unread.append(scan)
        if scan.elapsed // MEAN_SECONDS != self._elapsed // MEAN_SECONDS:
            self._monitor.feed(Scans.of(self._unread))
            self._unread = []
        self._time, self._elapsed = scan.time, scan.elapsed

    def _setup_at(self, t_amb: float) -> Setup:
        return Setup(self._rig, t_amb, self._monitor.run.details.get("target_uncertainty"))

    def _has_plan(self) -> bool:
        if self._setup is None and not math.isnan(t_amb := self._now["t_amb"]):
            self._setup = self._setup_at(round(t_amb))
            self._report(
                "info", "plan", f"The test is planned for an ambient of {t_amb:.0f} °C.", t_amb=round(t_amb)
            )
        if self._setup and not self._stages:
            self._plan()
        return self._setup is not None and not self.finished

    def _plan(self) -> None:
        assert self._setup
        self._setup = replace(self._setup, outcomes=tuple(self._outcomes), points=self._monitor.steady.points)
        self._stages = stages_of(self._monitor.method, self._setup)
        self._durations = durations(self._stages, self._setup)
        self.finished = len(self._outcomes) >= len(self._stages)
        if self.finished:
            manual = not all(settings_for(Set(each, 1), self._rig)[1] for each in ("inlet", "light"))
            by_hand = " Switch off what you switched on by hand." * manual
            self._report("info", "test", "The test is finished." + by_hand, finished=True)

    def _leave_stage(self) -> None:
        """It starts again from its first step, and keeps its test points."""
        self._work, self._prompt, self._step, self._stalled = None, "", 0, 0.0
        self._measuring = self._suspended = self._wants_light = False

    def _end_stage(self, how: str, measured: bool = False) -> None:
        stage, level = self._stage, "info" if measured else "warning"
        self._outcomes.append(Outcome(stage.setting("inlet"), measured))
        self._report(
            level, "stage", f"Stage {len(self._outcomes)}, {stage.label}, {how}.", **vars(self._outcomes[-1])
        )
        self._leave_stage()
        self._sun_until = -math.inf
        self._plan()

    def _sun_is_up(self) -> bool:
        """Between one day's sun and the next the rig rests in its safe state."""
        if self.wakes_at is not None and self._time < self.wakes_at:
            return False
        self.wakes_at = None
        if self._rig.site and self._time >= self._sun_until:
            begins, self._sun_until = next_sunshine(self._rig, self._stage.light, self._time) or (
                self._time + 86_400,
                0.0,
            )
            if begins - self._time > 1.5 * _WARM_UP:
                self.wakes_at, self._sun_until = begins - _WARM_UP, -math.inf
                self._leave_stage()
                self._controller.release("the test waits for the sun")
                self._doing = f"resting until {local_time(self.wakes_at, '%a %H:%M')}, for the sun"
                self._report("info", "test", sentence(f"the rig is in its safe state, {self._doing}"))
        return self.wakes_at is None

    def _watch_clouds(self) -> None:
        if not self._wants_light or self._stage.light in ("daylight", "none"):
            self._suspended = False
            return
        slant = math.cos(math.radians(self._stage.setting("incidence") or 0))
        least = self._rig.limits.min_irradiance * slant
        if self._now["g"] < least * (_CLEAR_MARGIN if self._suspended else 1):
            if not self._suspended:
                self._report("warning", "test", f"Suspended: the irradiance is below {least:.0f} W/m².")
            self._suspended, self._cloud_at = True, self._elapsed
        elif self._suspended and self._elapsed - self._cloud_at >= _CLEAR_SECONDS:
            self._suspended = False
            self._report("info", "test", "The light is back, and the test goes on.")
            if self._stage.light == "bright":
                self._leave_stage()

    def _carry_out(self, stage: Stage) -> Waiting:
        assert self._setup
        left = duration(self._seconds_left())[:-3]
        self._report(
            "info",
            "stage",
            f"Stage {len(self._outcomes) + 1} of {len(self._stages)}: {stage.label}. "
            f"About {left} h are left.",
        )
        for name, value in self._settings:
            self._controller.set(name, value, "--set")
        for self._step, step in enumerate(stage.steps):
            self._step_began, self._doing = (
                self._elapsed,
                describe(step, self._setup).removesuffix(" (by hand)"),
            )
            self._measuring = isinstance(step, Measure | Record)
            yield from self._do(step)
            self._stalled = 0.0

    def _do(self, step: Step) -> Waiting:
        match step:
            case Set():
                yield from self._set(step)
            case Hold():
                yield from self._hold(step.seconds)
            case Settle():
                yield from self._hold(step.at_least)
                while (
                    self._suspended
                    or outlet_drift(*np.reshape(self._outlet, (-1, 2)).T)
                    > self._rig.standard.sequence.outlet_drift
                ):
                    yield from self._hold(10.0, is_progress=False)
            case Measure():
                while (count := self._stage_points()) < step.points:
                    self._doing = f"measuring point {count + 1} of {step.points}"
                    yield
            case Record():
                yield from self._record(step)

    def _hold(self, seconds: float, is_progress: bool = True) -> Waiting:
        until = self._elapsed + seconds
        while self._elapsed < until:
            self._stalled *= not is_progress
            yield

    def _set(self, step: Set) -> Waiting:
        rig, began, inlet = self._rig, self._elapsed, self._now["t_in"]
        settings, automatic = settings_for(step, rig)
        for name, value in settings.items():
            self._controller.set(name, value, "the test")
        if step.quantity in ("light", "incidence"):
            self._wants_light = False
            self._angle = math.nan if step.quantity == "incidence" else self._angle
        unseen = step.quantity == "incidence" and "incidence" not in rig.channels
        self._confirmed = unseen and (automatic or self._by_hand is not None)
        if not automatic and not is_reached(step, self._now, rig):
            self._prompt = request(step, rig)
            self._report(
                "warning",
                "prompt",
                f"Please {self._prompt}." + unseen * " Then confirm with `rig tell continue`.",
            )
        if self._by_hand and not automatic and not (step.or_any and not self._prompt):
            self._by_hand(step.quantity, step.value)
        while not self._confirmed and not is_reached(step, self._now, rig):
            # A faulty sensor may never show what the simulated operator knows to be done.
            self._confirmed = (
                bool(self._by_hand and self._prompt) and self._elapsed > began + _OPERATOR_PATIENCE
            )
            yield
        self._prompt = ""
        if step.quantity in ("light", "incidence"):
            self._wants_light = step.quantity == "incidence" or (
                step.value > 0 and self._stage.light != "turned"
            )
            self._angle = step.value if step.quantity == "incidence" else self._angle
        elif (
            step.quantity == "inlet" and abs(moved := self._now["t_in"] - inlet) > 5 and self._elapsed > began
        ):
            assert self._setup
            rate, (heating, cooling) = 60 * abs(moved) / (self._elapsed - began), self._setup.rates
            self._setup = replace(self._setup, rates=(rate, cooling) if moved > 0 else (heating, rate))

    def _stage_points(self) -> int:
        points = self._monitor.steady.points
        if not points:
            return 0
        for at in range(self._points_told, len(points["g"])):
            eta = points["heat"][at] / (self._rig.collector.total_area * max(points["g"][at], 1))
            found = f"η {eta:.3f}" if self._stage.light != "none" else f"{points['heat'][at]:.0f} W"
            self._report(
                "info",
                "point",
                f"Test point {at + 1}: {found} with the inlet at {points['t_in'][at]:.1f} °C.",
            )
            self._points_told, self._stalled = at + 1, 0.0
        return int((points["test_stage"] == len(self._outcomes) + 1).sum())

    def _record(self, step: Record) -> Waiting:
        before = None
        while True:
            blocks = Analysis.points_of(self._monitor)
            coverage = coverage_of(blocks, self._rig)
            own = (
                np.sum(blocks.get("test_stage", 0) == len(self._outcomes) + 1)
                * self._monitor.blocks.seconds
                / 3600
            )
            # Earlier stages may have covered the day type, but this inlet level needs its share too.
            hours = min(coverage.hours[step.day_type], float(own) / _OWN_SHARE)
            # Outdoors the weather takes as long as it takes.
            self._stalled *= hours == before and self._rig.site is None
            if (before := hours) >= coverage.needed_hours - 1e-6:
                return
            self._doing = f"recording: {hours:.1f} of {coverage.needed_hours:g} h"
            if step.flicker:
                for light, seconds in ((0, _DARK_SECONDS), (1, _LIT_SECONDS)):
                    yield from self._set(Set("light", light))
                    yield from self._hold(seconds, is_progress=False)
            else:
                yield from self._hold(120.0, is_progress=False)

    def _obstacle(self) -> str:
        failed = [each.name for each in self._monitor.steady.criteria() if not each.met[-1]]
        return f"not steady: {failed[0]}" if self._measuring and failed else self._doing

    def _seconds_left(self) -> float:
        if self.finished or not self._stages:
            return 0.0
        present, *later = self._durations[len(self._outcomes) :]
        step = self._stage.steps[self._step]
        left = present[self._step] - (self._elapsed - self._step_began if self._work else 0)
        if isinstance(step, Measure) and self._work:
            left = max(left, (step.points - self._stage_points() - 0.5) * self._rig.limits.period)
        return max(left, 0.0) + sum(present[self._step + 1 :]) + sum(map(sum, later))

    def _status(self) -> dict[str, Any]:
        states = {
            "finished": self.finished,
            "tripped": self._controller.tripped,
            "paused": self._paused,
            "resting": self.wakes_at,
            "waiting for you": self._prompt,
            "suspended": self._suspended,
            "running": True,
        }
        going = bool(self._stages) and not self.finished
        return {
            "method": self._monitor.method.value,
            "state": next(state for state, holds in states.items() if holds),
            "stage": min(len(self._outcomes) + 1, len(self._stages)),
            "stages": len(self._stages),
            "label": self._stage.label if going else "",
            "doing": self._doing if not self.finished else "",
            "prompt": self._prompt,
            "seconds_left": self._seconds_left(),
        }
