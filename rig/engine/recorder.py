"""Stores scans from a thread of its own, so that a locked or full database delays no scan."""

import threading
import time
from collections.abc import Callable, Sequence

from rig.errors import RigError
from rig.scans import Scan
from rig.store.database import StoreError
from rig.store.records import Event, Status
from rig.store.writer import RunWriter

MAX_WAITING_SCANS = 200_000
_SIMULATED_LEAD = 1000
_LAST_TRIES = 3
_RETRY_SECONDS = 0.5


class Recorder:
    """`tell` hears of every event at once. `gather` lets a simulation's scans share a commit."""

    def __init__(self, writer: RunWriter, tell: Callable[[Event], None], gather: float = 0.0) -> None:
        self._writer, self._tell, self._gather = writer, tell, gather
        self._scans: list[Scan] = []
        self._events: list[Event] = []
        self._changed = threading.Condition()
        self._closing = False
        self._trouble: Exception | None = None
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)
        self._thread.start()

    def add(self, scan: Scan | None, events: Sequence[Event] = ()) -> None:
        with self._changed:
            self._scans += [scan] if scan else []
            self._events += events
            self._changed.notify()
        for event in events:
            self._tell(event)

    @property
    def alarm(self) -> str | None:
        trouble = self._trouble
        return f"{len(self._scans)} scans wait in memory. {trouble}" if trouble else None

    def check(self) -> None:
        """Raises if no more scans can be taken. A simulation that outruns the store waits here."""
        while self._gather and len(self._scans) >= _SIMULATED_LEAD and not self._trouble:
            time.sleep(0.005)
        if self._trouble and not self._thread.is_alive():
            raise self._trouble
        if len(self._scans) >= MAX_WAITING_SCANS:
            raise RigError(f"{len(self._scans)} scans are waiting to be stored. {self._trouble}")

    def close(self, status: Status) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify()
        self._thread.join()
        if self._scans:
            self._writer.abandon()
            raise RigError(f"The last {len(self._scans)} scans could not be stored. {self._trouble}")
        self._writer.finish(status)

    def _work(self) -> None:
        tries = _LAST_TRIES
        try:
            while tries:
                with self._changed:
                    self._changed.wait_for(lambda: self._scans or self._events or self._closing)
                    scans, events = self._scans[:], self._events[:]
                if not scans and not events:
                    return
                if not self._store(scans, events):
                    tries -= self._closing
                    time.sleep(_RETRY_SECONDS)
                elif self._gather:
                    time.sleep(self._gather)
        except Exception as error:
            self._trouble = error

    def _store(self, scans: list[Scan], events: list[Event]) -> bool:
        when = (scans or events)[-1]
        try:
            self._writer.append_each(scans, events)
        except StoreError as error:
            if self._trouble is None:
                self.add(
                    None, [Event(when.time, when.elapsed, "alarm", "store", f"Scans wait in memory. {error}")]
                )
            self._trouble = error
            return False
        with self._changed:
            del self._scans[: len(scans)], self._events[: len(events)]
        if self._trouble:
            self._trouble = None
            self.add(None, [Event(when.time, when.elapsed, "info", "store", "The waiting scans are stored.")])
        return True
