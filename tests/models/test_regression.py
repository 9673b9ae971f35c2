import numpy as np
from GTC import type_a
from pytest import approx

from models.regression import least_squares


def test_a_line_and_its_errors_agree_with_gtc():
    x, y = np.arange(6.0), np.array([1.1, 2.9, 5.2, 6.8, 9.3, 10.7])
    ours, theirs = least_squares(np.column_stack([np.ones(6), x]), y), type_a.line_fit(x, y).a_b
    assert ours.coefficients == approx([each.x for each in theirs])
    assert ours.standard_errors == approx([each.u for each in theirs])
