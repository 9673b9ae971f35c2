"""Durable logging and loading of 16 channels, beside QCoDeS and PyMeasure."""

import contextlib
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pymeasure.experiment import Procedure, Results
from qcodes import dataset

from benchmarks.measuring import Figure, at_least, made_up_scans, seconds, stored_run, wide_rig
from drivers.quality import Reading
from rig.configuration.rig_file import load_rig
from rig.configuration.wiring import wire
from rig.scans import Scan, Scans
from rig.store.database import Database
from rig.store.writer import NewRun, RunWriter
from rig.stored_run import StoredRun


class _Log(Procedure):
    """PyMeasure reads a file back through the class that its header names."""


@contextlib.contextmanager
def _qcodes_run(names: list[str]) -> Iterator[Any]:
    measurement = dataset.Measurement(dataset.load_or_create_experiment("benchmark", "none"))
    # As independent parameters they share a row, which is QCoDeS at its fastest.
    for name in ("time", *names[:-1]):
        measurement.register_custom_parameter(name)
    measurement.register_custom_parameter(names[-1], setpoints=["time", *names[:-1]])
    with contextlib.redirect_stdout(io.StringIO()), measurement.run() as saver:
        yield saver


def run(folder: Path, scale: float) -> Iterator[Figure]:
    rig_path = wide_rig(folder)
    wiring = wire(load_rig(rig_path))
    names = [column.name for column in wiring.columns]
    dataset.initialise_or_create_database_at(folder / "qcodes.db")
    many = made_up_scans(names, 0, round(100_000 * scale))
    rows = [
        {"time": float(many.time[at])} | {name: float(many.values[name][at]) for name in names}
        for at in range(300)
    ]
    scans = [
        Scan(row["time"], at, {name: Reading(row[name]) for name in names}) for at, row in enumerate(rows)
    ]

    def ours() -> None:
        for scan in scans:
            writer.append(Scans.of([scan]))

    def theirs() -> None:
        for row in rows:
            saver.add_result(*row.items())
            saver.flush_data_to_database(block=True)

    with Database(folder / "rig.db", create=True) as database, _qcodes_run(names) as saver:
        writer = RunWriter(database, NewRun("logging", "simulated", wiring.snapshot, wiring.columns))
        turns = [(seconds(ours), seconds(theirs)) for _ in range(7)]
        writer.finish("finished")
    rate, peer_rate = (len(rows) / sorted(times)[3] for times in zip(*turns, strict=True))
    yield at_least(
        "scans a second, a commit each / QCoDeS", rate / peer_rate, 4, f"{rate:.0f} / {peer_rate:.0f}"
    )

    run_id = stored_run(folder / "rig.db", rig_path, len(many))
    with _qcodes_run(names) as saver:
        saver.add_result(("time", many.time), *many.values.items())
    _Log.DATA_COLUMNS = ["time", *names]
    results = Results(_Log(), str(folder / "pymeasure.csv"))
    with (folder / "pymeasure.csv").open("a") as file:
        file.writelines(
            ",".join(map(str, row)) + "\n"
            for row in zip(many.time.tolist(), *(each.tolist() for each in many.values.values()), strict=True)
        )

    def load() -> None:
        with Database(folder / "rig.db") as database:
            assert len(Scans.join(list(StoredRun(database, run_id).blocks()))) == len(many)

    def load_qcodes() -> None:
        assert dataset.load_by_id(saver.run_id).get_parameter_data()[names[-1]]["time"].size == len(many)

    def load_pymeasure() -> None:
        assert len(Results.load(results.data_filename, _Log).data.to_numpy()) == len(many)

    loading, qcodes, pymeasure = (seconds(each, 3) for each in (load, load_qcodes, load_pymeasure))
    yield at_least(
        f"loading {len(many)} scans: QCoDeS / ours", qcodes / loading, 8, f"{qcodes:.2f} / {loading:.2f} s"
    )
    yield Figure(
        "likewise, PyMeasure's CSV / ours", f"{pymeasure / loading:.2f}  {pymeasure:.2f} / {loading:.2f} s"
    )
