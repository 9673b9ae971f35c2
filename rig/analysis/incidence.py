"""The incidence modifier, from steady points near ambient at several angles."""

import numpy as np

from models.optics import RATED_DIFFUSE_SHARE
from models.regression import Regression, least_squares
from rig.analysis.budget import SCATTER, Budget, Values, calibration_errors, half_difference, scatter_errors
from rig.analysis.fit import model_points
from rig.analysis.quantities import Columns, clusters, excess_of, length
from rig.analysis.results import PARAMETERS, Fit, declined, estimates
from rig.analysis.typical import loss_coefficient
from rig.configuration.rig_file import RigFile
from rig.scans import Floats

_SQUARE, _OBLIQUE = 20.0, 40.0
_DIFFUSE_SHARE_UNCERTAINTY = 0.05


def fit_incidence(points: Columns, rig: RigFile) -> Fit:
    angles = np.abs(points.get("incidence", np.zeros(length(points))))
    if len(angles) < 3 or angles.min() > _SQUARE or angles.max() < _OBLIQUE:
        reason = (
            "b0 needs three steady points, "
            f"one within {_SQUARE:g}° of the normal and one beyond {_OBLIQUE:g}°"
        )
        return declined(reason, ["b0"])
    loss, loss_uncertainty = loss_coefficient(points, rig)
    assumes_diffuse = "g_diffuse" not in points and rig.site is not None
    share = RATED_DIFFUSE_SHARE if assumes_diffuse else 0.0

    def estimate(each: Columns, loss: float = loss, share: float = share) -> Values:
        return _parameters(_regress(each, rig, loss, share).coefficients)

    regression = _regress(points, rig, loss, share)
    if regression.coefficients[0] <= 0:
        return declined("the collector gains no heat: check t_in and t_out", ["b0"])
    sources = calibration_errors(estimate, points, rig) | {
        SCATTER: scatter_errors(regression, _parameters),
        "loss coefficient": [
            half_difference(
                estimate(points, loss + loss_uncertainty), estimate(points, loss - loss_uncertainty)
            )
        ],
    }
    notes = ["diffuse light is taken to be absorbed like a beam at normal incidence"]
    if assumes_diffuse:
        high, low = (estimate(points, share=share + sign * _DIFFUSE_SHARE_UNCERTAINTY) for sign in (1, -1))
        sources["diffuse share"] = [half_difference(high, low)]
        notes.append(
            f"without g_diffuse, {share:.0%} of the light at normal incidence is taken to be diffuse"
        )
    budget = Budget(sources, length(points) - 2)
    values = dict(estimate(points))
    beam, gain = _beam(points, share), _gain(points, rig, loss)
    modifier = (gain / values["eta0"] - (points["g"] - beam)) / beam
    table = [
        {"incidence": float(angles[at].mean()), "modifier": float(modifier[at].mean())}
        for at in clusters(angles, 5.0)
    ]
    if values["b0"] < rig.standard.fit.t_ratio * budget.contributions({"b0": 1})[SCATTER]:
        notes.append("b0 is negative or not significant: use the table of modifiers instead")
    ideal, _ = model_points(points, rig)
    undetermined = dict.fromkeys(
        PARAMETERS[1:], "an incidence test stays near ambient: run `rig test steady-state`"
    )
    residuals = gain - _regressors(points, share) @ regression.coefficients
    model = dict(estimate(ideal)) if ideal else {}
    return Fit(
        estimates(values, budget),
        model,
        undetermined,
        tuple(notes),
        budget,
        residuals,
        findings={"modifiers": table},
    )


def _parameters(coefficients: Floats) -> Values:
    return {"eta0": float(coefficients[0]), "b0": float(coefficients[1] / coefficients[0])}


def _beam(points: Columns, share: float) -> Floats:
    cosine = np.cos(np.radians(points["incidence"]))
    return points["g"] - points.get("g_diffuse", points["g"] * share / (share + (1 - share) * cosine))


def _gain(points: Columns, rig: RigFile, loss: float) -> Floats:
    return points["heat"] / rig.collector.total_area + loss * excess_of(points)


def _regressors(points: Columns, share: float) -> Floats:
    slant = 1 / np.cos(np.radians(np.minimum(abs(points["incidence"]), 85))) - 1
    return np.column_stack([points["g"], -_beam(points, share) * slant])


def _regress(points: Columns, rig: RigFile, loss: float, share: float) -> Regression:
    return least_squares(_regressors(points, share), _gain(points, rig, loss))
