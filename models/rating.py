"""A collector known by its test coefficients, on the mean or the inlet temperature.

`capacity_rate` is ṁ·cp/A in W/(m² K). The conversions are those of Duffie and Beckman, 6.19 and 6.20.
"""

from dataclasses import dataclass

import numpy as np

from models.collector import Conditions, Performance
from models.fluids import WATER, Fluid
from models.values import Values

# The diffuse share of the irradiance that a hemispherical rating refers to.
RATED_DIFFUSE_SHARE = 0.15


def inlet_factor(loss_coefficient: Values, capacity_rate: Values) -> Values:
    """What turns η0 and the loss coefficient on the mean temperature into F_R(τα) and F_R·U_L."""
    return 2 * capacity_rate / (2 * capacity_rate + loss_coefficient)


def flow_correction(fr_ul: float, tested_rate: Values, capacity_rate: Values) -> Values:
    """The factor on F_R(τα) and F_R·U_L at another flow than the tested one, for a constant F′."""
    f_prime_ul = -tested_rate * np.log1p(-fr_ul / tested_rate)
    factor: Values = -capacity_rate * np.expm1(np.divide(-f_prime_ul, capacity_rate)) / fr_ul
    return factor


@dataclass(frozen=True)
class MeanCurve:
    """η = eta0 − a1·ΔT/G − a2·ΔT²/G, with ΔT the mean fluid temperature above ambient."""

    eta0: float
    a1: float
    a2: float = 0.0

    def on_inlet(
        self, irradiance: Values, inlet_excess: Values, capacity_rate: Values
    ) -> tuple[Values, Values]:
        """F_R(τα) and F_R·U_L at this operating point."""
        slope = self.a1 + 2 * capacity_rate
        drive = self.eta0 * irradiance + 2 * capacity_rate * inlet_excess
        mean_excess = 2 * drive / (slope + np.sqrt(slope**2 + 4 * self.a2 * drive))
        loss_coefficient = self.a1 + self.a2 * mean_excess
        factor = inlet_factor(loss_coefficient, capacity_rate)
        return factor * self.eta0, factor * loss_coefficient


@dataclass(frozen=True)
class InletCurve:
    """η = fr_ta − fr_ul·(t_in − t_amb)/G. With `tested_rate`, it is corrected to the actual flow."""

    fr_ta: float
    fr_ul: float
    tested_rate: float | None = None

    def on_inlet(
        self, irradiance: Values, inlet_excess: Values, capacity_rate: Values
    ) -> tuple[Values, Values]:
        factor = flow_correction(self.fr_ul, self.tested_rate, capacity_rate) if self.tested_rate else 1.0
        return factor * self.fr_ta, factor * self.fr_ul


@dataclass(frozen=True)
class RatedCollector:
    """`b0` and `kd` modify beam and diffuse irradiance. `tau_alpha` separates F_R from U_L."""

    gross_area: float
    curve: MeanCurve | InletCurve
    fluid: Fluid = WATER
    tau_alpha: float | None = None
    b0: float = 0.0
    kd: float = 1.0

    def predict(self, conditions: Conditions) -> Performance:
        g, t_in = conditions.g, conditions.t_in
        flow = np.where(conditions.flow > 0, conditions.flow, np.nan)
        excess = t_in - conditions.t_amb
        t_out = t_in
        with np.errstate(divide="ignore", invalid="ignore"):
            modifier = self._modifier(conditions)
            # The second pass takes the heat capacity at the mean temperature.
            for _ in range(2):
                rate = flow * self.fluid.heat_capacity((t_in + t_out) / 2) / self.gross_area
                fr_ta, fr_ul = self.curve.on_inlet(modifier * g, excess, rate)
                flux = fr_ta * modifier * g - fr_ul * excess
                t_out = t_in + flux / rate
            efficiency = flux / np.where(g > 0, g, np.nan)
        f_r = fr_ta / (self.tau_alpha or np.nan)
        heat = flux * self.gross_area
        return Performance(heat, efficiency, t_out, fr_ta * modifier, fr_ul, f_r, fr_ul / f_r, modifier)

    def _modifier(self, conditions: Conditions) -> Values:
        cosine = np.maximum(np.cos(np.radians(conditions.incidence)), 1e-9)
        beam = np.clip(1 - self.b0 * (1 / cosine - 1), 0, 1)
        share: Values = RATED_DIFFUSE_SHARE
        if conditions.g_diffuse is not None:
            measured = np.clip(np.divide(conditions.g_diffuse, conditions.g), 0, 1)
            share = np.where(np.isnan(measured), share, measured)
        modifier: Values = ((1 - share) * beam + share * self.kd) / (1 - RATED_DIFFUSE_SHARE * (1 - self.kd))
        return modifier
