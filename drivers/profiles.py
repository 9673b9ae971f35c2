"""An instrument's register map, as data."""

from collections.abc import Sequence
from pathlib import Path

from pydantic import Field

from drivers import toml_file
from drivers.points import Point
from drivers.queries import Dialect, Watchdog
from drivers.toml_file import Section, TomlError, did_you_mean

MAX_REGISTERS = 125


class Profile(Section):
    description: str = ""
    max_registers: int = Field(MAX_REGISTERS, ge=4, le=MAX_REGISTERS)
    command_gap: float = Field(0.0, ge=0, le=10)
    text: Dialect = Field(default_factory=Dialect)
    watchdog: Watchdog | None = None
    points: dict[str, Point]


def find_profile(name: str, folders: Sequence[Path]) -> Path:
    """The file `name`.toml in the first folder that has it."""
    files = {path.stem: path for folder in reversed(folders) for path in sorted(folder.glob("*.toml"))}
    if name not in files:
        raise TomlError(f"there is no profile '{name}'. {did_you_mean(name, list(files))}")
    return files[name]


def load_profile(path: Path) -> Profile:
    return toml_file.load(path, Profile)
