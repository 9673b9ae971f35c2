"""Reads all buses for one scan."""

from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Protocol

from drivers.bus import Bus
from drivers.quality import Quality, Reading

Readings = dict[str, Reading]


class Acquisition(Protocol):
    def read(self, patience: float) -> Readings: ...

    def hints(self) -> list[str]: ...

    def close(self) -> None: ...


class InTurn:
    """For buses in memory, which take no time."""

    def __init__(self, buses: Sequence[Bus]) -> None:
        self._buses = buses

    def read(self, patience: float) -> Readings:
        return {name: reading for bus in self._buses for name, reading in bus.read().items()}

    def hints(self) -> list[str]:
        """What the lines have shown so far, besides answers."""
        return [f"Bus {bus.name}: {hint}" for bus in self._buses for hint in bus.hints()]

    def close(self) -> None:
        """Ends the reading. The buses stay their owner's to close."""


class SideBySide(InTurn):
    """A worker for each bus, so that a slow one holds up no other."""

    def __init__(self, buses: Sequence[Bus]) -> None:
        super().__init__(buses)
        self._workers = ThreadPoolExecutor(len(buses), "bus")
        self._latest: dict[Bus, Future[Readings]] = {}

    def read(self, patience: float) -> Readings:
        """Waits `patience` seconds, or longer until one bus is done. What comes later is never used."""
        idle = [bus for bus in self._buses if bus not in self._latest or self._latest[bus].done()]
        for bus in idle:
            if bus in self._latest:
                # A programming error must surface, even from a read that came too late to be used.
                self._latest[bus].result()
        started = {bus: self._workers.submit(bus.read) for bus in idle}
        self._latest |= started
        if not wait(started.values(), patience).done:
            wait(started.values(), return_when=FIRST_COMPLETED)
        readings: Readings = {}
        for bus in self._buses:
            if bus in started and started[bus].done():
                readings |= started[bus].result()
            else:
                detail = f"bus '{bus.name}' took longer than a scan. Raise scan.period or lower its timeout"
                readings |= dict.fromkeys(bus.channels, Reading.gap(Quality.LATE, detail))
        return readings

    def close(self) -> None:
        self._workers.shutdown()
