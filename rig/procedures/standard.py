"""The procedures of the standard, and the flow sweep."""

import math
from collections.abc import Iterator

from rig.analysis.coverage import DAY_TYPES
from rig.procedures.actuators import controls_light
from rig.procedures.setup import EXPECTED_IRRADIANCE, Setup
from rig.procedures.steps import Hold, Measure, Record, Set, Settle, Stage, Step

LIGHT, SHADE = Set("light", 1), Set("light", 0)
_AIR_FLOWS = (0.5, 1.0, 1.5)
_SWEPT_FLOWS = (1.5, 1.0, 0.5, 0.25, 0.125)
_STEP_SECONDS = 600.0
_REPEATS = 2


def steady_state(setup: Setup) -> Iterator[Stage]:
    rig = setup.rig
    yield from zero_check(setup)
    flows = [setup.flow]
    if rig.fluid.fluid().is_gas:
        flows = [
            Set("flow", flow) for flow in rig.test.flows or [setup.usual_flow * share for share in _AIR_FLOWS]
        ]
    for flow in flows:
        for inlet in setup.inlets(flow.value):
            label = f"inlet {inlet:g} °C" + (f" at {flow.value:.3g} kg/s" if len(flows) > 1 else "")
            yield Stage(label, [flow, LIGHT, Set("inlet", inlet), Measure(rig.standard.sequence.points)])


def zero_check(setup: Setup) -> Iterator[Stage]:
    """In the dark at ambient only a sensor's offset leaves a rise, which tells that from a dirty cover."""
    rig = setup.rig
    if controls_light(rig) if rig.test.zero_check is None else rig.test.zero_check:
        inlet = Set("inlet", setup.allowed(round(setup.t_amb), setup.flow.value))
        yield Stage(
            "zero check", [setup.flow, SHADE, inlet, Hold(2.1 * rig.standard.quasi_dynamic.block)], "none"
        )


def quasi_dynamic(setup: Setup) -> Iterator[Stage]:
    makes_clouds = setup.rig.site is None
    for day_type, inlet in zip(DAY_TYPES, setup.inlets(setup.flow.value, len(DAY_TYPES)), strict=True):
        record = Record(day_type, flicker=makes_clouds and "cloudy" in day_type)
        steps: list[Step] = [setup.flow, LIGHT, Set("inlet", inlet), Hold(_STEP_SECONDS), record]
        yield Stage(f"{day_type}, inlet {inlet:g} °C", steps, "daylight")


def time_constant(setup: Setup) -> Iterator[Stage]:
    inlet, settle = Set("inlet", setup.allowed(round(setup.t_amb), setup.flow.value)), Settle(_STEP_SECONDS)
    for _ in range(_REPEATS):
        steps: list[Step] = [setup.flow, SHADE, inlet, settle, LIGHT, settle, SHADE, settle]
        yield Stage("light on and off", steps, "bright")


def iam(setup: Setup) -> Iterator[Stage]:
    for angle in setup.rig.standard.sequence.angles:
        inlet = setup.near_ambient(setup.flow.value, EXPECTED_IRRADIANCE * math.cos(math.radians(angle)))
        steps: list[Step] = [
            setup.flow,
            LIGHT,
            Set("incidence", angle),
            Set("inlet", inlet),
            Settle(_STEP_SECONDS),
            Measure(_REPEATS),
        ]
        yield Stage(f"incidence {angle:g}°", steps, "turned")


def heat_loss(setup: Setup) -> Iterator[Stage]:
    inlets = setup.inlets(setup.flow.value)
    for inlet in inlets if setup.rig.test.inlets else inlets[1:]:
        yield Stage(
            f"inlet {inlet:g} °C", [setup.flow, SHADE, Set("inlet", inlet), Measure(_REPEATS)], "none"
        )


def flow_sweep(setup: Setup) -> Iterator[Stage]:
    """Flows at ambient give F_R(τα); two hot inlets give the F′·U_L on which every expression depends."""
    stated = setup.rig.test.flows
    flows = stated or [setup.usual_flow * share for share in _SWEPT_FLOWS]
    # A flow so low that the outlet would come near its interlock is left out.
    flows = stated or [flow for flow in flows if setup.inlet_range(flow)[1] >= setup.t_amb]
    usual = min(flows or [setup.usual_flow], key=lambda flow: abs(flow - setup.usual_flow))
    settings = [(flow, setup.allowed(round(setup.t_amb), flow)) for flow in flows]
    for flow, inlet in settings + [(usual, inlet) for inlet in setup.inlets(usual, 3)[1:]]:
        steps: list[Step] = [
            Set("flow", flow),
            LIGHT,
            Set("inlet", inlet),
            Settle(_STEP_SECONDS),
            Measure(_REPEATS),
        ]
        yield Stage(f"{flow:.3g} kg/s, inlet {inlet:g} °C", steps)
