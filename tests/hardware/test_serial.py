"""The serial source: on a made-up clock, and then through a real pseudo-terminal and the real commands."""

import errno
import random
from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pytest
import serial

from app.exchange.opening import open_recording
from app.screening.devices.rigs import load_rig
from app.screening.pipeline.channels import sensors_of
from hardware.acquisition import Acquisition
from hardware.rig import Rig
from hardware.source import Setup, SourceError
from hardware.sources import connect
from hardware.sources import serial as boards
from hardware.stream import Block, Gap
from tests.support.board import COLUMNS, Board, needs_pty
from tests.support.commands import wait_until

TILTED = boards.BARE_RIG.changed(
    coupling="dc", tilt={"ap": {"zero": 500, "per_g": 100}, "si": {"zero": 512, "per_g": -102}}
)


def stamped(k):
    return f"{2000 * k},{k},0.5"


class Bench:
    """Stands for the port and the clock. Line `k` is printed at `k / rate_hz`, and time passes only in sleeps."""

    def __init__(self, monkeypatch):
        self.now_s = 100.0
        self.line = stamped
        self.rate_hz = 500
        self.end = b"\n"
        self._next = 0
        self._paused = (0, 0)
        monkeypatch.setattr(boards, "Port", lambda *_: self)
        monkeypatch.setattr(boards, "perf_counter", lambda: self.now_s)
        monkeypatch.setattr(boards, "time", self)

    def sleep(self, seconds):
        self.now_s += seconds

    def pause(self, seconds):
        self._paused = (self.now_s, self.now_s + seconds)
        self.sleep(seconds)

    def take(self):
        due = range(self._next, int((self.now_s - 100) * self.rate_hz) + 1)
        self._next = due.stop
        times = {k: 100 + k / self.rate_hz for k in due if self.line(k) is not None}
        since_s, until_s = self._paused
        return [
            (until_s if since_s < at_s < until_s else at_s, self.line(k).encode("latin-1") + self.end)
            for k, at_s in times.items()
        ]

    def close(self):
        pass

    def open(self, channels=COLUMNS, **setup):
        self.source = connect("serial:bench", Setup(channels=channels, **setup))
        return self.source.open()

    def record(self, seconds):
        """Return ap, with NaN in the gaps."""
        until_s = self.now_s + seconds
        parts = []
        while self.now_s < until_s:
            item = self.source.read()
            parts.append(np.full(item.stop - item.start, np.nan) if isinstance(item, Gap) else item[:, 0])
        return np.concatenate(parts)


@pytest.fixture
def bench(monkeypatch):
    return Bench(monkeypatch)


def missing_from(ap):
    """Check that each sample, whose value is its line's index, is in its place. Return the indices in the gaps."""
    expected = ap[0] + np.arange(len(ap))
    assert (ap == expected)[~np.isnan(ap)].all()
    return expected[np.isnan(ap)].tolist()


@pytest.mark.parametrize("channels", [COLUMNS, "-,ap,si"])
def test_recording_begins_with_the_lines_after_a_reset_and_its_boot_text(bench, channels):
    boot = {0: "40,600", 1: "5,5,0.5", 900: "Range 2 g, rate 500, axes 2", 901: "\xff\xfe"}
    bench.line = lambda k: boot.get(k) if k < 1000 else stamped(k)
    assert bench.open(channels).rate_hz == 500
    bench.source.start()
    ap = bench.record(1)
    assert (ap[0], missing_from(ap)) == (1000, [])
    assert bench.source.first_sample_s == pytest.approx(102, abs=0.003)


@pytest.mark.parametrize("channels", [COLUMNS, "-,ap,si"])
def test_stale_lines_in_the_boards_buffer_are_left_out(bench, channels):
    bench.line = lambda k: stamped(k if k < 6 else k + 50_000)
    bench.open(channels)
    bench.source.start()
    ap = bench.record(1)
    assert (ap[0] > 50_000, missing_from(ap)) == (True, [])


