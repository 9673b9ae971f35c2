"""The conditions under which the rig must be made safe."""

import math
from collections import Counter
from collections.abc import Collection, Mapping

from rig.analysis.quantities import MIN_FLOW_PER_AREA
from rig.configuration.rig_file import RigFile
from rig.configuration.wiring import WiredOutput
from rig.scans import Scan

LOST_SCANS = 3


class Interlocks:
    def __init__(self, rig: RigFile, outputs: Mapping[str, WiredOutput]) -> None:
        self._rig, self._outputs = rig, outputs
        self.heaters = [name for name, output in outputs.items() if output.role == "heater"]
        self._min_flow = rig.safety.min_flow or MIN_FLOW_PER_AREA * rig.collector.total_area
        self._watches_flow = bool(self.heaters) and "flow" in rig.channels
        self._guarded = {interlock.channel for interlock in rig.interlocks} | set(outputs)
        self._guarded |= {"flow"} if self._watches_flow else set()
        self._lost: Counter[str] = Counter()
        self._dry_since: float | None = None
        self.all_known = False
        self.may_heat = False

    def check(self, scan: Scan, regulated: Collection[str], wants_heat: bool) -> list[str]:
        """What is wrong in this scan. `regulated` names the channels that a loop relies on."""
        causes = []
        guarded = self._guarded | set(regulated)
        self._lost = Counter(
            {name: self._lost[name] + 1 for name in guarded if scan.readings[name].quality.is_gap}
        )
        self.all_known = not self._lost
        for name in sorted(name for name, count in self._lost.items() if count >= LOST_SCANS):
            causes.append(
                f"{name} has had no value for {LOST_SCANS} scans ({scan.readings[name].quality.label})"
            )
        for interlock in self._rig.interlocks:
            value = scan.readings[interlock.channel].value
            if not math.isnan(value) and not interlock.allows(value):
                above = interlock.max is not None and value > interlock.max
                limit = f"above {interlock.max:g}" if above else f"below {interlock.min:g}"
                causes.append(f"{interlock.channel} is {value:.5g}, {limit}")
        return causes + self._check_flow(scan, wants_heat)

    def _check_flow(self, scan: Scan, wants_heat: bool) -> list[str]:
        """A heater that is on trips at once. One that is only asked for waits a while for the pump."""
        flow = scan.readings["flow"].value if self._watches_flow else math.inf
        dry = flow < self._min_flow
        self.may_heat = not dry
        waiting = dry and wants_heat
        if not waiting or self._dry_since is None:
            self._dry_since = scan.elapsed if waiting else None
        heating = any(
            self._outputs[name].is_away_from_safe(scan.readings[name].value) for name in self.heaters
        )
        overdue = self._dry_since is not None and scan.elapsed - self._dry_since >= self._rig.safety.flow_wait
        return (
            [f"heating without flow: {flow:.3g} kg/s is below {self._min_flow:.3g}"]
            if dry and (heating or overdue)
            else []
        )
