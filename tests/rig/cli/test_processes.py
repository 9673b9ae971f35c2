"""`rig sim` and `rig run` as real processes, over a pseudo-terminal and a socket."""

import contextlib
import json
import random
import re
import shutil
import signal
import sqlite3
import subprocess
import sys
import time

import pytest
from pytest import approx

from tests.rig.rigs import STARTER, read_csv, write

RIG = [sys.executable, "-m", "rig"]
QUICK = STARTER.replace("period = 2.0", "period = 0.2").replace("timeout = 0.3", "timeout = 2")
OVER_TCP = QUICK.replace('type = "modbus-rtu"', 'type = "modbus-tcp"\nhost = "127.0.0.1"').replace(
    '"/dev/ttyUSB0"', "0"
)


@contextlib.contextmanager
def process(*arguments):
    with subprocess.Popen([*RIG, *map(str, arguments)], stdout=subprocess.PIPE, text=True) as started:
        try:
            yield started
        finally:
            started.terminate()


@contextlib.contextmanager
def simulator(path, *options):
    with process("sim", path, "--json", *options) as started:
        yield json.loads("".join(iter(started.stdout.readline, "}\n")) + "}")


def stored_scans(path):
    with (
        contextlib.suppress(sqlite3.OperationalError),
        contextlib.closing(sqlite3.connect(path)) as connection,
    ):
        return connection.execute(
            "SELECT count(*) FROM scans WHERE run_id = (SELECT max(id) FROM runs WHERE status = 'running')"
        ).fetchone()[0]
    return 0


def wait_for_scans(path, count):
    deadline = time.monotonic() + 60
    while (seen := stored_scans(path)) < count:
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return seen


@pytest.mark.parametrize("text", [QUICK, OVER_TCP], ids=["pty", "tcp"])
def test_we_and_mbpoll_read_the_benchs_values(rig, tmp_path, text):
    # At this speed the bench stands still, so both clients see the same moment.
    with simulator(write(tmp_path / "rig.toml", text), "--speed", "0.000001") as served:
        rig("run", served["rig"], "--headless", "--duration", "1")
        rig("export", "last", "-o", tmp_path / "out.csv")
        rows = read_csv(tmp_path / "out.csv")
        logged = {name: float(rows[0][name]) for name in ("t_in", "t_out", "t_amb", "g", "flow")}
        assert len(rows) == 5
        assert logged == approx({"t_in": 18, "t_out": 26.1, "t_amb": 22, "g": 900, "flow": 0.04}, rel=0.02)
        if not shutil.which("mbpoll"):
            pytest.skip("our own reading is right, but mbpoll is not installed to confirm it")
        where, _, port = served["buses"]["main"].partition(":")
        line = ["-m", "tcp", "-p", port] if port else ["-m", "rtu", "-b", "19200", "-P", "none"]

        def mbpoll(*request):
            printed = subprocess.check_output(["mbpoll", *line, "-0", "-1", *request, where], text=True)
            return [float(value) for value in re.findall(r"^\[\d+\]:\s+(\S+)", printed, re.M)]

        temperatures = [10 * logged[name] for name in ("t_in", "t_out", "t_amb")]
        assert mbpoll("-a", "1", "-t", "3", "-r", "0", "-c", "3") == approx(temperatures)
        assert mbpoll("-a", "2", "-t", "3", "-r", "5") == [logged["g"]]
        assert mbpoll("-a", "3", "-t", "4:float", "-B", "-r", "3000") == approx([logged["flow"]], rel=1e-5)


def test_a_silent_device_is_explained_and_the_rest_is_logged(rig, tmp_path):
    text = QUICK.replace("/dev/ttyUSB0", str(tmp_path / "port")).replace("timeout = 2", "timeout = 1")
    with simulator(write(tmp_path / "served.toml", text)):
        wrong = write(tmp_path / "rig.toml", text.replace("unit_id = 2", "unit_id = 9"))
        done = subprocess.run([*RIG, "run", wrong, "--duration", "0.2"], capture_output=True, text=True)
    assert "g: timeout: device 'pyranometer': unit 9 gave no answer" in done.stderr
    assert "Traceback" not in done.stderr
    rig("export", "last", "-o", tmp_path / "out.csv")
    row = read_csv(tmp_path / "out.csv")[0]
    assert (row["g"], row["g_quality"], row["flow_quality"]) == ("", "timeout", "good")
    assert not (tmp_path / "port").is_symlink()


def test_a_killed_run_is_whole_and_listed_as_interrupted(rig, tmp_path, database_path):
    moments = random.Random(2)
    with simulator(write(tmp_path / "rig.toml", OVER_TCP.replace("period = 0.2", "period = 0.05"))) as served:
        for _ in range(4):
            with process("run", served["rig"], "--headless") as running:
                wait_for_scans(database_path, 3)
                time.sleep(moments.uniform(0, 0.3))
                seen = stored_scans(database_path)
                running.kill()
            run = rig("runs", "--json")[-1]
            assert run["status"] == "interrupted"
            assert run["scans"] >= seen
            assert rig("analyze", "last", "--json")["heat_kwh"] >= 0
            # The next run marks this one, so that its scans are not counted as that run's.
            rig("run", served["rig"], "--duration", "0.05")
    with contextlib.closing(sqlite3.connect(database_path)) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchone() == ("ok",)
        assert not connection.execute(
            "SELECT 1 FROM scans GROUP BY run_id HAVING count(*) != max(scan) + 1"
        ).fetchall()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_run_with_its_result(rig, database_path, number):
    with process("demo", "--headless", "--json") as running:
        wait_for_scans(database_path, 1)
        running.send_signal(number)
        assert json.load(running.stdout)["run"] == 1
        assert running.wait() == 0
    assert rig("runs", "--json")[0]["status"] == "finished"
