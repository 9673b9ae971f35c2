"""One measured value of a device, and what the device says about its health."""

import math
from collections.abc import Callable

from pydantic import Field

from drivers.quality import Quality, Reading
from drivers.registers import Register
from drivers.toml_file import Section

_LARGEST_DECIMAL_SHIFT = 6


class Check(Section):
    """The value counts only while this register, under `mask`, `equals` the healthy number."""

    register_: Register = Field(alias="register")
    mask: int = 0xFFFF
    equals: int = 0
    fault: str


class Point(Section):
    """`faults` names raw numbers that are no measurement. `decimals` holds a power of ten to divide by."""

    register_: Register = Field(alias="register")
    unit: str | None = None
    decimals: Register | None = None
    faults: dict[int, str] = Field(default_factory=dict)
    checks: list[Check] = Field(default_factory=list)

    def registers(self) -> list[Register]:
        return [self.register_, *(check.register_ for check in self.checks), *filter(None, [self.decimals])]

    def decode(self, number_in: Callable[[Register], float]) -> Reading:
        for check in self.checks:
            status = number_in(check.register_)
            if not math.isfinite(status) or int(status) & check.mask != check.equals:
                return Reading.gap(Quality.SENSOR_FAULT, f"{check.fault} (it reads {status:g})")
        raw = number_in(self.register_)
        if not math.isfinite(raw):
            return Reading.gap(Quality.SENSOR_FAULT, f"the device sends {raw}")
        if raw in self.faults:
            return Reading.gap(Quality.SENSOR_FAULT, self.faults[int(raw)])
        decimals = number_in(self.decimals) if self.decimals else 0
        if not abs(decimals) <= _LARGEST_DECIMAL_SHIFT:
            return Reading.gap(
                Quality.SENSOR_FAULT, f"its scale register holds {decimals:g}. Check the profile"
            )
        # Twelve digits keep all that the wire carried, without binary noise such as 25.200000000000003.
        return Reading(float(f"{raw * self.register_.scale / 10**decimals + self.register_.offset:.12g}"))
