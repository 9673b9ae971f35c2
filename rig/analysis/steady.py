"""Finds the steady periods of a run, and says what keeps the present from being one."""

import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rig.analysis import rejections
from rig.analysis.quantities import MIN_FLOW_PER_AREA, Columns, joined, length, rows
from rig.analysis.rejections import Rejection
from rig.configuration.rig_file import RigFile
from rig.methods import Method
from rig.scans import Floats

OFF_STAGE = "off stage"
_ACCEPTED, _TOO_SHORT = "", "too short"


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

    def __init__(self, rig: RigFile, width: float, method: Method = Method.STEADY_STATE) -> None:
        self._limits, self._sequence, self._method = rig.limits, rig.standard.sequence, method
        self._area, self._glazed = rig.collector.total_area, rig.collector.is_glazed
        self._has_sun = rig.site is not None
        self._width = width
        self._period = max(2, math.ceil(self._limits.period / width - 1e-6))
        self._window = self._period + math.ceil(self._limits.preconditioning / width - 1e-6)
        self._free_from = -math.inf
        self._verdicts: list[Rejection] = []
        self.recent: Columns = {}
        self.points: Columns = {}
        self.rejected_seconds: Counter[str] = Counter()

    @property
    def rejected(self) -> list[Rejection]:
        """All time outside the test points, by the first criterion that the window ending there failed."""
        return [replace(each) for each in self._verdicts if each.reason != _ACCEPTED]

    def is_recent(self, means: Columns) -> np.ndarray:
        return np.arange(length(means)) >= length(means) - self._window

    def remember(self, means: Columns) -> None:
        """Keeps the latest means without looking for test points."""
        self.recent = rows(
            joined(self.recent, rows(means, slice(-self._window, None))), slice(-self._window, None)
        )

    def feed(self, means: Columns) -> None:
        index = means["index"]
        windows = rows(joined(self.recent, means), slice(-(len(index) + self._window - 1), None))
        self.remember(means)
        reasons, codes, steady = [_TOO_SHORT], np.zeros(len(index), int), np.zeros(0, bool)
        if length(windows) >= self._window:
            criteria = self._criteria(windows, self._window)
            met = np.array([criterion.met for criterion in criteria])
            steady = np.all(met, axis=0).ravel()
            reasons += [criterion.name for criterion in criteria]
            codes[-len(steady) :] = np.where(steady, 0, met.argmin(axis=0) + 1)
            for code in np.unique(codes[codes > 0]):
                self.rejected_seconds[reasons[code]] += round(int((codes == code).sum()) * self._width)

        found, told = [], 0
        for end in (np.flatnonzero(steady) + self._window).tolist():
            if windows["index"][end - self._period] >= self._free_from:
                period = rows(windows, slice(end - self._period, end))
                self._free_from = period["index"][-1] + 1
                first, last = period["index"][0] * self._width, self._free_from * self._width
                point = {name: column.mean(keepdims=True) for name, column in period.items()}
                found.append(point | {"first": np.array([first]), "last": np.array([last])})
                upto = end - (length(windows) - len(index))
                self._tell(index[told:upto], codes[told:upto], reasons)
                rejections.cut_off(self._verdicts, first)
                self._verdicts.append(Rejection(float(first), float(last), _ACCEPTED))
                told = upto
        self._tell(index[told:], codes[told:], reasons)
        if found:
            self.points = joined(self.points, *found)

    def criteria(self) -> list[Criterion]:
        """How the latest window stands; early in a run, as much of it as there is."""
        return self._criteria(self.recent, length(self.recent)) if self.recent else []

    def not_checked(self, channels: set[str]) -> list[str]:
        """The criteria whose sensor the rig lacks. They reject nothing."""
        if self._method in (Method.HEAT_LOSS, Method.TIME_CONSTANT):
            return []
        lacking = {"wind": "wind" not in channels, "diffuse": "g_diffuse" not in channels}
        lacking["incidence"] = "incidence" not in channels and not self._has_sun
        return [name for name, lacks in lacking.items() if lacks]

    def seconds_to_next_point(self) -> float:
        """The wait if everything stays steady."""
        if not self.recent:
            return self._window * self._width
        until_free = self._free_from + self._period - 1 - self.recent["index"][-1]
        return float(max(self._window - length(self.recent), until_free, 1) * self._width)

    def _tell(self, index: Floats, codes: np.ndarray, reasons: list[str]) -> None:
        if len(index):
            rejections.extend(self._verdicts, index * self._width, self._width, codes, reasons)

    def _criteria(self, means: Columns, size: int) -> list[Criterion]:
        limits = self._limits
        whole = {name: sliding_window_view(column, size) for name, column in means.items()}
        period = {name: windows[:, -self._period :] for name, windows in whole.items()}
        absent = whole["index"][:, -1] - whole["index"][:, 0] + 1 - size
        absent += np.isnan(whole["heat"] + whole["g"] + whole["t_amb"]).sum(axis=1)
        least_flow = MIN_FLOW_PER_AREA * self._area
        flow = np.maximum(whole["flow"].mean(axis=1), least_flow)

        criteria = [self._never("excluded", period["excluded"] != 0)] if "excluded" in whole else []
        criteria += [
            Criterion("gaps", absent * self._width, 0, "s"),
            self._irradiance(whole),
            Criterion("flow", whole["flow"].min(axis=1), least_flow, "kg/s", at_least=True),
            *([] if self._method == Method.HEAT_LOSS else self._weather(whole, period)),
            Criterion("t_in drift", _deviation(whole["t_in"]), limits.t_in, "K"),
            Criterion("flow drift", 100 * _deviation(whole["flow"]) / flow, limits.flow_percent, "%"),
            Criterion("g drift", _deviation(period["g"]), limits.g, "W/m²"),
            Criterion("t_out drift", _deviation(period["t_out"]), limits.t_out, "K"),
            Criterion("t_amb drift", _deviation(period["t_amb"]), limits.t_amb, "K"),
        ]
        if (stage := period.get("test_stage")) is not None:
            criteria.append(self._never(OFF_STAGE, (stage != np.ceil(stage[:, -1:])) | (stage == 0)))
        return criteria

    def _never(self, name: str, happened: np.ndarray) -> Criterion:
        return Criterion(name, happened.sum(axis=1) * self._width, 0, "s")

    def _irradiance(self, whole: Columns) -> Criterion:
        g = whole["g"]
        if self._method == Method.HEAT_LOSS:
            covered = whole.get("shaded", 0) != 0
            return Criterion(
                "darkness", np.where(covered, 0, g).max(axis=1), self._sequence.dark_irradiance, "W/m²"
            )
        if self._method == Method.IAM and "incidence" in whole:
            g = g / np.cos(np.radians(np.minimum(abs(whole["incidence"]), 85)))
        return Criterion("irradiance", g.min(axis=1), self._limits.min_irradiance, "W/m²", at_least=True)

    def _weather(self, whole: Columns, period: Columns) -> list[Criterion]:
        limits, turned = self._limits, self._method == Method.IAM
        criteria = [self._never("shade", whole["shaded"] != 0)] if "shaded" in whole else []
        if "incidence" in whole and turned:
            criteria.append(
                Criterion("angle drift", _deviation(period["incidence"]), self._sequence.angle_drift, "°")
            )
        elif "incidence" in whole:
            criteria.append(
                Criterion("incidence", abs(period["incidence"]).max(axis=1), limits.max_incidence, "°")
            )
        if "g_diffuse" in whole and not turned:
            share = 100 * period["g_diffuse"].mean(axis=1) / np.maximum(period["g"].mean(axis=1), 1)
            criteria.append(Criterion("diffuse", np.minimum(share, 100), limits.max_diffuse_percent, "%"))
        if "wind" in whole:
            wind = period["wind"].mean(axis=1)
            criteria.append(Criterion("wind", wind, limits.max_wind, "m/s"))
            if self._glazed and limits.min_wind:
                criteria.append(Criterion("calm", wind, limits.min_wind, "m/s", at_least=True))
        return criteria


def _deviation(windows: Floats) -> Floats:
    mean = windows.mean(axis=1)
    return np.asarray(np.maximum(windows.max(axis=1) - mean, mean - windows.min(axis=1)))
