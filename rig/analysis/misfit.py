"""The difference between measured and expected power, and how far patterns in it exceed what a sound rig
shows.
"""

import numpy as np

from models.collector import at_mean_temperature
from models.ranges import collected_warnings
from rig.analysis.budget import miscalibrated
from rig.analysis.quantities import Columns, conditions_of, excess_of, length, mean_temperature, rows
from rig.analysis.typical import expected_collector
from rig.configuration.rig_file import RigFile
from rig.scans import Floats

# J/(m² K), and the most W/m² that may go into it in a block that is to count as calm.
_TYPICAL_CAPACITY, _MOST_STORED = 10_000.0, 25.0
_LEAST_PUMPED, _WIDEST_INCIDENCE, _LARGEST_INLET_RANGE = 300.0, 65.0, 3.0
_LEAST_NOISE = 2.0
# Neighbouring blocks of real weather share their errors, so more than this many add little.
_INDEPENDENT_BLOCKS = 60


def calm_blocks(blocks: Columns) -> Columns:
    """Those with flow and a nearly steady temperature, in any light."""
    if not blocks:
        return {}
    calm = (blocks["missing"] == 0) & (blocks["pumped"] >= _LEAST_PUMPED)
    calm &= (abs(blocks["rate"]) * _TYPICAL_CAPACITY < _MOST_STORED) & (
        blocks["t_in_range"] < _LARGEST_INLET_RANGE
    )
    calm &= (blocks.get("excluded", 0) == 0) & (blocks["flow_range"] < 0.2 * blocks["flow"])
    calm &= (blocks["g"] < 20) | ((blocks["widest"] < _WIDEST_INCIDENCE) & (blocks.get("shaded", 0) == 0))
    return rows(blocks, calm & (blocks["g_range"] < 300) & np.isfinite(blocks["heat"] + blocks["t_amb"]))


class Misfit:
    """All in W/m², for each point.

    The expected power is `gain` less `loss`, at the measured mean temperature.

    A sound rig's residuals have independent noise and a few shared errors: the calibrations, and what no
    rating pins down. `product` is the inner product that weighs patterns against both.
    """

    def __init__(self, points: Columns, rig: RigFile) -> None:
        area, model = rig.collector.total_area, expected_collector(rig)
        points = {
            name: column
            for name, column in points.items()
            if name in ("time", "g") or np.isfinite(column).all()
        }
        self.points, self.has_model = points, rig.model() is not None
        self.rate = points["flow"] * model.fluid.heat_capacity(mean_temperature(points)) / area
        with collected_warnings():
            lit = conditions_of(points | {"g": np.maximum(points["g"], 0)})
            performance = model.predict(at_mean_temperature(model, lit, mean_temperature(points)))
        to_mean = 1 / np.maximum(1 - performance.fr_ul / (2 * self.rate), 0.5)
        self.gain = np.nan_to_num(to_mean * performance.fr_ta * lit.g)
        self.expected = np.nan_to_num(performance.heat / area)
        self.loss = self.gain - self.expected
        self._slope = np.nan_to_num(to_mean * performance.fr_ul)
        stored = _TYPICAL_CAPACITY * points.get("rate", np.zeros(length(points)))
        self.measured = points["heat"] / area + stored
        self.residual = self.measured - self.expected

        steps = np.diff(self.residual)
        noise = max(1.05 * float(np.median(abs(steps))) if len(steps) > 5 else 10.0, _LEAST_NOISE)
        self._weights = 1 / ((noise**2 + stored**2) * max(1, length(points) / _INDEPENDENT_BLOCKS))
        self._shared = np.column_stack([*self._calibration(rig), *self._unrated(rig), stored / 2])

    def allow(self, pattern: Floats) -> None:
        """Takes a pattern of about this size as explained."""
        self._shared = np.column_stack([self._shared, pattern])

    def product(self, left: Floats, right: Floats) -> Floats:
        """leftᵀ·V⁻¹·right for the residuals' covariance V, by Woodbury's identity.

        Either may have columns.
        """
        weighted = self._shared.T * self._weights
        inner = np.eye(len(weighted)) + weighted @ self._shared
        return np.asarray(
            (left.T * self._weights) @ right - (weighted @ left).T @ np.linalg.solve(inner, weighted @ right)
        )

    def _calibration(self, rig: RigFile) -> list[Floats]:
        points, per_light = self.points, self.gain / np.maximum(self.points["g"], 1)
        return [
            (off["heat"] - points["heat"]) / rig.collector.total_area
            - per_light * (off["g"] - points["g"])
            + self._slope * (excess_of(off) - excess_of(points))
            for _, off in miscalibrated(points, rig)
        ]

    def _unrated(self, rig: RigFile) -> list[Floats]:
        points, excess, glazed = self.points, excess_of(self.points), rig.collector.is_glazed
        dark, none = points["g"] < 100, np.zeros(length(points))
        share = points.get("g_diffuse", 0.15 * points["g"]) / np.maximum(points["g"], 100)
        slant = 1 / np.cos(np.radians(np.minimum(abs(points.get("incidence", none)), 75))) - 1
        outdoors = rig.site is not None or "incidence" in points
        # Without a model, gain and loss may be anything, and only the other patterns can show.
        loose = (0.007, 0.03, 0.007) if self.has_model else (1.0, 1.0, 0.03)
        return [
            loose[0] * self.gain,
            loose[1] * self.loss,
            loose[2] * excess * (excess - (50 if glazed else 20)) * (1 if glazed else 5),
            0.15 * self.gain * slant,
            0.1 * self.gain * (share - 0.15),
            0.15 * self.loss * dark,
            (0.15 if glazed else 2.0) * excess * (points.get("wind", none + 3) - 3),
            (0.002 if glazed else 0.05) * self.gain * (points.get("wind", none + 3) - 3),
            # A cold sky, which takes more by night than a rating by day includes.
            (8.0 if glazed else 60.0) * dark * outdoors,
            (0.0 if glazed else 25.0) * outdoors + none,
        ]
