"""File locks that the system drops when their process dies, however it dies."""

import contextlib
import os
import sys
import time
from pathlib import Path

if sys.platform == "win32":
    import msvcrt

    def _try_lock(descriptor: int, shared: bool) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    def _try_lock(descriptor: int, shared: bool) -> None:
        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)


class LockHeldError(Exception):
    """Another process holds the lock."""


class Lock:
    """Takes the lock at `path`, or raises LockHeldError."""

    def __init__(self, path: Path) -> None:
        self._path = path
        # Somebody who only asks `is_held` holds the lock for an instant.
        for _ in range(10):
            self._descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o644)
            with contextlib.suppress(OSError):
                _try_lock(self._descriptor, shared=False)
                if os.path.samestat(os.fstat(self._descriptor), path.stat()):
                    return
            os.close(self._descriptor)
            time.sleep(0.01)
        raise LockHeldError(str(path))

    def release(self) -> None:
        with contextlib.suppress(OSError):
            self._path.unlink()
        os.close(self._descriptor)


def is_held(path: Path) -> bool:
    try:
        descriptor = os.open(path, os.O_RDONLY)
    except FileNotFoundError:
        return False
    try:
        _try_lock(descriptor, shared=True)
    except OSError:
        return True
    finally:
        os.close(descriptor)
    return False
