import pytest

from tests.rig.rigs import read_csv, write

RIG = """
[collector]
gross_area = 2
[channels.t_in]
column = "In °C"
[channels.t_amb]
column = 3
[import]
time = "when"
timezone = "Europe/Amsterdam"
"""
LOG = "when,In °C,air\n2026-10-25 02:30:00,20.5,10\n2026-10-25 02:00:00,,11.5\n2026-10-25 03:00:00,22.25,12\n"
EXPECTED = [
    ("2026-10-25T00:30:00.000+00:00", "20.5", "10"),
    ("2026-10-25T01:00:00.000+00:00", "", "11.5"),
    ("2026-10-25T02:00:00.000+00:00", "22.25", "12"),
]


@pytest.fixture
def import_(rig, tmp_path):
    def run(data, settings=RIG, code=0):
        (tmp_path / "log.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
        return rig("import", tmp_path / "log.csv", "--rig", write(tmp_path / "rig.toml", settings), code=code)

    return run


@pytest.mark.parametrize(
    "data",
    [
        LOG,
        LOG.replace(",", ";").replace(".", ","),
        LOG.replace(",", "\t").encode("utf-16"),
        LOG.replace("\n", "\r\n").encode("cp1252"),
        LOG.upper().encode("utf-8-sig"),
        "Rig 2, October\n\n" + LOG.replace("air\n", "air\n,degC,degC\n") + "\n,,\n",
        LOG + "2026-10-25 03:01:00,2",
    ],
)
def test_ordinary_files_are_read_alike_across_a_clock_change(rig, import_, tmp_path, data):
    import_(data)
    rig("export", "last", "-o", tmp_path / "out.csv")
    assert [(row["time"], row["t_in"], row["t_amb"]) for row in read_csv(tmp_path / "out.csv")] == EXPECTED


@pytest.mark.parametrize(
    ("data", "settings", "expected"),
    [
        (
            LOG.replace("In °C", "Inn °C"),
            RIG,
            "has no column 'In °C', which the rig file names. Did you mean 'Inn °C'",
        ),
        (LOG.replace("22.25", "22..25"), RIG, "line 4, column 'In °C': '22..25' is not a number"),
        (LOG.replace("20.5", "20,5"), RIG, "line 2: has 4 fields"),
        (LOG.replace(",,", ","), RIG, "line 3: has 2 fields"),
        (LOG.replace("2026-10-25", "03/04/2026"), RIG, "Set import.time_format"),
        (LOG, RIG.replace('timezone = "Europe/Amsterdam"', ""), "Set import.timezone"),
        (LOG.replace(",10", ",300").replace(",12", ",301"), RIG, "channels.t_amb.unit: read as degC"),
        ("when;In °C;air\n1;1,234;2\n", RIG, "Set import.decimal"),
        ("when,In °C,air\n46000.5,1,2\n", RIG, "may not be in seconds"),
        ("when,In °C,air\n", RIG, "has no rows"),
        (b"", RIG, "no table"),
        (b"PK\x03\x04\x00\x00", RIG, "is not text"),
    ],
)
def test_a_doubtful_file_is_refused_and_nothing_is_stored(rig, import_, data, settings, expected):
    assert expected in import_(data, settings, code=2)
    assert rig("runs", "--json") == []


@pytest.mark.parametrize(("day", "heat"), [(1, 4.328), (2, 4.292), (3, 2.020), (4, 0.080)])
def test_a_real_headerless_log_gives_the_labs_own_heat(rig, import_, shared_data, day, heat):
    columns = {"g": 2, "t_amb": 12, "t_in": 13, "t_out": 15, "flow": 17}
    text = "".join(f"[channels.{name}]\ncolumn = {column}\n" for name, column in columns.items())
    log = shared_data / "htw-saar" / f"PVT_UI_Typ{day}_measurements.txt"
    import_(log.read_bytes(), f'[collector]\ngross_area = 1.66\n[import]\ntime = 1\n{text}unit = "kg/s"\n')
    assert rig("analyze", "last", "--json")["heat_kwh"] == pytest.approx(heat, rel=0.005, abs=0.005)
