"""Prints an analysis."""

import math

from rich import box
from rich.console import Console
from rich.table import Table

from rig.analysis.instant import assumption
from rig.analysis.monitor import Analysis, Monitor
from rig.analysis.quantities import length
from rig.cli.options import print_json
from rig.notation import FIGURES, comparison_cells, duration, plain, sentence
from rig.stored_run import StoredRun


def analyse(*runs: StoredRun) -> Analysis:
    monitors = [Monitor(stored.rig, stored.run) for stored in runs]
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
    for run in runs:
        console.print(
            f"Run {run.id}: {plain(run.name)} ({run.origin}, {duration(run.duration)})", style="bold"
        )
    totals = [f"{length(analysis.points)} test points"]
    if analysis.heat_kwh is not None:
        totals.append(f"useful heat {analysis.heat_kwh:.{1 if abs(analysis.heat_kwh) > 100 else 3}f} kWh")
    if analysis.irradiation_kwh_m2 is not None:
        totals.append(f"irradiation {analysis.irradiation_kwh_m2:.2f} kWh/m²")
    console.print(", ".join(totals))
    if analysis.fit.parameters:
        console.print(_parameter_table(analysis))
    for line in _remarks(analysis):
        console.print(sentence(line))
    if (tank := analysis.monitors[-1].tank()) and not math.isnan(tank.measured - tank.model):
        console.print(f"The tank ends at {tank.measured:.2f} °C; the model gives {tank.model:.2f} °C.")
    if truth:
        console.print("The bench's true curve: η0 {eta0:.3f}, a1 {a1:.2f}, a2 {a2:.4f}.".format(**truth))


def _parameter_table(analysis: Analysis) -> Table:
    table = Table("", box=box.SIMPLE_HEAD)
    for heading in ("measured", "", "model", "difference"):
        table.add_column(heading, justify="right")
    table.add_column("")
    for name, estimate in analysis.fit.parameters.items():
        cells = comparison_cells(
            name, estimate.value, estimate.uncertainty, analysis.fit.model.get(name, math.nan)
        )
        table.add_row(FIGURES[name].label, *cells, FIGURES[name].unit)
    return table


def _remarks(analysis: Analysis) -> list[str]:
    if analysis.fit.parameters:
        remarks = [
            "± is one standard uncertainty, with calibration. All is on the gross area",
            "the η0 curve is on the mean fluid temperature, the F_R line on the inlet",
            assumption(analysis.monitors[0].rig),
        ]
    else:
        remarks = [f"no curve: {analysis.fit.undetermined['eta0']}"]
        if rejected := analysis.rejected_seconds:
            causes = ", ".join(f"{name} {duration(seconds)}" for name, seconds in rejected.items())
            remarks.append(f"not steady because of: {causes}. The limits are in [steadiness]")
    return remarks + analysis.notes
