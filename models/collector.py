"""What every collector model is asked, and what it answers."""

from dataclasses import dataclass
from typing import Protocol

from models.values import Values


@dataclass(frozen=True)
class Conditions:
    """Irradiance in the collector plane in W/m², temperatures in °C, flow in kg/s, incidence in degrees."""

    g: Values
    t_in: Values
    t_amb: Values
    flow: Values
    g_diffuse: Values | None = None
    incidence: Values = 0.0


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
    def predict(self, conditions: Conditions) -> Performance: ...
