import numpy as np
import pytest
from pytest import approx

from models.collector import Conditions
from models.fluids import tabulated
from models.rating import InletCurve, MeanCurve, RatedCollector, flow_correction

CONSTANT = tabulated("constant", [(0, 1000)], [(0, 4180)])


def test_mean_to_inlet_basis_matches_the_worked_example():
    result = RatedCollector(1, MeanCurve(0.78, 4), CONSTANT, 0.85).predict(Conditions(800, 50, 20, 0.02))
    assert (result.fr_ta, result.fr_ul) == approx((0.76178, 3.90654), abs=1e-5)
    assert (result.f_r, result.u_l) == approx((0.76178 / 0.85, 4 * 0.85 / 0.78), abs=1e-4)


def test_flow_correction_matches_the_worked_example():
    assert flow_correction(3.90654, 83.6, 20.9) == approx(0.93206, abs=1e-5)
    collector = RatedCollector(1, InletCurve(0.76178, 3.90654, 83.6), CONSTANT)
    assert collector.predict(Conditions(800, 20, 20, 0.005)).efficiency == approx(0.76178 * 0.93206, abs=1e-5)


@pytest.mark.parametrize(
    ("excess", "printed"), [(0, 729), (10, 692), (30, 608), (50, 511), (70, 400), (83, 321)]
)
def test_a_certificates_power_table_is_reproduced(excess, printed):
    collector = RatedCollector(1, MeanCurve(0.729, 3.51, 0.017), CONSTANT, kd=0.91)
    t_in = 20 + excess - printed / (2 * 0.02 * 4180)
    assert collector.predict(Conditions(1000, t_in, 20, 0.02, g_diffuse=150)).heat == approx(printed, abs=0.5)


def test_no_light_gives_a_loss_and_no_efficiency():
    result = RatedCollector(2, MeanCurve(0.75, 3.5)).predict(
        Conditions(np.array([0.0, np.nan]), 60, 20, 0.04)
    )
    assert result.heat[0] == approx(-2 * 3.5 * 40, rel=0.03)
    assert np.isnan([*result.efficiency, result.heat[1]]).all()
