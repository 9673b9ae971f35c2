import warnings

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from models.fluids import AIR, WATER, glycol, tabulated
from models.ranges import RangeWarning

PROPERTIES = {"density": "D", "heat_capacity": "C", "viscosity": "V", "conductivity": "L"}
FLUIDS = [(WATER, "Water", 12e5), (AIR, "Air", 101_325)] + [
    (glycol(kind, fraction), f"INCOMP::{name}[{fraction}]", 3e5)
    for kind, name in (("propylene", "MPG"), ("ethylene", "MEG"))
    for fraction in (0.1, 0.4, 0.6)
]


@pytest.mark.parametrize("name", PROPERTIES)
@pytest.mark.parametrize(
    ("fluid", "theirs", "pressure"), FLUIDS, ids=lambda each: each if isinstance(each, str) else ""
)
def test_properties_agree_with_coolprop_over_the_whole_range(fluid, theirs, pressure, name):
    t = np.linspace(fluid.t_min + 0.1, fluid.t_max - 0.1, 41)
    tolerance = 0.002 if fluid is WATER and name in ("density", "heat_capacity") else 0.01
    expected = PropsSI(PROPERTIES[name], "T", t + 273.15, "P", pressure, theirs)
    assert getattr(fluid, name)(t) == pytest.approx(expected, rel=tolerance)


def test_out_of_range_is_flagged_once_and_stays_finite():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        values = [glycol("propylene", 0.4).density(t) for t in (100.0, 120.0, 140.0)]
    assert [each.category for each in caught] == [RangeWarning]
    assert values[0] == values[2]


def test_a_table_is_interpolated():
    assert tabulated("oil", [(0, 900), (100, 800)], [(20, 2000)]).density(25.0) == 875
