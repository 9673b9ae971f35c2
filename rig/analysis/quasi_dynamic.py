"""The collector equation of ISO 9806, fitted to the power of blocks that need not be steady."""

from collections.abc import Callable
from functools import partial

import numpy as np

from models.collector import at_mean_temperature
from models.heat_transfer import STEFAN_BOLTZMANN
from models.power import REFERENCE_WIND, hemispherical_eta0
from models.ranges import collected_warnings
from models.rating import inlet_factor
from models.regression import Regression, least_squares, persistence_factor
from models.values import KELVIN
from rig.analysis import rejections
from rig.analysis.budget import SCATTER, Budget, Values, calibration_errors, scatter_errors
from rig.analysis.fit import with_routes
from rig.analysis.quantities import Columns, conditions_of, excess_of, length, mean_temperature, rows
from rig.analysis.rejections import Rejection
from rig.analysis.results import Fit, declined, estimates
from rig.analysis.steady import OFF_STAGE
from rig.configuration.rig_file import RigFile
from rig.scans import Floats

DYNAMIC_PARAMETERS = ("eta0_b", "b0", "kd", "a5")
MIN_BLOCKS = 12
_WEATHER_TERMS = ("a3", "a4", "a6")
# The least that a regressor must vary by to show its term: standard deviations, in its own unit.
_LEAST_SLANT, _LEAST_DIFFUSE_SHARE, _LEAST_LONGWAVE, _LEAST_RATE = 0.03, 0.03, 10.0, 2e-4


def prevailing_wind(blocks: Columns, rig: RigFile) -> float | None:
    """The wind that the fit must keep to, where there are too few speeds to fit its effect."""
    known = rows(blocks, np.isfinite(blocks["wind"])) if "wind" in blocks else {}
    if not length(known):
        return None
    limits = rig.standard.quasi_dynamic
    levels = np.bincount(
        (np.maximum(known["wind"], 0) / limits.wind_band).astype(int), known["last"] - known["first"]
    )
    return None if (levels >= 3600).sum() >= limits.wind_levels else float(np.median(known["wind"]))


def select_blocks(
    blocks: Columns, rig: RigFile, wind: float | None = None
) -> tuple[Columns, list[Rejection]]:
    """Those that the fit may use, and why the others are left out."""
    if not blocks:
        return {}, []
    limits, none = rig.standard.quasi_dynamic, np.zeros(length(blocks))
    needed = sum(blocks.get(name, none) for name in ("heat", "g", "t_amb", "rate", "g_diffuse"))
    failures = {
        "": none > 0,
        "excluded": blocks.get("excluded", none) != 0,
        "gaps": (blocks["missing"] > 0) | np.isnan(needed),
        "irradiance": blocks["g"] < limits.min_irradiance,
        "flow": blocks["pumped"] < 0,
        "pump start": blocks["pumped"] < limits.pump_wait,
        "shade": blocks.get("shaded", none) != 0,
        "incidence": ~(blocks["widest"] < limits.max_incidence),
        OFF_STAGE: blocks.get("test_stage", none + 1) < 1,
        "wind": none > 0 if wind is None else abs(blocks.get("wind", none + wind) - wind) > limits.wind_band,
    }
    codes = np.argmax(list(failures.values()), axis=0)
    found: list[Rejection] = []
    rejections.extend(found, blocks["first"], blocks["last"][0] - blocks["first"][0], codes, list(failures))
    return rows(blocks, codes == 0), [each for each in found if each.reason]


