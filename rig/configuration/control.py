"""[outputs.NAME] and [[interlocks]]."""

from typing import Any, Self

from pydantic import model_validator

from drivers.toml_file import Section, SettingError
from rig.configuration.channels import Terminal


class Output(Terminal):
    """Values are in the unit of the point or register; true and false switch a coil."""

    device: str
    safe: bool | float
    min: float | None = None
    max: float | None = None

    @model_validator(mode="before")
    @classmethod
    def _has_a_safe_state(cls, table: Any) -> Any:
        if isinstance(table, dict) and "safe" not in table:
            raise ValueError("has no safe state. Add `safe`, the value it takes when anything goes wrong.")
        return table

    @model_validator(mode="after")
    def _safe_state_is_allowed(self) -> Self:
        if not self.allows(self.safe):
            raise SettingError(["safe"], "lies outside this output's min and max. Change one of them.")
        return self

    def allows(self, value: float) -> bool:
        return (self.min is None or value >= self.min) and (self.max is None or value <= self.max)


class Interlock(Section):
    """Limits on a channel, in the export's units."""

    channel: str
    min: float | None = None
    max: float | None = None

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("has no limit. Add `min`, `max` or both.")
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise SettingError(["min"], "must be below max.")
        return self
