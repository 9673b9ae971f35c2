"""Stores a delimited file as a run: all of it, or nothing."""

import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from drivers.quality import Quality
from rig.conditioning.conditioner import Conditioner
from rig.configuration.rig_file import RigFile
from rig.configuration.units import ROLES
from rig.errors import InputError
from rig.importing.cells import Numbers, Times
from rig.importing.delimited import ColumnReference, DelimitedFile
from rig.scans import Scans
from rig.store.database import Database
from rig.store.records import Column, Event
from rig.store.writer import NewRun, store_whole_run

_BLOCK_ROWS = 10_000


@dataclass(frozen=True)
class Imported:
    """`gaps` counts values by their quality."""

    run: int
    rows: int
    gaps: dict[str, int]
    skipped: list[str]


def import_file(path: Path, rig: RigFile, database_path: Path) -> Imported:
    reader = _ScanReader(path, rig)
    blocks = reader.blocks()
    first = next(blocks, None)
    if first is None:
        raise InputError(f"{path}: its table has no rows. Check the file.")
    period = None
    if rig.import_.time is not None:
        period = float(np.median(np.diff(first.elapsed))) if len(first) > 1 else rig.scan.period
    run = NewRun(path.name, "imported", rig.snapshot, reader.columns, {"period": period, "source": str(path)})
    started = None if np.isnan(first.time[0]) else float(first.time[0])
    events = [Event(started, 0.0, "info", "run", f"Imported from {path.name}.")]
    with Database(database_path, create=True) as database:
        run_id = store_whole_run(database, run, itertools.chain([first], blocks), events)
    gaps: Counter[str] = Counter()
    for (_, quality), count in reader.tally.items():
        if quality.is_gap:
            gaps[quality.label] += count
    return Imported(run_id, reader.rows, dict(gaps), reader.file.skipped)


class _ScanReader:
    def __init__(self, path: Path, rig: RigFile) -> None:
        self._rig = rig
        references = _references(rig)
        self.columns = [Column(name, channel.raw_unit(name)) for name, channel in rig.channels.items()]
        self._conditioner = Conditioner(rig, self.columns)
        self._numbers = Numbers(rig.import_.decimal)
        self._times = Times(rig.import_, self._numbers) if rig.import_.time is not None else None
        self.file = DelimitedFile(path, references, rig.import_.encoding)
        self._labels = [f"column {reference!r}" for reference in references]
        self._origin: float | None = None
        self.rows = 0
        self.tally: Counter[tuple[str, Quality]] = Counter()

    def blocks(self) -> Iterator[Scans]:
        rows = itertools.starmap(self._parse, self.file.rows())
        while block := list(itertools.islice(rows, _BLOCK_ROWS)):
            yield self._scans(np.array(block).T)
        try:
            self._numbers.settle()
        except ValueError as error:
            raise InputError(f"{self.file.path}: {error}.") from None
        self._check_units()

    def _parse(self, line: int, cells: list[str]) -> list[float]:
        row: list[float] = []
        try:
            for cell in cells[: len(self.columns)]:
                row.append(self._numbers.read(cell))
            row.append(self._times.read(cells[-1]) if self._times else self.rows)
        except ValueError as error:
            raise InputError(f"{self.file.path}, line {line}, {self._labels[len(row)]}: {error}.") from None
        self.rows += 1
        return row

    def _scans(self, table: np.ndarray) -> Scans:
        seconds = table[-1]
        if self._origin is None:
            self._origin = seconds[0]
        time = seconds if self._times and self._times.dated else np.full_like(seconds, np.nan)
        values = {column.name: numbers for column, numbers in zip(self.columns, table, strict=False)}
        missing = {name: np.isnan(numbers) * np.uint8(Quality.MISSING) for name, numbers in values.items()}
        quality = self._conditioner.block(Scans(time, seconds, values, missing)).quality
        for name, codes in quality.items():
            for code, count in zip(*np.unique(codes, return_counts=True), strict=True):
                self.tally[name, Quality(code)] += int(count)
        return Scans(time, seconds - self._origin, values, quality)

    def _check_units(self) -> None:
        for column in self.columns:
            wrong = self.tally[column.name, Quality.OUT_OF_RANGE]
            if column.name in ROLES and wrong > self.tally[column.name, Quality.GOOD]:
                raise self._rig.error(
                    ["channels", column.name, "unit"],
                    f"read as {column.unit}, most of its values in {self.file.path} are out of range. "
                    "Correct `unit` or `column`, or widen `min` and `max`. Nothing was stored.",
                )


def _references(rig: RigFile) -> list[ColumnReference]:
    """The channels' columns, then the time's."""
    if not rig.channels:
        raise rig.error(["channels"], "there is nothing to import. Add channels, each with a `column`.")
    references: list[ColumnReference] = []
    for name, channel in rig.channels.items():
        if channel.column is None:
            raise rig.error(
                ["channels", name], "needs a `column` to be imported: a header, or a position from 1."
            )
        if name == "flow" and not (channel.unit or channel.sensor):
            raise rig.error(["channels", name], 'needs a unit, such as unit = "L/min" or "kg/s".')
        references.append(channel.column)
    return references + list(filter(None, [rig.import_.time]))
