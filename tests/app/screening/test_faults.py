"""Whatever fails, the samples that were read end up in the session."""

import os
import shutil
import signal
import sys
import threading
import time
from datetime import UTC, datetime

import numpy as np
import pytest

from app.screening.analysis import stored_findings
from app.screening.live import recorder
from app.screening.pipeline import engine
from app.session import interrupted
from app.session.reader import Session
from app.session.recording import RecordingError
from hardware.rig import Rig
from hardware.source import SourceError
from hardware.sources.ni import NiSource
from hardware.sources.simulator.rig import Simulator
from hardware.stream import Block
from models.safety.model_file import Classifier
from tests.support.commands import read_until, start, wait_until
from tests.support.desktop import desktop
from tests.support.live import begin, finish, holds_the_simulation

pytestmark = pytest.mark.slow

posix_only = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX signals, limits or unlinking")


@pytest.fixture
def path(tmp_path):
    (tmp_path / "disk").mkdir()
    return tmp_path / "disk" / "a.swallow"


@pytest.fixture
def disk_limit():
    """A real limit on the size of files, as a full disk sets one."""
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    yield lambda size: resource.setrlimit(resource.RLIMIT_FSIZE, (size or before[0], before[1]))
    resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize(
    ("fault", "kept", "words"),
    [
        ((-200279, 400), 3400, "did not collect"),
        (-200361, 3000, "overflowed"),
        ((-200284, 10), 3010, "stopped sending"),
        (-50405, 3000, "unplugged"),
        ("hang", 3000, "stopped sending"),
        ("repeat", 3000, "same samples twice"),
    ],
)
def test_a_device_fault_gives_an_alarm_and_a_measured_gap_and_the_session_goes_on(driver, path, fault, kept, words):
    driver.script = {3: fault}
    live = begin(NiSource(Rig()), path)
    wait_until(lambda: driver.reads > 7)
    alarms = finish(live)
    assert words in alarms[0]
    assert alarms[-1] is None
    with Session(path) as session:
        (gap,), blocks = session.gaps(), [item for item in session.read() if isinstance(item, Block)]
    counter = np.concatenate([block.samples[:, 0] for block in blocks])
    assert (gap.start, counter[:kept].tolist()) == (kept, list(range(kept)))
    assert (counter[kept] - gap.stop + 15_000) % 30011 - 15_000 == pytest.approx(0, abs=1500)  # by the device's clock
    assert set(np.diff(counter[kept:]) % 30011) == {1}
    assert driver.open_tasks == 0


def test_it_keeps_trying_while_the_device_is_away_or_taken(driver, path):
    live = begin(NiSource(Rig()), path)
    wait_until(lambda: live.acquired)
    driver.plugged_in = False
    wait_until(lambda: "No device" in live.alarms.get("source", ""))
    driver.start_error, driver.plugged_in = -50103, True
    wait_until(lambda: "Another program" in live.alarms.get("source", ""))
    driver.start_error = None
    wait_until(lambda: not live.alarms)
    finish(live)
    with Session(path) as session:
        assert [gap.stop < session.samples for gap in session.gaps()] == [True]


def test_a_device_in_use_is_refused_and_replaces_no_session(driver, path):
    path.write_bytes(b"an earlier session")
    driver.start_error = -50103
    with pytest.raises(SourceError, match="Another program"):
        begin(NiSource(Rig()), path, overwrite=True)
    assert (path.read_bytes(), driver.open_tasks) == (b"an earlier session", 0)


def test_a_trigger_is_awaited_without_alarm_and_dates_the_first_sample(driver, path):
    driver.triggered = False
    live = begin(NiSource(Rig().changed(sync="trigger", sync_line=0)), path, seconds=0.5)
    time.sleep(0.4)
    assert (live.awaiting_trigger, live.acquired) == (True, 0)
    driver.triggered, triggered_at = True, datetime.now(UTC)
    wait_until(lambda: live.is_done)
    assert finish(live) == []
    with Session(path) as session:
        assert [(mark.at, mark.title) for mark in session.marks] == [(0, "sync: trigger")]
        assert (datetime.fromisoformat(session.facts["started_at"]) - triggered_at).total_seconds() > -0.2


def test_a_model_that_raises_costs_only_its_verdicts(path, monkeypatch):
    begin(Simulator(speed=None), None, seconds=0.1)
    monkeypatch.setattr(Classifier, "predict", lambda *_: 1 / 0)
    live = begin(Simulator(speed=None), path, seconds=7)
    wait_until(lambda: live.is_done)
    live.poll()
    assert {(s.verdict, "ZeroDivisionError" in s.reason) for s in live.findings.swallows} == {("undetermined", True)}
    assert holds_the_simulation(path, 70_000)


