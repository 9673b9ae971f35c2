"""Opens a serial port for ourselves alone, and explains why it cannot."""

import errno
import os
import sys

import serial

from drivers.settings import BusSettings
from drivers.transport import BusError

if sys.platform == "win32":
    PORT_ERRORS: tuple[type[Exception], ...] = (OSError,)
else:
    import termios

    # A port that vanishes raises termios.error, which is no OSError.
    PORT_ERRORS = (OSError, termios.error)

_REMEDIES = {
    errno.ENOENT: "does not exist. Plug the adapter in and check its name, or try the rig with --simulate",
    errno.EACCES: "may not be opened by this user. Join its group (often dialout) and log in again",
    errno.EBUSY: "is in use by another program. Stop that program",
    errno.EAGAIN: "is in use by another program. Stop that program",
}


def open_port(settings: BusSettings) -> serial.Serial:
    path = settings.address
    # A pseudo-terminal has no wire, and refuses parity.
    parity = "N" if os.path.realpath(path).startswith("/dev/pts/") else settings.parity
    try:
        return serial.Serial(
            path,
            settings.baudrate,
            parity=parity,
            stopbits=settings.stopbits,
            timeout=settings.timeout,
            write_timeout=settings.timeout,
            exclusive=True,
        )
    except (*PORT_ERRORS, ValueError) as error:
        line = f"{settings.baudrate} 8{parity}{settings.stopbits}"
        refused = (
            f"cannot be opened at {line} ({error}). Check that it is a serial port and allows these settings"
        )
        raise BusError(f"port {path} {_REMEDIES.get(getattr(error, 'errno', 0), refused)}") from None
