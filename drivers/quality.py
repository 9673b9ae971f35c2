"""How far a value can be trusted."""

from enum import IntEnum
from typing import NamedTuple


class Quality(IntEnum):
    """Stored with every value, so a number never changes its meaning."""

    GOOD = 0
    # Warnings: the value is kept.
    JUMP = 1
    STUCK = 2
    # Gaps: there is no value.
    TIMEOUT = 10
    CRC = 11
    EXCEPTION = 12
    BAD_REPLY = 13
    DISCONNECTED = 14
    LATE = 15
    MISSING = 16
    SENSOR_FAULT = 20
    OUT_OF_RANGE = 21
    INPUT_GAP = 22

    @property
    def is_gap(self) -> bool:
        return self >= FIRST_GAP

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", "-")


FIRST_GAP = int(Quality.TIMEOUT)

MEANINGS = {
    Quality.GOOD: "read and plausible",
    Quality.JUMP: "kept, but it changed suspiciously fast",
    Quality.STUCK: "kept, but it has not changed for a long time",
    Quality.TIMEOUT: "the device did not answer",
    Quality.CRC: "the reply was corrupted on the line",
    Quality.EXCEPTION: "the device refused the request",
    Quality.BAD_REPLY: "the reply did not fit the request, or could not be told from a late one",
    Quality.DISCONNECTED: "the port or the connection is gone",
    Quality.LATE: "the bus had not finished when the scan was due",
    Quality.MISSING: "the source holds no value here",
    Quality.SENSOR_FAULT: "the instrument reports a fault",
    Quality.OUT_OF_RANGE: "outside the range of the instrument or the channel",
    Quality.INPUT_GAP: "a value needed to convert this one is missing",
}


class Reading(NamedTuple):
    """One value in its point's own unit. A gap has the value NaN, and `detail` says why."""

    value: float
    quality: Quality = Quality.GOOD
    detail: str = ""

    @classmethod
    def gap(cls, quality: Quality, detail: str) -> "Reading":
        return cls(float("nan"), quality, detail)
