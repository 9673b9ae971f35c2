"""What the store holds about a run, besides its scans."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

Origin = Literal["hardware", "simulated", "imported"]
Status = Literal["running", "finished", "failed", "tripped", "interrupted"]
Level = Literal["detail", "info", "warning", "alarm"]


@dataclass(frozen=True)
class Snapshot:
    """A rig file as it was, with the text of the files it names, such as profiles."""

    path: str
    text: str
    companions: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Column:
    """A stored column and the unit of its raw values. A test's columns are what its procedure knows."""

    name: str
    unit: str
    kind: Literal["channel", "output", "test"] = "channel"


@dataclass(frozen=True)
class Event:
    time: float | None
    elapsed: float
    level: Level
    kind: str
    message: str
    data: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Exclusion:
    """Elapsed seconds, both ends included, that no fit may use. In a table, rows counted from 0."""

    start: float
    stop: float
    reason: str


@dataclass(frozen=True)
class Run:
    id: int
    name: str
    origin: Origin
    status: Status
    created: float
    software: str
    snapshot: Snapshot
    columns: tuple[Column, ...]
    details: Mapping[str, Any]
    scan_count: int
    started: float | None
    duration: float
    tags: tuple[str, ...] = ()
    exclusions: tuple[Exclusion, ...] = ()

    @property
    def title(self) -> str:
        """Its name, the test that it is, and its tags."""
        test = [f"({self.details['method']})"] if "method" in self.details else []
        return " ".join([self.name, *test, *(f"#{tag}" for tag in self.tags)])