def test_no_more_than_ten_seconds_from_before_the_start_are_kept(bench):
    bench.open()
    bench.sleep(30)
    bench.source.start()
    assert bench.now_s - bench.source.first_sample_s == pytest.approx(10, abs=0.02)
    assert bench.record(0.2)[0] == pytest.approx((bench.source.first_sample_s - 100) * 500, abs=1.01)


@pytest.mark.parametrize(
    ("channels", "rate_hz", "stated_hz", "expected_hz", "remark"),
    [
        (COLUMNS, 495, None, 500, None),
        (COLUMNS, 400, None, 400, "time stamps give 500 Hz"),
        (COLUMNS, 500, 1000, 500, "--rate says 1000 Hz"),
        ("-,ap,si", 437, 500, 437, "--rate says 500 Hz"),
        ("-,ap,si", 437, 436, 436, None),
    ],
)
def test_the_rate_is_measured(bench, channels, rate_hz, stated_hz, expected_hz, remark):
    bench.rate_hz = rate_hz
    info = bench.open(channels, rate_hz=stated_hz, units="g")
    assert info.rate_hz == expected_hz
    assert [remark in each for each in info.remarks] == ([True] if remark else [])
    bench.source.start()
    assert missing_from(bench.record(12)) == []


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("jitter_us", [600, 900])
def test_jittered_stamps_give_the_rate_and_every_line(bench, jitter_us, seed):
    jitter = np.random.default_rng(seed).integers(-jitter_us, jitter_us, 9000)
    bench.line = lambda k: f"{2000 * k + jitter[k]},{k},0.5"
    assert bench.open().rate_hz == pytest.approx(500, rel=0.001)
    bench.source.start()
    assert missing_from(bench.record(4)) == []


def test_a_board_that_comes_back_keeps_its_rate(bench):
    bench.rate_hz = 437
    bench.open("-,ap,si")
    bench.source.close()
    bench.rate_hz = 441
    assert bench.source.open().rate_hz == 437


def test_a_rate_that_was_measured_too_low_puts_all_in_doubt_and_is_named(bench):
    bench.line = lambda k: None if k < 700 and k % 10 == 0 else stamped(k)
    assert bench.open("-,ap,si").rate_hz == 450
    bench.source.start()
    kept = []
    with pytest.raises(SourceError, match=r"more than the 450 lines a second.*time_us") as fault:
        kept.extend(value for _ in range(2000) for value in bench.source.read()[:, 0])
    assert kept == [k for k in range(int(kept[0]), int(kept[-1]) + 1) if bench.line(k)]
    assert fault.value.unsure_before == len(kept)
    bench.source.close()
    with pytest.raises(SourceError, match=r"now sends 500 lines a second.*began at 450.*new recording.*time_us"):
        bench.source.open()


@pytest.mark.parametrize("lost", [255, 256, 257, 512])
@pytest.mark.parametrize("also_lost", [None, 1700])
def test_a_loss_of_whole_wraps_has_its_count_and_is_in_doubt_where_misplaced(bench, lost, also_lost):
    gone = {*range(1500 - lost, 1500), also_lost} - {None}
    bench.line = lambda k: None if k in gone else f"{k % 256},{k},0.5"
    take = bench.take
    bench.take = lambda: [(at_s + 0.006 * (at_s > 102.9), data) for at_s, data in take()]
    bench.open("counter,ap,si")
    bench.source.start()
    ap, sure = [], []
    while bench.now_s < 106:
        if isinstance(item := bench.source.read(), Gap):
            sure[len(sure) - item.unsure_before :] = [False] * (item.unsure_before + item.stop)
            ap += [np.nan] * item.stop
        else:
            sure += [True] * len(item)
            ap += item[:, 0].tolist()
    assert np.isnan(ap).sum() == len(gone)
    assert set((ap - np.arange(len(ap)))[sure]) == {ap[0]}


