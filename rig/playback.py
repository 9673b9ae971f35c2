"""Follows a run in the store, live or replayed. So what is shown is always what is durable."""

import math

import numpy as np

from rig.analysis import quantities
from rig.analysis.instant import model_assumptions
from rig.analysis.monitor import Analysis, Monitor
from rig.notation import sentence
from rig.scans import Scans
from rig.store.reader import read_scans
from rig.store.records import Event
from rig.store.runs import read_events
from rig.stored_run import StoredRun

TREND_SCANS = 8000
SHOWN_EVENTS = 200


class Playback:
    """`recent` holds the latest scans; `end` is the elapsed time from which on scans are left out."""

    def __init__(self, stored: StoredRun, end: float = math.inf) -> None:
        self.stored, self.end = stored, end
        self.monitor = Monitor(stored.rig, stored.run)
        self.recent: Scans | None = None
        self.scan_count = 0
        self.at_end = False
        self._conditioner = stored.conditioner()
        self._ahead: Scans | None = None
        self._events: list[Event] = []
        self._last_event = 0

    @property
    def elapsed(self) -> float:
        return float(self.recent.elapsed[-1]) if self.recent else 0.0

    @property
    def events(self) -> list[Event]:
        """The latest of the stored events, the model's remarks and the test points, oldest first."""
        events = self._happened()[-SHOWN_EVENTS:]
        events += [
            Event(None, 0.0, "info", "model", sentence(text)) for text in model_assumptions(self.stored.rig)
        ]
        events += [
            Event(None, at, "warning", "model", sentence(text)) for text, at in self.monitor.warnings.items()
        ]
        points = self.monitor.steady.points
        for at in range(quantities.length(points))[-SHOWN_EVENTS:]:
            point = quantities.rows(points, slice(at, at + 1))
            eta = quantities.efficiency(point, self.stored.rig.collector.total_area)[0]
            message = f"Test point {at + 1}: η {eta:.3f} with the inlet at {point['t_in'][0]:.1f} °C."
            events.append(Event(None, float(point["elapsed"][0]), "info", "point", message))
        return sorted(events, key=lambda event: event.elapsed)[-SHOWN_EVENTS:]

    @property
    def marks(self) -> list[Event]:
        """The operator's notes and marks so far."""
        return [event for event in self._happened() if event.kind in ("note", "mark")]

    def _happened(self) -> list[Event]:
        # With no scan still to play, what happened after the last one is due too.
        horizon = self.elapsed if self._ahead else math.inf
        return [event for event in self._events if event.elapsed <= horizon]

    def analysis(self) -> Analysis:
        return Analysis.of(self.monitor)

    def advance(self, until: float = math.inf) -> None:
        """Takes in the stored scans up to the elapsed time `until`, a block at most."""
        database, run = self.stored.database, self.stored.run
        if not self._ahead:
            self._ahead = self._conditioner.block(read_scans(database, run, self.scan_count))
        wanted = int(np.searchsorted(self._ahead.elapsed, self.end))
        due = min(wanted, int(np.searchsorted(self._ahead.elapsed, until, side="right")))
        self.at_end = wanted == 0
        scans, self._ahead = self._ahead[:due], self._ahead[due:]
        if scans:
            self.monitor.feed(scans)
            self.scan_count += len(scans)
            self.recent = Scans.join([self.recent, scans] if self.recent else [scans])[-TREND_SCANS:]
        events = read_events(database, run.id, self._last_event)
        self._events += events.values()
        self._last_event = max(events, default=self._last_event)
