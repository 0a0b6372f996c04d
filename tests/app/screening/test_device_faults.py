"""Whatever the device or its driver does, each stored sample is in its own channel at its own index."""

import json
import os
import random
import signal
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import pytest

from app.session.reader import DAMAGED, Session
from hardware.rig import PRESETS, Rig
from hardware.source import SourceError
from hardware.sources.ni import NiSource
from tests.support.commands import read_until, wait_until
from tests.support.live import begin, finish, misplaced_samples
from tests.support.scripted_driver import OVERFLOW, TIMED_OUT, UNPLUGGED, all_counters

WITH_TTL = Rig().changed(inputs=[*Rig().box.inputs, {"role": "sync", "number": 2}])
TRIGGERED = WITH_TTL.changed(sync="trigger", sync_line=0)


@pytest.fixture
def exact(driver, monkeypatch):
    """The computer keeps the device's own time, so that a gap's length is known to the sample, and nothing waits."""
    driver.paced = False
    driver.codes = all_counters
    monkeypatch.setattr("hardware.acquisition.perf_counter", driver.now)
    monkeypatch.setattr("hardware.sources.ni.time", SimpleNamespace(monotonic=driver.now))
    monkeypatch.setattr("hardware.acquisition._RETRY_S", 0.005)
    monkeypatch.setattr(NiSource, "clock_drift", 0)
    return driver


@pytest.fixture
def record(tmp_path):
    def record(rig, seconds):
        live = begin(NiSource(rig), tmp_path / "a.swallow", seconds=seconds)
        wait_until(lambda: live.is_done)
        return Session(live.recorder.path)

    return record


def spans(session):
    return [(gap.start, gap.stop) for gap in session.gaps()]


def random_fault(chance):
    partial = chance.randrange(2, 1000)
    return chance.choice(
        [
            ("short", partial),
            ("late", partial),
            (TIMED_OUT, partial),
            (OVERFLOW, partial),
            (UNPLUGGED, partial),
            chance.choice([TIMED_OUT, -200361, -88709, -50103, OSError("access violation")]),
            ("replug", chance.randrange(3)),
            ("pause", chance.uniform(0.1, 2.5)),
            "abort",
            "repeat",
        ]
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("FAULT_SEEDS", 12))))
def test_any_sequence_of_faults_leaves_each_sample_in_its_place_or_in_a_gap(exact, record, monkeypatch, seed):
    chance = random.Random(seed)
    rig = chance.choice([Rig(), WITH_TTL, PRESETS["three-axis"].changed(rate_hz=30_000)])
    rig = rig.changed(**chance.choice([{}, {"sync": "pulse"}, {"sync": "trigger", "sync_line": 1}]))
    first = int(rig.box.sync == "trigger")  # a trigger whose samples are all lost cannot be dated
    exact.samples_at_trigger = chance.randrange(2, 1000)
    exact.script = {read: random_fault(chance) for read in chance.sample(range(first, 30), 8)}
    exact.start_delays_s = [0, *chance.choices([0, 0, 0.7], k=2)]
    if seed % 4 == 0:
        monkeypatch.setattr("hardware.heartbeat.STALL_S", 0.3)
        exact.script[chance.randrange(first, 10)] = "hang"
    with record(rig, 12) as session:
        assert misplaced_samples(session) == 0
        assert session.samples == round(12 * session.info.rate_hz)
        assert DAMAGED not in {gap.reason for gap in session.gaps()}
        stored = session.samples - sum(stop - start for start, stop in spans(session))
        delivered = sum(len(range(start, min(stop, session.samples))) for start, stop in exact.delivered)
        assert 0 <= delivered - stored <= exact.aborts * session.info.rate_hz / 10  # an abort may discard one read
        assert [mark.at for mark in session.marks if mark.text == rig.box.sync] == (
            [] if rig.box.sync == "none" else [0]
        )
    assert exact.open_tasks == 0


def test_short_reads_lose_nothing_and_keep_their_channels(exact, record):
    exact.samples_at_trigger = 370
    exact.script = {2: ("short", 11), 3: ("short", 999)}
    with record(TRIGGERED, 1) as session:
        assert (misplaced_samples(session), spans(session)) == (0, [])


def test_a_task_that_was_stopped_is_not_started_again_without_a_gap(exact, record):
    exact.script = {2: "abort"}
    with record(Rig(), 1.5) as session:
        assert (misplaced_samples(session), spans(session)) == (0, [(3000, 8200)])


