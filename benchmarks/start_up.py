"""How long the quick commands take, against importing numpy."""

import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import RIG, Figure, at_most, command, seconds, stored_run, wide_rig


def run(folder: Path, scale: float) -> Iterator[Figure]:
    for _ in range(20):
        stored_run(folder / "rig.db", wide_rig(folder), 1000)
    commands = [(sys.executable, "-c", "import numpy"), (*RIG, "--help"), (*RIG, "runs")]
    turns = [[seconds(lambda each=each: command(*each)) for each in commands] for _ in range(9)]
    numpy, help_, runs = map(min, zip(*turns, strict=True))
    yield at_most("rig --help / import numpy", help_ / numpy, 2, f"{help_:.3f} / {numpy:.3f} s")
    yield at_most("rig runs, of 20 / import numpy", runs / numpy, 6, f"{runs:.3f} / {numpy:.3f} s")
