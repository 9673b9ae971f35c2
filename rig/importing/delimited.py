"""Finds the table in a delimited text file, and gives the wanted cells of each row."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from drivers.toml_file import did_you_mean, encodings_of
from rig.errors import InputError

MAX_LINE = 100_000
_SEARCHED_LINES = 200
_DELIMITERS = ("\t", ";", ",", "|", " ")
_STARTS_A_NUMBER = re.compile(r"[-+]?[.,]?\d[^a-df-zA-DF-SU-Y]*$")

# A header, or a position from 1.
ColumnReference = str | int


@dataclass(frozen=True)
class _Layout:
    delimiter: str
    positions: list[int]
    first_line: int
    width: int


class DelimitedFile:
    """`skipped` lists the lines within the table that were passed over, with the reason."""

    def __init__(self, path: Path, columns: Sequence[ColumnReference], encoding: str | None = None) -> None:
        self.path = path
        self.skipped: list[str] = []
        self._encoding = encoding or self._detect_encoding()
        self._layout = self._find_layout(list(itertools.islice(self._lines(), _SEARCHED_LINES)), columns)

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row's line number and wanted cells."""
        layout = self._layout
        short: tuple[int, int] | None = None
        started = False
        for number, line in itertools.islice(enumerate(self._lines(), 1), layout.first_line, None):
            cells = _split(line, layout.delimiter)
            if not any(cell.strip() for cell in cells) or line.startswith("#"):
                continue
            if short:
                raise self._ragged(*short)
            if len(cells) < layout.width:
                short = number, len(cells)
                continue
            if any(cell.strip() for cell in cells[layout.width :]):
                raise self._ragged(number, len(cells))
            wanted = [cells[position].strip() for position in layout.positions]
            started = started or any(map(_STARTS_A_NUMBER.match, wanted))
            if started:
                yield number, wanted
            else:
                self.skipped.append(f"line {number} holds no numbers")
        if short:
            self.skipped.append(f"line {short[0]}, the last, is cut off")

    def _ragged(self, line: int, count: int) -> InputError:
        return InputError(
            f"{self.path}, line {line}: has {count} fields where the table has {self._layout.width}, "
            "so its values cannot be told apart. Mend or remove the line."
        )

    def _detect_encoding(self) -> str:
        try:
            with self.path.open("rb") as file:
                head = file.read(MAX_LINE)
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read: {error.strerror}. Check the path.") from None
        *others, last = encodings_of(head)
        # The last bytes may be part of a character.
        return next((name for name in others if "\ufffd" not in head.decode(name, "replace")[:-1]), last)

    def _lines(self) -> Iterator[str]:
        # A wrongly decoded byte cannot become a digit: it shows as a header not found or a bad number.
        with self.path.open(encoding=self._encoding, errors="replace") as file:
            for number in itertools.count(1):
                if not (line := file.readline(MAX_LINE)):
                    return
                if len(line) == MAX_LINE or "\0" in line:
                    raise InputError(
                        f"{self.path}, line {number}: is not text, or is over {MAX_LINE} characters long. "
                        "Save the table as CSV."
                    )
                yield line.rstrip("\n\x1a")

    def _find_layout(self, lines: list[str], columns: Sequence[ColumnReference]) -> _Layout:
        names = {_folded(column) for column in columns if isinstance(column, str)}
        furthest = max((column for column in columns if isinstance(column, int)), default=0)
        nearest: tuple[int, int, list[str]] = (0, 0, [])
        for (number, line), delimiter in itertools.product(enumerate(lines), _DELIMITERS):
            cells = [cell.strip() for cell in _split(line, delimiter)]
            folded = [_folded(cell) for cell in cells]
            nearest = max(nearest, (len(names & set(folded)), -number * len(cells) + len(cells), cells))
            if len(cells) < furthest or not names <= set(folded):
                continue
            if twice := [name for name in names if folded.count(name) > 1]:
                raise InputError(
                    f"{self.path}, line {number + 1}: two columns are '{twice[0]}'. Give its position."
                )
            positions = [
                each - 1 if isinstance(each, int) else folded.index(_folded(each)) for each in columns
            ]
            if names or any(_STARTS_A_NUMBER.match(cells[position]) for position in positions):
                width = max(at for at, cell in enumerate(cells, 1) if cell) if names else len(cells)
                return _Layout(delimiter, positions, number + bool(names), max(width, furthest))
        header = nearest[2]
        for column in columns:
            if isinstance(column, str) and _folded(column) not in map(_folded, header) and any(header):
                hint = did_you_mean(column, [cell[:30] for cell in header[:40]])
                raise InputError(f"{self.path}: has no column '{column}', which the rig file names. {hint}")
        raise InputError(
            f"{self.path}: the first {_SEARCHED_LINES} lines hold no table with the rig file's columns. "
            "Check the file and each `column`."
        )


def _split(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.split() if delimiter == " " else line.split(delimiter)


def _folded(header: str) -> str:
    return " ".join(header.removeprefix("#").split()).casefold()
