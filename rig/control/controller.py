"""The state of control. It does no I/O: it takes scans and commands, and says what to write."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from drivers.toml_file import did_you_mean
from rig.configuration.rig_file import RigFile
from rig.configuration.wiring import WiredOutput
from rig.control.interlocks import Interlocks
from rig.control.loops import Regulator
from rig.errors import InputError
from rig.scans import Scan
from rig.store.records import Level


class Write(NamedTuple):
    value: float
    cause: str


class Controller:
    """Every scan reads the outputs back, and what differs from what is wanted is written. That one rule
    retries the safe state until it is confirmed, and sets a device right that was switched off and on.
    """

    def __init__(self, rig: RigFile, outputs: Mapping[str, WiredOutput]) -> None:
        self._rig, self.outputs = rig, outputs
        self._interlocks = Interlocks(rig, outputs)
        self._regulators: dict[str, Regulator] = {}
        self._wanted = self.safe_writes("start")
        self._written_at = dict.fromkeys(outputs, -math.inf)
        self._causes: list[str] = []
        self._unsafe: list[str] = []
        self.tripped: str | None = None
        self.news: list[tuple[Level, str]] = []

    def safe_writes(self, cause: str) -> dict[str, Write]:
        """What puts energy in comes first."""
        order = sorted(
            self.outputs, key=lambda name: self.outputs[name].role not in ("heater", "t_set", "lamp")
        )
        return {name: Write(self.outputs[name].safe, f"safe state: {cause}") for name in order}

    def step(self, scan: Scan) -> dict[str, Write]:
        driven = {name for channel in self._regulators for name in self._rig.loops[channel].outputs}
        wants_heat = any(
            name in driven or self.outputs[name].is_away_from_safe(self._wanted[name].value)
            for name in self._interlocks.heaters
        )
        self._causes = self._interlocks.check(scan, self._regulators, wants_heat)
        if self._causes and not self.tripped:
            return self.trip("; ".join(self._causes))
        present = {name: scan.readings[name].value for name in self.outputs}
        if self.tripped:
            unsafe = [
                name
                for name in self._wanted
                if not self.outputs[name].point.holds(present[name], self.outputs[name].safe)
            ]
            if unsafe != self._unsafe:
                message = (
                    f"The safe state is NOT confirmed for {', '.join(unsafe)}. Switch the rig off by hand."
                )
                self.news.append(("alarm", message) if unsafe else ("info", "The safe state is confirmed."))
                self._unsafe = unsafe
            return {name: self._wanted[name] for name in unsafe}
        for channel, regulator in self._regulators.items():
            values = regulator.step(
                scan.elapsed,
                scan.readings[channel].value,
                {name: each.value for name, each in self._wanted.items()},
            )
            self._wanted |= {name: Write(value, f"the {channel} loop") for name, value in values.items()}
        return {
            name: write
            for name, write in self._wanted.items()
            if self._is_due(name, write, present[name], scan.elapsed)
        }

    def _is_due(self, name: str, write: Write, present: float, elapsed: float) -> bool:
        output = self.outputs[name]
        if output.point.holds(present, write.value):
            return False
        if output.is_away_from_safe(write.value):
            permitted = self._interlocks.all_known and (self._interlocks.may_heat or output.role != "heater")
            if not permitted or elapsed < self._written_at[name] + output.min_interval:
                return False
            self._written_at[name] = elapsed
        return True

    def trip(self, cause: str) -> dict[str, Write]:
        """Latches, forgets what was asked for, and gives the safe writes, whatever the outputs last read."""
        if not self.tripped:
            self.tripped = cause
            self.news.append(("alarm", f"Tripped: {cause}."))
        self.release(cause)
        return dict(self._wanted)

    def release(self, cause: str) -> None:
        """Ends every loop and wants every output safe, without a latch."""
        self._regulators = {}
        self._wanted = self.safe_writes(cause)

    def acknowledge(self) -> None:
        """Releases the latch. The outputs stay safe until they are set again."""
        if not self.tripped:
            raise InputError("Nothing is tripped.")
        if self._causes or self._unsafe:
            raise InputError(f"Not yet: {'; '.join(self._causes) or 'the safe state is not confirmed'}.")
        self.tripped = None
        self.news.append(("info", "The trip is acknowledged."))

    def set(self, name: str, value: float, cause: str) -> None:
        """Gives a loop its set point, or takes an output into manual."""
        if self.tripped:
            raise InputError(f"{name} cannot be set while the rig is tripped. Acknowledge first.")
        loops = self._rig.loops
        if name in loops:
            output = self.outputs[loops[name].output]
            passed_on = loops[name].kp is None and not output.low <= value <= output.high
            if not math.isfinite(value) or not loops[name].allows(value) or passed_on:
                raise InputError(f"{name} = {value:g} is beyond the min and max of its loop or output.")
            self._regulators.setdefault(name, Regulator(loops[name], self.outputs, value)).target = value
        elif name in self.outputs:
            output = self.outputs[name]
            if not output.allows(value):
                allowed = "on or off" if output.point.is_switch else f"from {output.low:g} to {output.high:g}"
                raise InputError(f"{name} = {value:g} is not allowed. It may be {allowed}.")
            for channel in [channel for channel in self._regulators if name in loops[channel].outputs]:
                del self._regulators[channel]
                self._wanted |= {
                    other: Write(self.outputs[other].safe, "its loop ended")
                    for other in loops[channel].outputs
                }
            self._wanted[name] = Write(value, cause)
        else:
            raise InputError(
                f"There is no output or loop '{name}'. {did_you_mean(name, [*loops, *self.outputs])}"
            )
        # A test says itself what it does, and repeats its settings at every stage.
        level: Level = "detail" if cause == "the test" else "info"
        self.news.append((level, f"{name} is set to {value:g} by {cause}."))

    def status(self) -> dict[str, Any]:
        """Safe to call from another thread."""
        regulators, wanted = dict(self._regulators), dict(self._wanted)
        manual = any(self.outputs[name].is_away_from_safe(write.value) for name, write in wanted.items())
        return {
            "state": "tripped"
            if self.tripped
            else "regulating"
            if regulators
            else "manual"
            if manual
            else "idle",
            "tripped": self.tripped,
            "unconfirmed": list(self._unsafe),
            "loops": {
                name: regulators[name].target if name in regulators else None for name in self._rig.loops
            },
            "outputs": {name: wanted[name].value for name in self.outputs},
        }


def parse_setting(text: str) -> tuple[str, float]:
    """NAME=VALUE, where the value may also be on, off, true or false."""
    name, _, value = (part.strip() for part in text.rpartition("="))
    try:
        if not name:
            raise ValueError
        return name, float({"on": "1", "true": "1", "off": "0", "false": "0"}.get(value.lower(), value))
    except ValueError:
        raise InputError(f"'{text}' is not NAME=VALUE. Write it like heater=on or t_in=50.") from None
