"""A stored run, read through its rig file or through a corrected one."""

from collections.abc import Iterator
from pathlib import Path

from rig.conditioning.conditioner import Conditioner
from rig.configuration.rig_file import load_rig, restore_rig
from rig.scans import Scans
from rig.store.database import Database
from rig.store.reader import read_blocks
from rig.store.runs import find_run


class StoredRun:
    def __init__(self, database: Database, reference: str | int, rig_path: Path | None = None) -> None:
        self.database = database
        self.run = find_run(database, reference)
        self.rig = load_rig(rig_path) if rig_path else restore_rig(self.run.snapshot)
        self.units = self.conditioner().units

    def conditioner(self) -> Conditioner:
        return Conditioner(self.rig, self.run.columns)

    def blocks(self) -> Iterator[Scans]:
        """Every scan, in the export's units."""
        return map(self.conditioner().block, read_blocks(self.database, self.run))
