"""What shines on the simulated collector: a lamp, or the sun behind passing clouds."""

import math
import random
from typing import NamedTuple

import numpy as np

from models.sun import incidence_angle
from rig.bench.collector import IRRADIANCE
from rig.configuration.collector import Collector, Site

_CLOUD_EVERY, _CLOUD_LASTS = 7200.0, 240.0
_GLASS_B0 = 0.1


class Light(NamedTuple):
    """In the collector plane. `transmitted` is `g` less what the cover reflects at a slant."""

    g: float
    g_diffuse: float
    incidence: float
    transmitted: float


def lamp(time: float) -> Light:
    g = IRRADIANCE * (1 + 0.003 * math.sin(time / 170))
    return Light(g, 0.1 * g, 0.0, g)


class Sky:
    def __init__(self, site: Site, collector: Collector, seed: int) -> None:
        self._site, self._collector = site, collector
        self._cloud_phase = random.Random(seed).uniform(0, _CLOUD_EVERY)
        self._times = self._incidence = self._zenith = np.zeros(1)

    def __call__(self, time: float) -> Light:
        if not self._times[0] <= time <= self._times[-1]:
            self._times = time + np.arange(0, 86_400, 120.0)
            place = self._times, self._site.latitude, self._site.longitude
            self._incidence = incidence_angle(*place, self._collector.tilt, self._collector.azimuth)
            self._zenith = incidence_angle(*place, 0, 0)
        incidence = float(np.interp(time, self._times, self._incidence))
        height = math.cos(math.radians(float(np.interp(time, self._times, self._zenith))))
        if height <= 0:
            return Light(0.0, 0.0, incidence, 0.0)
        into_cloud = min((time + self._cloud_phase) % _CLOUD_EVERY / _CLOUD_LASTS, 1)
        clear = 1 - 0.85 * math.sin(math.pi * into_cloud) ** 2
        facing = max(math.cos(math.radians(incidence)), 0)
        beam, diffuse = 1050 * math.exp(-0.12 / height) * clear, 120 * math.sqrt(height)
        slant_loss = min(_GLASS_B0 * (1 - facing), facing)
        return Light(beam * facing + diffuse, diffuse, incidence, beam * (facing - slant_loss) + diffuse)