def fit_dynamic(blocks: Columns, rig: RigFile) -> Fit:
    if reason := _obstacle(blocks, rig):
        return declined(reason, (*DYNAMIC_PARAMETERS, *_WEATHER_TERMS))
    wanted = (
        rig.test.terms if rig.test.terms is not None else () if rig.collector.is_glazed else _WEATHER_TERMS
    )
    undetermined = _beyond_the_data(blocks, rig, tuple(wanted))
    terms = [name for name in ("eta0_b", "b0", "kd", "a1", "a2", "a5", *wanted) if name not in undetermined]
    spread, needed = np.ptp(excess_of(blocks)), rig.standard.quasi_dynamic.a2_spread
    too_narrow = ["a2"] * bool(spread < needed)
    terms = [name for name in terms if name not in too_narrow]
    terms, dropped = _significant_terms(blocks, rig, list(dict.fromkeys(terms)))
    if not {"eta0_b", "a1"} <= set(terms):
        reason = "η0 or a1 is negative or lost in the scatter: check t_in and t_out, or add inlet levels"
        return declined(reason, (*DYNAMIC_PARAMETERS, *_WEATHER_TERMS))
    for name in {"kd", "a5"} & set(dropped):
        dropped.remove(name)
        undetermined[name] = "it is lost in the scatter: add a partly cloudy day"
    if "kd" in undetermined and rig.site:
        undetermined["eta0_b"] = f"it needs kd, and {undetermined['kd']}"

    def derive(each: Columns, coefficients: Floats) -> Values:
        values = dict.fromkeys(dropped + too_narrow, 0.0) | _parameters(terms, coefficients, each, rig)
        return {name: values[name] for name in sorted(values, key=_ORDER.index) if name not in undetermined}

    def estimate(each: Columns) -> Values:
        return derive(each, _regress(each, rig, terms).coefficients)

    regression = _regress(blocks, rig, terms)
    residuals = (
        blocks["heat"] / rig.collector.total_area - _regressors(blocks, terms) @ regression.coefficients
    )
    scatter = scatter_errors(regression, partial(derive, blocks), persistence_factor(residuals))
    budget = Budget(
        calibration_errors(estimate, blocks, rig) | {SCATTER: scatter}, length(blocks) - len(terms)
    )
    notes = [
        f"{name} is negative or not significant, so it was dropped and the fit repeated" for name in dropped
    ]
    notes += [
        f"a2 is set to 0: it needs blocks that span {needed:g} K, and these span {spread:.0f} K"
        for _ in too_narrow
    ]
    fit = Fit(estimates(estimate(blocks), budget), {}, undetermined, tuple(notes), budget, residuals)
    # The model is steady and the plate's equation too, so neither is asked about heat capacity.
    without_plate = {name: column for name, column in blocks.items() if name != "t_plate"}
    fit = with_routes(fit, estimate, without_plate, _model_blocks(without_plate, rig), rig)
    if fit.model.pop("a5", None) is not None and rig.collector.rating and rig.collector.rating.a5:
        fit.model["a5"] = rig.collector.rating.a5 * rig.collector.rated_share
    return fit


def _obstacle(blocks: Columns, rig: RigFile) -> str | None:
    if length(blocks) < MIN_BLOCKS:
        return f"the regression needs {MIN_BLOCKS} blocks with sun and flow, and there are {length(blocks)}"
    spread, needed = np.ptp(excess_of(blocks)), rig.standard.fit.min_spread
    if spread < needed:
        return f"the blocks span {spread:.1f} K and a curve needs {needed:g} K: add an inlet level"
    return None


def _beyond_the_data(blocks: Columns, rig: RigFile, wanted: tuple[str, ...]) -> dict[str, str]:
    """The terms whose cause was not measured or hardly varied, and what would determine them."""
    found = {}
    if blocks["slant"].std() < _LEAST_SLANT:
        found["b0"] = (
            "the incidence hardly varies or is not known: log a whole day with [site], or run `rig test iam`"
        )
    if "g_diffuse" not in blocks:
        found["kd"] = "there is no g_diffuse channel: add a shaded pyranometer"
    elif (blocks["g_diffuse"] / blocks["g"]).std() < _LEAST_DIFFUSE_SHARE:
        found["kd"] = "the diffuse share hardly varies: add a cloudy day"
    if blocks["rate"].std() < _LEAST_RATE:
        found["a5"] = (
            "the temperature hardly changes: add a partly cloudy day, or run `rig test time-constant`"
        )

    wind, sky = blocks.get("wind", np.array([np.nan])), _longwave(blocks)
    no_wind = no_sky = None
    if np.isnan(wind).any():
        no_wind = "it needs a wind channel without gaps"
    elif prevailing_wind(blocks, rig) is not None:
        levels = rig.standard.quasi_dynamic.wind_levels
        no_wind = (
            f"the fit holds for a wind of {wind.mean():.1f} m/s; "
            f"its effect needs an hour each at {levels} speeds"
        )
    if np.isnan(sky).any():
        no_sky = "it needs a longwave or t_sky channel without gaps"
    elif sky.std() < _LEAST_LONGWAVE:
        no_sky = "the long-wave irradiance hardly varies: test under clear and overcast skies"
    for name, reason in {"a3": no_wind, "a4": no_sky, "a6": no_wind, "a7": no_wind or no_sky}.items():
        if name in wanted and reason:
            found[name] = reason
        elif name not in wanted and name in _WEATHER_TERMS:
            found[name] = reason or f"it is fitted for an unglazed collector, or with --term {name}"
    return found


