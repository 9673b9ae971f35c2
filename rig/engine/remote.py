"""How other processes of this user find a running engine and talk to it. No network port is involved."""

import contextlib
import hashlib
import json
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass
from multiprocessing.connection import Client, Listener
from pathlib import Path
from typing import Any

from rig.errors import InputError, RigError
from rig.locks import Lock, LockHeldError, is_held

Message = dict[str, Any]
_PATIENCE = 5.0
_MAX_BYTES = 1_000_000


def runtime_folder() -> Path:
    """Not XDG_RUNTIME_DIR, which goes when the user logs out."""
    user = os.getuid() if sys.platform != "win32" else 0
    folder = Path(os.environ.get("RIG_RUNTIME_DIR") or Path(tempfile.gettempdir()) / f"solar-rig-{user}")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if sys.platform != "win32" and (folder.stat().st_uid != user or folder.stat().st_mode & 0o022):
        raise RigError(
            f"{folder}: others can write to it, and so to your rig. Set RIG_RUNTIME_DIR to a private folder."
        )
    return folder


@contextlib.contextmanager
def claim(names: Iterable[str]) -> Iterator[None]:
    """Keeps a second engine from a rig file and its buses."""
    with contextlib.ExitStack() as stack:
        for name in names:
            try:
                lock = Lock(runtime_folder() / f"{hashlib.sha256(name.encode()).hexdigest()[:16]}.claim")
            except LockHeldError:
                raise RigError(
                    f"{name}: is in use by a running rig. See it with `rig watch`, or end it with `rig stop`."
                ) from None
            stack.callback(lock.release)
        yield


@dataclass(frozen=True)
class RunningRig:
    pid: int
    run: int
    rig: str
    database: str

    def file(self, suffix: str) -> Path:
        return runtime_folder() / f"{self.pid}.{suffix}"

    @property
    def address(self) -> str:
        return rf"\\.\pipe\solar-rig-{self.pid}" if sys.platform == "win32" else str(self.file("socket"))

    @property
    def is_alive(self) -> bool:
        return is_held(self.file("lock"))

    def ask(self, action: str, **arguments: object) -> Message:
        """Raises InputError if the engine declines, and RigError if it does not answer."""
        try:
            with Client(self.address) as link:
                link.send_bytes(json.dumps({"action": action, **arguments}).encode())
                if not link.poll(_PATIENCE):
                    raise TimeoutError
                reply: Message = json.loads(link.recv_bytes())
        except (OSError, EOFError):
            raise RigError(f"The engine of run {self.run} (process {self.pid}) does not answer.") from None
        if "declined" in reply:
            raise InputError(reply["declined"])
        return reply


def running_rigs() -> list[RunningRig]:
    found = []
    for path in sorted(runtime_folder().glob("*.json")):
        with contextlib.suppress(OSError, ValueError):
            found.append(RunningRig(**json.loads(path.read_text(encoding="utf-8"))))
    return [each for each in found if each.is_alive]


@contextlib.contextmanager
def listening(me: RunningRig, answer: Callable[[Message], Message]) -> Iterator[None]:
    """`answer` is called from other threads."""

    def converse(link: Any) -> None:
        with link, contextlib.suppress(OSError, EOFError, ValueError):
            link.send_bytes(json.dumps(answer(json.loads(link.recv_bytes(_MAX_BYTES)))).encode())

    def accept() -> None:
        with contextlib.suppress(OSError):
            while not done.is_set():
                threading.Thread(target=converse, args=(listener.accept(),), daemon=True).start()

    done, lock = threading.Event(), Lock(me.file("lock"))
    try:
        me.file("socket").unlink(missing_ok=True)
        with Listener(me.address, backlog=16) as listener:
            threading.Thread(target=accept, name="remote", daemon=True).start()
            me.file("json").write_text(json.dumps(asdict(me)), encoding="utf-8")
            try:
                yield
            finally:
                done.set()
                # Wakes the thread that waits for a caller.
                with contextlib.suppress(OSError):
                    Client(me.address).close()
    finally:
        me.file("json").unlink(missing_ok=True)
        lock.release()
