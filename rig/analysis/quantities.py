"""The quantities that the analysis works on, as named columns, and the model's answer to them."""

from dataclasses import fields

import numpy as np

from models.collector import CollectorModel, Conditions, Performance
from models.fluids import Fluid
from models.sun import incidence_angle
from rig.configuration.rig_file import RigFile
from rig.configuration.units import REQUIRED_CHANNELS
from rig.scans import Floats, Scans

Columns = dict[str, Floats]

# Below these there is no efficiency worth the name.
MIN_IRRADIANCE = 100.0
MIN_FLOW_PER_AREA = 2e-4

_OPTIONAL_CHANNELS = (
    "g_diffuse",
    "incidence",
    "shaded",
    "wind",
    "t_sky",
    "t_tank",
    "t_plate",
    "longwave",
    "test_stage",
)


def missing_channels(names: set[str]) -> list[str]:
    return [
        name
        for name in REQUIRED_CHANNELS
        if name not in names and not (name == "t_out" and "delta_t" in names)
    ]


def derive(scans: Scans, fluid: Fluid) -> Columns:
    """The channels that the analysis uses, all NaN if absent, with the useful `heat` in W."""
    absent = np.full(len(scans), np.nan)
    columns = {name: scans.values.get(name, absent) for name in REQUIRED_CHANNELS}
    columns |= {name: scans.values[name] for name in _OPTIONAL_CHANNELS if name in scans.values}
    if "delta_t" in scans.values:
        columns["t_out"] = columns["t_in"] + scans.values["delta_t"]
    heat = (
        columns["flow"]
        * fluid.heat_capacity(mean_temperature(columns))
        * (columns["t_out"] - columns["t_in"])
    )
    return columns | {"heat": heat, "time": scans.time, "elapsed": scans.elapsed}


def mean_temperature(columns: Columns) -> Floats:
    return (columns["t_in"] + columns["t_out"]) / 2


def excess_of(columns: Columns) -> Floats:
    """The mean fluid temperature above ambient."""
    return mean_temperature(columns) - columns["t_amb"]


def reduced_temperature(columns: Columns) -> Floats:
    return excess_of(columns) / columns["g"]


def is_flowing(columns: Columns, area: float) -> np.ndarray:
    return columns["flow"] > MIN_FLOW_PER_AREA * area


def efficiency(columns: Columns, area: float) -> Floats:
    """NaN in the dark and without flow."""
    working = is_flowing(columns, area) & (columns["g"] >= MIN_IRRADIANCE)
    return columns["heat"] / (area * np.where(working, columns["g"], np.nan))


def with_incidence(columns: Columns, rig: RigFile, only: np.ndarray | slice = slice(None)) -> Columns:
    """Adds the sun's incidence, unless it is measured. A rig without a site is under a lamp.

    The sun's position is costly, so it is NaN in the rows that `only` leaves out.
    """
    time = columns["time"]
    if "incidence" in columns or rig.site is None or np.isnan(time).any():
        return columns
    site, collector = rig.site, rig.collector
    angle = np.full(len(time), np.nan)
    angle[only] = incidence_angle(
        time[only], site.latitude, site.longitude, collector.tilt, collector.azimuth
    )
    return columns | {"incidence": angle}


def conditions_of(columns: Columns) -> Conditions:
    return Conditions(
        **{each.name: columns[each.name] for each in fields(Conditions) if each.name in columns}
    )


def predict(model: CollectorModel, columns: Columns) -> Performance:
    return model.predict(conditions_of(columns))


def rows(columns: Columns, which: slice | np.ndarray) -> Columns:
    return {name: column[which] for name, column in columns.items()}


def joined(*parts: Columns) -> Columns:
    """Parts one after another, in the columns that all have. A part without columns is passed over."""
    present = [part for part in parts if part]
    names = [name for name in (present[0] if present else ()) if all(name in part for part in present)]
    return {name: np.concatenate([part[name] for part in present]) for name in names}


def length(columns: Columns) -> int:
    return len(columns.get("elapsed", ()))


def clusters(values: Floats, apart: float) -> list[np.ndarray]:
    """The positions of values that lie together, lowest first. A step of more than `apart` divides them."""
    order = np.argsort(values, kind="stable")
    return [np.sort(part) for part in np.split(order, np.flatnonzero(np.diff(values[order]) > apart) + 1)]
