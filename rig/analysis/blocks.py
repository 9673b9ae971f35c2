"""Means over blocks of some minutes, steady or not, for the quasi-dynamic fit and the diagnosis."""

import math

import numpy as np

from rig.analysis.quantities import Columns, excess_of, is_flowing, joined, length, mean_temperature, rows
from rig.configuration.rig_file import RigFile
from rig.scans import Floats

# After a longer silence nobody knows whether the pump ran.
_LONGEST_SILENCE = 300.0


class Blocks:
    """Takes 30 s means. Besides their means, a block has:

    `first` and `last`, its elapsed times; `missing`, how many means it lacks; `rate`, dTm/dt; `swing`, the
    largest dTm/dt; `slant`, 1/cos θ − 1 weighted by the beam; `excess_variance`; `pumped`, the seconds of
    flow before it; `widest`, the largest incidence; and the `_range` of t_in, flow and g.
    """

    def __init__(self, rig: RigFile, width: float) -> None:
        self._area, self._width = rig.collector.total_area, width
        self._size = max(1, round(rig.standard.quasi_dynamic.block / width))
        self.seconds = self._size * width
        self._open: Columns = {}
        self._done_below = -math.inf
        self._dry_at: float | None = None
        self._parts: list[Columns] = []
        self.count = 0

    @property
    def all(self) -> Columns:
        self._parts = [joined(*self._parts)]
        return self._parts[0]

    def feed(self, means: Columns) -> None:
        means = joined(self._open, means | {"pumped": self._pumped(means)})
        number = means["index"] // self._size
        # A block's last rate needs the mean after it, and its first the one before.
        start = int(np.searchsorted(number, self._done_below))
        closed = int(np.searchsorted(number, number[-1]))
        self._open = rows(means, slice(max(closed - 1, 0), None))
        self._done_below = number[-1]
        if closed > start:
            whole = rows(means | {"rate": _rate(means, self._width)}, slice(start, closed))
            self._parts.append(
                self._averaged(whole, np.flatnonzero(np.diff(number[start:closed], prepend=-np.inf)))
            )
            self.count += length(self._parts[-1])

    def _pumped(self, means: Columns) -> Floats:
        now = means["index"] * self._width
        before = self._open["index"][-1] * self._width if self._open else -math.inf
        unknown = np.diff(now, prepend=before) > max(_LONGEST_SILENCE, 1.5 * self._width)
        dry = ~is_flowing(means, self._area) & ~np.isnan(means["flow"])
        marks = np.where(dry, now + self._width, np.where(unknown, now, -np.inf))
        since = np.maximum.accumulate(np.maximum(marks, -np.inf if self._dry_at is None else self._dry_at))
        self._dry_at = float(since[-1])
        return np.asarray(now - since)

    def _averaged(self, means: Columns, starts: np.ndarray) -> Columns:
        count = np.diff(starts, append=length(means))

        def mean(column: Floats) -> Floats:
            return np.asarray(np.add.reduceat(column, starts) / count)

        def largest(column: Floats) -> Floats:
            return np.asarray(np.maximum.reduceat(column, starts))

        blocks = {name: mean(column) for name, column in means.items()}
        angle = np.abs(means.get("incidence", np.zeros(length(means))))
        beam = np.maximum(means["g"] - means.get("g_diffuse", 0), 1e-6)
        slant = 1 / np.cos(np.radians(np.minimum(angle, 85))) - 1
        first = means["index"][starts] // self._size * self.seconds
        blocks |= {
            "first": first,
            "last": first + self.seconds,
            "missing": (self._size - count).astype(float),
            "swing": largest(abs(means["rate"])),
            "slant": mean(beam * slant) / mean(beam),
            "excess_variance": mean(excess_of(means) ** 2) - excess_of(blocks) ** 2,
            "pumped": -largest(-means["pumped"]),
            "widest": largest(angle),
        }
        for name in ("t_in", "flow", "g"):
            blocks[f"{name}_range"] = largest(means[name]) + largest(-means[name])
        if "test_stage" in means:
            blocks["test_stage"] = -largest(-means["test_stage"])
        if "shaded" in means:
            blocks["shaded"] = largest(abs(means["shaded"]))
        return blocks


def _rate(means: Columns, width: float) -> Floats:
    """Central differences of the mean fluid temperature, and one-sided ones beside a gap."""
    steps = np.where(np.diff(means["index"]) == 1, np.diff(mean_temperature(means)) / width, np.nan)
    before, after = np.r_[np.nan, steps], np.r_[steps, np.nan]
    before, after = np.where(np.isnan(before), after, before), np.where(np.isnan(after), before, after)
    return np.asarray((before + after) / 2)
