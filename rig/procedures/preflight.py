"""What can be said of a test before it starts: whether it can work, its steps, and its duration."""

from typing import Any

from rig.analysis.quantities import missing_channels
from rig.analysis.verdict import remark_on_target
from rig.configuration.rig_file import RigFile
from rig.configuration.wiring import Wiring
from rig.control.controller import Controller
from rig.errors import InputError
from rig.methods import Method
from rig.procedures.actuators import settings_for
from rig.procedures.adaptive import expected_reach
from rig.procedures.plan import PROCEDURES, describe, durations, stages_of
from rig.procedures.setup import Setup
from rig.procedures.steps import Light, Set, Step
from rig.procedures.sunshine import next_sunshine
from rig.store.records import Column


def procedure_columns(rig: RigFile, method: Method) -> list[Column]:
    columns = [Column("test_stage", "", "test")]
    if method == Method.IAM and "incidence" not in rig.channels:
        columns.append(Column("incidence", "deg", "test"))
    for table, name, _ in rig.terminals():
        if name.lower() in (column.name for column in columns):
            raise rig.error([table, name], "this name is taken by the test's own column. Rename it.")
    return columns


def light_needed(rig: RigFile, method: Method) -> Light:
    return stages_of(method, Setup(rig, rig.operating_point.t_amb))[-1].light


def check_test(rig: RigFile, wiring: Wiring, method: Method, target: float | None) -> None:
    """Raises what would otherwise end the test hours in."""
    if method not in PROCEDURES:
        raise InputError(f"'{method}' is no test. Choose from: {', '.join(PROCEDURES)}.")
    if target and (
        method != Method.STEADY_STATE or (rig.fluid.fluid().is_gas and len(rig.test.flows or ()) > 1)
    ):
        raise InputError("--target-uncertainty: is for a steady-state test at one flow. Leave it out.")
    if missing := missing_channels(set(rig.channels)):
        raise rig.error(["channels"], f"a test needs {', '.join(missing)}. Add them.")
    setup = Setup(rig, rig.operating_point.t_amb, target)
    low, high = setup.inlet_range(setup.flow.value)
    if beyond := [inlet for inlet in rig.test.inlets or () if not low <= inlet <= high]:
        raise rig.error(
            ["test", "inlets"],
            f"{beyond[0]:g} °C is beyond what the fluid, loops and interlocks allow: {low:g} to {high:g} °C.",
        )
    for stage in stages_of(method, setup):
        for step in stage.steps:
            for name, value in settings_for(step, rig)[0].items() if isinstance(step, Set) else ():
                try:
                    Controller(rig, wiring.outputs).set(name, value, "the test")
                except InputError as error:
                    raise rig.error(
                        ["test"], f"for '{stage.label}': {error} Set test.inlets or test.flows."
                    ) from None


def sun_problem(rig: RigFile, method: Method, now: float) -> str | None:
    if rig.site is None or next_sunshine(rig, light_needed(rig, method), now):
        return None
    return (
        "within the next day the sun does not stand high and square enough on the collector for this test. "
        "Change the tilt, add an `incidence` channel for a tracker, "
        "or use --standard teaching or the quasi-dynamic test"
    )


def dry_run(rig: RigFile, method: Method, target: float | None, now: float | None) -> dict[str, Any]:
    """`now` is None for a simulation, which chooses its own date."""
    setup = Setup(rig, rig.operating_point.t_amb, target)
    stages = stages_of(method, setup)
    seconds = durations(stages, setup)
    notes = [f"the levels are for an ambient of {setup.t_amb:g} °C; the test measures its own"]
    if target and (reach := expected_reach(setup)):
        notes.append("this is a forecast: each point decides the next")
        notes += [remark_on_target(reach, target)] * (reach.floor > target)
    if rig.site and now is not None and (light := light_needed(rig, method)) != "none":
        window = next_sunshine(rig, light, now)
        later = window and next_sunshine(rig, light, window[1])
        hours = f"the sun suits this test for {(later[1] - later[0]) / 3600:.1f} h a day" if later else ""
        notes += filter(None, [sun_problem(rig, method, now) or hours])
    return {
        "method": method.value,
        "standard": rig.standard.name,
        "duration": sum(map(sum, seconds)),
        "stages": [
            {
                "label": stage.label,
                "duration": sum(each),
                "steps": [_listed(step, rig) for step in stage.steps],
            }
            for stage, each in zip(stages, seconds, strict=True)
        ],
        "notes": notes,
    }


def _listed(step: Step, rig: RigFile) -> str:
    by_hand = isinstance(step, Set) and not settings_for(step, rig)[1]
    return describe(step, rig) + " (by hand)" * by_hand
