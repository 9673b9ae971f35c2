"""Two analyses side by side."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from rig.analysis.conclusion import Analysis
from rig.analysis.results import Estimate
from rig.analysis.verdict import curve_at
from rig.errors import InputError
from rig.files import written_whole
from rig.notation import FIGURES, NO_VALUE, plain, with_uncertainty
from rig.reporting.document import Table

_CAPTION = "± is one standard uncertainty. With the same instruments much of it is common to both runs."


def as_json(one: Analysis, other: Analysis) -> dict[str, Any]:
    first, second = one.fit.values, other.fit.values
    return {
        "runs": [one.to_json(), other.to_json()],
        "difference": {name: second[name] - first[name] for name in first if name in second},
    }


def table(one: Analysis, other: Analysis) -> Table:
    pairs = [
        (FIGURES[name].heading, name, [each.fit.parameters.get(name) for each in (one, other)])
        for name in {**one.fit.parameters, **other.fit.parameters}
    ]
    if one.fit.has_curve and other.fit.has_curve:
        low, high = (
            max(one.curve[0].excess, other.curve[0].excess),
            min(one.curve[-1].excess, other.curve[-1].excess),
        )
        for excess in sorted({round(low), round((low + high) / 2), round(high)}) if low <= high else ():
            points = (curve_at(each.fit, excess) for each in (one, other))
            pairs.append(
                (
                    f"η at {excess} K",
                    "efficiency",
                    [Estimate(each.value, each.uncertainty) for each in points],
                )
            )
    rows = [
        [
            label,
            *(with_uncertainty(name, **asdict(each)) if each else NO_VALUE for each in (first, second)),
            FIGURES[name].number(second.value - first.value if first and second else math.nan, "+"),
        ]
        for label, name, (first, second) in pairs
    ]
    return Table(
        ["", *(f"run {each.monitors[0].run.id}" for each in (one, other)), "difference"],
        rows,
        "<>>>",
        _CAPTION,
    )


def plot_both(one: Analysis, other: Analysis, path: Path) -> None:
    from rig.reporting import figures

    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: the format goes by the extension. Use .png, .svg or .pdf.")
    figure, (axes,) = figures.panels(1, 4.2)
    for analysis, colour in ((one, figures.MEASURED), (other, figures.MODEL)):
        run = analysis.monitors[0].run
        if not analysis.fit.has_curve:
            raise InputError(
                f"--plot: run {run.id} has no efficiency curve. `rig analyze {run.id}` says why."
            )
        figures.draw_curve(axes, analysis, colour, f"Run {run.id}: {plain(run.name)[:60]}")
    for text in axes.legend(frameon=False).get_texts():
        text.set_parse_math(False)
    axes.set_title("Efficiency at 1000 W/m², with 95 % bands")
    with written_whole(path) as partial:
        figure.savefig(partial, format=path.suffix[1:].lower(), dpi=150)