@pytest.mark.parametrize("failure", ["raises", "hangs"])
def test_a_failed_engine_costs_no_sample(path, monkeypatch, failure):
    released = threading.Event()
    begin(Simulator(speed=None), None, seconds=0.1)
    monkeypatch.setattr("hardware.acquisition._BUFFER_S", 20)
    monkeypatch.setattr(engine.Engine, "push", lambda *_: 1 / 0 if failure == "raises" else released.wait() and [])
    live = begin(Simulator(speed=20), path, seconds=30)
    wait_until(lambda: live.recorder.saved == 300_000)
    released.set()
    assert "analysis" in finish(live)[0]
    with Session(path) as session:
        assert "unanalysed" in {event.kind for event in stored_findings(session).others}
    assert holds_the_simulation(path, 300_000)


def test_too_little_space_is_refused_before_the_start(path):
    with pytest.raises(RecordingError, match="has space for"):
        begin(Simulator(), path, seconds=shutil.disk_usage(path.parent).free)
    assert not path.exists()


@posix_only
@pytest.mark.parametrize("cure", ["free space", "save elsewhere"])
def test_a_full_disk_raises_the_alarm_and_nothing_is_lost(path, tmp_path, disk_limit, cure):
    live = begin(Simulator(speed=10), path)
    disk_limit(500_000)
    wait_until(lambda: "disk" in live.alarms)
    live.mark("note", "while the disk was full")
    disk_limit(None)
    if cure == "save elsewhere":
        live.recorder.save_elsewhere(path := tmp_path / "elsewhere.swallow")
    wait_until(lambda: not live.alarms)
    finish(live)
    assert holds_the_simulation(path, live.acquired)
    with Session(path) as session:
        assert [mark.text for mark in session.marks] == ["while the disk was full"]


@posix_only
def test_a_session_whose_folder_vanishes_is_rescued_whole(path, home):
    live = begin(Simulator(speed=10), path)
    wait_until(lambda: live.recorder.saved > 30_000)
    shutil.rmtree(path.parent)
    wait_until(lambda: "disk" in live.alarms)
    finish(live)
    assert live.recorder.path == home / "sessions" / "a-rescued.swallow"
    assert holds_the_simulation(live.recorder.path, live.acquired)


@posix_only
def test_memory_is_bounded_while_no_disk_works_and_the_rest_is_a_gap(path, disk_limit, monkeypatch):
    monkeypatch.setattr(recorder, "HELD_BYTES", 200_000)
    live = begin(Simulator(speed=10), path)
    disk_limit(60_000)
    wait_until(lambda: live.acquired > 200_000)
    disk_limit(None)
    wait_until(lambda: not live.alarms)
    finish(live)
    with Session(live.recorder.path) as session:
        assert session.samples == live.acquired
        assert {gap.reason for gap in session.gaps()} == {"the disk could not be written, and memory was full"}
        assert np.isfinite(session.array(0, 30_000)).all()


def test_a_killed_recording_opens_with_its_results_and_is_offered_next_time(path, run):
    with start("record", path, "--source", "sim", "--json") as process:
        read_until(process, lambda line: line["event"] == "swallow")
        assert run("record", path, "--source", "sim", "--force").refuses("Another program is recording")
        assert interrupted.interrupted_sessions() == []
        status = read_until(process, lambda line: line["event"] == "status")[-1]
        read_until(process, lambda line: line["event"] == "status")
        process.kill()
    assert interrupted.interrupted_sessions() == [path]
    with Session(path) as session:
        assert session.duration_s >= status["acquired_s"]
        assert (session.interrupted, len(stored_findings(session).swallows) > 0) == (True, True)
    assert list(path.parent.iterdir()) == [path]
    assert holds_the_simulation(path)


@posix_only
def test_ctrl_c_ends_the_session_cleanly(path):
    with start("record", path, "--source", "sim", "--json") as process:
        read_until(process, lambda line: line["event"] == "status")
        process.send_signal(signal.SIGINT)
        end = read_until(process, lambda line: line["event"] == "end")[-1]
    assert (process.returncode, list(path.parent.iterdir())) == (0, [path])
    assert path.stat().st_mode & 0o077 == 0
    with Session(path) as session:
        assert (session.warnings, session.duration_s) == ([], end["acquired_s"])


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("dbus-daemon"), reason="it stands in for a desktop")
def test_the_computer_is_kept_awake_for_as_long_as_it_records(path, monkeypatch):
    with desktop(monkeypatch) as holds:
        live = begin(Simulator(), path)
        wait_until(lambda: holds and live.acquired > live.info.rate_hz)
        assert holds
        finish(live)
        wait_until(lambda: not holds)
