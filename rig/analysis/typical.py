"""What stands in for the collector where a figure needs one and the rig file has no model."""

import numpy as np

from models.collector import CollectorModel
from models.ranges import collected_warnings
from models.rating import MeanCurve, RatedCollector
from rig.analysis.quantities import Columns, predict
from rig.configuration.rig_file import RigFile


def expected_collector(rig: RigFile) -> CollectorModel:
    curve = MeanCurve(0.72, 3.5, 0.015) if rig.collector.is_glazed else MeanCurve(0.75, 15.0)
    return rig.model() or RatedCollector(rig.collector.total_area, curve, rig.fluid.fluid())


def loss_coefficient(points: Columns, rig: RigFile) -> tuple[float, float]:
    """For small corrections near ambient, in W/(m² K), with its standard uncertainty."""
    with collected_warnings():
        loss = float(np.mean(predict(expected_collector(rig), points).fr_ul))
    return loss, loss * (0.2 if rig.model() else 0.5)
