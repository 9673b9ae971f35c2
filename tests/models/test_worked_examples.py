"""Intermediate values of published examples, recomputed independently."""

from dataclasses import replace

import numpy as np
import pytest
from pvlib import iam, irradiance
from pytest import approx

from models import heat_removal, optics
from models.absorbers import SheetAndTube, effective_coefficient
from models.arrays import CollectorArray
from models.collector import Conditions
from models.constructed import ConstructedCollector
from models.fluids import WATER, tabulated
from models.heat_transfer import duct_flow, radiation_coefficient, tube_flow, wind_coefficient
from models.losses import Cover, Envelope, Insulation, klein_factors, klein_top_loss
from models.storage import Exchanger, Tank, counterflow_effectiveness

TWO_COVERS = Envelope(2, 1, 35, 0.1, [Cover(0.04), Cover(0.02)])
TUBES = SheetAndTube(0.12, 0.015, 0.0135, 0.0004, film_coefficient=320)
PLATE = ConstructedCollector(
    4, Envelope(2, 2, 45, 0.9), TUBES, 0.8, tabulated("", [(0, 997)], [(0, 4180)]), u_l=6.9
)
POINT = Conditions(800, 25, 20, 0.06)


def test_top_loss_by_network():
    top = TWO_COVERS.top_loss(79.85, 14.85, 2.5, 14.85)
    assert top.u_top == approx(2.227, abs=0.002)
    assert np.add(top.t_covers, 273.15) == approx([314.8, 296.9], abs=0.1)


def test_top_loss_with_the_texts_own_air():
    rows = [(17.26e-6, 0.707, 0.0267), (19.51e-6, 0.701, 0.0288)]
    tables = [(1, pr * k / nu, nu, k) for nu, pr, k in rows]
    air = tabulated(
        "air",
        *([(10, low), (32.6, low), (60.7, high), (70, high)] for low, high in zip(*tables, strict=True)),
    )
    assert replace(TWO_COVERS, air=air).top_loss(79.85, 14.85, 2.5, 14.85).u_top == approx(2.204, abs=0.002)


def test_top_loss_by_klein():
    h_wind = wind_coefficient(2.5, 2)
    assert (h_wind, *klein_factors(h_wind, 2, 35)) == approx((11.294, 0.723, 310.6), rel=6e-4)
    assert klein_top_loss(TWO_COVERS, 79.85, 14.85, h_wind) == approx(2.135, abs=0.001)


def test_edge_loss_is_scaled_by_its_area():
    envelope = replace(TWO_COVERS, back=Insulation(0.05, 0.05), edge=Insulation(0.025, 0.05), edge_height=0.1)
    assert (envelope.u_back, envelope.u_edge) == approx((1 / 1.1, 1 / 0.6 * 0.6 / 2))


@pytest.mark.parametrize(
    ("arrangement", "f_prime"), [("below", 0.8896), ("above", 0.8949), ("in-line", 0.9119)]
)
def test_tube_arrangements(arrangement, f_prime):
    tubes = replace(TUBES, arrangement=arrangement, bond_conductance=30)
    assert tubes.efficiency_factor(6.9, 320) == approx(f_prime, abs=1e-4)


@pytest.mark.parametrize(
    ("c", "factors"),
    [
        (0.5, [0.5, 0.4432, 0.4323]),
        (1, [0.6667, 0.6142, 0.6321]),
        (2, [0.8, 0.7610, 0.7869]),
        (10, [0.9524, 0.9409, 0.9516]),
    ],
)
def test_the_four_flow_factors(c, factors):
    forms = ("constant", "linear", "polynomial", "exponential")
    assert [getattr(heat_removal, f"{form}_flow_factor")(c) for form in forms] == approx(
        [1, *factors], abs=5e-5
    )


def test_the_suggested_p():
    assert list(heat_removal.suggested_p(np.array([0.2, 0.5, 2]))) == [0.75, 1.0, 1.15]


