"""A channel that cannot show a cough clears none, and nor does a sensor that has come off."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile
from scipy import signal

from app.exam.hearing import counts_coughs, model_has_say, verdicts_are_set_aside, why_deaf_to_coughs
from app.exam.placement import GOOD, MISTAKEN, Placement
from app.exchange.decisions import READING_FACT, Decision, Subject
from app.model_files import load_model
from app.problems import Fault, Question
from app.screening.analysis import analyze, surveyed
from app.screening.live.screening import LiveScreening
from app.screening.pipeline.findings import Findings
from app.screening.quality.survey import Survey
from app.session.recording import in_blocks_of
from dsp_core.quality.bandwidth import Band
from hardware.rig import Rig
from hardware.sensor import Sensor
from hardware.sources.simulator.rig import Simulator
from hardware.sources.simulator.scene import REST
from tests.support import spoiled_sips as s
from tests.support import synthetic
from tests.support.commands import wait_until
from tests.support.recordings import InMemory, real_model
from tests.support.trials import PIEZO_HZ, piezo


@pytest.fixture(scope="module")
def sips():
    return s.of_bursts(0)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def hears(x, *arguments, **options):
    return any(band.passes_coughs for band in survey_of(x, *arguments, **options)[1].values())


def survey_of(x, *arguments, block=40_000, **options):
    """Where the sensor came off, in seconds, and the bands."""
    recording = InMemory(x, *arguments, **options)
    survey = Survey(recording.info)
    for item in in_blocks_of(block, recording.read()):
        survey.push(item)
    rate_hz = recording.info.rate_hz
    spots = [spot for spot in survey.finish() if spot.cause.code is Fault.CAME_OFF]
    return [(spot.start / rate_hz, spot.stop / rate_hz, spot.cause.fields["channel"]) for spot in spots], survey.bands()


def came_off(x, *arguments, **options):
    return survey_of(x, *arguments, **options)[0]


@pytest.mark.parametrize("rate_hz", [1000, 10_000])
def test_a_clean_screen_with_no_rig_passes_with_no_question(sips, rate_hz):
    exam = sips.at_rate(rate_hz).exam()
    assert (exam.result.outcome, exam.evidence.why_deaf) == ("no_sign", None)


@pytest.mark.parametrize(("order", "noise"), [(1, 0), (1, 0.3), (1, 1), (2, 0.1), (4, 0), (4, 1)])
def test_a_cough_through_a_50_hz_filter_is_no_evidence_of_hearing(sips, rng, order, noise):
    assert not hears(s.noisy(rng, s.filtered(s.with_cough(rng, sips.x), order), noise * s.NOISE_G))


@pytest.mark.parametrize("method", ["fft", "polyphase", "linear", "hold"])
def test_a_file_that_was_upsampled_holds_no_more_than_it_did(sips, rng, method):
    bands = survey_of(s.upsampled(s.with_cough(rng, sips.x), method))[1]
    assert [(band.at_least_hz, band.at_most_hz <= 110) for band in bands.values()] == [(0, True)] * 2


def test_a_filtered_file_does_not_pass_and_says_why(run, tmp_path, sips, rng):
    soundfile.write(tmp_path / "a.wav", s.filtered(s.with_cough(rng, sips.x), 2), s.RATE, "FLOAT")
    starts = ",".join(map(str, sips.starts_s))
    found = run("analyze", tmp_path / "a.wav", "--protocol", "sip-screen", "--starts", starts, "--json").json
    assert (found["result"]["outcome"] != "no_sign", "band_too_narrow_to_hear" in found["result"]["codes"]) == (
        True,
    ) * 2
    assert found["bands"]["ap"] == {"at_least_hz": 0, "at_most_hz": 70, "passes_coughs": False}
    assert any("little above 70 Hz" in warning for warning in found["warnings"])


def test_a_level_floor_is_no_evidence_even_with_hum_and_spikes(rng):
    x = synthetic.scene(rng, 20, (0, synthetic.hum(20)), (5, synthetic.swallow(rng, band_hz=(3, 15))))
    x[100_000::23_456] += 1
    assert survey_of(x)[1] == {"ap": Band(0, 5000)}


def test_a_click_within_a_slow_swallow_is_evidence(rng):
    click = synthetic.swallow(rng, 0.06, 0.03, (100, 400), 1)
    assert hears(synthetic.scene(rng, 10, (4, synthetic.swallow(rng)), (4.5, click)))


def test_a_known_sensors_own_noise_is_evidence_unless_it_is_filtered(rng):
    x = rng.normal(0, Rig().sensor.noise_g_per_root_hz * np.sqrt(s.RATE / 2), 100_000)
    found = [hears(x, rig=Rig()), hears(x), hears(s.filtered(x), rig=Rig()), hears(5 * x, rig=Rig())]
    assert found == [True, False, False, False]


def test_one_channel_that_hears_is_enough_while_it_lives(sips, rng):
    x = np.column_stack([s.filtered(sips.x), s.with_cough(rng, sips.x)[:, 1]])
    assert hears(x, roles="ap si mic")
    x[-70_000:-50_000, 2] = 0
    assert not hears(x, roles="ap si mic")


def test_a_microphone_hears_though_the_bodys_rumble_makes_its_floor_fall(sips, rng):
    x = sips.x[:, 1] + 0.5 * s.filtered(rng.normal(0, 1, len(sips.x)), 3, 40)
    x[100_000:][:3000] += 0.1 * synthetic.band_noise(rng, 0.3, 200, 1500)
    stethoscope = Rig(sensor=Sensor(kind="stethoscope"), wiring=None)
    assert [hears(x, roles="mic"), hears(x, rig=stethoscope), hears(x)] == [True, True, False]


def test_the_checks_cough_outranks_the_band_either_way():
    info = InMemory([0.0]).info
    narrow, wide = (Findings(s.RATE, load_model(), bands={"ap": band}) for band in (Band(0, 70), Band(400, 5000)))
    assert why_deaf_to_coughs(info, narrow, None).code is Question.BAND_TOO_NARROW_TO_HEAR
    assert why_deaf_to_coughs(info, narrow, Placement(cough=GOOD)) is None
    assert why_deaf_to_coughs(info, wide, Placement(cough=MISTAKEN)).code is Question.CHECK_COUGH_MISSED


def test_coughs_count_as_swallows_where_the_check_or_the_band_says_so():
    def counts(band, cough=None, rate_hz=s.RATE):
        findings = Findings(rate_hz, load_model(), bands={"mic": band})
        return counts_coughs(InMemory([0.0], rate_hz, "mic").info, cough and Placement(cough=cough), findings)

    wide, narrow = Band(400, 5000), Band(0, 70)
    assert [counts(wide), counts(narrow, GOOD)] == [False, False]
    assert [counts(narrow), counts(wide, MISTAKEN), counts(wide, rate_hz=900)] == [True, True, True]


def test_a_model_gives_no_verdict_on_a_narrower_band_than_it_learned_from(sips):
    def narrow(x, model):
        swallows = analyze(InMemory(x[:200_000]), model).swallows
        return {
            (each.verdict, each.reason.code) == ("undetermined", Fault.BAND_TOO_NARROW)
            for each in swallows
            if each.reason
        }

    assert narrow(s.filtered(sips.x), real_model()) == {True}
    assert True not in narrow(sips.x, real_model())
    assert True not in narrow(s.filtered(sips.x), real_model().model_copy(update={"lowest_band_hz": 110}))


@pytest.mark.parametrize(
    ("options", "has_say"),
    [
        ([], False),
        (["--units", "g"], False),
        (["--channels", "ap,si"], False),
        (["--units", "g", "--channels", "ap,si"], True),
    ],
)
def test_no_verdict_has_a_say_where_the_unit_or_the_order_was_assumed(run, tmp_path, sips, options, has_say):
    np.save(tmp_path / "a.npy", sips.at_rate(1000).x)
    (tmp_path / "lab.json").write_text(real_model().model_dump_json(), encoding="utf-8")
    reading = [tmp_path / "a.npy", "--rate", 1000, *options]
    assert run("import", *reading, tmp_path / "a.swallow").status == 0
    asked = ["--model", tmp_path / "lab.json", "--protocol", "sip-screen", "--starts", "4,10,16,22", "--json"]
    results = [run("analyze", *source, *asked).json["result"] for source in (reading, [tmp_path / "a.swallow"])]
    assert [result["classifier_used"] for result in results] == [has_say] * 2


def test_a_guess_about_a_clock_or_for_a_model_with_no_say_sets_no_verdict_aside():
    def say(model, subject, value):
        facts = {READING_FACT: {"decisions": [Decision(subject(name="a"), value, "", is_guess=True).stored()]}}
        asked = InMemory([0.0]).info, Findings(s.RATE, model), facts
        return model_has_say(*asked), verdicts_are_set_aside(*asked)

    assert say(real_model(), Subject.UNIT, "g") == (False, True)
    assert say(real_model(), Subject.UNIT, "seconds") == say(real_model(), Subject.ROLE, "time") == (True, False)
    assert say(load_model(), Subject.UNIT, "g") == (False, False)


def test_a_sensor_that_falls_while_a_cough_is_awaited_does_not_pass(sips, rng):
    exam = sips.changed(lambda x: s.fallen(rng, x, 5)).exam()
    assert (exam.result.outcome, [spot.cause.code for spot in exam.evidence.blind_spots]) == (
        "inconclusive",
        [Fault.CAME_OFF],
    )


@pytest.mark.parametrize("axes", [1, 2])
@pytest.mark.parametrize(
    ("seconds", "how"), [(5, {}), (5, {"knocks": True}), (2.5, {"noise": 0.2}), (10, {"noise": 2})], ids=str
)
def test_the_blind_spot_runs_from_the_fall_to_the_end(sips, rng, axes, seconds, how):
    ((start_s, stop_s, _),) = came_off(s.fallen(rng, sips.x[:, :axes], seconds, **how))
    end_s = len(sips.x) / s.RATE
    assert (-3 < start_s - (end_s - seconds) < 0.5, stop_s > end_s - 0.2) == (True, True)


def test_a_sensor_that_is_put_back_was_blind_in_between(sips, rng):
    ((start_s, stop_s, _),) = came_off(np.vstack([s.fallen(rng, sips.x, 6), sips.x]))
    assert stop_s - start_s == pytest.approx(7, abs=2)


def test_a_loose_sensor_or_axis_with_a_trace_of_the_pulse_is_blind(sips):
    x = sips.x.copy()
    x[-40_000:, 1] *= 0.1
    assert [name for *_, name in came_off(x)] == ["S-I"]
    assert [name for *_, name in came_off(x[:, 1])] == ["A-P"]


@pytest.mark.parametrize("body", ["breath", "tremor"])
def test_a_sensor_with_no_pulse_is_blind_once_it_loses_what_it_had(rng, body):
    time = np.arange(30_000) / 1000
    tremor = 0.03 * signal.sosfilt(signal.butter(2, 30, fs=1000, output="sos"), rng.normal(0, 1, len(time)))
    shown = 0.004 * np.sin(2 * np.pi * 0.25 * time) if body == "breath" else tremor
    noise = rng.normal(0, 0.005, len(time))
    assert [len(came_off(noise + shown * (time < until_s), 1000)) for until_s in (0, 25, 30)] == [0, 1, 0]


@pytest.mark.parametrize("seconds", [4, 12])
def test_a_person_who_sits_stiller_has_not_lost_the_sensor(sips, rng, seconds):
    assert came_off(s.stiller(rng, sips.x, seconds)) == []


def test_neither_depends_on_the_blocks_or_is_moved_by_a_gap(sips, rng):
    x = s.fallen(rng, sips.x, 5)[::5]
    whole, in_bits = (survey_of(x, 2000, gaps=[(9000, 13_000)], block=block) for block in (len(x), 333))
    assert whole == in_bits
    assert whole[0][0][:2] == pytest.approx(came_off(x, 2000)[0][:2], abs=0.6)


def test_stored_findings_get_the_same_bands_once_they_are_surveyed(sips):
    recording = InMemory(sips.x[:150_000])
    findings = analyze(recording, load_model())
    assert surveyed(recording, replace(findings, bands=None)).bands == findings.bands


def test_a_silent_recording_shows_nothing():
    assert survey_of(np.ones(1000), 50) == ([], {"ap": Band(0, 25)})


@pytest.mark.slow
def test_a_live_screening_ends_with_its_bands():
    screening = LiveScreening(Simulator(scene=REST, speed=None), load_model(), seconds=4)
    wait_until(lambda: screening.is_done)
    assert [band.passes_coughs for band in screening.findings.bands.values()] == [True, True]


@pytest.mark.slow
def test_no_real_sensor_that_stayed_on_seems_to_come_off(shared):
    folder = shared / "recordings"
    files = [*folder.glob("chest-movement/*.wav"), *folder.glob("throat-microphone/*.flac")]
    real = [
        *map(soundfile.read, files),
        *((piezo(folder, path.stem), PIEZO_HZ) for path in folder.glob("neck-piezo/*.csv")),
    ]
    assert [came_off(*recording) for recording in real] == [[]] * 49


@pytest.mark.parametrize("is_filtered", [True, False])
def test_a_voice_that_forces_a_filter_or_a_crackle_after_it_is_no_evidence(sips, rng, is_filtered):
    x = sips.x + synthetic.scene(rng, len(sips.x) / s.RATE, (1, synthetic.voice(rng, 2, 0.3, 190)), noise=0)[:, None]
    x = s.noisy(rng, s.filtered(x, 4), 0.3 * s.NOISE_G) if is_filtered else x
    x[35_000:35_750] += 0.05 * synthetic.band_noise(rng, 0.075, 100, 2000)[:, None]
    assert hears(x) != is_filtered


def test_a_sensor_that_swings_on_its_cable_has_come_off(sips, rng):
    x = s.fallen(rng, sips.x, 10, noise=0.5)
    x[-100_000:] += 0.3 * np.sin(2 * np.pi * 1.2 * np.arange(100_000) / s.RATE)[:, None]
    assert len(came_off(x)) == 1
