"""Whatever stops a thread, an alarm shows and the samples are held. benchmarks/alarms.py times the alarms."""

import threading

import pytest

from app.screening.analysis import stored_findings
from app.screening.live import recorder
from app.screening.live.screening import LiveScreening
from app.screening.pipeline.engine import Engine
from app.screening.quality.monitor import Monitor
from app.session import interrupted
from app.session.annotations import Swallow
from app.session.reader import Session
from app.session.writer import SessionWriter
from hardware.heartbeat import Heartbeat
from hardware.sources.simulator.rig import Simulator
from tests.support.commands import wait_until
from tests.support.live import begin, finish, holds_the_simulation


@pytest.fixture
def live(tmp_path, monkeypatch):
    """A recording under way, which tires of waiting sooner than a real one."""
    for name in ("hardware.heartbeat.STALL_S", "app.screening.live.recorder.STALL_S"):
        monkeypatch.setattr(name, 0.4)
    monkeypatch.setattr(recorder, "_RETRY_S", 0.1)
    monkeypatch.setattr(Simulator, "patience_s", 0.0)  # it stands in for a device
    live = begin(Simulator(speed=5), tmp_path / "a.swallow")
    wait_until(lambda: live.recorder.saved and live.quality)
    yield live
    finish(live)


@pytest.fixture
def spoil(monkeypatch, live):
    """Make a method hang, raise or end its thread, until the event that this gives is set."""
    mended = threading.Event()

    def spoil(owner, name, how, *, only=None, after_its_work=False):
        real = getattr(owner, name)

        def spoiled(*arguments, **options):
            if mended.is_set() or (only and arguments[0] is not only):
                return real(*arguments, **options)
            if how != "hangs":
                raise {"raises": KeyError, "dies": SystemExit}[how]("scripted")
            if after_its_work:
                real(*arguments, **options)
            mended.wait()
            return None if after_its_work else real(*arguments, **options)

        monkeypatch.setattr(owner, name, spoiled)
        return mended

    yield spoil
    mended.set()


def is_whole(live):
    finish(live)
    return holds_the_simulation(live.recorder.path, live.acquired)


