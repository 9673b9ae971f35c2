"""What every method of analysis gives."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rig.analysis.fitting.budget import Budget, Values
from rig.core.parameters import CURVE_PARAMETERS
from rig.core.scans import Floats

REFERENCE_IRRADIANCE = 1000.0


@dataclass(frozen=True)
class Estimate:
    """`uncertainty` is standard (k = 1)."""

    value: float
    uncertainty: float


@dataclass(frozen=True)
class Fit:
    """`model` is the same fit through the model's predictions at the same points, so like meets like.

    `residuals` are in W/m², one for each point. `findings` holds what only this method gives, ready for JSON.
    A `dropped` term is among the parameters as 0, with the size that it may have as its uncertainty.
    """

    parameters: dict[str, Estimate] = field(default_factory=dict)
    model: dict[str, float] = field(default_factory=dict)
    undetermined: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    budget: Budget = field(default_factory=Budget, compare=False)
    residuals: Floats = field(default_factory=lambda: np.empty(0), compare=False)
    routes: dict[str, dict[str, Estimate]] = field(default_factory=dict)
    outliers: tuple[int, ...] = ()
    findings: dict[str, Any] = field(default_factory=dict)
    dropped: tuple[str, ...] = ()

    @property
    def values(self) -> dict[str, float]:
        return {name: estimate.value for name, estimate in self.parameters.items()}

    @property
    def has_curve(self) -> bool:
        return "eta0" in self.parameters and "a1" in self.parameters

    @property
    def obstacle(self) -> str:
        """Why there are no parameters."""
        return next(iter(self.undetermined.values()), "")


def declined(reason: str, names: Iterable[str] = ()) -> Fit:
    return Fit(undetermined=dict.fromkeys((*names, *CURVE_PARAMETERS), reason))


def estimates(values: Values, budget: Budget) -> dict[str, Estimate]:
    return {name: Estimate(float(value), budget.of_parameter(name)) for name, value in values.items()}


def efficiency_weights(excess: float, g: float = REFERENCE_IRRADIANCE) -> Values:
    """The efficiency, `excess` K above ambient, as a weighted sum of the parameters."""
    return {"eta0": 1.0, "a1": -excess / g, "a2": -(excess**2) / g, "a8": -(excess**4) / g}


def weighted(values: Values, weights: Values) -> float:
    return sum(weight * values.get(name, 0.0) for name, weight in weights.items())


def efficiency_curve(values: Values, excess: Floats, g: float) -> Floats:
    """The efficiency at each of these K above ambient."""
    return np.array([weighted(values, efficiency_weights(each, g)) for each in excess.tolist()])


def efficiency_band(fit: Fit, excess: Floats, g: float) -> Floats:
    """Half the width of that curve's 95 % band."""
    return np.array([fit.budget.expanded(efficiency_weights(each, g)) for each in excess.tolist()])
