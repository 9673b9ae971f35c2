"""[import]: how to read another logger's file."""

import codecs
from typing import Literal
from zoneinfo import available_timezones

from pydantic import Field, PositiveInt, field_validator

from drivers.toml_file import Section, did_you_mean

TIME_FORMATS = (
    "day-first",
    "month-first",
    "epoch",
    "epoch-ms",
    "excel",
    "labview",
    "elapsed",
    "elapsed-ms",
    "elapsed-min",
    "elapsed-h",
)


class Import(Section):
    """`time_format` is one of TIME_FORMATS or a strptime pattern. `date` is a column beside `time`."""

    time: PositiveInt | str | None = None
    date: PositiveInt | str | None = None
    time_format: str | None = None
    timezone: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
    no_value: list[float] = Field(default_factory=list)

    @field_validator("time_format")
    @classmethod
    def _is_a_format(cls, name: str) -> str:
        if "%" not in name and name not in TIME_FORMATS:
            raise ValueError(
                f"'{name}' is not known. {did_you_mean(name, TIME_FORMATS)} Or give a pattern like %d.%m.%Y."
            )
        return name

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        if name != "UTC" and name not in available_timezones():
            hint = did_you_mean(name, sorted(available_timezones()))
            raise ValueError(
                f"'{name}' is no time zone. " + (hint if len(hint) < 80 else "Name one like Europe/Vienna.")
            )
        return name

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, name: str) -> str:
        try:
            "".encode(codecs.lookup(name).name)
        except LookupError:
            raise ValueError(f"'{name}' is no encoding. Name one like cp1250.") from None
        return name
