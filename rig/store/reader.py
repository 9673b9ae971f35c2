"""Reads a run's raw scans into arrays."""

import bisect
from collections.abc import Iterator

import numpy as np

from rig.scans import Codes, Floats, Scans
from rig.store import schema
from rig.store.database import Database
from rig.store.records import Run

BLOCK_SCANS = 20_000
_ROWS = "FROM scans WHERE run_id = ? AND bank = ? AND scan >= ? AND scan < ?"


def read_scans(database: Database, run: Run, start: int = 0, count: int = BLOCK_SCANS) -> Scans:
    """Up to `count` scans from number `start` on, including any stored since `run` was looked up."""
    values: dict[str, Floats] = {}
    quality: dict[str, Codes] = {}
    with database.transaction() as connection:
        # Plain tuples load several times faster than SQLAlchemy's rows.
        cursor = connection.connection.cursor()

        def fetch(columns: list[str], bank: int, only: str = "1") -> np.ndarray:
            query = f"SELECT {', '.join(columns)} {_ROWS} AND ({only}) ORDER BY scan"
            cursor.execute(query, (run.id, bank, start, start + count))
            return np.array(cursor.fetchall(), dtype=float).reshape(-1, len(columns)).T.copy()

        for bank, members in enumerate(schema.banks([column.name for column in run.columns])):
            slots = range(len(members))
            time, elapsed, *numbers = fetch(["time", "elapsed", *(f"v{slot}" for slot in slots)], bank)
            flags = [f"q{slot}" for slot in slots]
            flagged = fetch(["scan", *flags], bank, only=" OR ".join(flags)).astype(np.intp)
            codes = np.zeros((len(members), len(elapsed)), dtype=np.uint8)
            codes[:, flagged[0] - start] = flagged[1:]
            values.update(zip(members, numbers, strict=True))
            quality.update(zip(members, codes, strict=True))
    return Scans(time, elapsed, values, quality)


def read_blocks(database: Database, run: Run, start: int = 0, stop: int | None = None) -> Iterator[Scans]:
    """The run as it was when it was looked up, in blocks of bounded size."""
    stop = run.scan_count if stop is None else stop
    for first in range(start, stop, BLOCK_SCANS):
        yield read_scans(database, run, first, min(BLOCK_SCANS, stop - first))


def scans_until(database: Database, run: Run, elapsed: float) -> int:
    """How many scans there are up to and including this elapsed time."""
    with database.transaction() as connection:

        def elapsed_of(scan: int) -> float:
            return float(
                connection.exec_driver_sql(f"SELECT elapsed {_ROWS}", (run.id, 0, scan, scan + 1)).one()[0]
            )

        return bisect.bisect_right(range(run.scan_count), elapsed, key=elapsed_of)
