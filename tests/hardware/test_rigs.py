"""Rigs as labs wire them."""

import io
import json
from pathlib import Path

import numpy as np
import pytest

from app.exchange.opening import open_recording
from app.exchange.read_options import ReadOptions
from app.screening.devices.capture import Capture
from app.screening.devices.rigs import load_rig, named_as_calibrated, save_rig
from app.screening.pipeline.channels import sensors_of
from app.screening.pipeline.sync_line import SyncLine
from app.screening.quality.monitor import NO_BODY_SIGNAL, Monitor
from app.screening.simulation import SimulatedRecording
from hardware.rig import BARE_PRESETS, PRESETS, Rig, RigError
from hardware.sources.ni import NiSource
from hardware.sources.simulator.scene import SENSOR_ALONE
from tests.support.scripted_driver import COEFFICIENTS

FROZEN = Path(__file__).parents[1] / "frozen"
BARE = BARE_PRESETS["bare-adxl322"]
SQUARE = [(1, 0), (-1, 0), (0, 1), (0, -1)]


def as_codes(volts):
    return np.rint((np.asarray(volts) - COEFFICIENTS[0]) / COEFFICIENTS[1]).astype(np.int16)


def wire_up(driver, volts):
    """`volts()` gives each channel's level. The noise is a bare sensor's."""
    driver.paced = False
    driver.codes = lambda start, count, channels: as_codes(
        np.random.default_rng(start).normal(np.reshape(volts(), (-1, 1)), 0.006, (channels, count))
    )


def problems(recording):
    monitor = Monitor(recording.info)
    return {q.problem for item in recording.read() for report in monitor.push(item) for q in report.values()}


def with_ttl(rig, inverted=False):
    return rig.changed(inputs=[*rig.box.inputs, {"role": "sync", "number": 5, "inverted": inverted}])


def marks_in(recording):
    line = SyncLine(recording.info)
    return [mark.at for block in recording.read() for mark in line.push(block)]


def test_a_bare_sensor_reads_in_g_and_does_not_clip(driver):
    wire_up(driver, lambda: [1.5, 1.92])
    capture = Capture(NiSource(BARE), 1)
    assert capture.array().mean(axis=0) == pytest.approx([0, 1], abs=0.002)
    assert problems(capture) == {None}


@pytest.mark.parametrize("rig", BARE_PRESETS.values(), ids=BARE_PRESETS)
def test_the_simulator_gives_a_bare_sensor_its_zero_level_and_gravity(rig):
    recording = SimulatedRecording(rig, seed=0, seconds=1, scene=SENSOR_ALONE)
    volts = next(recording.read()).samples.mean(axis=0) * 5.25 / 32768
    assert volts == pytest.approx([1.5, 1.92, 1.5][: len(rig.box.inputs)], abs=0.003)


def test_a_bare_sensors_volts_in_a_file_become_g(tmp_path):
    np.save(tmp_path / "a.npy", np.tile([1.29, 1.92], (2000, 1)))
    options = ReadOptions(rate_hz=10_000, channels="ap,si", units="V", rig=BARE)
    with open_recording(tmp_path / "a.npy", options) as recording:
        raw = next(recording.read()).samples
        assert [sensor.values(raw)[0] for sensor in sensors_of(recording.info)] == pytest.approx([-0.5, 1])


@pytest.fixture
def tilt(driver, run, tmp_path, monkeypatch):
    """Calibrate a part that is off its data sheet, and whose S-I axis is mounted upside down."""

    def tilt(poses_g):
        def volts():
            ap_g, si_g = poses_g[len(driver.tasks) - 1]
            return [1.42 + 0.45 * ap_g, 1.61 - 0.39 * si_g]

        wire_up(driver, volts)
        monkeypatch.setattr("sys.stdin", io.StringIO("\n" * 4))
        options = ["--source", "Dev1", "--rig", "bare-adxl322", "--seconds", 1, "--out", tmp_path / "rig.json"]
        return run("calibrate", "--tilt", *options)

    return tilt


def test_a_tilt_calibration_measures_offset_sensitivity_and_polarity(tilt, tmp_path):
    assert "from the data sheet), inverted" in tilt([*SQUARE, (0.6, 0.8)]).out
    rig = load_rig(tmp_path / "rig.json")
    measured = [value for scale in rig.sensor.tilt.values() for value in (scale.zero, scale.per_g)]
    assert measured == pytest.approx([1.42, 0.45, 1.61, 0.39], abs=5e-4)
    assert Capture(NiSource(rig), 1).array().mean(axis=0) == pytest.approx([0.6, 0.8], abs=0.002)


@pytest.mark.parametrize(
    ("poses_g", "cause"),
    [
        ([(1, 0), (1, 0), (0, 1), (0, -1)], "was turned over"),
        ([(0.9, 0.43), *SQUARE[1:]], "not square"),
        ([(-3.15, 0)], "flat or clipping"),
    ],
)
def test_a_bad_tilt_is_refused_with_its_cause(tilt, tmp_path, poses_g, cause):
    assert tilt(poses_g).refuses(cause)
    assert not (tmp_path / "rig.json").exists()


