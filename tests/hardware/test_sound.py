"""Sound inputs, on a real sound server."""

import time
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from app.screening.devices.capture import Capture
from app.session.reader import Session
from hardware.audio import jobs
from hardware.source import Setup
from hardware.sources import connect
from hardware.stream import Block
from tests.support.commands import start, wait_until
from tests.support.inputs import Sound
from tests.support.live import begin, finish
from tests.support.sound_server import SOURCE, SoundServer, hiss, numbered, numbers_in

pytestmark = pytest.mark.slow


def capturing_process(source):
    return psutil.Process(source._process._process.pid)


@pytest.mark.parametrize(("rate_hz", "kind", "full_scale"), [(44_100, "s16le", 2**15), (48_000, "s32le", 2**31)])
def test_the_samples_are_kept_bit_for_bit_at_the_inputs_own_rate(sound_server, rate_hz, kind, full_scale):
    sent = np.random.default_rng(0).integers(1, 2**23, (20 * rate_hz, 2)) * 2**8 * full_scale // 2**31 | 2**8
    with SoundServer(rate_hz, sample_format=kind) as server:
        server.play(sent.astype(f"<i{2 if kind == 's16le' else 4}"))
        capture = Capture(connect("sound:NEC", Setup(channels="-,ap")), 1)
    kept = capture.array()[:, 0] * full_scale
    kept = kept[kept != 0]  # a player that falls behind leaves silence
    first = next(at for at in np.flatnonzero(sent[:, 1] == kept[0]) if (sent[at : at + 4, 1] == kept[:4]).all())
    assert np.array_equal(sent[first : first + len(kept), 1], kept)
    assert (capture.info.rate_hz, [(c.role, c.unit) for c in capture.info.channels]) == (
        rate_hz,
        [("ap", "uncalibrated")],
    )


def test_devices_lists_every_kind_and_says_nothing_of_nis_driver(run, sound_server):
    listed = run("devices", "--json").json
    assert {"source": SOURCE, "kind": "sound", "name": "neck"} in listed
    assert {"none", "sim"} <= {found["source"] for found in listed}
    text = run("devices")
    assert all(f" {kind} " in text.out for kind in ("sound", "serial", "ni", "none", "sim"))
    assert "driver" not in text.out + text.err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--source sound:elbow", "These are: 'neck'"),
        ("--source sound:e", "More than one"),
        ("--source sound:neck --channels ap,si,ml", "fewer channels (2)"),
        ("--source sound:neck --channels ap,ap", "twice"),
        ("--source sound:neck --sensor spoon", "throat-microphone"),
        ("--source sound:neck --units g", "--units has no meaning"),
        ("--source none --rate 100", "--rate has no meaning"),
        ("--source microphone", "There is no source"),
    ],
)
def test_a_wrong_input_is_refused_with_its_cure(run, sound_server, tmp_path, options, cause):
    result = run("record", tmp_path / "a.swallow", *options.split())
    assert result.refuses(cause)
    assert ("driver" in result.err, (tmp_path / "a.swallow").exists()) == (False, False)


def test_without_portaudio_it_says_how_to_install_it_and_all_else_works(tmp_path, monkeypatch):
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with start("devices") as listing, start("record", tmp_path / "a.swallow", "--source", SOURCE) as recording:
        listed, warned = listing.communicate()
        _, refused = recording.communicate()
    assert (listing.returncode, "sim" in listed, recording.returncode) == (0, True, 1)
    assert all("apt install libportaudio2" in said for said in (warned, refused))


def test_a_late_delivery_raises_the_alarm_and_loses_nothing(sound_server, tmp_path):
    plug = Sound(sound_server)
    live = begin(source := plug.connect(), tmp_path / "a.swallow")
    wait_until(lambda: live.acquired)
    capturing_process(source).suspend()
    wait_until(lambda: "source" in live.alarms)
    stalled_at = live.acquired
    capturing_process(source).resume()
    wait_until(lambda: live.acquired > stalled_at + 3.5 * live.info.rate_hz)
    finish(live)
    with Session(tmp_path / "a.swallow") as session:
        assert (session.gaps(), plug.misplaced(session)) == ([], 0)


