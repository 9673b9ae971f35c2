"""Commands for stored runs."""

import math
from dataclasses import asdict
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from rig import notation
from rig.cli import options
from rig.errors import InputError

REPLAY_SECONDS = 60


class Method(StrEnum):
    STEADY_STATE = "steady-state"
    POINTS = "points"


def runs(as_json: options.JsonOption = False, db: options.DatabaseOption = options.DEFAULT_DATABASE) -> None:
    """List the stored runs."""
    from rig.store.database import Database, holds_a_database
    from rig.store.runs import list_runs

    found = []
    if holds_a_database(db):
        with Database(db) as database:
            found = list_runs(database)
    if as_json:
        options.print_json(
            [
                {
                    name: getattr(run, name)
                    for name in ("id", "name", "origin", "status", "duration", "software")
                }
                | {
                    "scans": run.scan_count,
                    "started": run.started and datetime.fromtimestamp(run.started, UTC).isoformat(),
                }
                for run in found
            ]
        )
    elif not found:
        typer.echo(f"No runs in {db} yet. Make one with `rig demo`, or name another file with --db.")
    else:
        row = "{:>3}  {:<16}  {:>9}  {:>7}  {:<9}  {:<11}  {}".format
        typer.echo(row("id", "started", "duration", "scans", "origin", "status", "name"))
        for run in found:
            started, length = (
                notation.local_time(run.started, "%Y-%m-%d %H:%M"),
                notation.duration(run.duration),
            )
            typer.echo(
                row(run.id, started, length, run.scan_count, run.origin, run.status, notation.plain(run.name))
            )


def replay(
    run: options.RunArgument,
    speed: options.SpeedOption = None,
    duration: options.DurationOption = None,
    rig: options.OtherRigOption = None,
    headless: options.HeadlessOption = False,
    as_json: options.JsonOption = False,
    db: options.DatabaseOption = options.DEFAULT_DATABASE,
) -> None:
    """Play a run through the live analysis.

    Without --speed it takes a minute at most in the TUI, and goes as fast as it can headless.
    """
    from rig.cli.summary import print_analysis
    from rig.engine.clock import RealClock
    from rig.playback import Playback
    from rig.store.database import Database
    from rig.stored_run import StoredRun

    with Database(db) as database:
        playback = Playback(StoredRun(database, run, rig), duration or math.inf)
        if options.wants_tui(headless):
            from rig.tui.app import watch_replay

            watch_replay(playback, speed or max(1, round(playback.stored.run.duration / REPLAY_SECONDS)))
        else:
            clock = RealClock()
            while not playback.at_end:
                if speed and speed < math.inf:
                    clock.wait_until(clock.elapsed() + 0.05, lambda: False)
                playback.advance(clock.elapsed() * (speed or math.inf))
        if not playback.at_end:
            typer.echo(
                f"Stopped at {notation.duration(playback.elapsed)}; this covers the run so far.", err=True
            )
        print_analysis(playback.analysis(), as_json)


def analyze(
    run: Annotated[
        list[str], typer.Argument(metavar="RUN...", help="Ids of one collector's runs, or 'last'.")
    ],
    method: Annotated[Method | None, typer.Option(help="By default, the one that suits the run.")] = None,
    rig: options.OtherRigOption = None,
    as_json: options.JsonOption = False,
    db: options.DatabaseOption = options.DEFAULT_DATABASE,
) -> None:
    """Fit the efficiency curve and compare it with the model."""
    from rig.cli.summary import analyse, print_analysis
    from rig.store.database import Database
    from rig.stored_run import StoredRun

    with Database(db) as database:
        stored = list({each.run.id: each for each in (StoredRun(database, one, rig) for one in run)}.values())
        if len({each.rig.collector.total_area for each in stored}) > 1:
            raise InputError(
                "these runs differ in collector.gross_area. Analyse them apart, or give one --rig."
            )
        analysis = analyse(*stored)
        for monitor in analysis.monitors:
            suited = Method.POINTS if monitor.is_table else Method.STEADY_STATE
            if method not in (None, suited):
                kind = "a table without times" if monitor.is_table else "a log with times"
                raise InputError(f"--method {method}: run {monitor.run.id} is {kind}. Use --method {suited}.")
        print_analysis(analysis, as_json)


def export(
    run: options.RunArgument,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The .csv file to write.")],
    rig: options.OtherRigOption = None,
    db: options.DatabaseOption = options.DEFAULT_DATABASE,
) -> None:
    """Write a run's scans to a CSV file."""
    from rig.exporting import export_run
    from rig.store.database import Database
    from rig.stored_run import StoredRun

    with Database(db) as database:
        stored = StoredRun(database, run, rig)
        export_run(stored, output)
    typer.echo(f"Wrote {stored.run.scan_count} scans of run {stored.run.id} to {output}.", err=True)


def import_(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A delimited text file.")],
    rig: Annotated[Path, typer.Option("--rig", metavar="RIG", help="The rig file that names its columns.")],
    as_json: options.JsonOption = False,
    db: options.DatabaseOption = options.DEFAULT_DATABASE,
) -> None:
    """Store another logger's file as a run."""
    from rig.configuration.rig_file import load_rig
    from rig.importing.importer import import_file

    imported = import_file(file, load_rig(rig), db)
    if as_json:
        options.print_json(asdict(imported))
        return
    typer.echo(f"Stored {imported.rows} rows as run {imported.run} in {db}.")
    for quality, count in imported.gaps.items():
        typer.echo(f"  {count} values are gaps: {quality}")
    for reason in imported.skipped[:10]:
        typer.echo(f"  skipped: {reason}")
    typer.echo(f"Next: rig replay {imported.run}, or rig analyze {imported.run}")
