"""The report's pictures."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from models.optics import B0Modifier
from rig.analysis import quantities
from rig.analysis.conclusion import Analysis
from rig.analysis.results import REFERENCE_IRRADIANCE
from rig.analysis.verdict import curve_at
from rig.methods import Method
from rig.reporting.document import Picture

MEASURED, MODEL, OUTLIER = "#c2570c", "#1d63b8", "#111111"
_ABOVE_AMBIENT = "Mean fluid temperature above ambient, K"


def panels(count: int, height: float = 3.5) -> tuple[Figure, list[Axes]]:
    columns = min(count, 2)
    figure = Figure(figsize=(7.2, height), layout="constrained")
    found = [figure.add_subplot(math.ceil(count / columns), columns, number + 1) for number in range(count)]
    for axes in found:
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=8)
        for label in (axes.xaxis.label, axes.yaxis.label):
            label.set_fontsize(9)
        axes.grid(alpha=0.25)
        axes.set_axisbelow(True)
    return figure, found


def pictures(analysis: Analysis) -> Iterator[Picture]:
    fit = analysis.fit
    if fit.has_curve:
        figure, (axes,) = panels(1)
        draw_curve(axes, analysis, MEASURED, "Fit")
        if fit.model:
            excess = _span(analysis)
            axes.plot(
                excess, [curve_at(fit, each).model for each in excess], "--", color=MODEL, label="Model"
            )
        axes.legend(frameon=False, fontsize=9)
        yield Picture(
            figure,
            "Efficiency at 1000 W/m² and normal incidence, with its 95 % band. "
            "Each point is its residual added to that curve.",
        )
    elif fit.parameters:
        yield {
            Method.TIME_CONSTANT: _steps,
            Method.IAM: _modifiers,
            Method.HEAT_LOSS: _losses,
            Method.FLOW_SWEEP: _flows,
        }[analysis.method](analysis)


def draw_curve(axes: Axes, analysis: Analysis, colour: str, label: str) -> None:
    fit, excess = analysis.fit, _span(analysis)
    value, band = np.array([(each.value, each.expanded) for each in (curve_at(fit, one) for one in excess)]).T
    axes.fill_between(excess, value - band, value + band, color=colour, alpha=0.15, linewidth=0)
    axes.plot(excess, value, color=colour, label=label)
    at = quantities.excess_of(analysis.points)
    _scatter(
        axes, at, np.interp(at, excess, value) + fit.residuals / REFERENCE_IRRADIANCE, fit.outliers, colour
    )
    axes.set(xlabel=_ABOVE_AMBIENT, ylabel="η, gross area")


def residuals(analysis: Analysis) -> Picture:
    points, fit = analysis.points, analysis.fit
    against = {
        "Above ambient, K": quantities.excess_of(points),
        "Point": np.arange(1.0, len(fit.residuals) + 1),
    }
    if analysis.method == Method.QUASI_DYNAMIC:
        against |= {"Irradiance, W/m²": points["g"], "dTm/dt, K/min": 60 * points["rate"]}
    figure, found = panels(len(against), 1.15 * len(against))
    for axes, (label, x) in zip(found, against.items(), strict=True):
        axes.axhline(0, color="0.4", linewidth=0.8)
        _scatter(axes, x, fit.residuals, fit.outliers)
        axes.set(xlabel=label, ylabel="Residual, W/m²")
    return Picture(figure, "Measured less fitted power.")


def coverage(analysis: Analysis) -> Picture:
    points = analysis.points
    beam = points["g"] - points.get("g_diffuse", 0)
    plots = [("Irradiance, W/m²", points["g"], "Above ambient, K", quantities.excess_of(points))]
    plots += [("Incidence, °", points["incidence"], "Beam, W/m²", beam)] if "incidence" in points else []
    for name, label in (("g_diffuse", "Diffuse, W/m²"), ("wind", "Wind, m/s")):
        plots += [("Irradiance, W/m²", points["g"], label, points[name])] if name in points else []
    figure, found = panels(len(plots), 2.3 * math.ceil(len(plots) / 2))
    for axes, (x_label, x, y_label, y) in zip(found, plots, strict=True):
        _scatter(axes, x, y)
        axes.set(xlabel=x_label, ylabel=y_label)
    return Picture(figure, "The conditions that the blocks cover.")


def _span(analysis: Analysis) -> list[float]:
    return list(np.linspace(analysis.curve[0].excess, analysis.curve[-1].excess, 40))


def _scatter(
    axes: Axes, x: np.ndarray, y: np.ndarray, outliers: Sequence[int] = (), colour: str = MEASURED
) -> None:
    many = len(x) > 100
    axes.plot(
        x, y, "o", color=colour, markersize=2 if many else 4, alpha=0.4 if many else 0.9, rasterized=many
    )
    if outliers:
        axes.plot(
            x[list(outliers)],
            y[list(outliers)],
            "o",
            color=OUTLIER,
            fillstyle="none",
            markersize=10,
            label="Outlier",
        )


def _steps(analysis: Analysis) -> Picture:
    figure, (axes,) = panels(1)
    time_constant = analysis.fit.parameters["time_constant"].value
    for run, step in zip(analysis.points["run"], analysis.fit.findings["steps"], strict=True):
        log = next(monitor.log for monitor in analysis.monitors if monitor.run.id == run)
        since = log["elapsed"] - step["elapsed"]
        shown, on = (since > -time_constant) & (since < 4.5 * time_constant), step["light"] == "on"
        axes.plot(
            since[shown], (log["t_out"] - log["t_amb"])[shown], color=MEASURED if on else MODEL, linewidth=1
        )
    axes.axvline(time_constant, color="0.4", linestyle=":")
    axes.set(xlabel="Seconds after the step of light", ylabel="Outlet above ambient, K")
    return Picture(figure, "The outlet after each step of light. The dotted line is the time constant.")


def _modifiers(analysis: Analysis) -> Picture:
    figure, (axes,) = panels(1)
    table, b0 = analysis.fit.findings["modifiers"], analysis.fit.parameters["b0"]
    angles = np.linspace(0, max(each["incidence"] for each in table) + 5, 60)
    low, high = (
        B0Modifier(b0.value + sign * analysis.fit.budget.expanded({"b0": 1}))(angles) for sign in (1, -1)
    )
    axes.fill_between(angles, low, high, color=MEASURED, alpha=0.15, linewidth=0)
    axes.plot(angles, B0Modifier(b0.value)(angles), color=MEASURED)
    _scatter(axes, *np.array([(each["incidence"], each["modifier"]) for each in table]).T)
    axes.set(xlabel="Incidence, °", ylabel="Modifier K")
    return Picture(figure, "The measured modifiers, and K = 1 − b0·(1/cos θ − 1) with its 95 % band.")


def _losses(analysis: Analysis) -> Picture:
    figure, (axes,) = panels(1)
    at, excess = quantities.excess_of(analysis.points), np.linspace(0, analysis.curve[-1].excess, 40)
    curve = [curve_at(analysis.fit, each) for each in excess.tolist()]
    loss, band, model = (
        REFERENCE_IRRADIANCE * np.array([(-each.value, each.expanded, -each.model) for each in curve]).T
    )
    axes.fill_between(excess, loss - band, loss + band, color=MEASURED, alpha=0.15, linewidth=0)
    axes.plot(excess, loss, color=MEASURED, label="Fit")
    if analysis.fit.model:
        axes.plot(excess, model, "--", color=MODEL, label="Model")
    _scatter(axes, at, -analysis.points["heat"] / analysis.rig.collector.total_area)
    axes.set(xlabel=_ABOVE_AMBIENT, ylabel="Heat loss, W/m²")
    axes.legend(frameon=False, fontsize=9)
    return Picture(figure, "The heat lost without sun, with its 95 % band.")


def _flows(analysis: Analysis) -> Picture:
    figure, (axes,) = panels(1)
    table = analysis.fit.findings["by_flow"]
    flows = [each["flow"] for each in table]
    for name, style in zip(table[0]["expressions"], (":", "-.", "--", "-"), strict=True):
        axes.plot(
            flows,
            [each["expressions"][name] for each in table],
            style,
            linewidth=1.2,
            label=name.capitalize(),
        )
    value, spread = np.array([tuple(each["parameters"]["fr_ta"].values()) for each in table]).T
    axes.errorbar(flows, value, spread, fmt="o", color=OUTLIER, markersize=4, label="Measured")
    axes.set(xscale="log", xlabel="Flow, kg/s", ylabel="F_R(τα)")
    axes.set_xticks(flows, [f"{flow:.2g}" for flow in flows])
    axes.minorticks_off()
    axes.legend(frameon=False, fontsize=9)
    return Picture(
        figure,
        "F_R(τα) against flow, and each expression's best fit. The bars are standard uncertainties, "
        "largely common to all.",
    )
