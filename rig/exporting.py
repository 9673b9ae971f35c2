"""Writes a run as CSV."""

import csv
import math
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from drivers.quality import Quality
from rig.analysis import quantities
from rig.configuration.rig_file import RigFile
from rig.errors import InputError, RigError
from rig.scans import Floats, Scans
from rig.stored_run import StoredRun

_DERIVED = ("elapsed", "useful_heat_w", "efficiency", "model_heat_w", "model_efficiency", "model_t_out")
_LABELS = {int(quality): quality.label for quality in Quality}


def export_run(stored: StoredRun, path: Path) -> None:
    """The file appears whole or not at all."""
    if path.suffix.lower() != ".csv":
        raise InputError(f"{path}: the format goes by the extension, and the one supported is .csv.")
    names = [column.name for column in stored.run.columns]
    derived = [f"derived_{name}" if name in names else name for name in _DERIVED]
    partial = path.with_name(f"{path.name}.part")
    try:
        with partial.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(map(_as_text, ["time", *names, *(f"{name}_quality" for name in names), *derived]))
            for scans in stored.blocks():
                values = (_cells(scans.values[name]) for name in names)
                quality = (map(_LABELS.get, scans.quality[name].tolist()) for name in names)
                figures = map(_cells, _derived(scans, stored.rig))
                writer.writerows(
                    zip(map(_stamp, scans.time.tolist()), *values, *quality, *figures, strict=True)
                )
        partial.replace(path)
    except OSError as error:
        raise RigError(f"{path}: cannot be written: {error.strerror}. Choose another place.") from None
    finally:
        if partial.exists():
            partial.unlink()


def _derived(scans: Scans, rig: RigFile) -> list[Floats]:
    columns = quantities.derive(scans, rig.fluid.fluid())
    area, absent = rig.collector.total_area, np.full(len(scans), np.nan)
    heat = t_out = absent
    if model := rig.model():
        performance = quantities.predict(model, quantities.with_incidence(columns, rig))
        flowing = quantities.is_flowing(columns, area)
        heat, t_out = (
            np.where(flowing, performance.heat, np.nan),
            np.where(flowing, performance.t_out, np.nan),
        )
    measured, predicted = (
        quantities.efficiency(columns | {"heat": each}, area) for each in (columns["heat"], heat)
    )
    return [scans.elapsed, columns["heat"], measured, heat, predicted, t_out]


def _cells(column: Floats) -> Iterable[str]:
    return ("" if math.isnan(value) else f"{value:.12g}" for value in column.tolist())


def _stamp(time: float) -> str:
    return "" if math.isnan(time) else datetime.fromtimestamp(time, UTC).isoformat(timespec="milliseconds")


def _as_text(name: str) -> str:
    """Keeps a spreadsheet from taking a name for a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
