"""Reads numbers and times from text. What could be read in two ways raises ValueError instead."""

import math
import re
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from rig.configuration.importing import Import

_NO_VALUE = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "---"}
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_EPOCHS = (5e8, 5e9)
_SPREADSHEET_DAYS = (20_000, 80_000)


class Numbers:
    """A file has one decimal mark. Unless the rig file names it, the first that is seen decides."""

    def __init__(self, decimal: str | None) -> None:
        self._mark = decimal
        self._doubtful: str | None = None

    def read(self, cell: str) -> float:
        """NaN for a cell that says there is no value."""
        if not _NUMBER.fullmatch(cell):
            if cell.lower() in _NO_VALUE:
                return math.nan
            raise ValueError(f"'{cell[:40]}' is not a number. Mend the cell, or empty it to make it a gap")
        mark = "." if "." in cell else "," if "," in cell else None
        if mark and mark != self._mark:
            if self._mark is None and _THOUSANDS.fullmatch(cell):
                self._doubtful = cell
            elif self._mark or (self._doubtful and mark == "."):
                raise ValueError(
                    f"'{cell}' has another decimal mark than the rest. Remove any thousands separators"
                )
            else:
                self._mark = mark
        return float(cell.replace(",", "."))

    def settle(self) -> None:
        """To be called at the end of the file."""
        if self._doubtful and self._mark is None:
            raise ValueError(
                f"the comma in '{self._doubtful}' may mark decimals or thousands. Set import.decimal"
            )


class Times:
    """Gives seconds that rise from row to row. `dated` says whether they are UTC epoch seconds."""

    def __init__(self, settings: Import, numbers: Numbers) -> None:
        self._format, self._numbers = settings.time_format, numbers
        self._zone = ZoneInfo(settings.timezone) if settings.timezone else None
        self._last = -math.inf

    @property
    def dated(self) -> bool:
        return self._format != "elapsed"

    def read(self, cell: str) -> float:
        if self._format is None and _NUMBER.fullmatch(cell):
            self._format = self._kind_of_count(cell)
        seconds = self._numbers.read(cell) if self._format in ("epoch", "elapsed") else self._stamp(cell)
        if not abs(seconds) < _EPOCHS[1]:
            raise ValueError(f"'{cell[:40]}' is not a time. Mend or remove the line")
        if seconds <= self._last:
            raise ValueError(
                f"the time '{cell}' is not later than the row before. Sort the rows and remove repeats"
            )
        self._last = seconds
        return seconds

    def _kind_of_count(self, cell: str) -> str:
        count = self._numbers.read(cell)
        if _SPREADSHEET_DAYS[0] < count < _SPREADSHEET_DAYS[1] or count >= _EPOCHS[1]:
            raise ValueError(
                f"the time '{cell}' may not be in seconds. If it is, set import.time_format = \"elapsed\"; "
                "if not, save the column as dates and times"
            )
        return "epoch" if count > _EPOCHS[0] else "elapsed"

    def _stamp(self, cell: str) -> float:
        try:
            stamp = datetime.strptime(cell, self._format) if self._format else datetime.fromisoformat(cell)  # noqa: DTZ007
        except (ValueError, re.error):
            raise ValueError(
                f"the time '{cell[:40]}' does not fit {self._format or 'ISO 8601'}. "
                'Set import.time_format, for instance to "%d/%m/%Y %H:%M:%S"'
            ) from None
        if stamp.tzinfo:
            return stamp.timestamp()
        if self._zone is None:
            raise ValueError(f"the time '{cell}' has no offset. Set import.timezone, for instance to \"UTC\"")
        first, second = (
            stamp.replace(tzinfo=self._zone, fold=fold).astimezone(UTC).timestamp() for fold in (0, 1)
        )
        if second < first:
            raise ValueError(f"the time '{cell}' does not exist in {self._zone}. Check import.timezone")
        # In the hour that autumn repeats, a stamp that would go backwards belongs to the second pass.
        return first if first > self._last else second
