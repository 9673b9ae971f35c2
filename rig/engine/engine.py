"""The scan loop."""

import itertools
import math
from collections import defaultdict

from drivers.quality import Quality, Reading
from rig.conditioning.conditioner import Conditioner
from rig.conditioning.suspicion import Suspicion
from rig.configuration.rig_file import RigFile
from rig.engine.acquisition import Acquisition
from rig.engine.clock import Clock, Stopping
from rig.engine.recorder import Recorder
from rig.scans import Scan
from rig.store.records import Event

_CLOCK_STEP = 2.0
_OVERRUN = Reading.gap(
    Quality.LATE, "the scan before took too long. Raise scan.period, or mend the silent device"
)


class Engine:
    """Scan n is due at n × period, so lateness never adds up. One that cannot be taken is stored as gaps."""

    def __init__(
        self,
        rig: RigFile,
        acquisition: Acquisition,
        conditioner: Conditioner,
        clock: Clock,
        recorder: Recorder,
    ) -> None:
        self._period, self._acquisition, self._conditioner = rig.scan.period, acquisition, conditioner
        self._suspicion = Suspicion(rig.channels, conditioner.units, self._period)
        self._hints: set[str] = set()
        self._clock, self._recorder = clock, recorder
        self._quality = dict.fromkeys(conditioner.units, Quality.GOOD)
        self._epoch: float | None = None
        self._overrun_told = -math.inf

    def run(self, duration: float, stopping: Stopping) -> None:
        clock, period = self._clock, self._period
        start = clock.elapsed()
        for number in itertools.count():
            due = number * period
            if due >= duration - 1e-9:
                return
            clock.wait_until(start + due, stopping)
            if stopping():
                return
            self._recorder.check()
            time, elapsed = clock.utc(), clock.elapsed() - start
            if elapsed >= due + period:
                self._record_missed(time - (elapsed - due), due)
            else:
                self._record(Scan(time, elapsed, self._acquisition.read(due + period - elapsed)))

    def _record(self, raw: Scan) -> None:
        judged = self._suspicion.mark(self._conditioner.scan(raw)).readings
        # The raw number is stored as it came, beside the verdict on it.
        stored = {name: Reading(raw.readings[name].value, judged[name].quality) for name in judged}
        changes: dict[tuple[Quality, str], list[str]] = defaultdict(list)
        for name, reading in judged.items():
            if reading.quality != self._quality[name]:
                self._quality[name] = reading.quality
                changes[reading.quality, reading.detail].append(name)
        events = [_quality_event(raw, quality, detail, names) for (quality, detail), names in changes.items()]
        for hint in sorted(set(self._acquisition.hints()) - self._hints):
            self._hints.add(hint)
            events.append(Event(raw.time, raw.elapsed, "warning", "bus", hint))
        epoch = raw.time - raw.elapsed
        if self._epoch is not None and abs(epoch - self._epoch) > _CLOCK_STEP:
            message = (
                f"The computer's clock stepped by {epoch - self._epoch:+.0f} s. Intervals are not affected."
            )
            events.append(Event(raw.time, raw.elapsed, "warning", "clock", message))
        self._epoch = epoch
        self._recorder.add(Scan(raw.time, raw.elapsed, stored), events)

    def _record_missed(self, time: float, due: float) -> None:
        events = []
        if due > self._overrun_told + 600:
            self._overrun_told = due
            events.append(
                Event(time, due, "warning", "overrun", f"Scans are being missed: {_OVERRUN.detail}.")
            )
        self._recorder.add(Scan(time, due, dict.fromkeys(self._quality, _OVERRUN)), events)


def _quality_event(scan: Scan, quality: Quality, detail: str, channels: list[str]) -> Event:
    names, data = ", ".join(channels), {"channels": channels, "quality": quality.label}
    if quality == Quality.GOOD:
        return Event(scan.time, scan.elapsed, "info", "quality", f"{names}: good again.", data)
    return Event(scan.time, scan.elapsed, "warning", "quality", f"{names}: {quality.label}: {detail}.", data)