def test_a_loss_that_raises_no_flag_is_a_gap_of_its_length_and_a_doubt_back_to_its_place(sound_server, tmp_path):
    plug = Sound(sound_server)
    source = plug.connect()
    take = source._take
    dropped = []

    def lose_half_a_second(first, arrived_s, has_overflowed, data):
        if first > 2 * 48_000 and sum(dropped) < 24_000 and source.first_sample_s:
            dropped.append(len(data) // 8)
        else:
            take(first - sum(dropped), arrived_s, has_overflowed, data)

    source._take = lose_half_a_second
    live = begin(source, tmp_path / "a.swallow")
    wait_until(lambda: live.poll() is None or live.findings.gaps)
    finish(live)
    with Session(tmp_path / "a.swallow") as session:
        gap = session.gaps()[0]
        numbers = numbers_in(session.array(0, gap.start))
    jump = np.flatnonzero((np.diff(numbers) > 1) & (numbers[:-1] > 0))[0]
    assert gap.start - gap.unsure_before <= jump + 1 < gap.start
    assert gap.stop - gap.start == pytest.approx(sum(dropped), abs=0.06 * 48_000)


def test_a_swapped_input_raises_the_alarm_and_what_the_other_heard_is_in_doubt(sound_server, tmp_path):
    sound_server.add_card("other")
    sound_server.play(np.full(30 * 48_000, -5, np.int16), "other")
    sound_server.play(numbered(30 * 48_000))
    live = begin(connect(SOURCE, Setup(channels="ap,si")), tmp_path / "a.swallow")
    wait_until(lambda: live.acquired > 24_000)
    sound_server.control("unload-module", sound_server._card)
    wait_until(lambda: "source" in live.alarms)
    time.sleep(0.5)
    assert "source" in live.alarms
    assert "another in its place" in finish(live)[0]
    with Session(tmp_path / "a.swallow") as session:
        (gap,) = session.gaps()
        trusted = [item for item in session.read(0, gap.start - gap.unsure_before) if isinstance(item, Block)]
    assert (len(trusted) > 0, min(block.samples.min() for block in trusted) >= 0) == (True, True)


def test_a_muted_and_a_clipping_input_each_raise_the_alarm_while_they_last(sound_server, tmp_path):
    sound_server.play(hiss(60))
    live = begin(connect(SOURCE, Setup()), tmp_path / "a.swallow")
    sound_server.control("set-source-mute", "card.monitor", "1")
    wait_until(lambda: "muted" in live.alarms.get("signal", ""))
    sound_server.control("set-source-mute", "card.monitor", "0")
    wait_until(lambda: not live.alarms)
    sound_server.control("set-source-volume", "card.monitor", "700%")
    wait_until(lambda: "clipping" in live.alarms.get("signal", ""))
    finish(live)


def test_windows_is_asked_for_an_exclusive_input_and_else_for_a_raw_one(sound_server):
    import sounddevice  # its settings are plain structures on any system

    ways = {mode: settings._streaminfo for mode, settings in jobs.ways_to_open(sounddevice, "Windows WASAPI")}
    assert list(ways) == ["exclusive", "raw"]
    assert ways["exclusive"].flags & sounddevice._lib.paWinWasapiExclusive
    assert ways["raw"].streamOption == sounddevice._lib.eStreamOptionRaw


def test_windows_inputs_are_listed_once_each_and_namesakes_are_told_apart():
    devices = [
        {"name": "USB", "hostapi": host, "max_input_channels": count}
        for host, count in [(0, 2), (1, 2), (1, 0), (1, 1)]
    ]
    system = SimpleNamespace(
        query_hostapis=lambda: [{"name": "MME"}, {"name": "Windows WASAPI"}], query_devices=lambda: devices
    )
    assert jobs._inputs(system) == {"USB": devices[1], "USB #2": devices[3]}
    assert jobs.choose_name(["USB", "USB #2"], "usb") == "USB"
    assert jobs.choose_name(["Mic: USB (hw:2,0)", "default"], "Mic: USB (hw:1,0)") == "Mic: USB (hw:2,0)"
