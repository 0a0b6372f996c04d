import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy import signal
from sklearn.neural_network import MLPClassifier

from app.exam.protocol import load_protocol
from app.exchange.opening import open_recording
from app.model_files import load_detector, load_model
from app.research.classifiers.cohort import select
from app.research.classifiers.modelling import Plan, train
from app.research.detectors.detector_examples import example_of
from app.research.detectors.detector_modelling import labelled_stretches
from app.research.feature_table import FeatureTable
from app.research.table_reading import read_table
from app.screening.analysis import analyze, stored_findings
from app.screening.live.screening import LiveScreening
from app.session.labels import Label
from app.session.reader import Session
from app.session.recording import RecordingError
from dsp_core.detection.trained.events import EventMaker
from dsp_core.detection.trained.network import probabilities
from dsp_core.detection.trained.ticks import TickMeter
from hardware.sources.replay import Replay
from models.events import detector_training
from models.events.detector_file import DetectorError
from models.safety.model_file import ModelError
from tests.support import slow_sensor
from tests.support import synthetic as s
from tests.support.commands import wait_until
from tests.support.recordings import InMemory

FROZEN = Path(__file__).parents[2] / "frozen" / "detector-1.json"
READING = ("--channels", "ap", "--units", "V")


@pytest.fixture(scope="module")
def detector():
    """Trained on `slow_sensor.write_folder`."""
    return load_detector(FROZEN)


def middles(events, rate_hz=slow_sensor.RATE):
    return [(event.onset + event.offset) / 2 / rate_hz for event in events]


def expected(events, kind):
    return pytest.approx([(onset + offset) / 2 for onset, offset, own in events if own == kind], abs=0.25)


@pytest.mark.slow
def test_it_learns_a_sensor_that_the_default_misses_though_some_swallows_are_unlabelled(run, tmp_path):
    folder = slow_sensor.write_folder(tmp_path / "set")
    card = run("train-detector", folder, "--out", tmp_path / "d.json", *READING, "--json").json
    assert (card["labels"], card["participants"]) == ({"swallow": 20, "nod": 12, "cough": 12}, 4)
    assert (card["method"], card["is_better"]) == ("Scored on held-out participants.", True)
    assert card["held_out"]["found_share"] >= 0.95 > 0.5 > card["default"]["found_share"]
    assert card["held_out"]["mistaken"] == {"cough": 0, "nod": 0}
    x, events = slow_sensor.signal(99)
    soundfile.write(tmp_path / "new.wav", x, slow_sensor.RATE, "FLOAT")
    found = run("analyze", tmp_path / "new.wav", *READING, "--detector", tmp_path / "d.json", "--json").json
    assert [(own["onset_s"] + own["offset_s"]) / 2 for own in found["swallows"]] == expected(events, "swallow")
    assert found["detector"] == card["detector"]
    scores = run("benchmark", folder, *READING, "--detector", tmp_path / "d.json", "--json").json
    assert scores["trained"]["found"] == 20 > scores["stream"]["found"]


def test_the_card_says_when_it_is_no_better_or_may_flatter(run, tmp_path):
    rng = np.random.default_rng(0)
    for k in range(2):
        onsets = 3 + 3 * np.arange(6)
        x = s.scene(rng, 22, *((at, s.swallow(rng)) for at in onsets))
        soundfile.write(tmp_path / f"r{k}.wav", signal.resample_poly(x, 1, 10), 1000, "FLOAT")
        (tmp_path / f"r{k}.labels.csv").write_text("onset_s,offset_s\n" + "".join(f"{a},{a + 1}\n" for a in onsets))
    (tmp_path / "r1.labels.csv").write_text(
        "onset_s,offset_s,kind\n3,4,swalow\n0.2,1,nod\n" + "".join(f"{a},{a + 1},swallow\n" for a in onsets[1:])
    )
    (tmp_path / "broken.wav").write_text("no sound")
    result = run("train-detector", tmp_path, "--out", tmp_path / "d.json", *READING)
    assert (result.status, "broken.wav" in result.err) == (1, True)
    assert "NO BETTER" in result.out
    assert "OPTIMISTIC" in result.out
    assert "Learned as movement, not as swallows: 'swalow'." in result.err
    assert load_detector(tmp_path / "d.json").card.recordings == 2


def test_a_copy_of_a_recording_is_not_a_second_one_to_test_on(run, tmp_path):
    x, events = slow_sensor.signal(0, ["swallow"] * 10)
    for name in "ab":
        soundfile.write(tmp_path / f"{name}.wav", x, slow_sensor.RATE, "FLOAT")
        (tmp_path / f"{name}.labels.csv").write_text("onset_s,offset_s\n" + "".join(f"{a},{b}\n" for a, b, _ in events))
    result = run("train-detector", tmp_path, "--out", tmp_path / "d.json", *READING)
    assert result.refuses("two recordings at least")
    assert "b.wav: it holds the same signal as a.wav" in result.err


