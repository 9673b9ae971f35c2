"""Reads every channel on one bus."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from drivers.device import Device
from drivers.hints import line_hints
from drivers.quality import Quality, Reading
from drivers.readers import RegisterReader, TextReader, reader_for
from drivers.settings import BusSettings
from drivers.transport import Line, LineFault, Trace
from drivers.writing import WriteResult, feed_watchdog, write_output

_TIMEOUTS_BEFORE_BACKING_OFF = 3
_LONGEST_REST = 5.0


@dataclass
class _Health:
    timeouts: int = 0
    resting_until: float = -math.inf
    reason: str = ""


class Bus:
    """For use from one thread at a time. Without `settings` it is in memory, and keeps no pauses."""

    def __init__(
        self,
        name: str,
        line: Line,
        devices: Sequence[Device],
        monotonic: Callable[[], float] = time.monotonic,
        settings: BusSettings | None = None,
    ) -> None:
        self.name, self._echo = name, bool(settings and settings.echo)
        self.channels = [channel for device in devices for channel in device.inputs]
        self._paced = settings is not None
        self.readers = [reader_for(line, device, self._gap(device)) for device in devices]
        self.outputs = {name: device for device in devices for name in device.outputs}
        self._fed_at: dict[str, float] = {}
        self._line, self._monotonic = line, monotonic
        self._health = [_Health() for _ in devices]

    def read(self) -> dict[str, Reading]:
        """One scan. A failed read gives a gap with its reason, never an exception or an old value."""
        readings = {}
        for reader, health in zip(self.readers, self._health, strict=True):
            readings.update(self._read_device(reader, health))
        return readings

    def write(self, output: str, value: float) -> WriteResult:
        """It is tried even while the device is being rested."""
        device = self.outputs[output]
        return write_output(self._line, device, output, value, self._gap(device))

    def feed_watchdogs(self) -> None:
        """Arms and refreshes those that are due."""
        for device in self.outputs.values():
            watchdog = device.profile and device.profile.watchdog
            if watchdog and self._monotonic() >= self._fed_at.get(device.name, -math.inf) + watchdog.interval:
                self._fed_at[device.name] = self._monotonic()
                feed_watchdog(self._line, device, armed=True)

    def disarm_watchdogs(self) -> None:
        for reader in self.readers:
            feed_watchdog(self._line, reader.device, armed=False)

    def _gap(self, device: Device) -> float:
        return device.profile.command_gap if device.profile and self._paced else 0.0

    def hints(self) -> list[str]:
        return line_hints(self._line.oddities, self._echo)

    def close(self) -> None:
        self._line.close()

    def _read_device(self, reader: RegisterReader | TextReader, health: _Health) -> dict[str, Reading]:
        device = reader.device
        if self._monotonic() < health.resting_until:
            return dict.fromkeys(device.inputs, Reading.gap(Quality.TIMEOUT, health.reason))
        reader.fetch()
        readings = {}
        for channel, point in device.inputs.items():
            try:
                readings[channel] = reader.decode(point)
            except LineFault as fault:
                readings[channel] = Reading.gap(fault.quality, f"device '{device.name}': {fault}")
        silent = all(reading.quality == Quality.TIMEOUT for reading in readings.values())
        health.timeouts = health.timeouts + 1 if silent else 0
        if health.timeouts >= _TIMEOUTS_BEFORE_BACKING_OFF and len(self.readers) > 1:
            health.reason = next(iter(readings.values())).detail
            health.resting_until = self._monotonic() + min(health.timeouts - 2, _LONGEST_REST)
        return readings


def open_line(settings: BusSettings, devices: Sequence[Device], trace: Trace | None = None) -> Line:
    """Raises BusError if the port or the connection cannot be opened."""
    if settings.type == "serial":
        from drivers.text_line import TextLine

        return TextLine(settings, trace)
    if settings.type == "modbus-tcp":
        from drivers.tcp import TcpTransport

        return TcpTransport(settings, trace)
    from drivers.modbus_line import ModbusLine

    return ModbusLine(settings, devices, trace)


def open_bus(name: str, settings: BusSettings, devices: Sequence[Device], trace: Trace | None = None) -> Bus:
    return Bus(name, open_line(settings, devices, trace), devices, settings=settings)


def wire_time(settings: BusSettings, devices: Sequence[Device]) -> float:
    """The least that a Modbus scan can take on this line, in seconds, with the silences between frames."""
    characters = 0.0
    for request in (request for device in devices for request in device.requests()):
        payload = request.shape[1]
        characters += 28 + 2 * payload if settings.type == "modbus-ascii" else 13 + payload + 2 * 3.5
    return characters * settings.character_time
