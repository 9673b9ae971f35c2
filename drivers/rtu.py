"""Modbus RTU through minimalmodbus, guarded against late replies."""

import itertools
from collections.abc import Sequence

import minimalmodbus

from drivers.device import Device, Request
from drivers.quality import Quality
from drivers.registers import BIT_TABLES, FUNCTION_CODES
from drivers.serial_port import PORT_ERRORS, open_port
from drivers.settings import BusSettings
from drivers.transport import BusError, LineFault

_PROBE_LENGTHS = 4


class RtuTransport:
    """An RTU reply does not say which request it answers. So after a failed request, a unit is trusted
    again only once it has answered a probe, whose reply cannot be mistaken for that of any real request.
    """

    def __init__(self, settings: BusSettings, devices: Sequence[Device]) -> None:
        self._settings = settings
        self._probes = {device.unit_id: itertools.cycle(_probes(device.requests())) for device in devices}
        self._out_of_step: set[int] = set()
        self._instrument = self._open()

    def read(self, unit: int, request: Request) -> list[int]:
        if unit in self._out_of_step:
            try:
                self._exchange(unit, next(self._probes[unit]))
            except LineFault as fault:
                if fault.quality != Quality.EXCEPTION:
                    raise
            self._out_of_step.discard(unit)
        try:
            return self._exchange(unit, request)
        except LineFault:
            # Even a refusal may be the late answer to something else.
            self._out_of_step.add(unit)
            raise

    def close(self) -> None:
        self._instrument.serial.close()

    def _open(self) -> minimalmodbus.Instrument:
        instrument = minimalmodbus.Instrument(open_port(self._settings), 1)
        instrument.handle_local_echo = self._settings.echo
        return instrument

    def _exchange(self, unit: int, request: Request) -> list[int]:
        try:
            if not self._instrument.serial.is_open:
                self._instrument = self._open()
            self._instrument.address = unit
            read = (
                self._instrument.read_bits if request.table in BIT_TABLES else self._instrument.read_registers
            )
            return list(read(request.address, request.length, functioncode=FUNCTION_CODES[request.table]))
        except minimalmodbus.NoResponseError:
            raise LineFault.silence(unit, self._settings.timeout) from None
        except minimalmodbus.SlaveReportedException as error:
            raise LineFault.refusal(unit, request, str(error).removeprefix("Slave reported ")) from None
        except minimalmodbus.ModbusException as error:
            corrupt = "Checksum" in str(error)
            raise LineFault(
                Quality.CRC if corrupt else Quality.BAD_REPLY,
                f"the reply of unit {unit} {'is corrupt' if corrupt else 'does not fit the request'}. "
                "Check the line settings, the termination, and whether the adapter needs `echo`",
            ) from None
        except BusError as error:
            raise LineFault(Quality.DISCONNECTED, str(error)) from None
        except PORT_ERRORS:
            # While the dead descriptor is open, the adapter cannot come back under the same name.
            self.close()
            raise LineFault(
                Quality.DISCONNECTED, f"port {self._settings.port} is gone. Check the adapter"
            ) from None


def _probes(requests: Sequence[Request]) -> list[Request]:
    """Reads whose reply lengths differ from every real one and from each other. A refusal serves as well."""
    base = next((each for each in requests if each.table not in BIT_TABLES), Request("holding", 0, 1))
    used = {each.length for each in requests if each.table == base.table}
    lengths = itertools.islice((length for length in range(1, 126) if length not in used), _PROBE_LENGTHS)
    return [base._replace(length=length) for length in lengths]
