"""A unit on a bus, and the requests that read it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from drivers.points import Point
from drivers.profiles import MAX_REGISTERS, Profile
from drivers.registers import Table
from drivers.settings import BusSettings


class Request(NamedTuple):
    table: Table
    address: int
    length: int

    def __str__(self) -> str:
        return f"{self.table} address {self.address}" + (f" to {self.end - 1}" if self.length > 1 else "")

    @property
    def end(self) -> int:
        return self.address + self.length


@dataclass(frozen=True)
class Device:
    """`inputs` is keyed by channel."""

    name: str
    unit_id: int
    profile: Profile | None
    inputs: Mapping[str, Point]

    def requests(self) -> list[Request]:
        """Neighbours share a request. Holes are not read, as devices refuse addresses they lack."""
        limit = self.profile.max_registers if self.profile else MAX_REGISTERS
        registers = (register for point in self.inputs.values() for register in point.registers())
        merged: list[Request] = []
        for span in sorted({Request(each.table, each.address, each.count) for each in registers}):
            last = merged[-1] if merged else None
            if (
                last
                and last.table == span.table
                and span.address <= last.end
                and span.end <= last.address + limit
            ):
                merged[-1] = last._replace(length=max(last.end, span.end) - last.address)
            else:
                merged.append(span)
        return merged


def check_bus(settings: BusSettings, devices: Sequence[Device]) -> None:
    """Raises ValueError if these devices cannot share the bus."""
    owners: dict[int, str] = {}
    for device in devices:
        if settings.is_serial and device.unit_id == 0:
            raise ValueError(f"device '{device.name}' has unit_id 0, the broadcast address. Use its own.")
        if (owner := owners.setdefault(device.unit_id, device.name)) != device.name:
            raise ValueError(
                f"'{owner}' and '{device.name}' are both unit {device.unit_id}. Give each its own."
            )