def _significant_terms(blocks: Columns, rig: RigFile, terms: list[str]) -> tuple[list[str], list[str]]:
    """Drops one term at a time, worst first. η0 and a1 go only when nothing else is left to blame."""
    dropped = []
    while terms:
        regression = _regress(blocks, rig, terms)
        ratios = regression.coefficients / np.maximum(regression.standard_errors, 1e-9)
        weak = {
            name: ratio
            for name, ratio in zip(terms, ratios, strict=True)
            if ratio <= rig.standard.fit.t_ratio
        }
        if not weak:
            break
        if "a1" in weak and "a2" in terms:
            worst = "a2"
        else:
            worst = min(weak, key=lambda name: (name in ("eta0_b", "a1"), weak[name]))
        terms.remove(worst)
        dropped.append(worst)
    return terms, dropped


def _longwave(blocks: Columns) -> Floats:
    """The net long-wave irradiance, from its own sensor or from the sky's temperature."""
    sky = STEFAN_BOLTZMANN * (blocks.get("t_sky", np.nan) + KELVIN) ** 4
    return np.asarray(blocks.get("longwave", sky) - STEFAN_BOLTZMANN * (blocks["t_amb"] + KELVIN) ** 4)


def _regressors(blocks: Columns, terms: list[str]) -> Floats:
    g, excess, diffuse = blocks["g"], excess_of(blocks), blocks.get("g_diffuse", 0.0)
    wind = blocks.get("wind", np.nan) - REFERENCE_WIND
    columns: dict[str, Callable[[], Floats]] = {
        "eta0_b": lambda: g - diffuse if "kd" in terms else g,
        "b0": lambda: -(g - diffuse) * blocks["slant"],
        "kd": lambda: blocks["g_diffuse"],
        "a1": lambda: -excess,
        "a2": lambda: -(excess**2) - blocks["excess_variance"],
        "a3": lambda: -wind * excess,
        "a4": lambda: _longwave(blocks),
        "a5": lambda: -blocks["rate"],
        "a6": lambda: -wind * g,
        "a7": lambda: -wind * _longwave(blocks),
        "a8": lambda: -(excess**4),
    }
    return np.column_stack([columns[name]() for name in terms])


def _regress(blocks: Columns, rig: RigFile, terms: list[str]) -> Regression:
    return least_squares(_regressors(blocks, terms), blocks["heat"] / rig.collector.total_area)


_ORDER = ("eta0", "eta0_b", "b0", "kd", *(f"a{number}" for number in range(1, 9)), "fr_ta", "fr_ul")


def _parameters(terms: list[str], coefficients: Floats, blocks: Columns, rig: RigFile) -> dict[str, float]:
    values = dict(zip(terms, coefficients.tolist(), strict=True))
    values |= {name: values[name] / values["eta0_b"] for name in ("b0", "kd") if name in values}
    values["eta0"] = hemispherical_eta0(values["eta0_b"], values.get("kd", 1.0))
    loss = values["a1"] + values.get("a2", 0.0) * float(excess_of(blocks).mean())
    capacity = rig.fluid.fluid().heat_capacity(float(mean_temperature(blocks).mean()))
    factor = float(inlet_factor(loss, blocks["flow"].mean() * capacity / rig.collector.total_area))
    return values | {"fr_ta": factor * values["eta0"], "fr_ul": factor * loss}


def _model_blocks(blocks: Columns, rig: RigFile) -> Columns | None:
    if not (model := rig.model()):
        return None
    with collected_warnings():
        heat = model.predict(at_mean_temperature(model, conditions_of(blocks), mean_temperature(blocks))).heat
    return blocks | {"heat": np.asarray(heat)} if np.isfinite(heat).all() else None
