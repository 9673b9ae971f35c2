"""Finds the steady periods of a run, and says what keeps the present from being one."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rig.analysis.quantities import MIN_FLOW_PER_AREA, Columns, joined, length, rows
from rig.configuration.rig_file import RigFile
from rig.scans import Floats


@dataclass(frozen=True)
class Criterion:
    """A limit and, for each window, the value that is held against it."""

    name: str
    values: Floats
    limit: float
    unit: str
    at_least: bool = False

    @property
    def met(self) -> np.ndarray:
        return self.values >= self.limit if self.at_least else self.values <= self.limit


class SteadyFinder:
    """A test point is the mean of a steady period that follows preconditioning. Periods never overlap."""

    def __init__(self, rig: RigFile, width: float) -> None:
        self._limits = rig.steadiness.for_gas() if rig.fluid.fluid().is_gas else rig.steadiness
        self._area = rig.collector.total_area
        self._width = width
        self._period = max(2, math.ceil(self._limits.period / width - 1e-6))
        self._window = self._period + math.ceil(self._limits.preconditioning / width - 1e-6)
        self._free_from = -math.inf
        self.recent: Columns = {}
        self.points: Columns = {}
        self.rejected_seconds: Counter[str] = Counter()

    def feed(self, means: Columns) -> None:
        new = length(means)
        means = joined(self.recent, means)
        self.recent = rows(means, slice(-self._window, None))
        means = rows(means, slice(-(new + self._window - 1), None))
        if length(means) < self._window:
            return
        criteria = self._criteria(means, self._window)
        met = np.array([criterion.met for criterion in criteria])
        steady = met.all(axis=0)
        for first_failed, count in enumerate(np.bincount(met.argmin(axis=0)[~steady])):
            self.rejected_seconds[criteria[first_failed].name] += round(count * self._width)
        found = []
        for end in np.flatnonzero(steady) + self._window:
            period = rows(means, slice(end - self._period, end))
            if period["index"][0] >= self._free_from:
                self._free_from = period["index"][-1] + 1
                found.append({name: column.mean(keepdims=True) for name, column in period.items()})
        if found:
            self.points = joined(self.points, *found)

    def criteria(self) -> list[Criterion]:
        """How the latest window stands; early in a run, as much of it as there is."""
        return self._criteria(self.recent, length(self.recent)) if self.recent else []

    def seconds_to_next_point(self) -> float:
        """The wait if everything stays steady."""
        if not self.recent:
            return self._window * self._width
        until_free = self._free_from + self._period - 1 - self.recent["index"][-1]
        return float(max(self._window - length(self.recent), until_free, 1) * self._width)

    def _criteria(self, means: Columns, size: int) -> list[Criterion]:
        limits = self._limits
        whole = {name: sliding_window_view(column, size) for name, column in means.items()}
        period = {name: windows[:, -self._period :] for name, windows in whole.items()}
        absent = whole["index"][:, -1] - whole["index"][:, 0] + 1 - size
        absent += np.isnan(whole["heat"] + whole["g"] + whole["t_amb"]).sum(axis=1)
        least_flow = MIN_FLOW_PER_AREA * self._area
        flow = np.maximum(whole["flow"].mean(axis=1), least_flow)
        criteria = [
            Criterion("gaps", absent * self._width, 0, "s"),
            Criterion("irradiance", whole["g"].min(axis=1), limits.min_irradiance, "W/m²", at_least=True),
            Criterion("flow", whole["flow"].min(axis=1), least_flow, "kg/s", at_least=True),
        ]
        if "shaded" in whole:
            criteria.append(Criterion("shade", (whole["shaded"] != 0).sum(axis=1) * self._width, 0, "s"))
        if "incidence" in whole:
            criteria.append(
                Criterion("incidence", abs(period["incidence"]).max(axis=1), limits.max_incidence, "°")
            )
        return [
            *criteria,
            Criterion("t_in drift", _deviation(whole["t_in"]), limits.t_in, "K"),
            Criterion("flow drift", 100 * _deviation(whole["flow"]) / flow, limits.flow_percent, "%"),
            Criterion("g drift", _deviation(period["g"]), limits.g, "W/m²"),
            Criterion("t_out drift", _deviation(period["t_out"]), limits.t_out, "K"),
            Criterion("t_amb drift", _deviation(period["t_amb"]), limits.t_amb, "K"),
        ]


def _deviation(windows: Floats) -> Floats:
    mean = windows.mean(axis=1)
    return np.asarray(np.maximum(windows.max(axis=1) - mean, mean - windows.min(axis=1)))
