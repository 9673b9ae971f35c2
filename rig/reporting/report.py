"""Puts a test report together, and writes it in the format that its extension names."""

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from rig import __version__
from rig.analysis.conclusion import Analysis
from rig.analysis.datasheet import stagnation
from rig.analysis.quantities import length
from rig.errors import InputError
from rig.files import written_whole
from rig.methods import Method
from rig.notation import duration, local_time, sentence, span
from rig.reporting import figures, setting, statements, tables
from rig.reporting.document import Bullets, Document, Paragraph, Part, Table
from rig.reporting.rating import rating_text
from rig.store.runs import read_events
from rig.stored_run import StoredRun

_TITLES = {
    Method.STEADY_STATE: "Steady-state efficiency test",
    Method.POINTS: "Efficiency curve from test points",
    Method.QUASI_DYNAMIC: "Quasi-dynamic efficiency test",
    Method.TIME_CONSTANT: "Time constant and heat capacity",
    Method.IAM: "Incidence angle modifier",
    Method.HEAT_LOSS: "Heat loss without sun",
    Method.FLOW_SWEEP: "Heat removal against flow",
}
_MOST_ROWS = 60


def check_format(path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm", ".pdf"):
        raise InputError(f"{path}: the format goes by the extension. Use .html or .pdf.")


def write_report(runs: Sequence[StoredRun], analysis: Analysis, path: Path) -> None:
    check_format(path)
    if path.suffix.lower() == ".pdf":
        from rig.reporting.pdf import render
    else:
        from rig.reporting.html import render
    content = render(compose(runs, analysis))
    with written_whole(path) as partial:
        partial.write_bytes(content)


def compose(runs: Sequence[StoredRun], analysis: Analysis) -> Document:
    rig, fit = analysis.rig, analysis.fit
    simulated = any(each.run.origin == "simulated" or "truth" in each.run.details for each in runs)
    sections: dict[str, list[Part]] = {
        "Result": list(_result(analysis)),
        "Diagnosis": [
            part
            for each in analysis.diagnosis
            for lines in [statements.finding(each)]
            for part in (Paragraph(lines[0], "lead"), Bullets(lines[1:]))
        ],
        "Power and stagnation": list(_data_sheet(analysis)),
        "Uncertainty budget": [tables.budget_table(analysis), Paragraph(_BUDGET, "note")]
        if fit.budget.sources
        else [],
        "Departures from the profile": _departures(runs, analysis),
        "Collector and conditions": [setting.collector_table(analysis)],
        "Instruments and calibrations": [setting.instruments_table(runs[0])],
        "Test points": list(_points(analysis)),
        "Rejected periods": list(_rejected(analysis)),
        "Operator's notes and alarms": _events(runs),
        "Limits used": [setting.limits_table(analysis)],
        "Provenance": list(setting.provenance(runs, analysis)),
        "Signatures": [
            Table(
                ["", "Name", "Date", "Signature"],
                [["Tested by", rig.test.operator, "", ""], ["Approved by", "", "", ""]],
                "<<<<",
            )
        ],
        "Rig file": [Paragraph(rig.snapshot.text, "code")],
    }
    ids = ", ".join(str(each.run.id) for each in runs)
    date = local_time(runs[0].run.started or runs[0].run.created, "%Y-%m-%d")
    return Document(
        f"{_TITLES[analysis.method]}: {rig.collector.name}",
        " · ".join(filter(None, [rig.test.laboratory, f"{rig.standard.name} profile", f"run {ids}", date])),
        "SIMULATED: no real collector was measured" if simulated else "",
        f"solar-rig {__version__} · run {ids} · written {local_time(time.time(), '%Y-%m-%d %H:%M %Z')}",
        {heading: parts for heading, parts in sections.items() if parts},
    )


_BUDGET = (
    "Each instrument's calibration error is common to all points, "
    "so it is shifted by its standard uncertainty and "
    "the fit repeated. The scatter is the regression's. The sources are independent and add in quadrature."
)


def _result(analysis: Analysis) -> Iterator[Part]:
    if verdict := statements.verdict(analysis):
        yield Paragraph(verdict, "lead")
    yield from figures.pictures(analysis)
    if analysis.fit.parameters:
        yield tables.parameter_table(analysis)
    yield from tables.method_tables(analysis)
    if len(analysis.fit.routes) > 1:
        yield tables.routes_table(analysis)
    yield Bullets(statements.sentences(statements.remarks(analysis) + statements.undetermined(analysis)))


def _data_sheet(analysis: Analysis) -> Iterator[Part]:
    if analysis.fit.has_curve:
        yield tables.power_listing(analysis)
        found = stagnation(analysis.fit)
        yield Paragraph(
            "The standard stagnation temperature, at 1000 W/m² and 30 °C, "
            f"is {found.value:.0f} ± {found.uncertainty:.0f} °C. "
            "It is extrapolated from the curve, not measured, and its ± leaves that out"
            + ("." if analysis.fit.values.get("a2") else "; without a2 it is likely too high.")
        )
        yield Paragraph(rating_text(analysis), "code")


def _departures(runs: Sequence[StoredRun], analysis: Analysis) -> list[Part]:
    lines = statements.sentences(analysis.departures)
    lines += [
        sentence(f"{name} was not checked: the rig has no sensor for it") for name in analysis.not_checked
    ]
    for stored in runs:
        events = read_events(stored.database, stored.run.id).values()
        lines += [event.message for event in events if event.data.get("measured") is False]
        if "method" in stored.run.details and not any(event.data.get("finished") for event in events):
            lines.append(f"The test of run {stored.run.id} was not finished.")
    return [Bullets(lines) if lines else Paragraph("None.")]


def _points(analysis: Analysis) -> Iterator[Part]:
    count = length(analysis.points)
    if len(analysis.fit.residuals):
        yield figures.residuals(analysis)
    if count and analysis.method == Method.QUASI_DYNAMIC:
        yield figures.coverage(analysis)
    if count > (_MOST_ROWS if analysis.method == Method.QUASI_DYNAMIC else 5 * _MOST_ROWS):
        yield Paragraph(f"The {count} points are too many to print. `rig analyze --json` lists them.", "note")
    elif count:
        yield tables.points_table(analysis)


def _rejected(analysis: Analysis) -> Iterator[Part]:
    is_table, rejected = analysis.monitors[0].counts_rows, analysis.rejected
    if len(rejected) > _MOST_ROWS:
        counts, seconds = Counter(each.reason for _, each in rejected), Counter[str]()
        for _, each in rejected:
            seconds[each.reason] += round(each.stop - each.start)
        rows = [[reason, str(counts[reason]), duration(total)] for reason, total in seconds.most_common()]
        yield Table(
            ["First criterion failed", "Periods", "In all"],
            rows,
            "<>>",
            "`rig analyze --rejected` lists each one.",
        )
    elif rejected:
        rows = [[str(run), span(each.start, each.stop, is_table), each.reason] for run, each in rejected]
        caption = (
            ""
            if is_table
            else (
                "A steady period needs its preconditioning too, "
                "so a disturbance rejects the minutes after it."
            )
        )
        yield Table(
            ["Run", "Rows" if is_table else "Time into the run", "First criterion failed"],
            rows,
            "<<<",
            caption,
        )


def _events(runs: Sequence[StoredRun]) -> list[Part]:
    rows = [
        [str(stored.run.id), duration(event.elapsed), event.message]
        for stored in runs
        for event in read_events(stored.database, stored.run.id).values()
        if event.level == "alarm" or event.kind in ("note", "fault", "exclusion")
    ]
    return [Table(["Run", "Time into it", "Event"], rows, "<<<")] if rows else []