def test_an_aborted_task_gives_no_samples_even_if_the_driver_starts_it_again(exact, monkeypatch):
    monkeypatch.setattr(exact, "set_read_attribute_bool", lambda *_: None)  # auto-start stays on
    source = NiSource(Rig())
    source.open()
    source.start()
    source.interrupt()
    with pytest.raises(SourceError) as fault:
        source.read()
    source.close()
    assert (exact.reads, fault.value.salvaged) == (1, None)


@pytest.mark.parametrize(("reads", "gaps"), [([2, 5], 0), ([2, 3], 1)])
def test_a_time_out_during_a_pause_costs_nothing_unless_the_next_read_times_out_too(exact, record, reads, gaps):
    exact.script = dict.fromkeys(reads, ("late", 300))
    with record(Rig(), 6) as session:
        assert (misplaced_samples(session), len(spans(session))) == (0, gaps)


def test_the_sync_pulse_is_marked_at_the_start_even_if_the_first_read_fails(exact, record):
    exact.script = {0: TIMED_OUT}
    with record(Rig().changed(sync="pulse"), 2) as session:
        assert [(mark.at, mark.title) for mark in session.marks] == [(0, "sync: pulse")]
        assert (misplaced_samples(session), spans(session)) == (0, [(0, 10_200)])


def test_a_trigger_whose_samples_were_lost_gets_no_sync_mark_and_is_not_awaited_again(exact, record):
    exact.script = {0: OVERFLOW}
    with record(Rig().changed(sync="trigger", sync_line=0), 1) as session:
        assert [(mark.kind, "unknown time" in mark.text) for mark in session.marks] == [("note", True)]
    assert [call[0] for call in exact.calls].count("trigger") == 1


def test_it_reconnects_to_a_device_that_no_longer_tells_its_serial_number(exact, record):
    exact.script = {2: ("replug", 2)}
    with record(Rig(), 1.5) as session:
        assert (misplaced_samples(session), spans(session)) == (0, [(2000, 7200)])


def test_another_device_under_the_same_name_is_refused(driver):
    live = begin(NiSource(Rig()), None)
    driver.serial += 1
    driver.script = {driver.reads + 2: UNPLUGGED}
    wait_until(lambda: "another device" in live.alarms.get("source", ""))
    finish(live)


def test_a_pause_beyond_the_drivers_buffer_is_a_gap_of_its_length(exact, record):
    exact.script = {2: ("pause", 31)}
    with record(Rig(), 32) as session:
        assert (misplaced_samples(session), spans(session)) == (0, [(2000, 312_200)])


@pytest.mark.slow
def test_a_driver_that_never_returns_still_lets_the_session_end_with_its_gap(driver, tmp_path, monkeypatch):
    released = threading.Event()
    monkeypatch.setattr("hardware.acquisition._GIVE_UP_S", 1.5)
    monkeypatch.setattr(driver, "task_control", lambda *_: released.wait())
    driver.script = {2: "hang"}
    live = begin(NiSource(Rig()), tmp_path / "a.swallow")
    wait_until(lambda: "source" in live.alarms)
    assert any("stopped sending" in alarm for alarm in finish(live))
    released.set()
    driver._aborted.set()
    wait_until(lambda: driver.open_tasks == 0)
    with Session(tmp_path / "a.swallow") as session:
        assert (spans(session), session.interrupted) == ([(2000, session.samples)], False)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="it needs POSIX signals")
def test_a_paused_process_aborts_nothing_and_loses_nothing(tmp_path):
    program = (
        "import nidaqmx.utils, app.cli; from tests.support.scripted_driver import *;"
        "driver = ScriptedDriver(); driver.codes = all_counters;"
        "nidaqmx.utils._select_interpreter = lambda *_, **__: driver; app.cli.main()"
    )
    command = [sys.executable, "-c", program, "record", tmp_path / "a.swallow", "--source", "Dev1", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        lines = []
        for _ in range(2):
            lines += read_until(process, lambda line: line["event"] == "status")
            process.send_signal(signal.SIGSTOP)
            time.sleep(1.8)
            process.send_signal(signal.SIGCONT)
            lines += read_until(process, lambda line: line["event"] == "status")
        process.terminate()
        lines += map(json.loads, process.stdout)
    assert [line for line in lines if line.get("about") == "source"] == []
    with Session(tmp_path / "a.swallow") as session:
        assert (misplaced_samples(session), spans(session), session.duration_s > 3) == (0, [], True)
