"""What a procedure is made of."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Quantity = Literal["flow", "light", "incidence", "inlet"]
# What a stage needs of the light. Only the first three are suspended under cloud.
Light = Literal["square", "turned", "bright", "daylight", "any", "none"]


@dataclass(frozen=True)
class Set:
    """In kg/s, 0 or 1, degrees, or °C. With `or_any`, a flow that cannot be regulated may have any value."""

    quantity: Quantity
    value: float
    or_any: bool = False


@dataclass(frozen=True)
class Hold:
    seconds: float


@dataclass(frozen=True)
class Settle:
    """Waits until the outlet stands still."""

    at_least: float


@dataclass(frozen=True)
class Measure:
    """Waits until the stage has this many test points."""

    points: int


@dataclass(frozen=True)
class Record:
    """Logs until a day type is covered. With `flicker`, the light goes off and on in place of clouds."""

    day_type: str
    flicker: bool = False


Step = Set | Hold | Settle | Measure | Record


@dataclass(frozen=True)
class Stage:
    label: str
    steps: Sequence[Step]
    light: Light = "square"

    def setting(self, quantity: Quantity) -> float | None:
        """The last that it asks for."""
        values = [step.value for step in self.steps if isinstance(step, Set) and step.quantity == quantity]
        return values[-1] if values else None
