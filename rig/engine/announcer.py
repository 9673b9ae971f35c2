"""Tells the terminal and the alarm command of events, from a thread, so that neither can hold up a scan."""

import contextlib
import os
import queue
import subprocess
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace

from rig.store.records import Event

_BACKLOG = 10_000
_LAST_WORDS = 5.0


class Announcer:
    def __init__(self, tell: Callable[[Event], None], alarm_command: Sequence[str] | None) -> None:
        self._tell, self._command = tell, alarm_command
        self._events: queue.Queue[Event | None] = queue.Queue(_BACKLOG)
        self._thread = threading.Thread(target=self._work, name="announcer", daemon=True)
        self._thread.start()

    def __call__(self, event: Event | None) -> None:
        if event is None or event.level != "detail":
            with contextlib.suppress(queue.Full):
                self._events.put_nowait(event)

    def close(self) -> None:
        self(None)
        self._thread.join(_LAST_WORDS)

    def _work(self) -> None:
        while event := self._events.get():
            if event.level == "alarm" and self._command:
                try:
                    # The message goes in the environment, where no shell takes it for a command.
                    environment = os.environ | {"RIG_ALARM": event.message}
                    subprocess.Popen(
                        self._command, env=environment, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL
                    )
                except OSError as error:
                    self._tell(replace(event, message=f"The alarm command failed: {error}."))
            self._tell(event)
