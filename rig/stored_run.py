"""A stored run, read through its rig file or through a corrected one."""

import hashlib
import re
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import numpy as np

from rig.conditioning.conditioner import Conditioner
from rig.configuration.rig_file import load_rig, restore_rig
from rig.errors import InputError
from rig.notation import duration
from rig.scans import Scans
from rig.store.database import Database
from rig.store.reader import read_blocks, read_scans, scans_until
from rig.store.runs import find_run


class StoredRun:
    def __init__(self, database: Database, reference: str | int, rig_path: Path | None = None) -> None:
        self.database = database
        self.run = find_run(database, reference)
        self.rig = load_rig(rig_path) if rig_path else restore_rig(self.run.snapshot)
        self.units = self.conditioner().units

    @property
    def is_table(self) -> bool:
        """Whether it holds ready-made points without times."""
        return self.run.details.get("period") is None

    def conditioner(self) -> Conditioner:
        return Conditioner(self.rig, self.run.columns)

    def last_scan(self) -> Scans:
        """Raw, and empty if there is none."""
        return read_scans(self.database, self.run, max(self.run.scan_count - 1, 0), 1)

    def blocks(self, span: tuple[float, float] | None = None) -> Iterator[Scans]:
        """Every scan, or those within a span of elapsed seconds, in the export's units."""
        if span is None:
            return map(self.conditioner().block, read_blocks(self.database, self.run))
        first, stop = (scans_until(self.database, self.run, each) for each in (span[0] - 1e-9, span[1]))
        # A pulse counter's rate needs the scan before.
        blocks = map(self.conditioner().block, read_blocks(self.database, self.run, max(first - 1, 0), stop))
        return filter(len, (scans[scans.elapsed >= span[0] - 1e-9] for scans in blocks))

    def checksum(self) -> str:
        """SHA-256 of the raw scans."""
        digest = hashlib.sha256()
        for scans in read_blocks(self.database, self.run):
            for column in (scans.time, scans.elapsed, *scans.values.values(), *scans.quality.values()):
                digest.update(np.nan_to_num(np.asarray(column, "<f8"), nan=-1e308).tobytes())
        return digest.hexdigest()

    def elapsed_at(self, moment: str) -> float:
        """From a time into the run, such as 90m or 1:30:00, or from an ISO date and time."""
        moment = moment.strip()
        if found := re.fullmatch(r"(\d{1,12}(?:\.\d*)?)\s*(s|m|min|h|d)?", moment):
            return float(found[1]) * {"m": 60, "min": 60, "h": 3600, "d": 86_400}.get(found[2], 1)
        if found := re.fullmatch(r"(\d{1,6}):([0-5]\d):([0-5]\d)", moment):
            return float(3600 * int(found[1]) + 60 * int(found[2]) + int(found[3]))
        try:
            stamp = datetime.fromisoformat(moment).astimezone().timestamp()
        except (ValueError, OverflowError):
            raise InputError(
                f"'{moment}' is not a time. Give the time into the run, like 90m or 1:30:00, "
                "or one like 2026-06-01T14:30."
            ) from None
        if self.run.started is None:
            raise InputError(
                f"'{moment}': run {self.run.id} has no dates. Give the time into the run, like 90m."
            )
        return stamp - self.run.started

    def span(self, start: str | None, stop: str | None) -> tuple[float, float]:
        """Elapsed seconds, within the run unless that is still going on."""
        if self.is_table and (start or stop):
            raise InputError(f"run {self.run.id} is a table without times, so it has no time range.")
        end = float(last.elapsed[0]) if (last := self.last_scan()) else 0.0
        low, high = self.elapsed_at(start) if start else 0.0, self.elapsed_at(stop) if stop else end
        if low > min(high, end) or high < 0:
            raise InputError(
                f"--from and --to leave nothing of run {self.run.id}, which lasts {duration(end)}. "
                "Check them."
            )
        return max(low, 0.0), high if self.run.status == "running" else min(high, end)