def test_it_learns_from_the_khalifa_layout_in_one_command(run, tmp_path):
    rng = np.random.default_rng(0)
    for part in ("signals", "labels"):
        (tmp_path / part).mkdir()
    for k in range(12):
        at_s = rng.uniform(1, 2)
        x = np.column_stack([s.scene(rng, 4, (at_s, s.swallow(rng, 0.8))) for _ in range(4)])
        np.save(tmp_path / f"signals/ns0{k % 2}a_{k}.npy", signal.resample_poly(x, 2, 5))
        (tmp_path / f"labels/ns0{k % 2}a_{k}.csv").write_text(
            "participant,file_num,swallow_num,start,end,duration,fnames\n"
            f"ns0{k % 2}a,{k},1,{round(60 * at_s)},{round(60 * at_s) + 48},48,x\n"
        )
    card = run("train-detector", tmp_path, "--out", tmp_path / "d.json", "--json").json
    assert (card["participants"], card["held_out"]["found_share"]) == (2, 1)
    assert card["held_out"]["edge_error_s"] < 0.2


def test_too_few_labels_are_refused(run, tmp_path):
    folder = slow_sensor.write_folder(tmp_path / "set", people=1)
    assert run("train-detector", folder, "--out", tmp_path / "d.json", *READING).refuses("5 labelled swallows")
    assert not (tmp_path / "d.json").exists()


def test_a_detection_that_nobody_reviewed_is_neither_a_swallow_nor_rest(run, session_file):
    assert run("analyze", session_file, "--save").status == 0
    with Session(session_file) as session:
        first, second, *rest = stored_findings(session).swallows
        session.labels = [Label(onset=first.onset, offset=first.offset)]
        session.rejections = [Label(onset=second.onset, offset=second.offset, is_swallow=False)]
        session.marks = []
        assert [label.kind for label in example_of(session).labels] == ["swallow"] + [None] * len(rest)


def test_the_frozen_detector_finds_each_kind_at_any_scale(detector):
    x, events = slow_sensor.signal(50)
    findings = analyze(InMemory(1000 * x - 7, slow_sensor.RATE), load_model(), detector=detector)
    assert middles(findings.swallows) == expected(events, "swallow")
    for kind, label in (("cough", "cough"), ("movement", "nod")):
        assert middles(event for event in findings.others if event.kind == kind) == expected(events, label)
    assert all(0 < (found.decided - found.offset) / slow_sensor.RATE < 1.5 for found in findings.swallows)


def test_training_live_and_batch_agree_for_any_block_size(detector, tmp_path):
    recording = InMemory(slow_sensor.signal(51)[0][:5000], slow_sensor.RATE, gaps=[(2800, 2810)])
    whole = analyze(recording, load_model(), detector=detector)
    source = Replay(recording.info, recording.read, speed=None)
    live = LiveScreening(source, load_model(), detector=detector, path=tmp_path / "live.swallow")
    wait_until(lambda: live.is_done)
    live.poll()
    with open_recording(tmp_path / "live.swallow") as session:
        stored = stored_findings(session)
    for other in (stored, *(analyze(recording, load_model(), detector=detector, block=size) for size in (7, 333))):
        assert (other.swallows, other.others, other.detector) == (whole.swallows, whole.others, detector.identity)
    example = example_of(recording)
    in_training = [
        start_s + (event.start + event.stop) / 20
        for (start_s, _), stretch in zip(
            example.stretches, labelled_stretches(example, ["ap"], detector.bands), strict=True
        )
        for event in detector_training.events_in(stretch.ticks, detector.networks)
        if event.kind == "swallow"
    ]
    assert len(in_training) == 3
    assert middles(whole.swallows) == pytest.approx(in_training)


def test_a_cough_that_it_never_learned_is_still_heard_and_spoils_the_verdict(detector):
    rng = np.random.default_rng(0)
    x, ((onset_s, _, _),) = slow_sensor.signal(52, ["swallow"])
    x = signal.resample_poly(x - 2.5, 50, 1)
    blast = 0.3 * s.band_noise(rng, 0.3, 200, 1500) * np.logspace(0, -1, 3000)
    blast = s.scene(rng, len(x) / s.RATE, (onset_s + 0.4, blast), noise=0.002)
    findings = analyze(InMemory(x + blast), load_model(), detector=detector)
    assert [event.kind for event in findings.others] == ["cough"]
    assert "under a cough" in findings.swallows[0].reason
    cut = analyze(InMemory((x + blast)[: round((onset_s + 0.48) * s.RATE)]), load_model(), detector=detector)
    assert {"cough", "possible_cough"} & {event.kind for event in cut.others}


