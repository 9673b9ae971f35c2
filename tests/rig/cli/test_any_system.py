"""Real processes on a served rig, in ways that Windows has too. `.ci/windows` runs them there."""

import os
import subprocess
import sys
import threading
from datetime import datetime, timedelta, timezone
from pathlib import Path

import pytest

from rig.bench.serving import served_bench
from rig.configuration.rig_file import load_rig
from rig.core.notation import command_line, short_zone
from rig.core.resources import CONFIG
from rig.operation.orders import Order
from rig.operation.process import start_engine
from rig.operation.remote import running_rigs
from tests.rig.cli.waiting import until
from tests.rig.rigs import CONTROLLED, write

RIG = (sys.executable, "-m", "rig")
HEATING = [(0.0, "heater", 5.0)]
only_on_windows = pytest.mark.skipif(sys.platform != "win32", reason="this is for Windows")


@pytest.fixture
def served(tmp_path, monkeypatch):
    """The serial rig over loopback, as Windows serves it."""
    monkeypatch.setattr("rig.bench.serving.HAS_TERMINALS", False)
    page = f"import os; open({str(tmp_path / 'paged')!r}, 'a').write(os.environ['RIG_EVENT'] + ' ')"
    text = CONTROLLED.replace("period = 2.0", "period = 0.5").replace("/dev/ttyUSB0", "COM7")
    text += f"[notify]\ncommand = ['{sys.executable}', '-c', '''{page}''']\n"
    done = threading.Event()
    with served_bench(load_rig(write(tmp_path / "rig.toml", text)), 0) as bench:
        thread = threading.Thread(target=bench.run, args=(1, 600, done.is_set))
        thread.start()
        yield bench
        done.set()
        thread.join()


def test_a_rig_starts_in_the_background_stops_safely_and_leaves_no_lock(rig, served, database_path, tmp_path):
    assert served.addresses["main"].startswith("127.0.0.1:")
    engine = start_engine(Order(served.rig_path, database_path, steps=HEATING))
    until(lambda: served.bench.sense("heater") == 5)
    assert rig("status", "--json")["run"] == engine.run
    assert rig("stop", "--json")["status"] == "finished"
    assert served.bench.sense("heater") == 0
    until(lambda: not [*Path(os.environ["RIG_RUNTIME_DIR"]).iterdir(), *tmp_path.glob("*.lock")])
    assert (tmp_path / "paged").read_text() == "ended "


def test_the_guardian_makes_the_rig_safe_when_the_engine_is_killed(served, database_path, tmp_path):
    engine = start_engine(Order(served.rig_path, database_path, steps=HEATING))
    until(lambda: served.bench.sense("heater") == 5)
    os.kill(engine.pid, 9)
    until(lambda: served.bench.sense("heater") == 0)
    until(lambda: (tmp_path / "paged").exists() and (tmp_path / "paged").read_text() == "alarm ")
    until(lambda: not list(Path(os.environ["RIG_RUNTIME_DIR"]).glob("*.guard")))
    assert not running_rigs()


@only_on_windows
def test_closing_the_console_ends_the_run_in_order(rig, served):
    # CtrlRoutine is what Windows itself calls in a process whose console is closed.
    script = (
        "import ctypes, sys, threading, time, os; from rig.cli import main\n"
        "def close():\n"
        "    while not os.path.exists(os.environ['RIG_DB'] + '.close'): time.sleep(0.05)\n"
        "    ctypes.windll.kernelbase.CtrlRoutine(2)\n"
        "threading.Thread(target=close, daemon=True).start(); main()"
    )
    arguments = ["run", str(served.rig_path), "--headless", "--set", "heater=5"]
    with subprocess.Popen(
        [sys.executable, "-c", script, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ):
        until(lambda: served.bench.sense("heater") == 5)
        Path(os.environ["RIG_DB"] + ".close").touch()
    assert served.bench.sense("heater") == 0
    assert rig("runs", "--json")[0]["status"] == "finished"


@only_on_windows
def test_the_computer_is_kept_awake_only_while_a_rig_runs():
    import ctypes

    from rig.operation.windows import kept_awake

    def is_required():
        before = ctypes.windll.kernel32.SetThreadExecutionState(ctypes.c_ulong(0x80000000))
        ctypes.windll.kernel32.SetThreadExecutionState(before)
        return bool(before & 1)

    is_required()
    ctypes.windll.kernel32.SetThreadExecutionState(ctypes.c_ulong(0x80000000))
    with kept_awake():
        assert is_required()
    assert not is_required()


def test_a_missing_port_is_explained(rig, tmp_path):
    path = write(tmp_path / "rig.toml", CONTROLLED.replace("/dev/ttyUSB0", "COM77"))
    assert "port COM77 does not exist. Plug the adapter in" in rig("run", path, code=1)


def test_symbols_survive_a_pipe():
    printed = subprocess.check_output(
        [*RIG, "model", CONFIG / "examples" / "flat-plate.toml"], env=os.environ | {"LC_ALL": "C.UTF-8"}
    )
    assert "(τα)" in printed.decode()


def test_a_hint_is_quoted_for_the_systems_shell(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert command_line("rig", r"C:\lab\a.db", r"C:\My runs\a&b.db") == r'rig C:\lab\a.db "C:\My runs\a&b.db"'
    monkeypatch.setattr(sys, "platform", "linux")
    assert command_line("rig", "My runs") == "rig 'My runs'"


@pytest.mark.parametrize(
    ("name", "hours", "shown"),
    [("CEST", 2, "CEST"), ("Mitteleuropäische Sommerzeit", 2, "UTC+02:00"), ("-03", -3, "UTC-03:00")],
)
def test_a_time_zone_is_short_enough_for_a_title_bar(name, hours, shown):
    moment = datetime(2026, 6, 1, tzinfo=timezone(timedelta(hours=hours), name))
    assert short_zone(moment) == shown
