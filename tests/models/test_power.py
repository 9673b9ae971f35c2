import numpy as np
import pvlib
from pytest import approx

from models.power import hemispherical_eta0, reported_power, standard_stagnation
from models.rating import MeanCurve
from models.sun import incidence_angle

# A Solar Keymark data sheet, CENER 2022.
SHEET = {"eta0_b": 0.739, "kd": 0.91, "a1": 3.51, "a2": 0.017}
EXCESS = np.array([0, 10, 30, 50, 70, 83])


def test_the_data_sheets_power_table():
    assert reported_power(SHEET, 850, 150, -100, EXCESS).round().tolist() == [729, 692, 608, 511, 400, 321]
    assert reported_power(SHEET, 440, 260, -50, EXCESS) == approx(
        [500.0, 463.2, 379.4, 282, 171, 91.6], abs=0.06
    )
    assert reported_power(SHEET, 0, 400, 0, EXCESS) == approx([269, 232.2, 148.4, 51, -60, -139.4], abs=0.06)


def test_the_data_sheets_stagnation_temperature():
    assert standard_stagnation(MeanCurve(hemispherical_eta0(0.739, 0.91), 3.51, 0.017)) == approx(
        189.4, abs=0.5
    )


def test_calm_air_lowers_an_unglazed_collectors_losses():
    unglazed = {"eta0": 0.8, "a1": 10, "a3": 2, "a4": 0.5, "a6": 0.02}
    assert reported_power(unglazed, 850, 150, -100, 10.0) == approx(800 - 100 + 34 - 50 + 34)


def test_the_incidence_is_pvlibs_own():
    time = 1.7e9 + np.arange(0, 3e7, 99_991.0)
    zenith, *_, azimuth, _ = pvlib.spa.solar_position(time, -33, 151, 0, 1013.25, 12, 69, 0.5667)
    assert incidence_angle(time, -33, 151, 35, 10) == approx(
        pvlib.irradiance.aoi(35, 10, zenith, azimuth), abs=1e-9
    )
