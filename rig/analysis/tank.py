"""The tank temperature that the model predicts from the measured weather and flow."""

import math

import numpy as np

from rig.analysis.quantities import Columns, conditions_of, is_flowing
from rig.configuration.rig_file import RigFile
from rig.modelling.day import tank_coupling


class TankForecast:
    """Starts from the first measured temperature, and again after a gap, through which nothing is known."""

    def __init__(self, rig: RigFile, width: float) -> None:
        self._rig, self._width, self._model = rig, width, rig.model()
        self.is_possible = bool(rig.tank and self._model)
        self.temperature = math.nan
        self._index = -math.inf

    def feed(self, means: Columns) -> None:
        section = self._rig.tank
        if not (section and self._model and "t_tank" in means):
            return
        flow = np.where(is_flowing(means, self._model.gross_area), means["flow"], 0 * means["flow"])
        coupling = tank_coupling(self._rig, self._model, conditions_of(means | {"flow": flow}))
        tank = section.tank()
        table = np.column_stack([means["index"], means["t_tank"], means["t_amb"], *coupling])
        for index, measured, t_amb, gain, loss_rate in table.tolist():
            seconds = self._width
            if math.isnan(self.temperature) or index != self._index + 1:
                # A mean stands for the middle of its interval.
                self.temperature, seconds = measured, seconds / 2
            self.temperature = float(
                tank.step(self.temperature, seconds, gain, loss_rate, t_amb, section.load).t_tank
            )
            self._index = index
