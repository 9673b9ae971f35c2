"""What one or several monitored runs come to."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from rig.analysis import departures, quantities
from rig.analysis.coverage import Coverage, coverage_of
from rig.analysis.diagnosis import Finding, diagnose
from rig.analysis.fit import fit_curve
from rig.analysis.flow_sweep import fit_flow_sweep
from rig.analysis.heat_loss import fit_heat_loss
from rig.analysis.incidence import fit_incidence
from rig.analysis.instant import model_assumptions
from rig.analysis.light_steps import fit_steps
from rig.analysis.misfit import calm_blocks
from rig.analysis.quantities import Columns, clusters, joined, length, rows
from rig.analysis.quasi_dynamic import MIN_BLOCKS, fit_dynamic, prevailing_wind, select_blocks
from rig.analysis.rejections import Rejection
from rig.analysis.results import Fit, declined
from rig.analysis.verdict import CurvePoint, Verdict, judge, reach_of, remark_on_target, tested_curve
from rig.configuration.rig_file import RigFile
from rig.methods import SPARSE_LOG, Method
from rig.notation import duration

if TYPE_CHECKING:
    from rig.analysis.monitor import Monitor

JOULES_PER_KWH = 3.6e6
_FITS = {
    Method.QUASI_DYNAMIC: fit_dynamic,
    Method.IAM: fit_incidence,
    Method.HEAT_LOSS: fit_heat_loss,
    Method.FLOW_SWEEP: fit_flow_sweep,
}


@dataclass(frozen=True)
class Analysis:
    """One or several runs of one collector, fitted together under the first one's rig file."""

    monitors: Sequence["Monitor"]
    points: Columns
    fit: Fit

    @classmethod
    def of(cls, *monitors: "Monitor") -> "Analysis":
        rig, method = monitors[0].rig, monitors[0].method
        points = cls.points_of(*monitors)
        if missing := monitors[0].missing:
            return cls(monitors, points, declined(f"the run has no channel named {', '.join(missing)}"))
        if method == Method.TIME_CONSTANT:
            fit, points = fit_steps([_labelled(monitor.log, monitor) for monitor in monitors], rig)
        elif method in _FITS:
            fit = _FITS[method](points, rig)
        elif rig.fluid.fluid().is_gas and length(points):
            fit, points = _curves_by_flow(points, rig)
        else:
            fit = fit_curve(points, rig)
        return cls(monitors, points, fit)

    @staticmethod
    def points_of(*monitors: "Monitor") -> Columns:
        """What the fit goes through: test points, or the quasi-dynamic method's blocks."""
        chosen = zip(_selections(monitors), monitors, strict=True)
        return joined(*(_labelled(points, monitor) for (points, _), monitor in chosen))

    @cached_property
    def rejected(self) -> list[tuple[int, Rejection]]:
        """Each with its run's id."""
        chosen = zip(_selections(self.monitors), self.monitors, strict=True)
        return [(monitor.run.id, each) for (_, rejected), monitor in chosen for each in rejected]

    @property
    def rig(self) -> RigFile:
        return self.monitors[0].rig

    @property
    def method(self) -> Method:
        methods = [monitor.method for monitor in self.monitors]
        return next((method for method in methods if method != Method.POINTS), Method.POINTS)

    @property
    def heat_kwh(self) -> float | None:
        return self._total("heat", needs={"t_in", "t_out", "flow"})

    @property
    def irradiation_kwh_m2(self) -> float | None:
        return self._total("irradiation", needs={"g"})

    @property
    def rejected_seconds(self) -> dict[str, int]:
        """For how long each criterion was the first that failed, longest first."""
        seconds: Counter[str] = sum((monitor.steady.rejected_seconds for monitor in self.monitors), Counter())
        for _, each in self.rejected if self.method == Method.QUASI_DYNAMIC else ():
            seconds[each.reason] += round(each.stop - each.start)
        return dict(seconds.most_common())

    @cached_property
    def curve(self) -> list[CurvePoint]:
        return tested_curve(self.fit, self.points)

    @property
    def verdict(self) -> Verdict | None:
        return judge(self.curve, self.rig) if self.fit.has_curve else None

    @cached_property
    def coverage(self) -> Coverage | None:
        return coverage_of(self.points, self.rig) if self.method == Method.QUASI_DYNAMIC else None

    @cached_property
    def diagnosis(self) -> list[Finding]:
        """From every calm stretch, not only the test points: other light and other flows tell faults
        apart.
        """
        if self.monitors[0].missing:
            return []
        calm = joined(*(calm_blocks(monitor.blocks.all) for monitor in self.monitors))
        too_few = length(calm) < length(self.points) / 2 and self.method != Method.QUASI_DYNAMIC
        return diagnose(self.points if too_few else calm, self.rig)

    @property
    def not_checked(self) -> list[str]:
        first = self.monitors[0]
        return first.steady.not_checked({column.name for column in first.run.columns})

    @property
    def target(self) -> float | None:
        """The expanded uncertainty that an adaptive test aimed at."""
        return self.monitors[0].run.details.get("target_uncertainty")

    @property
    def departures(self) -> list[str]:
        rig, points, method = self.rig, self.points, self.method
        found = (
            [] if method in (Method.QUASI_DYNAMIC, Method.POINTS) else list(departures.changed_limits(rig))
        )
        if self.target:
            found.append(
                "the inlet levels and the number of points were chosen adaptively, "
                "not by the standard's sequence"
            )
        if self.coverage:
            found += [f"still missing: {each}" for each in self.coverage.missing]
        if length(points) and not self.monitors[0].missing:
            found += departures.of_table(points, rig) if method == Method.POINTS else ()
            found += (
                departures.of_sequence(points, rig) if method in (Method.STEADY_STATE, Method.POINTS) else ()
            )
            found += departures.of_blocks(points, rig) if method == Method.QUASI_DYNAMIC else ()
            found += departures.of_instruments(points, rig)
        return found

    @property
    def notes(self) -> list[str]:
        notes = [*self.fit.notes, *model_assumptions(self.rig)]
        if self.target and self.curve:
            notes.append(remark_on_target(reach_of(self.curve), self.target))
        if count := sum(monitor.beyond_fluid for monitor in self.monitors):
            fluid = self.rig.fluid.fluid()
            span = f"{fluid.t_min:g} to {fluid.t_max:g} °C"
            notes.append(f"in {count} scans the fluid was beyond its properties' range, {span}")
        if seconds := sum(monitor.unknown_seconds for monitor in self.monitors):
            notes.append(f"the heat leaves out gaps of {duration(seconds)} in all")
        if self.method == Method.STEADY_STATE and not self.monitors[0].missing:
            notes += self._other_method()
        return notes

    def _other_method(self) -> list[str]:
        if (self.monitors[0].run.details.get("period") or 0) >= SPARSE_LOG:
            return ["the rows are minutes apart: if each is a test point, use --method points"]
        if self.fit.parameters:
            return []
        blocks = sum(length(select_blocks(monitor.blocks.all, self.rig)[0]) for monitor in self.monitors)
        return ["--method quasi-dynamic needs no steady periods, and may give a curve"] * (
            blocks >= MIN_BLOCKS
        )

    def number_of(self, point: int) -> int:
        """What a point is called: its row in a table, else its place in the fit. Both count from 1."""
        is_row = len(self.monitors) == 1 and self.monitors[0].counts_rows
        return 1 + (int(self.points["elapsed"][point]) if is_row else point)

    def to_json(self) -> dict[str, Any]:
        from rig.analysis.as_json import analysis_json

        return analysis_json(self)

    def _total(self, energy: str, needs: set[str]) -> float | None:
        if any(monitor.is_table or needs & set(monitor.missing) for monitor in self.monitors):
            return None
        return float(sum(getattr(monitor, energy) for monitor in self.monitors)) / JOULES_PER_KWH


