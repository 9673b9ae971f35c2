import math

import pytest

from drivers.bus import Bus, open_bus
from drivers.device import Device
from drivers.profiles import load_profile
from drivers.quality import Quality, Reading
from drivers.settings import BusSettings
from drivers.simulation.servers import serve_rtu, serve_tcp
from drivers.simulation.twins import Twins
from drivers.transport import BusError
from rig.resources import CONFIG
from tests.drivers.wire import bare_device, framed, scripted_bus


def profiled(name, point):
    profile = load_profile(CONFIG / "profiles" / f"{name}.toml")
    return Device(name, 1, profile, {"x": profile.points[point]})


def test_the_flowmeter_manuals_frames():
    script = [("01 03 0B B8 00 02 46 0A", "01 03 04 40 C3 52 8B 62 C8")]
    with scripted_bus(profiled("siemens-mass-6000", "mass_flow"), script) as bus:
        assert bus.read()["x"].value == pytest.approx(6.10383, abs=5e-6)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("00 00 00 00 03 E5", 997),
        ("00 00 00 01 03 E5", 99.7),
        ("00 00 FF FF 00 63", 990),
        ("00 00 00 00 FF FD", -3),
    ],
)
def test_the_pyranometer_is_scaled_by_its_own_register(words, expected):
    script = [(framed("01 04 00 03 00 03"), framed(f"01 04 06 {words}"))]
    with scripted_bus(profiled("kipp-zonen-smp", "irradiance"), script) as bus:
        assert bus.read() == {"x": Reading(expected)}


@pytest.mark.parametrize(
    ("engineering", "word", "quality"),
    [
        ("01", "00 FC", Quality.GOOD),
        ("01", "7F FF", Quality.SENSOR_FAULT),
        ("00", "00 FC", Quality.SENSOR_FAULT),
    ],
)
def test_the_thermocouple_module_counts_only_when_set_up_and_whole(engineering, word, quality):
    script = [
        (framed("01 01 01 0C 00 01"), framed(f"01 01 01 {engineering}")),
        (framed("01 03 01 00 00 01"), framed("01 03 02 00 0F")),
        (framed("01 04 00 00 00 01"), framed(f"01 04 02 {word}")),
    ]
    with scripted_bus(profiled("icp-das-m-7019r", "ch0"), script) as bus:
        reading = bus.read()["x"]
    assert reading.quality == quality
    assert math.isnan(reading.value) if quality.is_gap else reading.value == 25.2


@pytest.mark.parametrize(
    ("reply", "quality"),
    [
        ("", Quality.TIMEOUT),
        ("01 03 02 00 57 38 7A", Quality.CRC),
        (framed("01 83 02"), Quality.EXCEPTION),
        (framed("02 03 02 00 56"), Quality.BAD_REPLY),
    ],
)
def test_each_failure_is_a_gap_with_its_own_reason(reply, quality):
    with scripted_bus(bare_device(x={"address": 0}), [("01 03 00 00 00 01 84 0A", reply)]) as bus:
        reading = bus.read()["x"]
    assert reading.quality == quality
    assert math.isnan(reading.value)


def test_an_echoing_adapter_works_when_declared():
    request = "01 03 00 00 00 01 84 0A"
    with scripted_bus(
        bare_device(x={"address": 0}), [(request, f"{request} 01 03 02 00 56 38 7A")], echo=True
    ) as bus:
        assert bus.read() == {"x": Reading(86)}


def test_a_late_reply_is_not_taken_for_the_next_answer():
    first, second = framed("01 03 00 00 00 01"), framed("01 03 00 64 00 01")
    script = [
        (first, framed("01 03 02 00 C8")),
        (second, ""),
        (framed("01 03 00 00 00 02"), framed("01 03 02 03 20")),
        (framed("01 03 00 00 00 03"), framed("01 83 02")),
        (second, framed("01 03 02 03 20")),
    ]
    with scripted_bus(bare_device(a={"address": 0}, b={"address": 100}), script) as bus:
        assert bus.read()["b"].quality == Quality.TIMEOUT
        readings = bus.read()
    assert readings["a"].quality.is_gap
    assert readings["b"] == Reading(800)


@pytest.mark.parametrize("kind", ["modbus-rtu", "modbus-tcp"])
def test_a_silent_unit_leaves_the_others_working_and_recovers(kind):
    devices = [
        bare_device(1, a={"address": 0}),
        bare_device(2, b={"address": 0, "type": "float32", "order": "CDAB"}),
    ]
    twins = Twins(devices, {"a": -7, "b": 2.5}.get)
    with (serve_rtu if kind == "modbus-rtu" else serve_tcp)(twins) as port:
        bus = open_bus("main", BusSettings(type=kind, host="127.0.0.1", port=port, timeout=0.5), devices)
        twins.silent.add(1)
        during = bus.read()
        twins.silent.clear()
        after = bus.read()
        bus.close()
    assert (during["a"].quality, during["b"]) == (Quality.TIMEOUT, Reading(2.5))
    assert after == {"a": Reading(-7), "b": Reading(2.5)}


def test_an_unplugged_adapter_is_picked_up_again(tmp_path):
    devices, link = [bare_device(a={"address": 0})], tmp_path / "port"
    twins = Twins(devices, lambda _: 5)
    with serve_rtu(twins) as port:
        link.symlink_to(port)
        settings = BusSettings(type="modbus-rtu", port=str(link), timeout=1)
        bus = open_bus("main", settings, devices)
        with pytest.raises(BusError, match="in use"):
            open_bus("second", settings, devices)
    link.unlink()
    assert bus.read()["a"].quality == Quality.DISCONNECTED
    with serve_rtu(twins) as port:
        link.symlink_to(port)
        assert bus.read() == {"a": Reading(5)}
        bus.close()


@pytest.mark.parametrize("path", sorted((CONFIG / "profiles").glob("*.toml")), ids=lambda path: path.stem)
@pytest.mark.parametrize("value", [21.0, math.nan])
def test_every_twin_reports_its_value_or_its_broken_sensor(path, value):
    profile = load_profile(path)
    devices = [Device("twin", 1, profile, profile.points)]
    for reading in Bus("main", Twins(devices, lambda _: value), devices).read().values():
        assert reading.quality == Quality.SENSOR_FAULT if math.isnan(value) else reading == Reading(value)
