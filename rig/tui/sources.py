"""What moves the view forward: a running engine, or a replay's clock."""

import math
import time

from rig.engine.remote import Message, RunningRig
from rig.errors import RigError
from rig.playback import Playback
from rig.store.reader import BLOCK_SCANS


class Live:
    """`status` is the engine's own, which reaches us even while the database does not."""

    def __init__(self, playback: Playback, engine: RunningRig) -> None:
        self.playback, self.engine = playback, engine
        self.duration: float | None = playback.stored.run.details.get("planned_duration")
        self.status: Message = {}
        self.ended = self._behind = False
        self.alarm: str | None = None

    @property
    def state(self) -> str:
        if self.ended:
            return "■ ENDED"
        if self._behind:
            return "… CATCHING UP"
        return (
            f"● {self.status['state'].upper()}"
            if self.status.get("outputs") or self.status.get("tripped")
            else "● LOGGING"
        )

    def advance(self) -> None:
        running = self.engine.is_alive
        try:
            self.status = self.engine.ask("status") if running else {}
            self.alarm = self._alarm()
        except RigError as error:
            self.alarm = str(error)
        before = self.playback.scan_count
        self.playback.advance()
        # After a full block there is more to come, and what is shown is not yet the present.
        self._behind = self.playback.scan_count - before >= BLOCK_SCANS
        self.ended = not running and self.playback.at_end

    def _alarm(self) -> str | None:
        status = self.status
        lines = [status.get("store")]
        if status.get("unconfirmed"):
            lines.append(f"■ NOT SAFE: {', '.join(status['unconfirmed'])}. Switch the rig off by hand.")
        if status.get("tripped"):
            lines.append(f"■ TRIPPED: {status['tripped'][:110]}. Press a to acknowledge.")
        return "\n".join(filter(None, lines)) or None


class Replay:
    alarm: str | None = None

    def __init__(self, playback: Playback, speed: float) -> None:
        self.playback, self.speed = playback, speed
        self.duration: float | None = min(playback.stored.run.duration, playback.end)
        self.paused = False
        self._position, self._moved = 0.0, time.monotonic()

    @property
    def ended(self) -> bool:
        return self.playback.at_end

    @property
    def state(self) -> str:
        speed = "max" if math.isinf(self.speed) else f"×{self.speed:g}"
        return "■ END OF RUN" if self.ended else "‖ PAUSED" if self.paused else f"▶ REPLAY {speed}"

    def advance(self) -> None:
        before, self._moved = self._moved, time.monotonic()
        if not self.paused:
            self._position += max(self._moved - before, 1e-9) * self.speed
            self.playback.advance(self._position)


Source = Live | Replay
