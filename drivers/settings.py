"""How to reach a bus."""

from typing import Literal, Self

from pydantic import Field, model_validator

from drivers.toml_file import Section, SettingError


class BusSettings(Section):
    """`port` is a path or a COM name on a serial line, and a number over TCP.

    `longest_delay` is the user's promise that no reply ever comes later than this many seconds.
    """

    type: Literal["modbus-rtu", "modbus-ascii", "modbus-tcp", "rtu-over-tcp", "serial"]
    host: str | None = None
    port: int | str = 502
    baudrate: int = Field(19200, ge=300, le=4_000_000)
    bytesize: Literal[7, 8] = 8
    parity: Literal["N", "E", "O"] = "N"
    stopbits: Literal[1, 2] = 1
    handshake: Literal["none", "xonxoff", "rtscts"] = "none"
    timeout: float = Field(0.3, gt=0, le=60)
    longest_delay: float | None = Field(None, gt=0)
    echo: bool = False

    @property
    def is_serial(self) -> bool:
        return "tcp" not in self.type

    @property
    def address(self) -> str:
        return str(self.port) if self.is_serial else f"{self.host}:{self.port}"

    @property
    def line(self) -> str:
        return f"{self.baudrate} {self.bytesize}{self.parity}{self.stopbits}"

    @property
    def character_time(self) -> float:
        """Seconds on the wire; 0 over TCP."""
        return (1 + self.bytesize + (self.parity != "N") + self.stopbits) / self.baudrate * self.is_serial

    @model_validator(mode="after")
    def _can_be_reached(self) -> Self:
        if self.is_serial:
            if not isinstance(self.port, str) or not self.port:
                raise SettingError(["port"], 'must name the serial port, such as "/dev/ttyUSB0" or "COM3".')
        elif not self.host:
            raise SettingError(["host"], f"is required for {self.type}. Add the device's name or address.")
        elif not isinstance(self.port, int) or not 0 <= self.port <= 65535:
            raise SettingError(["port"], "must be a TCP port number, usually 502.")
        if self.type == "modbus-rtu" and (self.bytesize == 7 or self.handshake == "xonxoff"):
            raise ValueError("Modbus RTU is binary, so it needs bytesize 8 and no xonxoff.")
        return self
