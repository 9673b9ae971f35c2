"""The collector in a loop with a pump and a tank, whose heater and cooler step through four temperatures."""

import math
from collections.abc import Sequence

from rig.bench.collector import AMBIENT, FLOW_PER_AREA, Build, NodeCollector, build_like
from rig.bench.light import Sky, lamp
from rig.bench.sensors import Sensor
from rig.conditioning.conditioner import Conditioner
from rig.configuration.rig_file import RigFile
from rig.configuration.sensors import Pulses
from rig.store.records import Column

LEVEL_SECONDS = 3900.0
PROGRAMME_SECONDS = LEVEL_SECONDS * len(Build().inlet_levels)

_LONGEST_STEP = 2.0
# Per m² of collector: the tank in J/K, heater and cooler in W, the thermostat's gain in W/K.
_TANK_CAPACITY, _MAX_POWER, _GAIN = 20_000.0, 2000.0, 600.0
# What a channel that the bench does not know reads, by its unit.
_BYSTANDERS = {"degC": "t_amb", "W/m2": "g", "m/s": "wind", "kg/s": "flow"}


class Bench:
    """`start` is the UTC time at which it begins, in a steady state."""

    def __init__(self, rig: RigFile, columns: Sequence[Column], seed: int, start: float) -> None:
        self._area, self._fluid = rig.collector.total_area, rig.fluid.fluid()
        build = build_like(rig.model(), rig.collector.gross_tau_alpha, rig.collector.is_glazed, self._fluid)
        self._levels = build.inlet_levels
        self.truth = NodeCollector(build, self._fluid).true_curve()
        self._collector = NodeCollector(build, self._fluid)
        self._light = Sky(rig.site, rig.collector, seed) if rig.site else lamp
        self._conditioner = Conditioner(rig, columns)
        self._sensors = {column.name: Sensor(column.name, seed) for column in columns}
        self._pulses: dict[str, float] = {}
        self._wind = rig.operating_point.wind
        self._start, self._elapsed = start, 0.0
        self._t_tank = self._levels[0]
        self._collector.settle(self._light(start).transmitted, self._t_tank)
        self._raw = self._read_sensors(0.0)

    def sense(self, channel: str) -> float:
        """What the channel's instrument gives, in its own unit."""
        return self._raw[channel]

    def advance_to(self, elapsed: float) -> None:
        span = elapsed - self._elapsed
        if span > 0:
            steps = math.ceil(span / _LONGEST_STEP)
            for _ in range(steps):
                self._step(span / steps)
            self._raw = self._read_sensors(span)

    def _ambient(self) -> float:
        return AMBIENT + 0.4 * math.sin(self._elapsed / 2300)

    def _flow_per_area(self) -> float:
        return FLOW_PER_AREA * (1 + 0.002 * math.sin(self._elapsed / 97))

    def _step(self, seconds: float) -> None:
        self._elapsed += seconds
        flow, light = self._flow_per_area(), self._light(self._start + self._elapsed)
        self._collector.step(seconds, light.transmitted, self._t_tank, self._ambient(), flow)
        returned = (
            flow * float(self._fluid.heat_capacity(self._t_tank)) * (self._collector.t_out - self._t_tank)
        )
        set_point = self._levels[int(self._elapsed // LEVEL_SECONDS) % len(self._levels)]
        power = min(max(_GAIN * (set_point - self._t_tank) - returned, -_MAX_POWER), _MAX_POWER)
        self._t_tank += (power + returned) * seconds / _TANK_CAPACITY

    def _read_sensors(self, seconds: float) -> dict[str, float]:
        true: dict[str, float] = self._light(self._start + self._elapsed)._asdict() | {
            "t_in": self._t_tank,
            "t_tank": self._t_tank,
            "t_out": self._collector.t_out,
            "delta_t": self._collector.t_out - self._t_tank,
            "t_plate": self._collector.t_plate,
            "t_amb": self._ambient(),
            "flow": self._flow_per_area() * self._area,
            "wind": self._wind,
            "shaded": 0.0,
        }
        units = self._conditioner.units
        read = {
            name: sensor.read(true.get(name, true.get(_BYSTANDERS.get(units[name], ""), 1.0)), seconds)
            for name, sensor in self._sensors.items()
        }
        raw = {name: self._conditioner.to_raw(name, read) for name in read}
        for name, rule in self._conditioner.rules.items():
            if isinstance(rule.sensor, Pulses):
                self._pulses[name] = (
                    self._pulses.get(name, 0.0) + raw[name] * seconds
                ) % rule.sensor.wraps_at
                raw[name] = math.floor(self._pulses[name])
        return raw
