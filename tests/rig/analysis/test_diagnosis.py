"""Imported logs of a textbook collector, each with one fault written into its equation."""

import numpy as np
import pytest
from pytest import approx

RATING = "rating = { eta0 = 0.78, a1 = 4 }"
TIME = 30.0 * np.arange(960)
T_IN = np.repeat([20.0, 40, 60, 80], 240)
SUN = 700 + 280 * np.sin(TIME / 1300)


def log(g=SUN, optics=1.0, losses=1.0, removal=1.0, offset=0.0, swapped=False):
    t_out = T_IN + removal * (0.78 * optics * g - 4 * losses * (T_IN - 20)) / (83.6 + 2 * losses * removal)
    t_out += offset + np.random.default_rng(1).normal(0, 0.03, len(TIME))
    t_in, t_out = (t_out, T_IN) if swapped else (T_IN, t_out)
    return {"time": TIME, "t_in": t_in, "t_out": t_out, "t_amb": 20, "g": g, "flow": 0.04}


@pytest.mark.parametrize(
    ("fault", "kind", "size"),
    [
        ({"optics": 0.85}, "optical", -0.15),
        ({"losses": 1.5}, "heat-loss", 0.5),
        ({"removal": 0.8}, "heat-removal", -0.2),
        ({"offset": -1.0}, "sensor-offset", -1.0),
        ({"swapped": True}, "swapped-sensors", -1.0),
        ({"optics": 1 - 0.3 * ((TIME > 9000) & (TIME < 12_600))}, "shading", -0.3),
    ],
)
def test_each_fault_is_named_with_its_size(rig, imported, fault, kind, size):
    imported(collector=RATING, **log(**fault))
    (found,) = rig("analyze", 1, "--json")["diagnosis"]
    assert (found["kind"], found["size"]) == (kind, approx(size, rel=0.2))
    assert f"Diagnosis, {kind}: {found['summary']}" in rig("analyze", 1)


@pytest.mark.parametrize("collector", [RATING, ""])
def test_a_sound_rig_with_errors_within_its_calibration_raises_no_alarm(rig, imported, collector):
    imported(collector=collector, **log(optics=0.98, offset=0.1, removal=0.99))
    assert rig("analyze", 1, "--json")["diagnosis"] == []


def test_under_one_light_and_flow_dirt_and_an_offset_are_both_named(rig, imported):
    imported(collector=RATING, **log(g=900, optics=0.85))
    first, second = rig("analyze", 1, "--json")["diagnosis"]
    assert (first["kind"], first["or_else"], second["kind"]) == (
        "optical",
        ["sensor-offset"],
        "sensor-offset",
    )
    assert "in the dark" in first["tell_apart"]


@pytest.mark.parametrize(
    ("fault", "kind"), [({"swapped": True}, "swapped-sensors"), ({"offset": 1.5}, "sensor-offset")]
)
def test_without_a_model_the_sensors_can_still_be_blamed(rig, imported, fault, kind):
    imported(**log(**fault))
    assert rig("analyze", 1, "--json")["diagnosis"][0]["kind"] == kind


def test_a_table_of_points_is_diagnosed_too(rig, imported):
    imported(
        collector=RATING,
        **{
            name: each[::60] if np.ndim(each) else each
            for name, each in log(losses=1.6).items()
            if name != "time"
        },
    )
    assert rig("analyze", 1, "--json")["diagnosis"][0]["kind"] == "heat-loss"
