"""The engine in a process of its own, so that drawing the TUI never delays a scan."""

import contextlib
import multiprocessing
from multiprocessing.connection import Connection
from typing import Any

from drivers.toml_file import TomlError
from models.ranges import collected_warnings
from rig.engine.session import Order, log_run, stop_on_signals
from rig.errors import RigError
from rig.store.records import Event


class EngineProcess:
    """Starts the run, or raises what kept it from starting. It ends with `stop`, or when we are gone."""

    def __init__(self, order: Order) -> None:
        context = multiprocessing.get_context("spawn")
        self._link, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(order, theirs), name="engine")
        self._process.start()
        theirs.close()
        self._error: Exception | None = None
        self.store_alarm: str | None = None
        self.run_id = 0
        while not self.run_id:
            if not self._receive():
                self.stop()

    @property
    def running(self) -> bool:
        while self._link.poll() and self._receive():
            pass
        return self._process.is_alive()

    def stop(self) -> None:
        """Ends the run, waits until it is stored, and raises if it failed."""
        with contextlib.suppress(OSError):
            self._link.send("stop")
        while self._receive():
            pass
        self._process.join()
        if self._error or self._process.exitcode or not self.run_id:
            raise self._error or RigError("The engine ended unexpectedly. What it had stored is safe.")

    def _receive(self) -> bool:
        try:
            message = self._link.recv()
        except (EOFError, OSError):
            return False
        if isinstance(message, Event):
            self.store_alarm = message.message if message.level == "alarm" else None
        elif isinstance(message, Exception):
            self._error = message
        else:
            self.run_id = message
        return True


def _serve(order: Order, link: "Connection[Any, Any]") -> None:
    def tell(event: Event) -> None:
        # Other events reach the TUI through the database, but trouble with the database cannot.
        if event.kind == "store":
            with contextlib.suppress(OSError):
                link.send(event)

    # The viewer finds the same range warnings, and owns the terminal.
    with stop_on_signals() as signalled, collected_warnings():
        try:
            log_run(order, link.send, tell, lambda: signalled() or link.poll())
        except (RigError, TomlError) as error:
            link.send(error)