def test_a_tilt_calibration_takes_files_of_a_still_sensor_and_no_ac_rig(run, tmp_path):
    names = [tmp_path / f"{k}.npy" for k in range(4)]
    for name, pose_g in zip(names, SQUARE, strict=True):
        np.save(name, np.random.default_rng(0).normal(1.55 + 0.4 * np.array(pose_g), 0.005, (4000, 2)))
    command = ["calibrate", "--tilt", "--rate", 2000, "--units", "V", "--out", tmp_path / "rig.json", "--rig"]
    assert run(*command, "two-axis", *names).refuses("AC-coupled")
    assert run(*command, "bare-adxl322", *names[:3]).refuses("A-P up, A-P down, S-I up, S-I down")
    np.save(tmp_path / "moving.npy", np.load(names[0]) + np.linspace(0, 0.1, 4000)[:, None])
    assert run(*command, "bare-adxl322", tmp_path / "moving.npy", *names[1:]).refuses("moved")
    assert run(*command, "bare-adxl322", *names).status == 0
    assert dict(load_rig(tmp_path / "rig.json").sensor.tilt["si"]) == pytest.approx({"zero": 1.55, "per_g": 0.4}, 1e-3)


def test_a_tilt_calibration_lasts_only_while_it_is_true():
    rig = load_rig(FROZEN / "rig-2.json")
    assert (rig.sensor.coupling, rig.sensor.tilt["si"].zero, rig.g_per_volt("si")) == ("dc", 1.61, -1 / 0.39)
    assert rig.changed(device="Dev2", rate_hz=20_000).sensor.tilt == rig.sensor.tilt
    assert rig.changed(supply_v=3.3).sensor.tilt == {}
    assert list(rig.changed(inputs=[{"role": "ap", "number": 4}, rig.box.inputs[1]]).sensor.tilt) == ["si"]


@pytest.mark.parametrize("name", ["rig-1.json", "rig-2.json"])
def test_an_older_rig_opens_with_every_setting_and_is_saved_whole(name, tmp_path):
    stored = json.loads((FROZEN / name).read_bytes())
    rig = load_rig(FROZEN / name)
    fields = rig.model_dump(mode="json")
    tilt = {role: {"zero_v": s.zero, "volts_per_g": s.per_g} for role, s in rig.sensor.tilt.items()}
    found = fields | fields["wiring"] | fields["sensor"] | {"sensor": rig.sensor.part, "tilt": tilt}
    assert {key: found[key] for key in stored} == stored | {"version": 3}
    assert load_rig(save_rig(rig, tmp_path / "again.json", overwrite=False)) == rig


def test_an_older_rig_that_states_little_has_the_papers_settings(tmp_path):
    (tmp_path / "rig.json").write_text('{"format": "swallowscope-rig", "rate_hz": 20000}')
    assert load_rig(tmp_path / "rig.json") == Rig().changed(rate_hz=20_000)


def test_a_rig_of_version_3_opens():
    rig = load_rig(FROZEN / "rig-3.json")
    assert rig == load_rig(FROZEN / "rig-2.json")
    assert json.loads(rig.model_dump_json()) == json.loads((FROZEN / "rig-3.json").read_bytes())


@pytest.mark.parametrize("settings", [{"range_v": 1}, {"gain": 10, "range_v": 10}])
def test_a_range_that_gravity_would_overfill_is_refused(settings):
    with pytest.raises(RigError, match="zero level and gravity"):
        BARE.changed(**settings)


@pytest.mark.parametrize(("supply_v", "micro_g"), [(2.4, 300), (3, 220), (5, 150), (6, 125)])
def test_the_rated_noise_follows_the_supply(supply_v, micro_g):
    info = SimulatedRecording(Rig().changed(supply_v=supply_v), seed=0, seconds=1).info
    assert sensors_of(info)[0].rated_floor == pytest.approx(micro_g * 1e-6)


@pytest.mark.parametrize(("inverted", "marks"), [(False, [3000, 7000]), (True, [4000, 8000])])
def test_an_inverted_sync_line_marks_its_falls(driver, tmp_path, inverted, marks):
    rig = with_ttl(Rig(), inverted)
    wire_up(driver, lambda: [0, 0, 5 * (driver.reads in (4, 8))])
    capture = Capture(NiSource(rig), 1)
    assert marks_in(capture) == marks
    np.save(tmp_path / "a.npy", np.abs(capture.array()))
    options = ReadOptions(rate_hz=10_000, channels="ap,si,sync", units="V", rig=rig)
    with open_recording(tmp_path / "a.npy", options) as recording:
        assert marks_in(recording) == marks
    assert marks_in(SimulatedRecording(rig, seed=0, seconds=5.5, scene=SENSOR_ALONE)) == [50_000]


