"""What carries requests to devices, and how it fails."""

from typing import Protocol

from drivers.device import Request
from drivers.quality import Quality


class BusError(Exception):
    """The bus cannot be opened. The message gives the cause and the remedy."""


class LineFault(Exception):
    """One request failed."""

    def __init__(self, quality: Quality, detail: str) -> None:
        super().__init__(detail)
        self.quality = quality

    @classmethod
    def silence(cls, unit: int, timeout: float) -> "LineFault":
        detail = (
            f"unit {unit} gave no answer in {timeout:g} s. Check its power, wiring, unit id and line settings"
        )
        return cls(Quality.TIMEOUT, detail)

    @classmethod
    def refusal(cls, unit: int, request: Request, cause: str) -> "LineFault":
        detail = (
            f"unit {unit} refused {request} ({cause}). Check the table and the address, which counts from 0"
        )
        return cls(Quality.EXCEPTION, detail)


class Transport(Protocol):
    def read(self, unit: int, request: Request) -> list[int]:
        """The words or bits asked for, or LineFault."""

    def close(self) -> None: ...
