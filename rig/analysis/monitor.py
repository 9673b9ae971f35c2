"""The one analysis: fed a run's scans in blocks of any size, it always comes to the same result."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from models.ranges import collected_warnings
from rig.analysis import quantities
from rig.analysis.fit import Fit, declined, fit_curve
from rig.analysis.instant import Figure, Instant, judge_scan, model_assumptions
from rig.analysis.means import Means
from rig.analysis.quantities import Columns
from rig.analysis.steady import SteadyFinder
from rig.analysis.tank import TankForecast
from rig.configuration.rig_file import RigFile
from rig.notation import duration
from rig.scans import Scans
from rig.store.records import Run

JOULES_PER_KWH = 3.6e6
_POINT_COLUMNS = ("elapsed", "g", "t_in", "t_out", "t_amb", "flow", "heat")


class Monitor:
    """A run without a scan period is a table of ready-made test points."""

    def __init__(self, rig: RigFile, run: Run) -> None:
        self.rig, self.run = rig, run
        self.is_table = run.details.get("period") is None
        period = run.details.get("period") or 1.0
        self.longest_step = max(2.5 * period, 10.0)
        self.missing = quantities.missing_channels({column.name for column in run.columns})
        self.heat = self.irradiation = self.unknown_seconds = 0.0
        self.beyond_fluid = 0
        self._fluid = rig.fluid.fluid()
        self._means = Means(period)
        self.steady = SteadyFinder(rig, self._means.width)
        self._last: Columns = {}
        self._tank = TankForecast(rig, self._means.width)
        # Each range warning of the live comparison, with the elapsed time at which it first came up.
        self.warnings: dict[str, float] = {}

    def feed(self, scans: Scans) -> None:
        """Takes the next scans, in the export's units."""
        if not len(scans):
            return
        columns = quantities.derive(scans, self._fluid)
        area = self.rig.collector.total_area
        t_mean = quantities.mean_temperature(columns)[quantities.is_flowing(columns, area)]
        self.beyond_fluid += int(((t_mean < self._fluid.t_min) | (t_mean > self._fluid.t_max)).sum())
        if self.is_table:
            usable = ~np.isnan(quantities.efficiency(columns, area) + columns["t_amb"])
            usable &= columns.get("shaded", 0) == 0
            self.steady.points = quantities.joined(self.steady.points, quantities.rows(columns, usable))
        else:
            self._integrate(quantities.joined(self._last, columns))
            if means := self._means.feed(columns):
                means = quantities.with_incidence(means, self.rig)
                self.steady.feed(means)
                self._tank.feed(means)
        self._last = quantities.rows(columns, slice(-1, None))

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

    def _integrate(self, columns: Columns) -> None:
        """Trapezoids between neighbouring scans, and never across a gap."""
        steps = np.diff(columns["elapsed"])
        bridged = np.where(steps <= self.longest_step, steps, np.nan)
        heat, light = ((columns[name][1:] + columns[name][:-1]) / 2 * bridged for name in ("heat", "g"))
        self.heat += float(np.nansum(heat))
        self.irradiation += float(np.nansum(light))
        self.unknown_seconds += float(steps[np.isnan(heat)].sum())


@dataclass(frozen=True)
class Analysis:
    """One or several runs of one collector, fitted together under the first one's rig file."""

    monitors: Sequence[Monitor]
    points: Columns
    fit: Fit

    @classmethod
    def of(cls, *monitors: Monitor) -> "Analysis":
        points = quantities.joined(*(monitor.steady.points for monitor in monitors))
        if missing := monitors[0].missing:
            return cls(monitors, points, declined(f"the run has no channel named {', '.join(missing)}"))
        return cls(monitors, points, fit_curve(points, monitors[0].rig))

    @property
    def heat_kwh(self) -> float | None:
        return self._total("heat", needs={"t_in", "t_out", "flow"})

    @property
    def irradiation_kwh_m2(self) -> float | None:
        return self._total("irradiation", needs={"g"})

    @property
    def rejected_seconds(self) -> dict[str, int]:
        """For how long each criterion was the first that failed, longest first."""
        return dict(
            sum((monitor.steady.rejected_seconds for monitor in self.monitors), Counter()).most_common()
        )

    @property
    def notes(self) -> list[str]:
        notes = [*self.fit.notes, *model_assumptions(self.monitors[0].rig)]
        if count := sum(monitor.beyond_fluid for monitor in self.monitors):
            fluid = self.monitors[0].rig.fluid.fluid()
            span = f"{fluid.t_min:g} to {fluid.t_max:g} °C"
            notes.append(f"in {count} scans the fluid was beyond its properties' range, {span}")
        if seconds := sum(monitor.unknown_seconds for monitor in self.monitors):
            notes.append(f"the heat leaves out gaps of {duration(seconds)} in all")
        return notes

    def to_json(self) -> dict[str, Any]:
        runs = [monitor.run for monitor in self.monitors]
        count = quantities.length(self.points)
        result = {
            "run": runs[0].id,
            "runs": [run.id for run in runs],
            "method": "points" if all(monitor.is_table for monitor in self.monitors) else "steady-state",
            "area_basis": "gross",
            "n_points": count,
            "heat_kwh": self.heat_kwh,
            "irradiation_kwh_m2": self.irradiation_kwh_m2,
            "parameters": {name: asdict(estimate) for name, estimate in self.fit.parameters.items()},
            "undetermined": self.fit.undetermined,
            "model": self.fit.model,
            "notes": self.notes,
            "rejected_seconds": self.rejected_seconds,
            "points": [
                {name: float(self.points[name][at]) for name in _POINT_COLUMNS} for at in range(count)
            ],
        }
        if tank := self.monitors[-1].tank():
            result["t_tank"] = {"measured": tank.measured, "model": tank.model}
        return {name: _rounded(value) for name, value in result.items()}

    def _total(self, energy: str, needs: set[str]) -> float | None:
        if any(monitor.is_table or needs & set(monitor.missing) for monitor in self.monitors):
            return None
        return float(sum(getattr(monitor, energy) for monitor in self.monitors)) / JOULES_PER_KWH


def _rounded(value: Any) -> Any:
    """Nine digits: the order of summing, which depends on the size of the blocks, stays out of sight."""
    if isinstance(value, dict):
        return {name: _rounded(each) for name, each in value.items()}
    if isinstance(value, list):
        return [_rounded(each) for each in value]
    if isinstance(value, float):
        return float(f"{value:.9g}") if np.isfinite(value) else None
    return value
