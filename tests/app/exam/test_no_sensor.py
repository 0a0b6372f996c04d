"""With no sensor, the examiner's taps are the count."""

import shutil
from pathlib import Path

import pytest

from app.exam.bedside import Bedside
from app.exam.felt_swallows import FELT, span_of_felt
from app.exam.live_marks import LiveMarks
from app.exam.protocol import load_protocol
from app.model_files import load_model
from app.screening.pipeline.findings import Findings
from app.session.annotations import POSSIBLE_SWALLOW, Dismissal, Mark
from hardware.sources.clock import Clock
from tests.support.exams import RATE_HZ, Case, at, label, mark
from tests.support.media import pdf_text

FROZEN = Path(__file__).parents[2] / "frozen"


def counted(protocol, taps_s, pace_s=30):
    case = Case(protocol, pace_s=pace_s).plus(*(mark(FELT, tap_s) for tap_s in taps_s))
    case.info = Clock().open()
    return case


@pytest.mark.parametrize(
    ("taps_s", "outcome", "count"),
    [([10.01, 20, 39.99], "no_sign", 3), ([9.99, 20, 30], "refer", 2), ([20, 30, 40.01], "refer", 2), ([], "refer", 0)],
)
def test_a_tap_counts_if_it_came_within_the_timer(taps_s, outcome, count):
    result = counted("saliva-count", taps_s).with_lab_model().result
    assert (result.outcome, result.measures["swallows"], result.classifier_used) == (outcome, count, False)


def test_a_tap_that_was_undone_or_deleted_does_not_count_and_an_added_swallow_does():
    onset, offset = span_of_felt(at(20), RATE_HZ)
    case = counted("saliva-count", [15, 20, 25]).plus(Dismissal(kind=POSSIBLE_SWALLOW, onset=onset, offset=offset))
    assert case.result.outcome == "refer"
    assert case.plus(label(30, 30.2)).result.outcome == "no_sign"
    assert case.plus(label(14.9, 15.1, is_swallow=False)).result.outcome == "refer"


def test_a_double_tap_that_lifts_a_count_over_its_cut_off_is_a_doubt():
    assert counted("saliva-count", [15, 15.4, 25]).result.outcome == "inconclusive"


@pytest.mark.parametrize("taps_s", [[12, 14, 16, 18], []])
def test_a_drink_is_timed_by_the_stopwatch_however_early_the_taps_stopped(taps_s):
    result = counted("timed-water", taps_s, pace_s=20).result
    assert (result.outcome, result.measures["ml_per_s"]) == ("refer", 7.5)


def test_sips_pass_only_once_the_examiner_says_that_they_listened():
    case = counted("sip-screen", [12, 32, 52, 72], pace_s=20)
    assert case.verdict[0] == "inconclusive"
    assert case.answer("listened", "yes").verdict[:2] == (
        "no_sign",
        "Every step was finished, and a person counted 4 swallows in all.",
    )
    assert case.plus(mark("wet_voice", 33)).result.outcome == "refer"


def test_a_stored_session_says_everywhere_that_a_person_counted(run, tmp_path):
    path = Path(shutil.copy(FROZEN / "session-4-no-sensor.swallow", tmp_path))
    for command in ("info", "analyze"):
        result = run(command, path, "--json").json["result"]
        assert (result["outcome"], result["measures"]["swallows"], result["counted_by"]) == ("no_sign", 3, "person")
    assert run("export", path, tmp_path / "copy.swallow", "--deidentify").status == 0
    assert run("report", tmp_path / "copy.swallow", tmp_path / "a.pdf").status == 0
    (page,) = pdf_text(tmp_path / "a.pdf")
    assert all(
        words in " ".join(page.split()) for words in ("Count above the cut-off", "counted by a person, with no sensor")
    )
    assert "model" not in page.replace("where a model counts", "")
    assert run("export", path, tmp_path / "a.csv", "--swallows").status == 0
    assert len((tmp_path / "a.csv").read_text(encoding="utf-8").splitlines()) == 4


@pytest.mark.parametrize("command", ["export {} {}.npy", "baseline {}", "features {} --out {}.csv", "benchmark {}"])
def test_what_needs_a_signal_says_that_there_is_none(run, tmp_path, command):
    path = shutil.copy(FROZEN / "session-4-no-sensor.swallow", tmp_path)
    assert run(*(word.format(path) for word in command.split())).refuses("holds no signal")


def test_a_second_mark_as_soon_as_a_held_key_repeats_is_a_doubt():
    assert counted("saliva-count", [15, 15.9, 25]).result.codes == ["split_swallow"]
    assert counted("saliva-count", [15, 16.3, 25]).result.outcome == "no_sign"


class Stopwatch:
    def __init__(self):
        self.info = Clock().open()
        self.findings = Findings(RATE_HZ, load_model())
        self.present = 0

    def mark(self, kind, text="", details=None, at=None):
        return Mark(at=self.present if at is None else at, kind=kind, text=text, details=details or {})


@pytest.mark.parametrize(
    ("presses_s", "count"),
    [([1, *(1.66 + k / 25 for k in range(50)), 6], 2), ([1, 1.7, 2.4, 3.1], 4), ([1, 1.7, 1.75], 2)],
)
def test_a_key_that_is_held_down_marks_one_swallow(presses_s, count):
    marks = LiveMarks(Stopwatch())
    for press_s in presses_s:
        marks.add_sighting(FELT, at=at(press_s))
    assert len(marks.exam(at(10), None, is_growing=False).swallows) == count


def test_recording_goes_on_while_swallows_are_marked_after_the_last_step():
    watch = Stopwatch()
    bedside = Bedside(watch, load_protocol("timed-water"), Clock())
    bedside.advance()
    for second in range(1, 18):
        watch.present = at(second)
        bedside.marks.add_sighting(FELT)
        watch.present += 500
        if second == 6:
            bedside.advance()
        assert bedside.stage != "done"
    watch.present = at(23.1)
    bedside.tick()
    reasons = bedside.exam(watch.present, is_growing=False).result.reasons
    assert bedside.stage == "done"
    assert any("11 swallows from 6.9 s came after the step was ended" in reason for reason in reasons)
