"""How to reach a bus."""

from typing import Literal, Self

from pydantic import Field, model_validator

from drivers.toml_file import Section, SettingError


class BusSettings(Section):
    """`port` is a path or a COM name on a serial line, and a number over TCP."""

    type: Literal["modbus-rtu", "modbus-tcp"]
    host: str | None = None
    port: int | str = 502
    baudrate: int = Field(19200, ge=300, le=4_000_000)
    parity: Literal["N", "E", "O"] = "N"
    stopbits: Literal[1, 2] = 1
    timeout: float = Field(0.3, gt=0, le=60)
    echo: bool = False

    @property
    def is_serial(self) -> bool:
        return self.type == "modbus-rtu"

    @property
    def address(self) -> str:
        return str(self.port) if self.is_serial else f"{self.host}:{self.port}"

    @model_validator(mode="after")
    def _can_be_reached(self) -> Self:
        if self.is_serial:
            if not isinstance(self.port, str) or not self.port:
                raise SettingError(["port"], 'must name the serial port, such as "/dev/ttyUSB0" or "COM3".')
        elif not self.host:
            raise SettingError(["host"], "is required for modbus-tcp. Add the device's name or address.")
        elif not isinstance(self.port, int) or not 0 <= self.port <= 65535:
            raise SettingError(["port"], "must be a TCP port number, usually 502.")
        return self
