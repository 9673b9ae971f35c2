"""What a data sheet derives from the collector equation of ISO 9806. Everything is per m² of gross area."""

from collections.abc import Mapping

from models.optics import RATED_DIFFUSE_SHARE
from models.rating import MeanCurve
from models.values import Values

REPORTED_WIND, REFERENCE_WIND = 1.3, 3.0


def hemispherical_eta0(eta0_b: float, kd: float) -> float:
    return eta0_b * (1 - RATED_DIFFUSE_SHARE * (1 - kd))


def reported_power(
    parameters: Mapping[str, float], beam: float, diffuse: float, longwave: float, excess: Values
) -> Values:
    """W/m² in steady state at normal incidence and 1.3 m/s, with the mean fluid `excess` K above ambient.

    Without `eta0_b` and `kd`, `eta0` serves for all light. A loss term that is absent is 0.
    """
    g, wind = beam + diffuse, REPORTED_WIND - REFERENCE_WIND
    a1, a2, a3, a4, a6, a7, a8 = (parameters.get(f"a{number}", 0.0) for number in (1, 2, 3, 4, 6, 7, 8))
    if "eta0_b" in parameters and "kd" in parameters:
        gain = parameters["eta0_b"] * (beam + parameters["kd"] * diffuse)
    else:
        gain = parameters["eta0"] * g
    weather = (a4 - a7 * wind) * longwave - a6 * wind * g
    return gain + weather - (a1 + a3 * wind) * excess - a2 * excess**2 - a8 * excess**4


def standard_stagnation(curve: MeanCurve) -> float:
    """°C at 1000 W/m² and 30 °C. The factor 1.2 allows for calm air; it is recalled from the 2017 edition."""
    return 1.2 * (30 + float(curve.stagnation_excess(1000.0)))
