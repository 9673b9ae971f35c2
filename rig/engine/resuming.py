"""Finds the test that was cut short, and checks that it can go on in the same run."""

import tomllib
from pathlib import Path

from rig.configuration.rig_file import RigFile
from rig.errors import InputError
from rig.methods import Method
from rig.store.database import Database, holds_a_database
from rig.store.records import Origin, Run
from rig.store.runs import list_runs, read_events


def unfinished_test(path: Path, method: Method, origin: Origin) -> Run | None:
    """The newest test of this kind, unless it is complete or still running."""
    if not holds_a_database(path):
        return None
    with Database(path) as database:
        tests = [
            run for run in list_runs(database) if run.details.get("method") == method and run.origin == origin
        ]
        if not tests or tests[-1].status == "running":
            return None
        finished = any(event.data.get("finished") for event in read_events(database, tests[-1].id).values())
    return None if finished else tests[-1]


def run_to_resume(path: Path, method: Method, origin: Origin, rig: RigFile) -> Run:
    run = unfinished_test(path, method, origin)
    if run is None:
        raise InputError(
            f"--resume: {path} holds no unfinished {method} test ({origin}). Leave it out to start one."
        )
    # A port may well have another name after a crash; anything else would change what the old scans mean.
    then, now = (tomllib.loads(text) for text in (run.snapshot.text, rig.snapshot.text))
    if "standard" not in now.setdefault("test", {}):
        then.setdefault("test", {}).pop("standard", None)
    changed = sorted(table for table in {*then, *now} - {"buses"} if then.get(table) != now.get(table))
    if changed:
        raise InputError(
            f"--resume: [{'], ['.join(changed)}] in {rig.snapshot.path} changed since run {run.id} began. "
            f"Undo that, or start a new test and fit both with `rig analyze {run.id} last`."
        )
    return run