def test_the_air_ducts_coefficients_at_the_texts_temperatures():
    air = tabulated("air", [(64, 1)], [(64, 1008)], [(64, 2.051e-5)], [(64, 0.029)])
    h_radiation = radiation_coefficient(66.85, 60.85, 0.92, 0.92)
    reynolds, film = duct_flow(0.06, 1.2, 0.015, 4, air, 64.0)
    assert (h_radiation, reynolds, effective_coefficient(film, h_radiation)) == approx(
        (7.395, 4876, 18.42), rel=3e-4
    )
    assert duct_flow(1e-6, 1.2, 0.015, 4, air, 64.0)[1] == approx(4.9 * 0.029 / 0.03, rel=1e-3)


def test_the_film_coefficient_from_laminar_to_turbulent():
    k, viscosity, prandtl = 0.6406, 5.465e-4, 3.567
    assert tube_flow(0.0, 0.01, 2, WATER, 50.0)[1] == approx(48 / 11 * k / 0.01, rel=0.005)
    reynolds, film = tube_flow(0.1, 0.01, 2, WATER, 50.0)
    assert reynolds == approx(0.4 / (np.pi * 0.01 * viscosity), rel=0.002)
    # Dittus and Boelter's older correlation is good to about a tenth.
    assert film == approx(0.023 * reynolds**0.8 * prandtl**0.4 * k / 0.01, rel=0.1)


def test_two_in_series_are_one_of_twice_the_area():
    one, two = PLATE.predict(POINT), CollectorArray(PLATE, series=2).predict(POINT)
    double = replace(PLATE, gross_area=8, envelope=Envelope(4, 2, 45, 0.9)).predict(POINT)
    assert two.f_r / one.f_r == approx(0.9523, abs=5e-5)
    assert vars(two) == approx(vars(double))


def test_parallel_strings_share_the_flow():
    mixed = CollectorArray(PLATE, series=2, parallel=3).predict(replace(POINT, flow=0.18))
    string = CollectorArray(PLATE, series=2).predict(POINT)
    assert (mixed.heat, mixed.t_out) == approx((3 * string.heat, string.t_out))


def test_the_exchanger():
    assert counterflow_effectiveness(2, np.array([0.5, 1])) == approx([0.7746, 0.6667], abs=5e-5)
    assert Exchanger(0.7).factor(4 * PLATE.predict(POINT).fr_ul, 0.06 * 4180) == approx(0.9607, abs=5e-5)
    assert Exchanger(ua=200, tank_rate=200).effectiveness_at(100) == approx(0.7746, abs=5e-5)


def test_a_tanks_first_hour_with_a_load():
    step = Tank(50 * 4180).step(20, 3600, 0.69 * 200, 3.5, 15, load=200 / 3.6)
    assert (step.stored, step.collected) == approx((226_960, 426_960), abs=5)


def test_incidence_modifiers():
    angles = np.arange(0, 91, 10.0)
    assert optics.B0Modifier(0.1)(angles) == approx(iam.ashrae(angles, 0.1))
    assert optics.diffuse_modifier(optics.B0Modifier(0.1)) == approx(1 / 1.1, abs=1e-4)
    assert optics.AmbrosettiModifier(3.688)(50) == approx(0.94, abs=1e-4)
    table = optics.TableModifier(
        list(zip(angles[1:], [1, 0.99, 0.98, 0.97, 0.94, 0.9, 0.8, 0.5, 0], strict=True))
    )
    assert (table(55), optics.diffuse_modifier(table)) == approx((0.92, 0.904), abs=5e-4)


def test_beam_sky_and_ground_agree_with_pvlib():
    theirs = irradiance.get_total_irradiance(30, 180, 60, 150, dni=800, ghi=500, dhi=100, albedo=0.2)
    ours = optics.tilted_irradiance(400, 100, 60, irradiance.aoi(30, 180, 60, 150), 30)
    assert ours == approx([theirs[f"poa_{part}"] for part in ("direct", "sky_diffuse", "ground_diffuse")])
