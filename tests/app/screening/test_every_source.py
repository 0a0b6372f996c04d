"""One suite of faults for every kind of source: a kill, a stall, unplugging and a slow disk."""

import subprocess
import threading

import psutil
import pytest

from app.session.reader import Session
from app.session.writer import SessionWriter
from hardware.sources import KINDS
from tests.support.commands import read_until, wait_until
from tests.support.inputs import plugged_in
from tests.support.live import begin, finish

pytestmark = pytest.mark.slow

of_every_kind = pytest.mark.parametrize("plug", KINDS, indirect=True)
of_every_device = pytest.mark.parametrize("plug", [k for k in KINDS if k not in ("sim", "none")], indirect=True)


@pytest.fixture
def plug(request):
    with plugged_in(request.param, request) as found:
        yield found


def record_on(live, seconds):
    until = live.acquired + seconds * live.info.rate_hz
    wait_until(lambda: live.acquired > until)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@of_every_kind
def test_a_kill_keeps_what_was_saved_and_leaves_no_process_behind(plug, tmp_path):
    command = plug.command("record", tmp_path / "a.swallow", "--json")
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes) as process:
        saved_s = read_until(process, lambda line: line.get("saved_s", 0) > 0.5)[-1]["saved_s"]
        children = [child for child in psutil.Process(process.pid).children() if "python" in child.name()]
        process.kill()
    wait_until(lambda: all(map(is_gone, children)))
    with Session(tmp_path / "a.swallow") as session:
        assert (session.interrupted, session.duration_s >= saved_s) == (True, True)
        assert (len(plug.slips(session)) > 0, plug.misplaced(session)) == (True, 0)


@of_every_device
@pytest.mark.parametrize(("fault", "cure"), [("stall", "resume"), ("unplug", "replug")])
def test_a_fault_raises_the_alarm_and_the_recording_goes_on_with_nothing_misplaced(plug, tmp_path, fault, cure):
    live = begin(plug.connect(), tmp_path / "a.swallow")
    record_on(live, 0.5)
    getattr(plug, fault)()
    wait_until(lambda: "source" in live.alarms)
    getattr(plug, cure)()
    wait_until(lambda: "source" not in live.alarms)
    record_on(live, 1.5)
    finish(live)
    with Session(tmp_path / "a.swallow") as session:
        assert (session.samples, plug.misplaced(session)) == (live.acquired, 0)
        is_only_late = (plug.source, fault) == ("sound:neck", "stall")  # a sound server catches up
        assert bool(session.gaps()) or is_only_late


@of_every_device
def test_a_recording_that_ends_in_a_stall_ends_with_a_gap(plug, tmp_path):
    live = begin(plug.connect(), tmp_path / "a.swallow")
    record_on(live, 0.3)
    plug.unplug() if plug.source == "Dev1" else plug.stall()
    wait_until(lambda: "source" in live.alarms)
    finish(live)
    with Session(tmp_path / "a.swallow") as session:
        assert (session.gaps()[-1].stop, session.interrupted) == (session.samples, False)


@of_every_kind
def test_a_slow_disk_raises_the_alarm_and_costs_nothing(plug, tmp_path, monkeypatch):
    answers = threading.Event()
    append = SessionWriter.append
    monkeypatch.setattr(SessionWriter, "append", lambda *arguments: answers.wait() and append(*arguments))
    live = begin(plug.connect(), tmp_path / "a.swallow")
    wait_until(lambda: "disk" in live.alarms)
    live.mark("cough")
    answers.set()
    wait_until(lambda: "disk" not in live.alarms)
    finish(live)
    with Session(tmp_path / "a.swallow") as session:
        assert (session.samples, session.gaps(), plug.misplaced(session)) == (live.acquired, [], 0)
        assert [mark.kind for mark in session.marks] == ["cough"]