def test_a_sync_input_that_gave_no_mark_is_named(run, tmp_path):
    (tmp_path / "rig.json").write_text(with_ttl(Rig()).model_dump_json())
    result = run("record", tmp_path / "a.swallow", "--source", "sim", "--seconds", 0.2, "--rig", tmp_path / "rig.json")
    assert "sync input gave no mark" in result.err


@pytest.mark.parametrize(
    ("rig", "ranges_v", "convert_hz"),
    [
        (Rig().changed(range_v=5), [5, 5], 71428.6),
        (with_ttl(Rig().changed(range_v=1)), [10, 10, 10], 33_000),
        (with_ttl(PRESETS["microphone"]), [10] * 4, 160_000),
        (BARE, [5, 5], 22_000),
    ],
)
def test_channels_that_could_ghost_share_one_range_and_get_time_to_settle(driver, rig, ranges_v, convert_hz):
    source = NiSource(rig)
    details = source.open().details
    source.start()
    source.close()
    assert (details["ranges_v"], details["convert_rate_hz"]) == (ranges_v, pytest.approx(convert_hz))
    assert any("ghosts" in remark for remark in rig.remarks()) == (ranges_v[0] != rig.box.range_v)


def test_the_self_test_saves_its_report_and_names_a_bare_sensor_on_an_ac_rig(driver, run, home, tmp_path):
    wire_up(driver, lambda: [1.5, 1.92])
    (tmp_path / "rig.json").write_text(Rig().changed(gain=1).model_dump_json())
    result = run("devices", "--check", "--rig", tmp_path / "rig.json", "--seconds", 1)
    (report,) = (home / "self-tests").iterdir()
    assert (result.status, report.read_text(encoding="utf-8"), str(report) in result.err) == (1, result.out, True)
    assert all(words in result.out for words in ("choose DC coupling", "1ABCDEF", "NI-DAQmx 24.5", "reads back"))
    assert list((home / "sessions").iterdir()) == []


def test_the_self_test_reports_even_a_driver_that_breaks(driver, run, tmp_path, monkeypatch):
    monkeypatch.setattr(driver, "cfg_samp_clk_timing", lambda *_: 1 / 0)
    assert run("devices", "--check", "--out", tmp_path / "r.txt").status == 1
    assert "FAIL Unexpected ZeroDivisionError" in (tmp_path / "r.txt").read_text(encoding="utf-8")
    assert run("devices", "--check", "--out", tmp_path / "r.txt").refuses("--force")


def test_a_sensor_on_a_table_passes_the_self_tests_signal_check(driver, run):
    wire_up(driver, lambda: [1.5, 1.92])
    assert problems(Capture(NiSource(BARE), 10)) == {None, NO_BODY_SIGNAL}
    report = run("devices", "--check", "--rig", "bare-adxl322", "--seconds", 10).out
    assert all(words in report for words in ("PASS A-P", "PASS S-I"))
    assert NO_BODY_SIGNAL not in report


@pytest.mark.parametrize("is_tilt", [False, True])
def test_a_sensor_on_a_table_is_calibrated_without_a_warning(driver, run, tmp_path, monkeypatch, is_tilt):
    wire_up(driver, lambda: 1.5 + 0.42 * np.array(SQUARE[len(driver.tasks) - 1]))
    monkeypatch.setattr("sys.stdin", io.StringIO("\n" * 4))
    options = ["--source", "Dev1", "--rig", "bare-adxl322", "--seconds", 10, "--out", tmp_path / "rig.json"]
    result = run("calibrate", *options, *(["--tilt"] if is_tilt else []))
    assert result.status == 0
    assert NO_BODY_SIGNAL not in result.out + result.err


@pytest.mark.parametrize(
    ("zero_v", "volts_per_g", "fits"), [(1.52, 0.41, True), (4.5, 0.42, False), (1.5, 0.042, False)]
)
def test_a_tilt_calibration_that_does_not_fit_the_sensor_is_remarked_on(zero_v, volts_per_g, fits):
    rig = Rig().changed(coupling="dc", gain=1, tilt={"ap": {"zero": zero_v, "per_g": volts_per_g}})
    assert any("Calibrate again" in remark for remark in rig.remarks()) != fits


def test_a_calibrated_rig_is_renamed_once_whatever_its_owner_calls_it():
    real = named_as_calibrated(Rig(name="Ward"), "Dev1")
    assert named_as_calibrated(real, "Dev1").name == "Ward (calibrated)"
    assert named_as_calibrated(real, "sim").name == "Ward (calibrated) (simulated calibration)"
    renamed = named_as_calibrated(real, "sim").changed(name="Lab")
    assert named_as_calibrated(renamed, "sim").name == "Lab (simulated calibration)"
