"""How heat gets from the absorber into the fluid: the collector efficiency factor F′. All SI."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from models.fluids import Fluid
from models.heat_transfer import duct_flow, radiation_coefficient, tube_flow
from models.values import Values

Arrangement = Literal["below", "above", "in-line"]


class Passage(NamedTuple):
    """The fluid's way under an absorber of `length` × `width`, with `flow` kg/s in all."""

    fluid: Fluid
    flow: Values
    length: float
    width: float


@dataclass(frozen=True)
class SheetAndTube:
    """Tubes along the absorber's length. `bond_conductance` is in W/(m K); `film_coefficient` fixes h.

    In a `serpentine` the whole flow passes each tube in turn; conduction between its passes is neglected.
    """

    spacing: float
    outer_diameter: float
    inner_diameter: float
    plate_thickness: float
    plate_conductivity: float = 385.0
    arrangement: Arrangement = "below"
    bond_conductance: float = math.inf
    film_coefficient: float | None = None
    serpentine: bool = False

    def fin_parameter(self, u_l: Values) -> Values:
        """m = √(U_L/kδ), in 1/m."""
        parameter: Values = np.sqrt(u_l / (self.plate_conductivity * self.plate_thickness))
        return parameter

    def fin_efficiency(self, u_l: Values) -> Values:
        reach = np.maximum(self.fin_parameter(u_l) * (self.spacing - self.outer_diameter) / 2, 1e-12)
        efficiency: Values = np.tanh(reach) / reach
        return efficiency

    def efficiency_factor(self, u_l: Values, film_coefficient: Values) -> Values:
        """F′. The bond carries all the heat to a tube below the plate, and only the fin's to one above."""
        fin = (self.spacing - self.outer_diameter) * self.fin_efficiency(u_l)
        bond = u_l / self.bond_conductance
        collecting: Values
        if self.arrangement == "above":
            collecting = 1 / (self.outer_diameter + fin / (1 + fin * bond))
        else:
            collecting = 1 / (self.outer_diameter + fin) + (bond if self.arrangement == "below" else 0)
        return 1 / (self.spacing * (collecting + u_l / (math.pi * self.inner_diameter * film_coefficient)))

    def transfer(self, u_l: Values, passage: Passage, t_fluid: Values, t_plate: Values) -> dict[str, Values]:
        """`f_prime`, last, after the values that lead to it."""
        steps: dict[str, Values] = {}
        film: Values | None = self.film_coefficient
        if film is None:
            tubes = max(1, round(passage.width / self.spacing))
            flow, length = (
                (passage.flow, passage.length * tubes)
                if self.serpentine
                else (passage.flow / tubes, passage.length)
            )
            steps["reynolds"], film = tube_flow(flow, self.inner_diameter, length, passage.fluid, t_fluid)
        return steps | {
            "h_fluid": film,
            "fin_parameter": self.fin_parameter(u_l),
            "fin_efficiency": self.fin_efficiency(u_l),
            "f_prime": self.efficiency_factor(u_l, film),
        }


@dataclass(frozen=True)
class AirDuct:
    """Air between the absorber and a back plate, which the absorber heats by radiation."""

    depth: float
    plate_emissivity: float = 0.92
    back_emissivity: float = 0.92

    def transfer(self, u_l: Values, passage: Passage, t_fluid: Values, t_plate: Values) -> dict[str, Values]:
        """`f_prime`, last, after the values that lead to it."""
        reynolds, film = duct_flow(
            passage.flow, passage.width, self.depth, passage.length, passage.fluid, t_fluid
        )
        t_back = t_fluid
        # Each pass takes off some nine tenths of the error that is left.
        for _ in range(6):
            h_radiation = radiation_coefficient(t_plate, t_back, self.plate_emissivity, self.back_emissivity)
            t_back = (h_radiation * t_plate + film * t_fluid) / (h_radiation + film)
        h_effective = effective_coefficient(film, h_radiation)
        return {
            "reynolds": reynolds,
            "h_fluid": film,
            "t_back": t_back,
            "h_radiation": h_radiation,
            "h_effective": h_effective,
            "f_prime": h_effective / (h_effective + u_l),
        }


def effective_coefficient(film: Values, h_radiation: Values) -> Values:
    """From absorber to air in a duct: directly, and by way of the back plate."""
    return film + 1 / (1 / film + 1 / h_radiation)