@pytest.mark.slow
def test_a_model_remembers_the_detector_of_its_table(run, detector, tmp_path):
    x, _ = slow_sensor.signal(54)
    soundfile.write(tmp_path / "r.wav", x, slow_sensor.RATE, "FLOAT")
    assert run("features", tmp_path / "r.wav", *READING, "--detector", FROZEN, "--out", tmp_path / "t.csv").status == 0
    rows = read_table(tmp_path / "t.csv").rows
    assert [row["detector"] for row in rows] == [detector.identity] * 6
    rng = np.random.default_rng(0)
    scored = [
        {"participant": f"P{k // 4}", "pas": 1 + k % 2 * 7, "ap_std": k % 2 + rng.random(), "detector": "d (trained)"}
        for k in range(24)
    ]
    plan = Plan(load_protocol("sip-screen"), "best")
    assert train(FeatureTable(scored), plan, "m")[0].detector == "d (trained)"
    with pytest.raises(ModelError, match="different detectors"):
        select(FeatureTable([*scored, scored[0] | {"detector": None}]))
    assert "Event F1" in run("card", FROZEN).out


def test_each_mismatch_is_reported(detector):
    x = np.column_stack([slow_sensor.signal(53, ["swallow"])[0]] * 2)

    def warnings(model, *arguments):
        return " ".join(analyze(InMemory(*arguments), model, detector=detector).warnings)

    own = load_model().model_copy(update={"detector": detector.identity})
    assert "etector" not in warnings(own, x[:, 0], 200)
    assert "that the detector stream found" in warnings(load_model(), x[:, 0], 200)
    assert "found by stream" in " ".join(analyze(InMemory(x, 200), own).warnings)
    assert "not from 400 Hz" in warnings(own, x[:, 0], 400)
    assert "did not learn from S-I" in warnings(own, x, 200)
    with pytest.raises(RecordingError, match="needs the channel A-P"):
        warnings(own, x[:, 0], 200, "si")
    with pytest.raises(RecordingError, match="lacks frequencies"):
        warnings(own, x[:, 0], 100)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda d: d.update(version=2), "format version 2"),
        (lambda d: d.update(format="swallowscope-model"), "not a Swallowscope detector"),
        (lambda d: d.update(roles=["ap", "si"]), "do not fit its channels"),
        (lambda d: d["networks"]["members"][0][0]["weights"][0].pop(), "differ in size"),
        (lambda d: d["networks"]["kinds"].pop(), "differ in size"),
    ],
)
def test_a_broken_file_is_refused_by_cause(tmp_path, change, cause):
    change(fields := json.loads(FROZEN.read_text()))
    (tmp_path / "d.json").write_text(json.dumps(fields))
    with pytest.raises(DetectorError, match=cause):
        load_detector(tmp_path / "d.json")


def test_a_weak_sign_of_a_swallow_is_left_for_a_person_to_settle():
    swallow = np.concatenate([np.full(10, level) for level in (0, 0.9, 0, 0.45, 0, 0.2, 0)])
    maker = EventMaker(["swallow"])
    events = maker.push(np.column_stack([1 - swallow, swallow])) + maker.finish()
    assert [(e.kind, e.start, e.stop) for e in events] == [("swallow", 10, 20), ("possible_swallow", 31, 39)]


def test_the_bands_are_scipys_filters():
    x = np.random.default_rng(0).normal(size=30_000)
    ticks = TickMeter(7).push(x)
    filtered = signal.sosfilt(signal.butter(3, [9, 20], "bandpass", fs=10_000, output="sos"), x)
    assert ticks[:, 4] == pytest.approx((filtered**2).reshape(30, -1).mean(axis=1), rel=1e-6)
    assert ticks[:, -1] == pytest.approx(x.reshape(30, -1).mean(axis=1))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("classes", [2, 4])
def test_the_stored_network_gives_scikit_learns_probabilities(monkeypatch, classes):
    fitted = []
    monkeypatch.setattr(
        detector_training, "MLPClassifier", lambda *a, **k: fitted.append(MLPClassifier(*a, **k)) or fitted[0]
    )
    x = np.random.default_rng(0).normal(size=(300, 8)).astype(np.float32)
    layers = detector_training._fit_member(x, x[:, :classes].argmax(axis=1), 0)
    ours = probabilities(x.astype(float), [(np.array(own.weights), np.array(own.biases)) for own in layers])
    assert ours == pytest.approx(fitted[0].predict_proba(x), abs=2e-3)
