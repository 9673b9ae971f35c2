"""A number in Modbus registers: where it is and how it is coded."""

import math
import struct
from collections.abc import Sequence
from functools import cached_property
from typing import Literal, Self

from pydantic import Field, model_validator

from drivers.toml_file import Section, SettingError

Table = Literal["holding", "input", "coil", "discrete"]
FUNCTION_CODES: dict[Table, int] = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
BIT_TABLES = ("coil", "discrete")
_FORMATS = {"int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "float32": ">f", "float64": ">d"}


class Register(Section):
    """`address` is the one on the wire, from 0. In `order`, A is the most significant byte."""

    table: Table = "holding"
    address: int = Field(ge=0)
    type: Literal["int16", "uint16", "int32", "uint32", "float32", "float64"] = "int16"
    order: Literal["ABCD", "CDAB", "BADC", "DCBA"] = "ABCD"
    scale: float = 1.0
    offset: float = 0.0

    @model_validator(mode="after")
    def _can_be_read(self) -> Self:
        if self.scale == 0:
            raise SettingError(["scale"], "cannot be 0. Leave it out for 1.")
        if self.address + self.count > 65536:
            raise SettingError(
                ["address"], "ends beyond 65535. On the wire, addresses count from 0: a manual's 400001 is 0."
            )
        return self

    @cached_property
    def count(self) -> int:
        return 1 if self.table in BIT_TABLES else int(self.type[-2:]) // 16

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and highest scaled value that it can hold."""
        size = 1 << 16 * self.count
        ends = (
            (-3e38, 3e38)
            if self.type.startswith("float")
            else (0, size - 1)
            if self.type.startswith("u")
            else (-size // 2, size // 2 - 1)
        )
        low, high = sorted(end * self.scale + self.offset for end in ends)
        return low, high

    def unpack(self, words: Sequence[int]) -> float:
        """The number that `words` hold, before scaling."""
        if self.table in BIT_TABLES:
            return words[0]
        data = struct.pack(f">{len(words)}H", *self._reordered(words))
        number: float = struct.unpack(_FORMATS[self.type], data)[0]
        return number

    def pack(self, number: float) -> list[int]:
        """The words for an unscaled number. Raises OverflowError if the type cannot hold it."""
        if self.table in BIT_TABLES:
            return [int(bool(number))]
        is_float = self.type.startswith("float")
        if not is_float and not math.isfinite(number):
            raise OverflowError(number)
        try:
            data = struct.pack(_FORMATS[self.type], number if is_float else round(number))
        except struct.error:
            raise OverflowError(number) from None
        return self._reordered(struct.unpack(f">{len(data) // 2}H", data))

    def _reordered(self, words: Sequence[int]) -> list[int]:
        if self.order == "ABCD":
            return list(words)
        if self.order in ("BADC", "DCBA"):
            words = [(word & 0xFF) << 8 | word >> 8 for word in words]
        return list(reversed(words) if self.order in ("CDAB", "DCBA") else words)
