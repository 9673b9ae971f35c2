"""The efficiency curve through the test points, on both temperature bases, with its uncertainty."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from models.ranges import collected_warnings
from models.regression import Regression, least_squares
from rig.analysis.quantities import Columns, length, mean_temperature, predict
from rig.configuration.rig_file import RigFile
from rig.configuration.units import ROLES

PARAMETERS = ("eta0", "a1", "a2", "fr_ta", "fr_ul", "f_r", "u_l")
MIN_POINTS = 4
MIN_SPREAD_K = 15.0
MIN_T_RATIO = 3.0
AREA_UNCERTAINTY = 0.003
NEEDS_TAU_ALPHA = "fluid-side data give only F_R(τα) and F_R·U_L; set collector.tau_alpha to separate them"


@dataclass(frozen=True)
class Estimate:
    """`uncertainty` is standard (k = 1)."""

    value: float
    uncertainty: float


@dataclass(frozen=True)
class Fit:
    """`model` is the same fit through the model's predictions at the same points, so like meets like."""

    parameters: dict[str, Estimate] = field(default_factory=dict)
    model: dict[str, float] = field(default_factory=dict)
    undetermined: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def fit_curve(points: Columns, rig: RigFile) -> Fit:
    if reason := _obstacle(points, rig):
        return declined(reason)
    quadratic = _is_significant(_on_mean(points, rig, quadratic=True))
    values, variances = _parameters(points, rig, quadratic)
    # A calibration error shifts every point alike, so it shows in no residual and never averages out.
    for shifted in _miscalibrated(points, rig):
        for name, value in _parameters(shifted, rig, quadratic)[0].items():
            variances[name] += (value - values[name]) ** 2
    predicted = {}
    notes = [] if quadratic else ["a2 is negative or not significant, so it was dropped and the fit repeated"]
    if model := rig.model():
        with collected_warnings() as warnings:
            performance = predict(model, points)
        notes += warnings
        ideal = points | {"heat": np.asarray(performance.heat), "t_out": np.asarray(performance.t_out)}
        if np.isfinite(ideal["heat"]).all():
            predicted = _parameters(ideal, rig, quadratic)[0]
    if values.get("f_r", 0) > 1:
        notes.append("F_R cannot exceed 1: check tau_alpha, the area and the calibrations")
    return Fit(
        {name: Estimate(value, math.sqrt(variances[name])) for name, value in values.items()},
        predicted,
        {name: NEEDS_TAU_ALPHA for name in PARAMETERS if name not in values},
        tuple(notes),
    )


def declined(reason: str) -> Fit:
    return Fit(undetermined=dict.fromkeys(PARAMETERS, reason))


def _obstacle(points: Columns, rig: RigFile) -> str | None:
    if length(points) < MIN_POINTS:
        return f"a curve needs {MIN_POINTS} steady test points, and there are {length(points)}"
    spread = np.ptp(points["t_in"] - points["t_amb"])
    if spread < MIN_SPREAD_K:
        return f"the test points span {spread:.1f} K and a curve needs {MIN_SPREAD_K:g} K: add an inlet level"
    if not _is_significant(_on_mean(points, rig, quadratic=False)):
        return "η0 or a1 is negative or lost in the scatter: check t_in and t_out, or add test points"
    return None


def _is_significant(regression: Regression) -> bool:
    return bool((regression.coefficients > MIN_T_RATIO * regression.standard_errors).all())


def _regress(points: Columns, rig: RigFile, *losses: np.ndarray) -> Regression:
    g = points["g"]
    regressors = np.column_stack([np.ones_like(g), *(-loss / g for loss in losses)])
    return least_squares(regressors, points["heat"] / (rig.collector.total_area * g))


def _on_mean(points: Columns, rig: RigFile, quadratic: bool) -> Regression:
    excess = mean_temperature(points) - points["t_amb"]
    return _regress(points, rig, *((excess, excess**2) if quadratic else (excess,)))


def _parameters(points: Columns, rig: RigFile, quadratic: bool) -> tuple[dict[str, float], dict[str, float]]:
    """The values, and their variances from the scatter and from (τα)."""
    mean = _on_mean(points, rig, quadratic)
    inlet = _regress(points, rig, points["t_in"] - points["t_amb"])
    values, variances = dict.fromkeys(PARAMETERS[:3], 0.0), dict.fromkeys(PARAMETERS[:3], 0.0)
    for names, regression in ((PARAMETERS[:3], mean), (("fr_ta", "fr_ul"), inlet)):
        values.update(zip(names, regression.coefficients.tolist(), strict=False))
        variances.update(zip(names, np.diag(regression.covariance).tolist(), strict=False))
    if tau_alpha := rig.collector.gross_tau_alpha:
        fr_ta, fr_ul = values["fr_ta"], values["fr_ul"]
        for name, value, gradient in (
            ("f_r", fr_ta / tau_alpha, np.array([1 / tau_alpha, 0])),
            ("u_l", fr_ul * tau_alpha / fr_ta, np.array([-fr_ul / fr_ta, 1]) * tau_alpha / fr_ta),
        ):
            from_tau_alpha = value * rig.collector.tau_alpha_uncertainty / tau_alpha
            values[name] = value
            variances[name] = float(gradient @ inlet.covariance @ gradient) + from_tau_alpha**2
    return values, variances


def _miscalibrated(points: Columns, rig: RigFile) -> Iterator[Columns]:
    """The points as they would be with one instrument off by its standard uncertainty."""
    capacity = points["flow"] * rig.fluid.fluid().heat_capacity(mean_temperature(points))

    def error(name: str, reading: np.ndarray) -> np.ndarray | float:
        channel = rig.channels.get(name)
        if channel and channel.uncertainty is not None:
            return channel.uncertainty
        if channel and channel.uncertainty_percent is not None:
            return reading * channel.uncertainty_percent / 100
        return ROLES[name].uncertainty * (reading if ROLES[name].relative else 1.0)

    def warmer(inlet: np.ndarray | float, outlet: np.ndarray | float) -> Columns:
        heat = points["heat"] + capacity * (outlet - inlet)
        return points | {"t_in": points["t_in"] + inlet, "t_out": points["t_out"] + outlet, "heat": heat}

    inlet_error = error("t_in", points["t_in"])
    if "delta_t" in rig.channels:
        yield warmer(inlet_error, inlet_error)
        yield warmer(0.0, error("delta_t", points["t_out"] - points["t_in"]))
    elif (outlet := rig.channels.get("t_out")) and outlet.match_uncertainty:
        yield warmer(inlet_error, inlet_error)
        yield warmer(0.0, outlet.match_uncertainty)
    else:
        yield warmer(inlet_error, 0.0)
        yield warmer(0.0, error("t_out", points["t_out"]))
    for name in ("g", "t_amb"):
        yield points | {name: points[name] + error(name, points[name])}
    for share in (error("flow", points["flow"]) / points["flow"], AREA_UNCERTAINTY):
        yield points | {"heat": points["heat"] * (1 + share)}


def efficiency_uncertainty(point: Columns, rig: RigFile) -> float:
    """The standard uncertainty that the instruments' calibration gives one operating point's efficiency."""
    area = rig.collector.total_area
    plain = point["heat"][0] / point["g"][0]
    return math.hypot(*(each["heat"][0] / each["g"][0] - plain for each in _miscalibrated(point, rig))) / area