def _selections(monitors: Sequence["Monitor"]) -> list[tuple[Columns, list[Rejection]]]:
    rig = monitors[0].rig
    if monitors[0].method != Method.QUASI_DYNAMIC:
        return [(monitor.steady.points, monitor.rejected) for monitor in monitors]
    wind = prevailing_wind(joined(*(select_blocks(monitor.blocks.all, rig)[0] for monitor in monitors)), rig)
    return [select_blocks(monitor.blocks.all, rig, wind) for monitor in monitors]


def _labelled(points: Columns, monitor: "Monitor") -> Columns:
    return points | {"run": np.full(length(points), float(monitor.run.id))} if points else {}


def _curves_by_flow(points: Columns, rig: RigFile) -> tuple[Fit, Columns]:
    """An air collector's F′ depends on the flow, so each flow has its own curve. The middle one leads."""
    apart = rig.standard.sequence.flow_spread_percent / 100
    groups = [rows(points, at) for at in clusters(np.log(points["flow"]), apart)]
    fits = [fit_curve(group, rig) for group in groups]
    table = [
        {
            "flow": float(group["flow"].mean()),
            "n_points": length(group),
            "efficiency": float(np.mean(quantities.efficiency(group, rig.collector.total_area))),
            "rise": float(np.mean(group["t_out"] - group["t_in"])),
            "parameters": {name: asdict(estimate) for name, estimate in fit.parameters.items()},
            "undetermined": fit.undetermined,
        }
        for group, fit in zip(groups, fits, strict=True)
    ]
    fitted = [at for at, fit in enumerate(fits) if fit.parameters] or list(range(len(fits)))
    lead = fitted[(len(fitted) - 1) // 2]
    note = f"each flow has its own curve, and the parameters are those at {table[lead]['flow']:.3g} kg/s"
    notes = fits[lead].notes + (note,) * (len(groups) > 1)
    return replace(fits[lead], notes=notes, findings={"by_flow": table}), groups[lead]
