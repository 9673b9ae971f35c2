import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from models.absorbers import AirDuct, SheetAndTube
from models.collector import Conditions
from models.constructed import ConstructedCollector
from models.fluids import AIR, WATER
from models.losses import Cover, Envelope, Insulation
from models.ranges import collected_warnings
from models.rating import InletCurve, MeanCurve, RatedCollector
from models.storage import Tank

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TUBES = SheetAndTube(0.1, 0.01, 0.008, 0.0003)
GLAZED = ConstructedCollector(
    2.2, Envelope(2, 1, 45, 0.1, [Cover(0.025)], Insulation(0.05, 0.04)), TUBES, 0.87
)
MODELS = {
    "glazed": GLAZED,
    "klein": replace(GLAZED, klein=True),
    "bare": replace(GLAZED, envelope=Envelope(2, 1, 30, 0.9), clear_sky=True),
    "air": replace(GLAZED, absorber=AirDuct(0.015), fluid=AIR),
    "lossless": replace(GLAZED, u_l=1e-9),
    "rated": RatedCollector(2, MeanCurve(0.75, 3.5, 0.015), tau_alpha=0.85),
    "inlet": RatedCollector(2, InletCurve(0.7, 4, 83.6), tau_alpha=0.85),
}
POINT = Conditions(800.0, 50.0, 20.0, 0.04)


@st.composite
def collectors(draw):
    covers = [Cover(draw(st.floats(0.005, 0.06)))] * draw(st.integers(0, 3))
    envelope = Envelope(
        2, 1, draw(st.floats(0, 90)), draw(st.floats(0.03, 0.98)), covers, Insulation(0.04, 0.04)
    )
    if draw(st.booleans()):
        return ConstructedCollector(2.2, envelope, AirDuct(draw(st.floats(0.005, 0.05))), 0.85, AIR)
    arrangement = draw(st.sampled_from(["below", "above", "in-line"]))
    tubes = replace(
        TUBES,
        spacing=draw(st.floats(0.01, 0.3)),
        arrangement=arrangement,
        bond_conductance=draw(st.floats(2, 500)),
    )
    return ConstructedCollector(2.2, envelope, tubes, 0.85, WATER, clear_sky=draw(st.booleans()))


points = st.builds(
    Conditions,
    st.floats(0, 1200),
    st.floats(5, 95),
    st.floats(-10, 40),
    st.floats(0.002, 0.5),
    wind=st.floats(0, 10),
)


@given(collectors(), points)
def test_the_energy_balance_closes_and_the_factors_are_ordered(collector, point):
    with collected_warnings() as warnings:
        steps = collector.solve(point)
    assert not any("converge" in warning for warning in warnings)
    assert 0 < steps["f_r"] <= steps["f_prime"] <= 1
    carried = point.flow * collector.fluid.heat_capacity(steps["t_fluid"]) * (steps["t_out"] - point.t_in)
    # The losses are solved afresh at the plate temperature that the iteration came to.
    top = collector.envelope.top_loss(steps["t_plate"], point.t_amb, point.wind, steps["t_sky"])
    lost = (top.u_top + collector.envelope.u_back) * (steps["t_plate"] - point.t_amb) + top.sky_loss
    assert [steps["heat"], carried] == approx([2 * (0.85 * point.g - lost)] * 2, abs=0.01)


@given(collectors(), st.floats(300, 1100), st.floats(25, 90))
def test_f_r_rises_with_flow(collector, g, t_in):
    f_r = collector.predict(Conditions(g, t_in, 20, np.geomspace(0.002, 0.5, 12))).f_r
    assert (np.diff(f_r) > 0).all()


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(
    "change",
    [
        {"flow": 0.0},
        {"flow": 1e6},
        {"g": 0.0},
        {"t_in": 20.0, "g": 0.0},
        {"t_in": 5.0, "g": 0.0},
        {"wind": 0.0},
    ],
    ids=str,
)
def test_the_limits_are_finite(name, change):
    result = MODELS[name].predict(replace(POINT, **change))
    assert all(map(math.isfinite, (result.heat, result.t_out, result.fr_ta, result.fr_ul, result.f_r)))


@pytest.mark.parametrize("name", MODELS)
def test_without_flow_there_is_no_heat_and_the_outlet_stagnates(name):
    result = MODELS[name].predict(replace(POINT, flow=0.0))
    assert (result.heat, result.t_out) == approx((0, MODELS[name].stagnation_temperature(POINT)), abs=1e-6)


def test_the_other_limits_are_right():
    fast = GLAZED.solve(replace(POINT, flow=1e6))
    assert fast["f_r"] == approx(fast["f_prime"])
    assert MODELS["lossless"].predict(POINT).heat == approx(2 * 0.87 * 800)
    assert GLAZED.predict(replace(POINT, g=0.0, t_in=20.0)).heat == approx(0, abs=1e-6)
    assert GLAZED.predict(replace(POINT, g=0.0, t_in=5.0)).heat > 0
    assert MODELS["bare"].predict(replace(POINT, g=0.0, t_in=20.0)).heat < 0


@pytest.mark.parametrize("name", MODELS)
def test_arrays_give_what_scalars_give_and_a_gap_stays_a_gap(name):
    g = np.array([300.0, 900.0, np.nan])
    together = MODELS[name].predict(replace(POINT, g=g))
    alone = [MODELS[name].predict(replace(POINT, g=float(each))).heat for each in g]
    assert together.heat == approx(alone, nan_ok=True)
    assert np.isnan(alone[2])
    assert together.efficiency[:2] == approx((together.fr_ta - together.fr_ul * 30 / g)[:2])


@given(st.floats(10, 90), st.floats(0, 2000), st.floats(0, 20), st.floats(0, 500))
def test_a_tank_stores_what_it_collects_less_its_load(t_tank, gain, loss_rate, load):
    step = Tank(4e5).step(t_tank, 600, gain, loss_rate, 15, load)
    assert (step.t_tank - t_tank) * 4e5 == approx(step.collected - load * 600, abs=1e-3)
