from datetime import datetime

import numpy as np
from pytest import approx

from models.sun import incidence_angle


def test_the_example_of_nrels_solar_position_report():
    time = np.array([datetime.fromisoformat("2003-10-17T12:30:30-07:00").timestamp()])
    assert incidence_angle(time, 39.742476, -105.1786, 30, 170)[0] == approx(25.187, abs=0.02)
