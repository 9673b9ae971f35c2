"""Heat-transfer fluids. Temperatures in °C, density in kg/m³, heat capacity in J/(kg K)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from models.values import Values


@dataclass(frozen=True)
class Fluid:
    """The properties hold from `t_min` to `t_max`. Beyond, they are estimates, and callers must say so."""

    name: str
    density: Callable[[Values], Values]
    heat_capacity: Callable[[Values], Values]
    t_min: float
    t_max: float


def _polynomial(ascending: Sequence[float], t: Values) -> Values:
    total: Values = 0.0
    for coefficient in reversed(ascending):
        total = total * t + coefficient
    return total


# The polynomials that ISO 9806 gives for liquid water.
WATER = Fluid(
    "water",
    partial(_polynomial, (999.85, 5.332e-2, -7.564e-3, 4.323e-5, -1.673e-7, 2.447e-10)),
    partial(_polynomial, (4218.4, -2.8218, 7.3478e-2, -9.4712e-4, 7.2869e-6, -2.8098e-8, 4.4008e-11)),
    t_min=0,
    t_max=185,
)

Table = Sequence[tuple[float, float]]


def tabulated(name: str, density: Table, heat_capacity: Table) -> Fluid:
    """A fluid from (°C, value) rows in rising order: linear between them, constant beyond them."""
    return Fluid(
        name,
        _interpolator(density),
        _interpolator(heat_capacity),
        t_min=max(density[0][0], heat_capacity[0][0]),
        t_max=min(density[-1][0], heat_capacity[-1][0]),
    )


def _interpolator(table: Table) -> Callable[[Values], Values]:
    temperatures, values = np.array(table, dtype=float).T
    return lambda t: np.interp(t, temperatures, values)
