"""Flow factors F″ = F_R/F′ against the capacitance rate c = ṁ·cp/(A·F′·U_L), and what follows from F_R.

The four profiles of the plate-to-fluid temperature difference are those of Quaiyum and Hossain (1982).
"""

import numpy as np

from models.values import Values

_TINY, _HUGE = 1e-300, 1e300


def constant_flow_factor(c: Values) -> Values:
    return 1 + 0 * _bounded(c)


def linear_flow_factor(c: Values) -> Values:
    return 1 / (1 + 1 / (2 * _bounded(c)))


def polynomial_flow_factor(c: Values, p: Values = 1.15) -> Values:
    """The profile is a parabola whose vertex lies at p times the collector's length; p is above 0.5."""
    return 1 / (1 + (3 * p - 1) / (3 * (2 * p - 1) * _bounded(c)))


def exponential_flow_factor(c: Values) -> Values:
    """Hottel, Whillier and Bliss: c·(1 − e^(−1/c)), exact for constant coefficients."""
    factor: Values = -_bounded(c) * np.expm1(-1 / _bounded(c))
    return factor


def suggested_p(c: Values) -> Values:
    """The p that brings the polynomial form near the exponential one."""
    return np.select([np.less(c, 0.3), np.less(c, 1)], [0.75, 1.0], 1.15)


def critical_irradiance(fr_ta: Values, fr_ul: Values, inlet_excess: Values) -> Values:
    """The irradiance in W/m² below which the collector loses heat."""
    return fr_ul * inlet_excess / fr_ta


def fluid_temperature(share_of_length: Values, t_in: Values, t_stagnation: Values, c: Values) -> Values:
    """Along a tube or duct. `t_stagnation` is T_a + S/U_L at the operating U_L."""
    t: Values = t_stagnation + (t_in - t_stagnation) * np.exp(-share_of_length / _bounded(c))
    return t


def _bounded(c: Values) -> Values:
    """No flow and endless flow then give their limits."""
    bounded: Values = np.clip(c, _TINY, _HUGE)
    return bounded
