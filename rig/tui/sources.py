"""What moves the view forward: a running engine, or a replay's clock."""

import math
import time

from rig.engine.process import EngineProcess
from rig.playback import Playback


class Live:
    def __init__(self, playback: Playback, engine: EngineProcess) -> None:
        self.playback, self._engine = playback, engine
        self.duration: float | None = playback.stored.run.details.get("planned_duration")
        self.ended = False

    @property
    def state(self) -> str:
        return "■ ENDED" if self.ended else "● LOGGING"

    @property
    def alarm(self) -> str | None:
        return self._engine.store_alarm

    def advance(self) -> None:
        running = self._engine.running
        self.playback.advance()
        self.ended = not running and self.playback.at_end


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
