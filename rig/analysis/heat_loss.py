"""The loss coefficients, from steady points without sun."""

import numpy as np

from models.regression import Regression, least_squares
from rig.analysis.budget import SCATTER, Budget, Values, calibration_errors, scatter_errors
from rig.analysis.fit import is_significant, model_points
from rig.analysis.quantities import Columns, clusters, excess_of, length
from rig.analysis.results import Fit, declined, estimates
from rig.configuration.rig_file import RigFile
from rig.scans import Floats


def fit_heat_loss(points: Columns, rig: RigFile) -> Fit:
    needed = rig.standard.fit.min_spread
    if length(points) < 3 or excess_of(points).max() < needed:
        return declined(
            f"the loss needs three steady points in the dark, one of them {needed:g} K above ambient"
        )
    points = points | {"g": np.zeros(length(points))}
    bases: list[tuple[str, ...]] = [("a1",), ("fr_ul",)]
    if "t_plate" in points and np.isfinite(points["t_plate"]).all():
        bases.append(("u_l",))
    if not is_significant(_regress(points, rig, ("a1",)), rig):
        return declined(
            "the loss is negative or lost in the scatter: check t_in and t_out, or lower the flow"
        )
    notes = [
        "without sun the plate is cooler than the fluid, "
        "so these losses are below those in the sun and in a rating"
    ]
    if len(clusters(excess_of(points), 3.0)) > 1 and is_significant(_regress(points, rig, ("a1", "a2")), rig):
        bases[0] = ("a1", "a2")
    else:
        notes.append("a2 is negative or not significant, so it was dropped and the fit repeated")

    def estimate(each: Columns) -> Values:
        values = {"a1": 0.0, "a2": 0.0}
        for names in bases:
            values |= zip(names, _regress(each, rig, names).coefficients.tolist(), strict=True)
        return values | ({"f_r": values["fr_ul"] / values["u_l"]} if values.get("u_l") else {})

    scatter: list[Values] = []
    for names in bases:

        def named(coefficients: Floats, names: tuple[str, ...] = names) -> Values:
            return dict(zip(names, coefficients.tolist(), strict=True))

        scatter += scatter_errors(_regress(points, rig, names), named)
    budget = Budget(
        calibration_errors(estimate, points, rig) | {SCATTER: scatter}, length(points) - len(bases[0])
    )
    values, (ideal, _) = estimate(points), model_points(points, rig)
    model = (
        {name: value for name, value in estimate(ideal).items() if name not in ("u_l", "f_r")}
        if ideal
        else {}
    )
    undetermined = dict.fromkeys(("eta0", "fr_ta"), "it needs light: run `rig test steady-state`")
    if "u_l" not in values:
        undetermined |= dict.fromkeys(
            ("f_r", "u_l"), "a test in the dark gives only F_R·U_L; log t_plate to separate them"
        )
    excess = excess_of(points)
    residuals = points["heat"] / rig.collector.total_area + values["a1"] * excess + values["a2"] * excess**2
    return Fit(estimates(values, budget), model, undetermined, tuple(notes), budget, residuals)


def _regress(points: Columns, rig: RigFile, names: tuple[str, ...]) -> Regression:
    excess, t_amb = excess_of(points), points["t_amb"]
    drives = {
        "a1": excess,
        "a2": excess**2,
        "fr_ul": points["t_in"] - t_amb,
        "u_l": points.get("t_plate", t_amb) - t_amb,
    }
    return least_squares(
        np.column_stack([drives[name] for name in names]), -points["heat"] / rig.collector.total_area
    )
