"""Rig files and made-up runs that several tests start from."""

import csv

import numpy as np

from rig.configuration.rig_file import restore_rig
from rig.resources import CONFIG
from rig.scans import Scans
from rig.store.records import Column, Run, Snapshot

STARTER = (CONFIG / "rig.toml").read_text(encoding="utf-8")
CONTROLLED = (CONFIG / "examples" / "controlled.toml").read_text(encoding="utf-8")
FHW_RIG = CONFIG / "examples" / "fhw.toml"
FHW_TWO_DAYS = "FHW__array_ArcS__2017-05-01__2017-05-02__1m__UTC.csv"


def rig_from(text=STARTER):
    return restore_rig(Snapshot("rig.toml", text))


def write(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def scans_of(elapsed, **channels):
    elapsed = np.asarray(elapsed, dtype=float)
    values = {name: np.broadcast_to(value, elapsed.shape).astype(float) for name, value in channels.items()}
    quality = {name: np.isnan(column) * np.uint8(10) for name, column in values.items()}
    return Scans(1.7e9 + elapsed, elapsed, values, quality)


def run_of(scans, period):
    columns = tuple(Column(name, "") for name in scans.values)
    return Run(
        1, "made up", "imported", "finished", 0, "", Snapshot("", ""), columns, {"period": period}, 0, 0, 0
    )
