"""Safety with real processes, signals and pseudo-terminals. The bench is served from this process."""

import contextlib
import os
import pty
import signal
import sqlite3
import subprocess
import sys
import threading
import time

import pytest

from rig.bench.serving import served_bench
from rig.configuration.rig_file import load_rig
from rig.engine.remote import running_rigs
from tests.rig.cli.test_processes import RIG, process
from tests.rig.rigs import CONTROLLED, write

QUICK = CONTROLLED.replace("period = 2.0", "period = 1.0").replace("timeout = 0.3", "timeout = 1")
HEATING = ("--set", "heater=5", "--set", "lamp=on")


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture
def served(tmp_path):
    alarm = f"import os; open({str(tmp_path / 'alarm')!r}, 'a').write(os.environ['RIG_ALARM'])"
    text = QUICK + f'[safety]\nretry_seconds = 0\nalarm_command = [{sys.executable!r}, "-c", "{alarm}"]\n'
    with served_bench(load_rig(write(tmp_path / "rig.toml", text)), 0) as served:
        yield served
        for engine in running_rigs():
            engine.ask("stop")
        until(lambda: not running_rigs())


def heater_is(served, value):
    return lambda: served.bench.sense("heater") == value


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_the_rig_safe_and_a_hang_up_stops_nothing(served, number):
    with process("run", served.rig_path, "--headless", *HEATING) as running:
        until(heater_is(served, 5))
        running.send_signal(signal.SIGHUP)
        assert running_rigs()[0].ask("status")["state"] == "manual"
        running.send_signal(number)
        running.communicate()
    assert (running.returncode, served.bench.sense("heater"), served.bench.sense("lamp")) == (0, 0, 0)


def test_the_rig_is_made_safe_even_if_the_run_cannot_start(rig, served, database_path):
    served.bench.actuate("heater", 7)
    database_path.write_text("not a database")
    rig("run", served.rig_path, code=2)
    assert served.bench.sense("heater") == 0


def test_an_exception_leaves_the_rig_safe(rig, served, monkeypatch):
    def crash(self, scan):
        assert scan.readings["heater"].value != 5, "a programming error"
        return scan

    monkeypatch.setattr("rig.conditioning.suspicion.Suspicion.mark", crash)
    with pytest.raises(AssertionError, match="programming error"):
        rig("run", served.rig_path, *HEATING, "--duration", 30)
    assert (served.bench.sense("heater"), rig("runs", "--json")[0]["status"]) == (0, "failed")


def test_a_locked_database_delays_no_interlock_and_loses_no_scan(rig, served, database_path, tmp_path):
    with process("run", served.rig_path, "--headless", *HEATING) as running:
        until(heater_is(served, 5))
        with contextlib.closing(sqlite3.connect(database_path)) as other:
            other.execute("BEGIN IMMEDIATE")
            served.bench.t_tank = 99
            served.bench.advance_to(2)
            served.bench.advance_to(20)
            until(heater_is(served, 0))
            taken = running_rigs()[0].ask("status")["buses"]["main"]["scans"]
        rig("stop")
        running.communicate()
    run = rig("runs", "--json")[0]
    assert (running.returncode, run["status"], run["scans"] >= taken) == (1, "tripped", True)
    until((tmp_path / "alarm").exists)
    until(lambda: "Tripped: t_" in (tmp_path / "alarm").read_text())


def test_a_run_outlives_its_terminal_refuses_a_second_engine_and_is_stopped(rig, served):
    ours, theirs = pty.openpty()
    ends = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)

    def drain():
        with contextlib.suppress(OSError):
            while os.read(ours, 65_536):
                pass

    with subprocess.Popen([*RIG, "run", served.rig_path, *HEATING], start_new_session=True, **ends) as viewer:
        os.close(theirs)
        threading.Thread(target=drain, daemon=True).start()
        until(heater_is(served, 5))
        os.killpg(viewer.pid, signal.SIGHUP)
    os.close(ours)
    assert "in use by a running rig" in rig("run", served.rig_path, code=1)
    assert rig("watch", "--duration", 0.1, "--json")["run"] == 1
    assert (served.bench.sense("heater"), rig("runs", "--json")[0]["status"]) == (5, "running")
    rig("stop")
    assert (served.bench.sense("heater"), rig("runs", "--json")[0]["status"]) == (0, "finished")
    assert "no rig is running" in rig("stop", code=1)