@pytest.mark.parametrize(
    ("form", "channels", "cure"),
    [
        ("t:{} si:1.0 ap:0.5", COLUMNS, "time_us,si,ap"),
        ("{}, S-I = 1.0 g A-P = 0.5 g", COLUMNS, "time_us,si,ap"),
        ('{{"t": {}, "accelSI": 1.0, "acc_ap": 0.5}}', COLUMNS, "time_us,si,ap"),
        ("{} SI 1.0 AP 0.5", COLUMNS, "time_us,si,ap"),
        ("{} 1.0 si 0.5 ap", COLUMNS, "time_us,si,ap"),
        ("{} ap(g):1.0 mic:0.5", COLUMNS, "time_us,ap,mic"),
        ("{} x:1.0 ap:0.5", COLUMNS, "time_us,-,ap"),
        ("time:{} ap:1.0 si:0.5", "ml,ap,si", "-,ap,si"),
        ("t:{} ap:1.0 si:0.5", COLUMNS, None),
        ("t:{} si:1.0 ap:0.5", "time_us,-,ap", None),
        ("{} 1.0 ap 0.5 si", COLUMNS, None),
        ("{} psi:1.0 gap:0.5", COLUMNS, None),
        ("{} y:1.0 x:0.5", COLUMNS, None),
    ],
)
def test_a_label_that_names_another_role_is_refused(bench, form, channels, cure):
    bench.line = lambda k: form.format(2000 * k)
    with pytest.raises(SourceError, match=f"labels.*--channels {cure},") if cure else nullcontext():
        bench.open(channels)


def test_an_unstated_unit_is_not_taken_for_g(bench):
    assert [sensor.to_g for sensor in sensors_of(bench.open())] == [None, None]


@pytest.mark.parametrize("channels", [COLUMNS, "-,ap,si"])
def test_a_pause_of_our_own_loses_nothing_and_raises_no_alarm(bench, channels):
    bench.open(channels)
    bench.source.start()
    before = bench.record(1)
    bench.pause(5)
    first = bench.record(0.01)
    assert not bench.source.is_overdue
    assert missing_from(np.concatenate([before, first, bench.record(3)])) == []


def test_debug_text_is_no_gap_if_the_stamps_run_on(bench):
    bench.line = lambda k: stamped(k) + "\nbattery 3.7 V" * (k % 50 == 0)
    bench.open()
    bench.source.start()
    assert missing_from(bench.record(1)) == []


@pytest.mark.parametrize("instead", [None, "I2C error"])
@pytest.mark.parametrize("channels", [COLUMNS, "-,ap,si"])
def test_a_stall_raises_the_alarm_and_becomes_a_gap_of_its_length(bench, channels, instead):
    bench.line = lambda k: instead if 1000 <= k < 2000 else stamped(k)
    bench.open(channels)
    bench.source.start()
    before = bench.record(103.2 - bench.now_s)
    assert bench.source.is_overdue
    ap = np.concatenate([before, bench.record(3)])
    assert not bench.source.is_overdue
    assert np.isnan(ap).sum() == pytest.approx(1000, abs=0 if channels == COLUMNS or instead else 2)


@pytest.mark.parametrize(
    ("line", "rate_hz", "channels", "cause"),
    [
        (lambda k: None, 500, COLUMNS, "sent nothing"),
        (lambda k: "\xf8\x80\x00\xfex", 500, COLUMNS, "--baud"),
        (lambda k: "No sensor found" if k == 9 else None, 500, COLUMNS, "No sensor found"),
        (lambda k: "1,2,3", 500, "ap,si", "'1,2,3'. They hold 3 numbers, but --channels names 2"),
        (lambda k: "1,2,3", 500, None, "'1,2,3'. They hold 3 numbers, so name each with --channels"),
        (lambda k: "1,2,3", 500, COLUMNS, "time_us does not rise"),
        (lambda k: "1,2", 20, "ap,si", "sends 20 lines a second"),
        (lambda k: "1,2", 1, "ap,si", "too seldom"),
    ],
)
def test_a_board_that_cannot_be_read_is_refused_with_the_cause(bench, line, rate_hz, channels, cause):
    bench.line, bench.rate_hz = line, rate_hz
    with pytest.raises(SourceError, match=cause):
        bench.open(channels)
    assert bench.now_s < 106


