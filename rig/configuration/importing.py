"""[import]: how to read another logger's file."""

import codecs
from typing import Literal
from zoneinfo import available_timezones

from pydantic import PositiveInt, field_validator

from drivers.toml_file import Section, did_you_mean


class Import(Section):
    """`time_format` is "epoch", "elapsed" or a strptime pattern; ISO 8601 needs none."""

    time: PositiveInt | str | None = None
    time_format: str | None = None
    timezone: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None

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
