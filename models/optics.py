"""Incidence modifiers, and the light on a tilted absorber from beam, sky and ground. Angles in degrees."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from models.values import Values, ratio

Modifier = Callable[[Values], Values]

# The diffuse share of the irradiance that a hemispherical rating refers to.
RATED_DIFFUSE_SHARE = 0.15


@dataclass(frozen=True)
class B0Modifier:
    """K = 1 − b0·(1/cos θ − 1), not below 0. Fits of it are vouched for up to 60°."""

    b0: float = 0.0

    def __call__(self, incidence: Values) -> Values:
        cosine = np.maximum(np.cos(np.radians(incidence)), 1e-9)
        modifier: Values = np.clip(1 - self.b0 * (1 / cosine - 1), 0, 1)
        return modifier


@dataclass(frozen=True)
class AmbrosettiModifier:
    """K = 1 − tan(θ/2)^kappa."""

    kappa: float

    def __call__(self, incidence: Values) -> Values:
        modifier: Values = 1 - np.tan(np.radians(np.minimum(np.abs(incidence), 90)) / 2) ** self.kappa
        return modifier


@dataclass(frozen=True)
class TableModifier:
    """(θ, K) rows, linear between them. Unless the rows say otherwise, K(0) = 1 and K(90) = 0."""

    rows: Sequence[tuple[float, float]]

    def __call__(self, incidence: Values) -> Values:
        angles, values = zip(*sorted(({0.0: 1.0, 90.0: 0.0} | dict(self.rows)).items()), strict=True)
        modifier: Values = np.interp(np.abs(incidence), angles, values)
        return modifier


def diffuse_modifier(modifier: Modifier) -> float:
    """The beam modifier averaged over an isotropic hemisphere."""
    angles = np.arange(0.25, 90, 0.5)
    return float(np.average(modifier(angles), weights=np.sin(2 * np.radians(angles))))


def overall_modifier(beam: Values, diffuse: float, g: Values, g_diffuse: Values | None) -> Values:
    """Beam and diffuse modifiers weighted by their shares; where that is not known, by the rated share."""
    measured = np.nan if g_diffuse is None else np.clip(ratio(g_diffuse, g), 0, 1)
    share = np.where(np.isnan(measured), RATED_DIFFUSE_SHARE, measured)
    return (1 - share) * beam + share * diffuse


def tilted_irradiance(
    beam: Values, diffuse: Values, zenith: Values, incidence: Values, tilt: float, albedo: float = 0.2
) -> tuple[Values, Values, Values]:
    """Beam, sky and ground irradiance on a tilted plane, from horizontal beam and isotropic diffuse."""
    facing = np.maximum(np.cos(np.radians(incidence)), 0)
    # At the horizon a horizontal beam reading says next to nothing, and the ratio would explode.
    beam_factor = (
        facing * np.less(zenith, 90) / np.maximum(np.cos(np.radians(zenith)), math.cos(math.radians(89)))
    )
    sky_view = (1 + math.cos(math.radians(tilt))) / 2
    return beam * beam_factor, diffuse * sky_view, (beam + diffuse) * albedo * (1 - sky_view)


def period_efficiency(heat: Sequence[float], irradiation: Sequence[float], area: float) -> float:
    """All the steps' heat over all their irradiation: not the mean of their efficiencies."""
    return float(ratio(sum(heat), area * sum(irradiation)))
