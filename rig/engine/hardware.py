"""Opens a rig's real buses, and traces their frames."""

import contextlib
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import TextIO

from drivers.bus import Bus, open_bus
from drivers.transport import BusError
from rig.configuration.rig_file import RigFile
from rig.configuration.wiring import WiredBus
from rig.errors import InputError, RigError


@contextlib.contextmanager
def frame_trace(path: Path | None) -> Iterator[TextIO | None]:
    """The file to append frames to, if one is wanted."""
    try:
        file = path.open("a", encoding="utf-8", buffering=1) if path else None
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written: {error.strerror}. Choose another file for --trace."
        ) from None
    try:
        yield file
    finally:
        if file:
            with contextlib.suppress(OSError):
                file.close()


def open_wired(rig: RigFile, wired: WiredBus, log: TextIO | None = None) -> Bus:
    def trace(sent: bool, data: bytes) -> None:
        assert log
        shown = repr(data)[1:] if wired.settings.type in ("serial", "modbus-ascii") else data.hex(" ").upper()
        stamp = datetime.now(UTC).isoformat(timespec="milliseconds")
        # A full disk is no fault of the bus.
        with contextlib.suppress(OSError):
            log.write(f"{stamp} {wired.name} {'>' if sent else '<'} {shown}\n")

    try:
        return open_bus(wired.name, wired.settings, wired.devices, trace if log else None)
    except BusError as error:
        raise RigError(str(rig.error(["buses", wired.name], f"{error}."))) from None
