"""The one analysis: fed a run's scans in blocks of any size, it always comes to the same result."""

import numpy as np

from models.ranges import collected_warnings
from rig.analysis import quantities
from rig.analysis.blocks import Blocks
from rig.analysis.conclusion import JOULES_PER_KWH, Analysis
from rig.analysis.instant import Figure, Instant, judge_scan
from rig.analysis.means import Means
from rig.analysis.quantities import Columns
from rig.analysis.rejections import Rejection
from rig.analysis.steady import SteadyFinder
from rig.analysis.tank import TankForecast
from rig.configuration.rig_file import RigFile
from rig.methods import Method
from rig.scans import Floats, Scans
from rig.store.records import Run

__all__ = ["JOULES_PER_KWH", "Analysis", "Monitor"]


class Monitor:
    """A run without a scan period is a table of ready-made test points.

    `method` defaults to the run's own.
    """

    def __init__(self, rig: RigFile, run: Run, method: Method | None = None) -> None:
        self.rig, self.run = rig, run
        self.counts_rows = run.details.get("period") is None
        self.is_table = self.counts_rows or method == Method.POINTS
        self.method = Method(
            method or run.details.get("method") or ("points" if self.is_table else "steady-state")
        )
        period = run.details.get("period") or 1.0
        self.longest_step = max(2.5 * period, 10.0)
        # A log whose rate changes has a period for each stretch, as (elapsed, period).
        self._periods = np.array(run.details.get("periods") or [(0.0, period)]).T
        self.missing = quantities.missing_channels({column.name for column in run.columns})
        self.heat = self.irradiation = self.unknown_seconds = 0.0
        self.beyond_fluid = 0
        self._fluid = rig.fluid.fluid()
        self._means = Means(period)
        self.steady = SteadyFinder(rig, self._means.width, self.method)
        self.blocks = Blocks(rig, self._means.width)
        self._log: list[Columns] = []
        self._unused_rows: list[Rejection] = []
        self._last: Columns = {}
        self._tank = TankForecast(rig, self._means.width)
        # Each range warning of the live comparison, with the elapsed time at which it first came up.
        self.warnings: dict[str, float] = {}

    def feed(self, scans: Scans) -> None:
        """Takes the next scans, in the export's units."""
        if not len(scans):
            return
        columns = quantities.derive(scans, self._fluid)
        if self.run.exclusions:
            within = [
                (each.start <= scans.elapsed) & (scans.elapsed <= each.stop) for each in self.run.exclusions
            ]
            columns["excluded"] = np.any(within, axis=0).astype(float)
        area = self.rig.collector.total_area
        t_mean = quantities.mean_temperature(columns)[quantities.is_flowing(columns, area)]
        self.beyond_fluid += int(((t_mean < self._fluid.t_min) | (t_mean > self._fluid.t_max)).sum())
        if self.is_table:
            self._take_rows(columns)
        else:
            self._integrate(quantities.joined(self._last, columns))
            if self.method == Method.TIME_CONSTANT:
                self._log.append(columns)
            if means := self._means.feed(columns):
                self._take_means(means)
        self._last = quantities.rows(columns, slice(-1, None))

    @property
    def log(self) -> Columns:
        """Every scan, for the one method that needs them."""
        self._log = [quantities.joined(*self._log)]
        return self._log[0]

    @property
    def news(self) -> tuple[int, int]:
        """Changes whenever the fit or the diagnosis may have."""
        return quantities.length(self.steady.points), self.blocks.count

    @property
    def rejected(self) -> list[Rejection]:
        """What gave no test point."""
        return self._unused_rows if self.is_table else self.steady.rejected

    def instant(self) -> Instant:
        if not self._last:
            return Instant()
        with collected_warnings() as warnings:
            instant = judge_scan(self._last, self.steady.recent, self.rig)
        self.warnings = dict.fromkeys(warnings, float(self._last["elapsed"][0])) | self.warnings
        if tank := self.tank():
            instant.figures["t_tank"] = tank
        return instant

    def tank(self) -> Figure | None:
        """The measured tank temperature beside the predicted one, if there is such a channel."""
        if "t_tank" not in self._last:
            return None
        note = "since the start or last gap" if self._tank.is_possible else "needs [tank] and a model"
        return Figure(float(self._last["t_tank"][0]), self._tank.temperature, note=note)

    def _take_means(self, means: Columns) -> None:
        # Without flow the incidence decides nothing, except in the latest means, which the TUI shows.
        wanted = quantities.is_flowing(means, self.rig.collector.total_area) | self.steady.is_recent(means)
        means = quantities.with_incidence(means, self.rig, wanted)
        if self.method in (Method.QUASI_DYNAMIC, Method.TIME_CONSTANT):
            self.steady.remember(means)
        else:
            self.steady.feed(means)
        self.blocks.feed(means)
        self._tank.feed(means)

    def _take_rows(self, columns: Columns) -> None:
        none, in_the_dark = np.zeros(quantities.length(columns)), self.method == Method.HEAT_LOSS
        g = columns["g"]
        failures = {
            "": none > 0,
            "excluded": columns.get("excluded", none) != 0,
            "gaps": np.isnan(columns["heat"] + g + columns["t_amb"]),
            "irradiance": g > self.rig.standard.sequence.dark_irradiance
            if in_the_dark
            else g < quantities.MIN_IRRADIANCE,
            "flow": ~quantities.is_flowing(columns, self.rig.collector.total_area),
            "shade": (columns.get("shaded", none) != 0) & (not in_the_dark),
        }
        codes, reasons = np.argmax(list(failures.values()), axis=0), list(failures)
        self.steady.points = quantities.joined(self.steady.points, quantities.rows(columns, codes == 0))
        for at in np.flatnonzero(codes):
            row = float(columns["elapsed"][at])
            self._unused_rows.append(Rejection(row, row, reasons[codes[at]]))

    def _longest_steps(self, elapsed: Floats) -> Floats:
        starts, periods = self._periods
        return np.asarray(
            np.maximum(2.5 * periods[np.maximum(np.searchsorted(starts, elapsed, "right") - 1, 0)], 10.0)
        )

    def _integrate(self, columns: Columns) -> None:
        """Trapezoids between neighbouring scans, and never across a gap."""
        steps = np.diff(columns["elapsed"])
        bridged = np.where(steps <= self._longest_steps(columns["elapsed"][:-1]), steps, np.nan)
        heat, light = ((columns[name][1:] + columns[name][:-1]) / 2 * bridged for name in ("heat", "g"))
        self.heat += float(np.nansum(heat))
        self.irradiation += float(np.nansum(light))
        self.unknown_seconds += float(steps[np.isnan(heat)].sum())
