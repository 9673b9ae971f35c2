"""Where a test did not keep to its standard's profile."""

import math
from collections.abc import Iterator

import numpy as np

from rig.analysis.budget import channel_uncertainty
from rig.analysis.quantities import Columns, clusters, excess_of, length
from rig.configuration.rig_file import RigFile

_SAME_LEVEL = 4.0


def changed_limits(rig: RigFile) -> Iterator[str]:
    usual = rig.standard_limits.model_dump()
    for key, value in rig.limits.model_dump().items():
        if value != usual[key]:
            yield f"the rig file sets steadiness.{key} to {value:g}, not {usual[key]:g}"


def of_instruments(points: Columns, rig: RigFile) -> Iterator[str]:
    def stated(name: str) -> float:
        reading = points["t_out"] - points["t_in"] if name == "delta_t" else points[name]
        return float(np.mean(channel_uncertainty(rig, name, reading)))

    outlet = rig.channels.get("t_out")
    if "delta_t" in rig.channels:
        rise = stated("delta_t")
    else:
        rise = (outlet and outlet.match_uncertainty) or math.hypot(stated("t_in"), stated("t_out"))
    limits = rig.standard.instruments
    for what, found, limit, unit in (
        ("t_in", stated("t_in"), limits.t_in, "K"),
        ("the temperature rise", rise, limits.delta_t, "K"),
        ("t_amb", stated("t_amb"), limits.t_amb, "K"),
        ("the flow", 100 * stated("flow") / float(points["flow"].mean()), limits.flow_percent, "%"),
    ):
        if found > limit * 1.001:
            yield f"the standard uncertainty of {what} is {found:.2g} {unit}, above {limit:g} {unit}"


def of_sequence(points: Columns, rig: RigFile) -> Iterator[str]:
    """For the points of one steady-state curve."""
    limits, count = rig.standard.sequence, length(points)
    levels = clusters(points["t_in"], _SAME_LEVEL)
    if len(levels) < limits.levels:
        yield f"there are {len(levels)} inlet levels, not {limits.levels}"
    if thin := [f"{points['t_in'][at].mean():.0f}" for at in levels if len(at) < limits.points]:
        yield f"there are fewer than {limits.points} points at {', '.join(thin)} °C"
    nearest = min(abs(excess_of(points)).min(), abs(points["t_in"] - points["t_amb"]).min())
    if nearest > limits.near_ambient:
        yield f"the lowest level is {nearest:.1f} K from ambient, not within {limits.near_ambient:g} K"
    spread = 100 * abs(points["flow"] / points["flow"].mean() - 1).max()
    if spread > limits.flow_spread_percent:
        yield (
            f"the flow differs by ±{spread:.0f} % between points, more than ±{limits.flow_spread_percent:g} %"
        )
    if small := int((abs(points["t_out"] - points["t_in"]) < limits.min_rise).sum()):
        yield f"in {small} of {count} points the temperature rises by less than {limits.min_rise:g} K"


def of_table(points: Columns, rig: RigFile) -> Iterator[str]:
    """Ready-made points are used as they are."""
    limits, wind = rig.limits, points.get("wind", np.nan)
    yield "the points are ready-made, so their steadiness could not be checked"
    for what, beyond in (
        (f"less than {limits.min_irradiance:g} W/m²", points["g"] < limits.min_irradiance),
        (
            f"a wind outside {limits.min_wind:g} to {limits.max_wind:g} m/s",
            (wind < limits.min_wind) | (wind > limits.max_wind),
        ),
        (
            f"an incidence above {limits.max_incidence:g}°",
            np.abs(points.get("incidence", 0)) > limits.max_incidence,
        ),
    ):
        if count := int(np.sum(beyond)):
            yield f"{count} of {length(points)} points have {what}"


def of_blocks(blocks: Columns, rig: RigFile) -> Iterator[str]:
    limits = rig.standard.quasi_dynamic
    for what, beyond in (
        (f"the inlet moves by more than ±{limits.t_in:g} K", blocks["t_in_range"] > 2 * limits.t_in),
        (
            f"the flow moves by more than ±{limits.flow_percent:g} %",
            blocks["flow_range"] > blocks["flow"] * limits.flow_percent / 50,
        ),
    ):
        if beyond.any():
            yield f"in {beyond.sum()} of {length(blocks)} blocks {what}"
