"""A heat exchanger and a fully mixed tank behind the collector, after Kaplanis. Rates ṁ·cp in W/K."""

from dataclasses import dataclass

import numpy as np

from models.values import Values, ratio


def counterflow_effectiveness(ntu: Values, capacity_ratio: Values) -> Values:
    """(1 − e^(−x))/(1 − C·e^(−x)) with x = NTU·(1 − C), written to give NTU/(1 + NTU) at C = 1."""
    x = np.maximum(ntu * (1 - capacity_ratio), 1e-200)
    transfer = -ntu * np.expm1(-x) / x
    effectiveness: Values = transfer / (1 + capacity_ratio * transfer)
    return effectiveness


def exchanger_factor(
    loss_rate: Values, collector_rate: Values, least_rate: Values, effectiveness: Values
) -> Values:
    """F′_R/F_R, with `loss_rate` = A·F_R·U_L and `least_rate` the smaller side's capacity rate."""
    return 1 / (1 + ratio(loss_rate, effectiveness * least_rate) - ratio(loss_rate, collector_rate))


@dataclass(frozen=True)
class Exchanger:
    """Known by its `effectiveness`, or as counterflow by `ua` in W/K. The rates default to equal."""

    effectiveness: float | None = None
    ua: float | None = None
    tank_rate: float | None = None

    def effectiveness_at(self, collector_rate: Values) -> Values:
        if self.ua is None:
            return self.effectiveness or 1.0
        least, most = self._rates(collector_rate)
        return counterflow_effectiveness(ratio(self.ua, least), ratio(least, most))

    def factor(self, loss_rate: Values, collector_rate: Values) -> Values:
        least, _ = self._rates(collector_rate)
        return exchanger_factor(loss_rate, collector_rate, least, self.effectiveness_at(collector_rate))

    def _rates(self, collector_rate: Values) -> tuple[Values, Values]:
        other = self.tank_rate or collector_rate
        return np.minimum(collector_rate, other), np.maximum(collector_rate, other)


@dataclass(frozen=True)
class TankStep:
    """Energies in J, and the temperature at the step's end."""

    collected: Values
    stored: Values
    t_tank: Values


@dataclass(frozen=True)
class Tank:
    """`capacity` in J/K. `standing_loss`, in W/K, goes to the same ambient as the collector's loss."""

    capacity: float
    standing_loss: float = 0.0

    def step(
        self,
        t_tank: Values,
        seconds: float,
        gain: Values,
        loss_rate: Values,
        t_amb: Values,
        load: Values = 0.0,
    ) -> TankStep:
        """With losses at the step's mean temperature. `gain` = A·F′_R(τα)·G and `load` are in W."""
        both = loss_rate + self.standing_loss
        stored = (
            (gain - both * (t_tank - t_amb) - load) * seconds / (1 + both * seconds / (2 * self.capacity))
        )
        mean_excess = t_tank + stored / (2 * self.capacity) - t_amb
        return TankStep((gain - loss_rate * mean_excess) * seconds, stored, t_tank + stored / self.capacity)
