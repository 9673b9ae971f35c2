"""Converts raw scans and judges their range, the same way live and from the store."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from drivers.quality import FIRST_GAP, Quality, Reading
from drivers.toml_file import did_you_mean
from rig.configuration.rig_file import RigFile
from rig.configuration.units import ROLES, VOLUME_FLOW, Unit, conversion, export_unit
from rig.scans import Scan, Scans
from rig.store.records import Column


@dataclass(frozen=True)
class _Rule:
    unit: Unit
    low: float = -math.inf
    high: float = math.inf
    meter_temperature: str | None = None


class Conditioner:
    """One for each pass over a run, fed its scans in order. `units` holds each column's unit afterwards."""

    def __init__(self, rig: RigFile, columns: Sequence[Column]) -> None:
        self._fluid = rig.fluid.fluid()
        rules = {column.name: _rule(rig, column) for column in columns}
        self.units = {name: export_unit(rule.unit) for name, rule in rules.items()}
        temperatures = [name for name, unit in self.units.items() if unit == "degC"]
        for name, rule in rules.items():
            if rule.meter_temperature and rule.meter_temperature not in temperatures:
                raise rig.error(
                    ["channels", name, "meter_temperature"],
                    f"a volume flow needs the meter's temperature, and there is no temperature channel "
                    f"'{rule.meter_temperature}'. {did_you_mean(rule.meter_temperature, temperatures)}",
                )
        # A volume flow comes after the temperature that gives its density.
        self._rules = dict(sorted(rules.items(), key=lambda item: item[1].meter_temperature is not None))

    def scan(self, raw: Scan) -> Scan:
        readings = dict(raw.readings)
        for name, rule in self._rules.items():
            reading = readings[name]
            if reading.quality >= FIRST_GAP:
                continue
            value = reading.value * rule.unit.scale + rule.unit.offset
            if rule.meter_temperature:
                meter = readings[rule.meter_temperature]
                if meter.quality >= FIRST_GAP:
                    detail = f"its density needs {rule.meter_temperature}, which has no value"
                    readings[name] = Reading.gap(Quality.INPUT_GAP, detail)
                    continue
                value *= float(self._fluid.density(meter.value))
            if rule.low <= value <= rule.high and math.isfinite(value):
                readings[name] = Reading(value, reading.quality, reading.detail)
            else:
                detail = (
                    f"{value:.6g} is not within {rule.low:g} to {rule.high:g}. Check the unit and the scale"
                )
                readings[name] = Reading.gap(Quality.OUT_OF_RANGE, detail)
        return Scan(raw.time, raw.elapsed, readings)

    def block(self, raw: Scans) -> Scans:
        values, quality = dict(raw.values), dict(raw.quality)
        for name, rule in self._rules.items():
            was_read = ~np.isnan(values[name])
            # A stored verdict on a raw value is made afresh: the rig file may have been corrected.
            codes = np.where(was_read & (quality[name] >= FIRST_GAP), np.uint8(0), quality[name])
            with np.errstate(over="ignore", invalid="ignore"):
                value = values[name] * rule.unit.scale + rule.unit.offset
                if rule.meter_temperature:
                    meter = values[rule.meter_temperature]
                    codes[was_read & np.isnan(meter)] = Quality.INPUT_GAP
                    value = value * self._fluid.density(meter)
            plausible = (rule.low <= value) & (value <= rule.high) & np.isfinite(value)
            codes[~plausible & (codes < FIRST_GAP)] = Quality.OUT_OF_RANGE
            values[name], quality[name] = np.where(codes < FIRST_GAP, value, np.nan), codes
        return Scans(raw.time, raw.elapsed, values, quality)

    def to_raw(self, name: str, values: Mapping[str, float]) -> float:
        """What a true instrument gives for channel `name` when the bench is at `values`."""
        rule, value = self._rules[name], values[name]
        if rule.meter_temperature:
            value /= float(self._fluid.density(values[rule.meter_temperature]))
        return (value - rule.unit.offset) / rule.unit.scale


def _rule(rig: RigFile, column: Column) -> _Rule:
    name = column.name
    channel = rig.channels.get(name)
    try:
        unit = conversion(name, channel.raw_unit(name, column.unit) if channel else column.unit)
    except ValueError as error:
        raise rig.error(["channels", name, "unit"], str(error)) from None
    low, high = (ROLES[name].low, ROLES[name].high) if name in ROLES else (-math.inf, math.inf)
    if channel and channel.min is not None:
        low = channel.min
    if channel and channel.max is not None:
        high = channel.max
    meter = channel.meter_temperature if channel else "t_in"
    return _Rule(unit, low, high, meter if unit.base == VOLUME_FLOW else None)
