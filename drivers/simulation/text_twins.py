"""Simulated instruments that speak text."""

import math
from collections import Counter
from collections.abc import Sequence

from drivers.device import Device
from drivers.queries import addressed
from drivers.simulation.twins import Sense
from drivers.transport import LineFault


class TextTwins:
    """The devices of one bus: a TextTransport in memory, and what the server answers from."""

    def __init__(self, devices: Sequence[Device], sense: Sense) -> None:
        self._devices, self._sense = devices, sense
        self.silent: set[int] = set()
        self.oddities: Counter[str] = Counter()

    def ask(self, device: Device, command: str | None) -> str:
        if device.unit_id in self.silent:
            raise LineFault.silence(device.unit_id, 0)
        dialect = device.dialect
        fields = [format(0.0, dialect.format)] * device.commands()[command]
        for channel, point in device.inputs.items():
            if point.query and point.query.command == command:
                raw = (self._sense(channel) - point.query.offset) / point.query.scale
                fields[point.query.field - 1] = (
                    format(raw, dialect.format) if math.isfinite(raw) else next(iter(point.faults), "nan")
                )
        return dialect.prefix + ",".join(fields)

    def answer(self, line: str | None) -> str | None:
        """The reply to a command, if it has one; for None, the next line of a device that streams."""
        for device in self._devices:
            if device.unit_id in self.silent:
                continue
            sync = device.dialect.sync
            if sync and line == addressed(sync.command, device.unit_id):
                return addressed(sync.contains, device.unit_id)
            for command in device.commands():
                if line == (command and addressed(command, device.unit_id)):
                    return self.ask(device, command)
        return None

    def close(self) -> None:
        """Nothing is open."""
