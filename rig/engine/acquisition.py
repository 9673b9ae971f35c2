"""Reads and writes all buses."""

import threading
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from functools import partial

from drivers.bus import Bus
from drivers.quality import Quality, Reading
from drivers.writing import WriteResult
from rig.control.controller import Write

Readings = dict[str, Reading]


def _scan(bus: Bus) -> Readings:
    """Only a living scan loop keeps the watchdogs quiet."""
    bus.feed_watchdogs()
    return bus.read()


class InTurn:
    """For buses in memory, which take no time. `written` collects each write with its result."""

    def __init__(self, buses: Sequence[Bus]) -> None:
        self.buses = buses
        self.written: deque[tuple[str, Write, WriteResult]] = deque()
        self._pending: dict[Bus, dict[str, Write]] = {bus: {} for bus in buses}
        self._queued: set[Bus] = set()
        self._lock = threading.Lock()

    def read(self, patience: float) -> Readings:
        return {name: reading for bus in self.buses for name, reading in _scan(bus).items()}

    def write(self, writes: Mapping[str, Write]) -> None:
        """Takes the place of any writes that are still waiting, so that an old order never follows a trip."""
        for bus in self.buses:
            with self._lock:
                own = {name: write for name, write in writes.items() if name in bus.outputs}
                # What is asked for again keeps its turn, or a dead unit's output would always come first.
                kept = {name: write for name, write in self._pending[bus].items() if own.get(name) == write}
                self._pending[bus] = kept | own
                if not self._pending[bus] or bus in self._queued:
                    continue
                self._queued.add(bus)
            self._on_its_worker(bus, partial(self._flush, bus))

    def settle(self) -> None:
        """Waits for the writes."""

    def close(self) -> None:
        """Ends the reading. The buses stay their owner's to close."""

    def _on_its_worker(self, bus: Bus, job: Callable[[], None]) -> None:
        job()

    def _flush(self, bus: Bus) -> None:
        with self._lock:
            self._queued.discard(bus)
        # A bounded turn, so that writes that keep failing do not starve the reading.
        for _ in bus.outputs:
            with self._lock:
                if (name := next(iter(self._pending[bus]), None)) is None:
                    return
                write = self._pending[bus].pop(name)
            try:
                result = bus.write(name, write.value)
            except Exception as error:
                # Whatever went wrong with this output, the others must still get their safe state.
                result = WriteResult(False, f"internal error: {error!r}")
            self.written.append((name, write, result))


class SideBySide(InTurn):
    """A worker for each bus, so that a slow one holds up no other."""

    def __init__(self, buses: Sequence[Bus]) -> None:
        super().__init__(buses)
        self._workers = {bus: ThreadPoolExecutor(1, f"bus {bus.name}") for bus in buses}
        self._latest: dict[Bus, Future[Readings]] = {}

    def read(self, patience: float) -> Readings:
        """Waits `patience` seconds, or longer until one bus is done. What comes later is never used."""
        idle = [bus for bus in self.buses if bus not in self._latest or self._latest[bus].done()]
        for bus in idle:
            if bus in self._latest:
                # A programming error must surface, even from a read that came too late to be used.
                self._latest[bus].result()
        started = {bus: self._workers[bus].submit(_scan, bus) for bus in idle}
        self._latest |= started
        if not wait(started.values(), patience).done:
            wait(started.values(), return_when=FIRST_COMPLETED)
        readings: Readings = {}
        for bus in self.buses:
            if bus in started and started[bus].done():
                readings |= started[bus].result()
            else:
                detail = f"bus '{bus.name}' took longer than a scan. Raise scan.period or lower its timeout"
                readings |= dict.fromkeys(bus.channels, Reading.gap(Quality.LATE, detail))
        return readings

    def settle(self) -> None:
        wait([worker.submit(int) for worker in self._workers.values()])

    def close(self) -> None:
        for worker in self._workers.values():
            worker.shutdown()

    def _on_its_worker(self, bus: Bus, job: Callable[[], None]) -> None:
        self._workers[bus].submit(job)