@pytest.mark.parametrize(
    ("text", "setup", "unit", "values", "remark"),
    [
        ("0.5,1.0", {}, "unknown", [0.5, 1], "no verdict"),
        ("600,410", {}, "counts", [600, 410], "--counts-per-g"),
        ("600,410", {"units": "m/s2"}, "m/s²", [600, 410], None),
        ("600,410", {"counts_per_g": 200}, "g", [3, 2.05], None),
        ("600,410", {"rig": TILTED, "units": "counts"}, "g", [1, 1], None),
    ],
)
def test_samples_are_kept_as_they_came_with_their_scale(bench, text, setup, unit, values, remark):
    bench.line = lambda k: text
    info = bench.open("ap,si", **setup)
    bench.source.start()
    raw = bench.source.read()
    assert raw[0].tolist() == [float(field) for field in text.split(",")]
    assert (info.channels[0].unit, info.scale(raw)[0].tolist()) == (unit, pytest.approx(values))
    assert [remark in each for each in info.remarks] == ([True] if remark else [])


@pytest.mark.parametrize(
    ("setup", "cause"),
    [
        (Setup(units="g", counts_per_g=100), "only one"),
        (Setup(TILTED, counts_per_g=100), "only one"),
        (Setup(TILTED, channels="ap,ml"), "no calibration of M-L"),
        (Setup(Rig()), "not a serial board's"),
        (Setup(units="V"), "must be g, mg"),
    ],
)
def test_contradictory_options_are_refused(setup, cause):
    with pytest.raises(SourceError, match=cause):
        connect("serial:unopened", setup)


@pytest.mark.parametrize(("names", "cause"), [([], "No serial board"), (["A", "B"], "serial:A, serial:B")])
def test_without_a_port_there_must_be_just_one(monkeypatch, names, cause):
    ports = [SimpleNamespace(device=name, description="Uno", hwid="USB") for name in names]
    monkeypatch.setattr(boards.list_ports, "comports", lambda: ports)
    with pytest.raises(SourceError, match=cause):
        connect("serial", Setup())


@pytest.mark.parametrize(
    ("error", "cure"),
    [
        (serial.SerialException(errno.EACCES, "could not open port"), "dialout"),
        (serial.SerialException("could not open port 'COM3': PermissionError(13, 'Access is denied.')"), "Close it"),
    ],
)
def test_a_forbidden_port_gets_its_cure(monkeypatch, error, cure):
    def refuse(*_, **__):
        raise error

    monkeypatch.setattr(serial, "Serial", refuse)
    with pytest.raises(SourceError, match=cure):
        connect("serial:unopened", Setup()).open()


SQUARE = [(1, 0), (-1, 0), (0, 1), (0, -1)]


@pytest.fixture
def calibrate(run, tmp_path, monkeypatch):
    """Calibrate a board whose S-I axis is mounted upside down. Only Enter turns it."""

    def calibrate(poses_g, sway_g=0.0):
        poses = iter(poses_g)
        rng = random.Random(0)

        def turn(question):
            bench = Bench(monkeypatch)
            ap_g, si_g = next(poses)
            bench.line = lambda k: (
                f"{round(500 + 100 * (ap_g + sway_g * np.sin(k / 80)) + rng.gauss(0, 1))},{round(512 - 102 * si_g)}"
            )
            return ""

        monkeypatch.setattr("app.cli.terminal.ask", turn)
        options = ["--source", "serial:bench", "--channels", "ap,si", "--baud", 230400, "--seconds", 1]
        return run("calibrate", "--tilt", *options, "--out", tmp_path / "board.json")

    return calibrate


