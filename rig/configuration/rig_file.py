"""The whole rig file, from a path or from a run's snapshot."""

from collections.abc import Collection
from pathlib import Path
from typing import Self

from pydantic import Field, PrivateAttr, model_validator

from drivers import toml_file
from drivers.settings import BusSettings
from drivers.toml_file import Place, Section, SettingError, TomlError, did_you_mean
from rig.configuration.channels import Channel, Terminal
from rig.configuration.collector import ModelSections
from rig.configuration.control import Interlock, Loop, Output, Safety
from rig.configuration.importing import Import
from rig.configuration.steadiness import Steadiness
from rig.store.records import Snapshot

MAX_COLUMNS = 512
_RESERVED_NAMES = ("time", "elapsed", "scan")


class ScanSettings(Section):
    period: float = Field(1.0, ge=0.01, le=3600)


class DeviceSettings(Section):
    bus: str
    unit_id: int = Field(1, ge=0, le=255)
    profile: str | None = None


class RigFile(ModelSections):
    scan: ScanSettings = Field(default_factory=ScanSettings)
    buses: dict[str, BusSettings] = Field(default_factory=dict)
    devices: dict[str, DeviceSettings] = Field(default_factory=dict)
    channels: dict[str, Channel] = Field(default_factory=dict)
    outputs: dict[str, Output] = Field(default_factory=dict)
    interlocks: list[Interlock] = Field(default_factory=list)
    loops: dict[str, Loop] = Field(default_factory=dict)
    safety: Safety = Field(default_factory=Safety)
    steadiness: Steadiness = Field(default_factory=Steadiness)
    import_: Import = Field(default_factory=Import, alias="import")

    _snapshot: Snapshot = PrivateAttr()

    @property
    def snapshot(self) -> Snapshot:
        return self._snapshot

    def error(self, place: Place, message: str) -> TomlError:
        """An error to raise that names this file, the line and the key."""
        return TomlError(toml_file.blame(self._snapshot.text, self._snapshot.path, place, message))

    @model_validator(mode="after")
    def _references_exist(self) -> Self:
        for name, device in self.devices.items():
            _require(device.bus, self.buses, "bus", ["devices", name, "bus"])
        for table, name, terminal in self.terminals():
            if terminal.device is not None:
                _require(terminal.device, self.devices, "device", [table, name, "device"])
        free = list(self.outputs)
        for name, loop in self.loops.items():
            _require(name, self.channels, "channel", ["loops", name])
            for output in loop.outputs:
                _require(output, free, "free output", ["loops", name, "output"])
                free.remove(output)
        for number, interlock in enumerate(self.interlocks):
            _require(interlock.channel, self.channels, "channel", ["interlocks", number, "channel"])
        return self

    @model_validator(mode="after")
    def _names_can_be_columns(self) -> Self:
        terminals = self.terminals()
        if len(terminals) > MAX_COLUMNS:
            raise SettingError(["channels"], f"a rig holds at most {MAX_COLUMNS} channels and outputs.")
        taken = set(_RESERVED_NAMES)
        for table, name, _ in terminals:
            # SQL ignores the case of column names.
            own = {name.lower(), f"{name.lower()}_quality"}
            if own & taken or not name.strip() or not name.isprintable():
                raise SettingError([table, name], "this name is taken or cannot head a column. Rename it.")
            taken |= own
        return self

    def terminals(self) -> list[tuple[str, str, Terminal]]:
        """Every channel and output, with its table and name."""
        found: list[tuple[str, str, Terminal]] = [("channels", *item) for item in self.channels.items()]
        return found + [("outputs", *item) for item in self.outputs.items()]


def _require(name: str, defined: Collection[str], noun: str, place: Place) -> None:
    if name not in defined:
        raise SettingError(place, f"there is no {noun} '{name}'. {did_you_mean(name, list(defined))}")


def load_rig(path: Path) -> RigFile:
    if path.is_dir():
        path /= "rig.toml"
    return restore_rig(Snapshot(str(path), toml_file.read_text(path)))


def restore_rig(snapshot: Snapshot) -> RigFile:
    rig = toml_file.parse(snapshot.text, RigFile, snapshot.path)
    rig._snapshot = snapshot
    return rig
