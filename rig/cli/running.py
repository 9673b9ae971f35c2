"""Commands for a rig that is running."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli import options
from rig.errors import InputError, RigError

if TYPE_CHECKING:
    from rig.engine.remote import RunningRig

_POLL = 0.1
WhichRig = Annotated[
    Path | None, typer.Argument(metavar="[RIG]", help="Its rig file, if several are running.")
]
WhichDatabase = Annotated[
    Path | None, typer.Option("--db", envvar="RIG_DB", metavar="FILE", help="Its database.")
]


def watch(
    rig: WhichRig = None,
    duration: options.DurationOption = None,
    headless: options.HeadlessOption = False,
    as_json: options.JsonOption = False,
    db: WhichDatabase = None,
) -> None:
    """Attach the TUI to a running rig. Headless, wait and print its analysis."""
    engine = find_engine(rig, db)
    if options.wants_tui(headless):
        attend(engine, as_json, duration)
        return
    start = time.monotonic()
    while engine.is_alive and (duration is None or time.monotonic() < start + duration):
        time.sleep(_POLL)
    conclude(Path(engine.database), engine.run, as_json)


def stop(rig: WhichRig = None, as_json: options.JsonOption = False, db: WhichDatabase = None) -> None:
    """Make a running rig safe and end its run."""
    engine = find_engine(rig, db)
    _end(engine)
    status, alarm = _outcome(Path(engine.database), engine.run)
    if status not in ("finished", "tripped"):
        raise RigError(f"run {engine.run} ended as {status}. {alarm}")
    if as_json:
        options.print_json({"run": engine.run, "status": status})
    else:
        typer.echo(f"Run {engine.run} has ended, and the rig is in its safe state.")


def attend(engine: "RunningRig", as_json: bool, duration: float | None = None) -> None:
    """Shows the TUI. However that ends, the run goes on unless the operator stops it."""
    from rig.tui.app import watch_engine

    if watch_engine(engine, duration):
        _end(engine)
    if engine.is_alive:
        typer.echo(f"Run {engine.run} goes on. `rig watch` returns to it, and `rig stop` ends it.", err=True)
        raise typer.Exit
    conclude(Path(engine.database), engine.run, as_json)


def conclude(database_path: Path, run_id: int, as_json: bool) -> None:
    """Prints the analysis, and fails if the run did."""
    from rig.cli.summary import analyse, print_analysis
    from rig.store.database import Database
    from rig.stored_run import StoredRun

    with Database(database_path) as database:
        print_analysis(analyse(StoredRun(database, run_id)), as_json)
    status, alarm = _outcome(database_path, run_id)
    if status not in ("finished", "running"):
        raise RigError(f"run {run_id} ended as {status}. {alarm}")


def _outcome(database_path: Path, run_id: int) -> tuple[str, str]:
    """The run's status, and its last alarm."""
    from rig.store.database import Database
    from rig.store.runs import find_run, read_events

    with Database(database_path) as database:
        status = find_run(database, run_id).status
        alarms = [event.message for event in read_events(database, run_id).values() if event.level == "alarm"]
    if status == "interrupted":
        return status, "Its outputs may not be safe: check the rig."
    return status, alarms[-1] if alarms else ""


def _end(engine: "RunningRig") -> None:
    if engine.is_alive:
        engine.ask("stop")
    while engine.is_alive:
        time.sleep(_POLL)


def find_engine(rig: Path | None, db: Path | None) -> "RunningRig":
    from rig.engine.remote import running_rigs

    running = running_rigs()
    found = [
        each
        for each in running
        if (not rig or str(rig.resolve()) == each.rig) and (not db or str(db.resolve()) == each.database)
    ]
    if len(found) == 1:
        return found[0]
    listing = "".join(
        f"\n  {each.rig} --db {each.database} (run {each.run}, process {each.pid})" for each in running
    )
    if found:
        raise InputError(f"several rigs are running. Name one:{listing}")
    raise RigError(
        f"no such rig is running. These are:{listing}"
        if running
        else "no rig is running. Start one with `rig run`."
    )
