"""What shines on the simulated collector: a lamp, or the sun behind passing clouds."""

import math
import random
from typing import NamedTuple

import numpy as np

from models.sun import incidence_angle
from rig.bench.collector import IRRADIANCE
from rig.configuration.collector import Collector, Site

_CLOUD_EVERY, _CLOUD_LASTS = 7200.0, 240.0
_BROKEN_CLOUD_EVERY = 700.0
USUAL_B0 = 0.1
# W/m² that the sky gives on a collector that faces the sun.
CLEAR_NOON = 1000.0
# The share of a lamp's light that comes from the room.
_STRAY = 0.01


class Light(NamedTuple):
    """In the collector plane. `transmitted` is `g` less what the cover reflects at a slant."""

    g: float
    g_diffuse: float
    incidence: float
    transmitted: float


def _light(beam: float, diffuse: float, incidence: float, b0: float) -> Light:
    facing = max(math.cos(math.radians(incidence)), 0)
    slant_loss = min(b0 * (1 - facing), facing)
    return Light(beam * facing + diffuse, diffuse, incidence, beam * (facing - slant_loss) + diffuse)


def lamp(time: float, turned: float | None = None, b0: float = USUAL_B0) -> Light:
    """`turned` is the incidence that the collector is held at."""
    g = IRRADIANCE * (1 + 0.003 * math.sin(time / 170))
    return _light((1 - _STRAY) * g, _STRAY * g, turned or 0.0, b0)


class Sky:
    """With `cloudy_from`, the day that begins then is partly cloudy, and so is every third after it."""

    def __init__(self, site: Site, collector: Collector, seed: int, cloudy_from: float | None = None) -> None:
        self._cloudy_from = cloudy_from
        self._site, self._collector = site, collector
        self._cloud_phase = random.Random(seed).uniform(0, _CLOUD_EVERY)
        self._times = self._incidence = self._zenith = np.zeros(1)

    def __call__(self, time: float, turned: float | None = None, b0: float = USUAL_B0) -> Light:
        if not self._times[0] <= time <= self._times[-1]:
            self._times = time + np.arange(0, 86_400, 120.0)
            place = self._times, self._site.latitude, self._site.longitude
            self._incidence = incidence_angle(*place, self._collector.tilt, self._collector.azimuth)
            self._zenith = incidence_angle(*place, 0, 0)
        incidence = float(np.interp(time, self._times, self._incidence)) if turned is None else turned
        height = math.cos(math.radians(float(np.interp(time, self._times, self._zenith))))
        if height <= 0:
            return Light(0.0, 0.0, incidence, 0.0)
        broken = self._cloudy_from is not None and (time - self._cloudy_from) // 86_400 % 3 == 0
        into_cloud = min(
            (time + self._cloud_phase) % (_BROKEN_CLOUD_EVERY if broken else _CLOUD_EVERY) / _CLOUD_LASTS, 1
        )
        clear = 1 - 0.85 * math.sin(math.pi * into_cloud) ** 2
        beam, diffuse = 1050 * math.exp(-0.12 / height) * clear, (260 if broken else 120) * math.sqrt(height)
        return _light(beam, diffuse, incidence, b0)
