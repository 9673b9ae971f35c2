"""Where the sun stands."""

import numpy as np
from numpy.typing import NDArray


def incidence_angle(
    time: NDArray[np.float64], latitude: float, longitude: float, tilt: float, azimuth: float
) -> NDArray[np.float64]:
    """Degrees between the sun and the collector's normal, at UTC epoch seconds. Azimuth 180 is south."""
    import pvlib

    zenith, _, _, _, sun_azimuth, _ = pvlib.spa.solar_position(
        time, latitude, longitude, elev=0, pressure=1013.25, temp=12, delta_t=69, atmos_refract=0.5667
    )
    return np.asarray(pvlib.irradiance.aoi(tilt, azimuth, zenith, sun_azimuth), dtype=float)
