from datetime import datetime

import pytest
from pytest import approx

from tests.rig.rigs import FHW_RIG, FHW_TWO_DAYS, STARTER, read_csv, write


def test_init_writes_a_file_that_works_and_never_overwrites(rig, tmp_path):
    rig("init", tmp_path / "new")
    result = rig(
        "run", tmp_path / "new/rig.toml", "--simulate", "--speed", "max", "--duration", "30m", "--json"
    )
    assert result["irradiation_kwh_m2"] == approx(0.45, rel=0.02)
    assert "exists already" in rig("init", tmp_path / "new", code=2)


def test_a_real_log_gives_the_same_known_heat_in_replay_and_analysis(rig, fhw_data):
    assert rig("import", fhw_data / FHW_TWO_DAYS, "--rig", FHW_RIG, "--json")["rows"] == 2880
    result = rig("analyze", "last", "--json")
    assert (result["heat_kwh"], result["irradiation_kwh_m2"]) == approx((2642, 12.46), rel=0.005)
    assert rig("replay", "last", "--headless", "--speed", "200000", "--json") == result


def test_a_table_of_real_test_points(rig, tmp_path, shared_data):
    columns = {"t_in": "T_in_C", "t_out": "T_out_C", "t_amb": "T_amb_C", "g": "G_Wm2", "flow": "flow_Lmin"}
    text = "".join(f'[channels.{name}]\ncolumn = "{column}"\n' for name, column in columns.items())
    path = write(tmp_path / "rig.toml", f'[collector]\ngross_area = 1.4\n{text}unit = "L/min"\n')
    rig("import", shared_data / "steady-state-points/points.csv", "--rig", path)
    result = rig("analyze", "last", "--method", "points", "--json")
    assert (result["n_points"], result["heat_kwh"]) == (16, None)
    assert result["parameters"]["eta0"]["value"] == approx(0.4925, abs=0.005)


def test_export_has_the_fixed_form_and_imports_to_the_same_result(rig, tmp_path):
    path = write(tmp_path / "starter.toml", STARTER)
    before = rig("run", path, "--simulate", "--speed", "max", "--duration", "2h", "--json")
    rig("export", "last", "-o", tmp_path / "out.csv")
    row = read_csv(tmp_path / "out.csv")[0]
    assert list(row)[:7] == ["time", "t_in", "t_out", "t_amb", "g", "flow", "t_in_quality"]
    assert datetime.fromisoformat(row["time"]).tzinfo
    text = STARTER + '[import]\ntime = "time"\n'
    for name in list(row)[1:6]:
        text = text.replace(f"[channels.{name}]", f'[channels.{name}]\ncolumn = "{name}"')
    text = text.replace('column = "flow"', 'column = "flow"\nunit = "kg/s"')
    rig("import", tmp_path / "out.csv", "--rig", write(tmp_path / "rig.toml", text))
    after = rig("analyze", "last", "--json")
    assert after["heat_kwh"] == approx(before["heat_kwh"], rel=1e-8)
    assert after["parameters"]["a1"] == approx(before["parameters"]["a1"], rel=1e-6)
    assert rig("analyze", 1, 2, "--json")["n_points"] == 2 * before["n_points"]


def test_a_channels_name_never_becomes_a_formula(rig, tmp_path):
    path = write(
        tmp_path / "rig.toml", STARTER + '[channels."=1+1"]\ndevice = "temperatures"\npoint = "ch5"\n'
    )
    rig("run", path, "--simulate", "--speed", "max", "--duration", "4")
    rig("export", "last", "-o", tmp_path / "out.csv")
    assert "'=1+1" in read_csv(tmp_path / "out.csv")[0]


def test_a_missing_port_is_explained_and_leaves_no_run(rig, tmp_path):
    path = write(tmp_path / "rig.toml", STARTER.replace("/dev/ttyUSB0", str(tmp_path / "absent")))
    assert "absent does not exist. Plug the adapter in" in rig("run", path, code=1)
    assert rig("runs", "--json") == []


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["run", "absent.toml"], "absent.toml: cannot be read"),
        (["analyze", "last"], "no runs are stored"),
        (["runs", "--db", __file__], "is not a solar-rig database"),
        (["demo", "--duration", "soon"], "not a duration"),
        (["demo", "--speed", "0"], "not a speed"),
        (["run", "rig.toml", "--speed", "5"], "Add --simulate"),
    ],
)
def test_bad_usage_exits_2_with_a_remedy(rig, arguments, expected):
    assert expected in rig(*arguments, code=2)
