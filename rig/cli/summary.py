"""Prints an analysis."""

import math
import textwrap
from collections.abc import Iterator

from rich import box
from rich.console import Console
from rich.table import Table

from rig import notation
from rig.analysis.monitor import Analysis, Monitor
from rig.analysis.quantities import length
from rig.cli.options import print_json
from rig.methods import Method
from rig.notation import FIGURES, comparison_cells, duration, plain, sentence
from rig.reporting import statements
from rig.reporting.document import Table as Listing
from rig.reporting.tables import method_tables, routes_table
from rig.stored_run import StoredRun


def analyse(*runs: StoredRun, method: Method | None = None) -> Analysis:
    monitors = [Monitor(stored.rig, stored.run, method) for stored in runs]
    for stored, monitor in zip(runs, monitors, strict=True):
        for scans in stored.blocks():
            monitor.feed(scans)
    return Analysis.of(*monitors)


def print_analysis(analysis: Analysis, as_json: bool) -> None:
    runs = [monitor.run for monitor in analysis.monitors]
    # The bench's own curve is attached only here, after the analysis is done.
    truth = runs[0].details.get("truth")
    if as_json:
        print_json(analysis.to_json() | ({"truth": truth} if truth else {}))
        return

    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)

    def say(text: str, style: str | None = None, indent: str = "") -> None:
        width = min(console.width, 110) if console.is_terminal else 10_000
        console.print(
            textwrap.fill(plain(text), width, initial_indent=indent, subsequent_indent=f"{indent}  "),
            style=style,
        )

    for run in runs:
        extent = f"{run.scan_count} rows" if run.details.get("period") is None else duration(run.duration)
        say(f"Run {run.id}: {run.name} ({run.origin}, {extent})", "bold")
    say(_totals(analysis))
    if analysis.fit.parameters:
        console.print(_parameter_table(analysis))
    for listing in (
        *method_tables(analysis),
        *([routes_table(analysis)] if len(analysis.fit.routes) > 1 else ()),
    ):
        print_listing(listing, console)
    for line, style in _conclusions(analysis):
        say(line, style, indent="" if style != "dim" else "  ")
    if truth:
        figures = ", ".join(
            f"{FIGURES[name].label} {FIGURES[name].number(value)}" for name, value in truth.items()
        )
        say(f"The bench's true curve: {figures}.")


def _conclusions(analysis: Analysis) -> Iterator[tuple[str, str | None]]:
    """Lines with their styles."""
    if verdict := statements.verdict(analysis):
        yield verdict, "bold"
    for finding in analysis.diagnosis:
        heading, *details = statements.finding(finding)
        yield heading, "bold yellow"
        yield from ((detail, "dim") for detail in details)
    if verdict or analysis.diagnosis:
        yield "", None
    for line in (*statements.remarks(analysis), *statements.undetermined(analysis)):
        yield sentence(line), None
    if departures := analysis.departures:
        yield f"Departures from the {analysis.rig.standard.name} profile: {'; '.join(departures)}.", None
    if (tank := analysis.monitors[-1].tank()) and not math.isnan(tank.measured - tank.model):
        yield f"The tank ends at {tank.measured:.2f} °C; the model gives {tank.model:.2f} °C.", None


def print_rejected(analysis: Analysis) -> None:
    tables = {monitor.run.id for monitor in analysis.monitors if monitor.counts_rows}
    rows = [
        [str(run), notation.span(each.start, each.stop, run in tables), each.reason]
        for run, each in analysis.rejected
    ]
    print_listing(Listing(["run", "rejected", "first criterion failed"], rows, "><<"))


def print_listing(listing: Listing, console: Console | None = None) -> None:
    table = Table(box=box.SIMPLE_HEAD)
    for heading, side in zip(listing.header, listing.sides, strict=True):
        table.add_column(plain(heading), justify="left" if side == "<" else "right", overflow="fold")
    for row in listing.rows:
        table.add_row(*map(plain, row))
    (console or Console(markup=False, highlight=False, emoji=False)).print(table, soft_wrap=False)


def _totals(analysis: Analysis) -> str:
    noun = {Method.QUASI_DYNAMIC: "blocks", Method.TIME_CONSTANT: "steps of light"}.get(
        analysis.method, "test points"
    )
    totals = [f"{length(analysis.points)} {noun}"]
    if analysis.heat_kwh is not None:
        totals.append(f"useful heat {analysis.heat_kwh:.{1 if abs(analysis.heat_kwh) > 100 else 3}f} kWh")
    if analysis.irradiation_kwh_m2 is not None:
        totals.append(f"irradiation {analysis.irradiation_kwh_m2:.2f} kWh/m²")
    return ", ".join(totals)


def _parameter_table(analysis: Analysis) -> Table:
    table, model = Table("", box=box.SIMPLE_HEAD), analysis.fit.model
    headings = ("measured", "", "model", "difference")[: 4 if model else 2]
    for heading in headings:
        table.add_column(heading, justify="right")
    table.add_column("")
    for name, estimate in analysis.fit.parameters.items():
        cells = comparison_cells(name, estimate.value, estimate.uncertainty, model.get(name, math.nan))
        table.add_row(FIGURES[name].label, *cells[: len(headings)], FIGURES[name].unit)
    return table
