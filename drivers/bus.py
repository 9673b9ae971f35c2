"""Reads every channel on one bus."""

from collections.abc import Sequence

from drivers.device import Device, Request
from drivers.quality import Quality, Reading
from drivers.registers import Register
from drivers.settings import BusSettings
from drivers.transport import LineFault, Transport


class Bus:
    """For use from one thread at a time."""

    def __init__(self, name: str, transport: Transport, devices: Sequence[Device]) -> None:
        self.name = name
        self.channels = [channel for device in devices for channel in device.inputs]
        self._transport = transport
        self._plan = [(device, device.requests()) for device in devices]

    def read(self) -> dict[str, Reading]:
        """One scan. A failed read gives a gap with its reason, never an exception or an old value."""
        readings = {}
        for device, requests in self._plan:
            replies = _Replies(self._transport, device.unit_id, requests)
            for channel, point in device.inputs.items():
                try:
                    readings[channel] = point.decode(replies.number_in)
                except LineFault as fault:
                    readings[channel] = Reading.gap(fault.quality, f"device '{device.name}': {fault}")
        return readings

    def close(self) -> None:
        self._transport.close()


class _Replies:
    """What one device answered in one scan."""

    def __init__(self, transport: Transport, unit: int, requests: Sequence[Request]) -> None:
        self._replies: dict[Request, list[int] | LineFault] = {}
        dead: LineFault | None = None
        for request in requests:
            try:
                self._replies[request] = dead or transport.read(unit, request)
            except LineFault as fault:
                self._replies[request] = fault
                # A silent unit costs one time-out a scan, not one a request.
                if fault.quality in (Quality.TIMEOUT, Quality.DISCONNECTED):
                    dead = fault

    def number_in(self, register: Register) -> float:
        for (table, address, length), reply in self._replies.items():
            start = register.address - address
            if table == register.table and 0 <= start <= length - register.count:
                if isinstance(reply, LineFault):
                    raise reply
                return register.unpack(reply[start : start + register.count])
        raise LookupError(f"no request covers {register}")


def open_bus(name: str, settings: BusSettings, devices: Sequence[Device]) -> Bus:
    """Raises BusError if the port or the connection cannot be opened."""
    if settings.is_serial:
        from drivers.rtu import RtuTransport

        return Bus(name, RtuTransport(settings, devices), devices)
    from drivers.tcp import TcpTransport

    return Bus(name, TcpTransport(settings), devices)
