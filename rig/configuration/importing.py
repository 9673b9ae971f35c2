"""[import]: how to read another logger's file."""

from pydantic import PositiveInt

from drivers.toml_file import Section


class Import(Section):
    time: PositiveInt | str | None = None
    timezone: str | None = None
