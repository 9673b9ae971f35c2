"""What every collector model is asked, and what it answers."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from models.fluids import Fluid
from models.ranges import collected_warnings
from models.values import Values


@dataclass(frozen=True)
class Conditions:
    """Irradiance in the collector plane in W/m², temperatures in °C, flow in kg/s, degrees, and m/s."""

    g: Values
    t_in: Values
    t_amb: Values
    flow: Values
    g_diffuse: Values | None = None
    incidence: Values = 0.0
    wind: Values | None = None
    t_sky: Values | None = None


@dataclass(frozen=True)
class Performance:
    """On the gross area, with efficiency = fr_ta − fr_ul·(t_in − t_amb)/g, and heat in W.

    `fr_ta` includes `modifier`, the incidence modifier. `f_r` and `u_l` are NaN where the model knows only
    their product.
    """

    heat: Values
    efficiency: Values
    t_out: Values
    fr_ta: Values
    fr_ul: Values
    f_r: Values
    u_l: Values
    modifier: Values


class CollectorModel(Protocol):
    @property
    def gross_area(self) -> float: ...

    @property
    def fluid(self) -> Fluid: ...

    def predict(self, conditions: Conditions) -> Performance: ...

    def stagnation_temperature(self, conditions: Conditions) -> Values:
        """Where the collector settles without flow."""


def at_mean_temperature(model: CollectorModel, conditions: Conditions, t_mean: Values) -> Conditions:
    """The conditions with the inlet that gives this mean fluid temperature."""
    t_in = t_mean
    with collected_warnings():
        for _ in range(30):
            error = (t_in + model.predict(replace(conditions, t_in=t_in)).t_out) / 2 - t_mean
            t_in = t_in - error
            if not np.any(np.abs(error) > 1e-5):
                break
    return replace(conditions, t_in=t_in)