def test_a_pause_of_the_watching_thread_is_not_taken_for_a_stall(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr("hardware.heartbeat.time", type("Clock", (), {"monotonic": lambda: clock[0]}))
    heartbeat = Heartbeat()
    stalled = []
    for step_s in (20, *[0.1] * 12):
        clock[0] += step_s
        stalled.append(heartbeat.has_stalled())
    assert stalled == [False] * 12 + [True]
    heartbeat.beat()
    assert not heartbeat.has_stalled()


@pytest.mark.slow
@pytest.mark.parametrize("how", ["raises", "dies", "hangs"])
def test_a_stopped_write_raises_the_alarm_and_holds_more_than_the_ring_buffer(tmp_path, monkeypatch, request, how):
    monkeypatch.setattr("hardware.acquisition._BUFFER_S", 8)
    live = request.getfixturevalue("live")
    mended = request.getfixturevalue("spoil")(SessionWriter, "append", how)
    wait_until(lambda: "disk" in live.alarms and live.acquired > live.recorder.saved + 85_000)
    mended.set()
    wait_until(lambda: not live.alarms)
    assert is_whole(live)


@pytest.mark.parametrize("how", ["raises", "hangs"])
def test_a_bug_in_the_writers_own_thread_raises_the_alarm(live, spoil, how):
    mended = spoil(recorder.Recorder, "_collect", how)
    wait_until(lambda: "Saving" in live.alarms.get("disk", ""))
    mended.set()
    assert is_whole(live)


@pytest.mark.slow
@pytest.mark.parametrize("when", ["while it records", "as it ends"])
def test_a_writer_thread_that_stays_hung_spills_the_whole_session_elsewhere_and_says_so(live, spoil, monkeypatch, when):
    first = live.recorder
    live.mark("note", "before")
    wait_until(lambda: first.notes_saved > 2)
    mended = spoil(recorder.Recorder, "_save", "hangs")
    wait_until(lambda: "disk" in live.alarms)
    live.mark("note", "meanwhile")
    if when == "as it ends":
        live.stop()
        wait_until(lambda: live.has_ended)
    monkeypatch.setattr(recorder, "_PATIENCE_S", 0.0)
    wait_until(lambda: "a-rescued.swallow" in live.alarms["disk"])
    assert is_whole(live)
    with Session(live.recorder.path) as session:
        assert ([mark.text for mark in session.marks], session.interrupted) == (["before", "meanwhile"], False)
        assert stored_findings(session).swallows == live.findings.swallows
    mended.set()
    wait_until(lambda: first.is_done)
    with Session(first.path) as session:
        assert session.interrupted


def test_a_verdict_is_shown_only_once_it_is_saved_or_an_alarm_says_that_it_is_not(live, spoil, monkeypatch):
    monkeypatch.setattr(recorder, "STALL_S", 600)
    mended = spoil(SessionWriter, "append", "hangs")
    live._publish(verdict := Swallow(onset=1, offset=9, decided=9, verdict="unsafe"))
    assert verdict not in live.poll()
    monkeypatch.setattr(recorder, "STALL_S", 0.1)
    wait_until(lambda: verdict in live.poll())
    assert live.recorder.failure
    mended.set()
    wait_until(lambda: not live.alarms)
    live._publish(verdict := Swallow(onset=11, offset=19, decided=19, verdict="unsafe"))
    wait_until(lambda: verdict in live.poll())
    with Session(live.recorder.path) as session:
        assert verdict in stored_findings(session).swallows


def test_a_file_that_cannot_be_made_whole_at_the_end_is_copied_to_one_that_is(live, spoil):
    spoil(SessionWriter, "complete", "raises", only=live.recorder._writer)
    assert is_whole(live)
    with Session(live.recorder.path) as session:
        assert (session.path.name, session.interrupted, live.recorder.failure) == ("a-rescued.swallow", False, None)


@pytest.mark.slow
@pytest.mark.parametrize("got_through", [False, True])
def test_saving_elsewhere_leaves_a_hung_disk_with_each_sample_and_mark_once(live, spoil, tmp_path, got_through):
    spoil(SessionWriter, "append", "hangs", only=live.recorder._writer, after_its_work=got_through)
    live.mark("note", "once")
    wait_until(lambda: "does not answer" in live.alarms.get("disk", ""))
    live.recorder.save_elsewhere(tmp_path / "b.swallow")
    wait_until(lambda: live.recorder.path.name == "b.swallow")
    assert is_whole(live)
    with Session(tmp_path / "b.swallow") as session:
        assert [mark.text for mark in session.marks] == ["once"]


@pytest.mark.slow
def test_a_recording_that_ends_on_a_hung_disk_is_rescued(live, spoil, monkeypatch):
    monkeypatch.setattr(recorder, "_PATIENCE_S", 1.5)
    spoil(SessionWriter, "append", "hangs", only=live.recorder._writer)
    wait_until(lambda: "disk" in live.alarms)
    assert is_whole(live)
    assert live.recorder.path.name == "a-rescued.swallow"


@pytest.mark.parametrize("how", ["raises", "hangs"])
def test_saving_elsewhere_to_a_bad_folder_raises_the_alarm_and_goes_on_in_place(
    live, spoil, tmp_path, monkeypatch, how
):
    monkeypatch.setattr(recorder, "_PATIENCE_S", 0.5)
    spoil(recorder, "check_writable", how)
    live.recorder.save_elsewhere(tmp_path / "b.swallow")
    wait_until(lambda: "disk" in live.alarms)
    wait_until(lambda: not live.alarms)
    assert is_whole(live)
    assert not (tmp_path / "b.swallow").exists()


def test_why_saving_elsewhere_failed_stays_in_the_alarm_while_the_disk_is_bad(live, spoil, tmp_path):
    spoil(SessionWriter, "append", "dies")
    mended = spoil(recorder, "check_writable", "raises")
    live.recorder.save_elsewhere(tmp_path / "b.swallow")
    wait_until(lambda: all(kind in live.alarms.get("disk", "") for kind in ("KeyError", "SystemExit")))
    mended.set()
    assert is_whole(live)


def test_a_hung_look_at_the_free_space_holds_nothing_up(live, spoil):
    spoil(recorder, "time_left_s", "hangs")
    wait_until(lambda: live.recorder.saved > 40_000)
    assert is_whole(live)
    assert interrupted.interrupted_sessions() == []


def test_a_note_that_cannot_be_stored_costs_no_sample_and_is_not_passed_over(live):
    live.mark("note", "half a pair: \ud83d")
    live.recorder.add(Swallow(onset=1, offset=9, decided=9, verdict="unsafe", reason="\ud83d"))
    wait_until(lambda: "could not be saved whole" in live.alarms.get("disk", ""))
    assert is_whole(live)
    with Session(live.recorder.path) as session:
        assert [mark.text for mark in session.marks] == ["half a pair: ?"]
        assert ("unanalysed", 1, 9) in [(e.kind, e.onset, e.offset) for e in stored_findings(session).others]


@pytest.mark.slow
@pytest.mark.parametrize("how", ["raises", "dies", "hangs"])
def test_a_stopped_monitor_raises_the_alarm_and_no_longer_says_good(live, spoil, how):
    mended = spoil(Monitor, "_assess", how)
    wait_until(lambda: "monitor" in live.alarms and not live.quality)
    mended.set()
    if how != "dies":
        wait_until(lambda: live.quality and not live.alarms)
    assert is_whole(live)


@pytest.mark.slow
@pytest.mark.parametrize("how", ["dies", "hangs"])
def test_what_a_stopped_monitor_did_not_check_is_a_blind_spot(live, spoil, monkeypatch, how):
    monkeypatch.setattr("app.screening.live.screening._ENGINE_GRACE_S", 0.2)
    spoil(Monitor, "push", how)
    spoiled_at = live.acquired
    wait_until(lambda: "monitor" in live.alarms)
    finish(live)
    (spot,) = [spot for spot in live.findings.blind_spots if spot.cause == "the signal check failed"]
    assert spot.start < spoiled_at < spot.stop == live.acquired


@pytest.mark.slow
@pytest.mark.parametrize("how", ["dies", "hangs"])
def test_a_stopped_engine_raises_the_alarm_at_once_and_leaves_the_rest_unanalysed(live, spoil, monkeypatch, how):
    monkeypatch.setattr("app.screening.live.screening._ENGINE_GRACE_S", 0.2)
    spoil(Engine, "push", how)
    wait_until(lambda: "has stopped" in live.alarms.get("analysis", ""))
    assert is_whole(live)
    with Session(live.recorder.path) as session:
        assert [e.offset for e in stored_findings(session).others if e.kind == "unanalysed"] == [live.acquired]


@pytest.mark.parametrize("how", ["raises", "dies", "hangs"])
def test_a_stopped_source_raises_the_alarm(live, spoil, how):
    mended = spoil(Simulator, "read", how)
    wait_until(lambda: "source" in live.alarms)
    mended.set()
    assert is_whole(live)


@pytest.mark.slow
@pytest.mark.parametrize("how", ["raises", "hangs"])
def test_the_front_end_notices_a_stopped_supervisor_and_the_recording_goes_on(live, spoil, how):
    mended = spoil(LiveScreening, "_look", how)
    wait_until(lambda: live.poll() is not None and "supervision" in live.alarms)
    assert not live.has_ended
    mended.set()
    assert is_whole(live)


@pytest.mark.slow
@pytest.mark.parametrize("how", ["hangs", "dies"])
@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_stopped_watchdog_raises_the_alarm_and_the_recording_goes_on(live, spoil, how):
    mended = spoil(Heartbeat, "has_stalled", how, only=live._acquisition._heartbeat)
    wait_until(lambda: "supervision" in live.alarms)
    acquired = live.acquired
    wait_until(lambda: live.recorder.saved > acquired)
    mended.set()
    assert is_whole(live)


def test_a_recording_needs_no_temporary_folder(tmp_path, monkeypatch):
    """Python finds none when the system's disk is full, which is just when one records to another."""
    monkeypatch.setattr("tempfile.tempdir", None)
    monkeypatch.setattr("tempfile._candidate_tempdir_list", list)
    live = begin(Simulator(speed=5), tmp_path / "a.swallow")
    wait_until(lambda: live.recorder.saved)
    assert is_whole(live)