def test_a_tilt_calibration_measures_a_boards_counts(calibrate, tmp_path):
    assert "102 counts/g, inverted" in calibrate(SQUARE).out
    rig = load_rig(tmp_path / "board.json")
    measured = [value for scale in rig.sensor.tilt.values() for value in (scale.zero, scale.per_g)]
    assert (rig.wiring, measured) == (None, pytest.approx([500, 100, 512, -102], abs=0.2))


@pytest.mark.parametrize(
    ("poses_g", "sway_g", "cause"),
    [
        ([(1, 0), (1, 0), (0, 1), (0, 1)], 0, "almost the same"),
        ([(1, 0), (0, 0), *SQUARE[2:]], 0, "should agree"),
        ([(0.9, 0.43), *SQUARE[1:]], 0, "not square"),
        (SQUARE, 0.1, "moved"),
    ],
)
def test_a_boards_bad_tilt_is_refused(calibrate, tmp_path, poses_g, sway_g, cause):
    assert calibrate(poses_g, sway_g).refuses(cause)
    assert not (tmp_path / "board.json").exists()


@pytest.mark.slow
@needs_pty
def test_the_command_records_a_board_with_its_losses_and_its_rig(run, tmp_path):
    (tmp_path / "board.json").write_text(TILTED.model_dump_json(), encoding="utf-8")
    with Board(line=lambda k: None if k % 200 > 196 else f"{2000 * k},{k},{512 + k % 7}") as board:
        options = ["--source", board.source, "--channels", COLUMNS, "--rig", tmp_path / "board.json"]
        result = run("record", tmp_path / "a.swallow", *options, "--seconds", 2)
    assert result.status == 0, result.err
    with open_recording(tmp_path / "a.swallow") as recording:
        assert (recording.info.rate_hz, recording.samples, recording.info.rig) == (500, 1000, TILTED)
        blocks = [item for item in recording.read() if isinstance(item, Block)]
    assert len({value - block.start - k for block in blocks for k, value in enumerate(block.samples[:, 0])}) == 1
    assert sum(len(block.samples) for block in blocks) == 1000 - 15


@pytest.mark.slow
@needs_pty
def test_an_unplugged_board_is_reconnected_and_a_busy_or_missing_one_is_named():
    alarms = []
    with Board() as board:
        source = connect(board.source, Setup(channels=COLUMNS))
        acquisition = Acquisition(source, source.open(), alarms.append)
        cursor = acquisition.ring.add_reader()
        acquisition.start()
        try:
            with pytest.raises(SourceError, match="Another program"):
                connect(board.source, Setup(channels=COLUMNS)).open()
            wait_until(lambda: acquisition.ring.index)
            board.unplug()
            wait_until(lambda: "There is no serial port" in (acquisition.failure or ""))
            board.replug()
            wait_until(lambda: acquisition.failure is None)
        finally:
            acquisition.stop()
            acquisition.join()
    items = list(iter(lambda: acquisition.ring.read(cursor, acquisition.ring.capacity, 0.2), None))
    assert any(isinstance(item, Gap) and "unplugged" in item.reason for item in items)
    offsets = [item.samples[0, 0] - item.start for item in items if isinstance(item, Block)]
    assert offsets[-1] == pytest.approx(offsets[0], abs=50)  # only the clock can measure this gap


def test_the_tilt_dialog_calibrates_a_board(qtbot, monkeypatch):
    from app.gui.dialogs.tilt import TiltDialog

    saved = []
    dialog = TiltDialog(None, "serial:bench", Setup(channels="ap,si", units="g"), saved.append)
    qtbot.addWidget(dialog)
    for ap_g, si_g in SQUARE:
        Bench(monkeypatch).line = lambda k, text=f"{500 + 100 * ap_g},{512 - 102 * si_g}": text
        asked = dialog.instruction.text()
        dialog.record.click()
        qtbot.waitUntil(lambda asked=asked: dialog.instruction.text() != asked, timeout=60_000)
    dialog.save.click()
    assert load_rig(saved[0]).sensor == TILTED.sensor
