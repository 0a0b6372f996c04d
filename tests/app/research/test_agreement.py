"""Agreement between raters, against published worked examples, and what training makes of their ratings."""

import csv
import shutil

import numpy as np
import pytest
from sklearn.metrics import cohen_kappa_score

from app.exam.rater import Rater
from app.exam.review import Review
from app.model_files import load_model
from app.research.detectors.detector_examples import example_of
from app.research.gathering import gather
from app.research.rater_agreement import measure_agreement
from app.research.statistics.agreement import Estimate, intraclass_correlation, weighted_kappa
from app.screening.analysis import current_findings, stored_findings
from app.session.annotations import Clip, SyncPoint
from app.session.labels import Rating
from app.session.reader import Session
from app.session.writer import AnalysisStart
from tests.support.exams import Case, at, label, swallow
from tests.support.media import pdf_text

COHEN_TABLE_1 = np.array([[88, 14, 18], [10, 40, 10], [2, 6, 12]])
COHEN_WEIGHTS = np.array([[0, 1, 3], [1, 0, 6], [3, 6, 0]])
SHROUT_AND_FLEISS_TABLE_2 = [[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]]


@pytest.mark.parametrize(
    ("weights", "published"),
    [(1 - np.eye(3), 0.492), (COHEN_WEIGHTS, 0.348), ([[0, 1, 4], [1, 0, 6], [2, 2, 0]], 0.353)],
)
def test_kappa_is_that_of_cohen_1968(weights, published):
    assert weighted_kappa(COHEN_TABLE_1, weights).value == pytest.approx(published, abs=5e-4)


def test_kappas_interval_is_that_of_the_delta_method():
    def kappa(shares):
        chance = np.outer(shares.sum(axis=1), shares.sum(axis=0))
        return 1 - np.sum(COHEN_WEIGHTS * shares) / np.sum(COHEN_WEIGHTS * chance)

    shares = COHEN_TABLE_1 / 200
    slopes = np.array([kappa(shares + 1e-7 * cell.reshape(3, 3)) - kappa(shares) for cell in np.eye(9)]) / 1e-7
    variance = (shares.ravel() @ slopes**2 - (shares.ravel() @ slopes) ** 2) / 200
    found = weighted_kappa(COHEN_TABLE_1, COHEN_WEIGHTS)
    assert (found.value - found.low, found.high - found.value) == pytest.approx([1.96 * variance**0.5] * 2, rel=1e-3)


def test_icc_is_that_of_shrout_and_fleiss_1979():
    """They print .29. The further digits and the interval are those that R's irr and Stata's icc give for it."""
    found = intraclass_correlation(SHROUT_AND_FLEISS_TABLE_2)
    assert (found.value, found.low, found.high) == pytest.approx((0.2897638, 0.0187865, 0.7610844), abs=1e-6)


def test_no_coefficient_is_given_where_the_data_holds_none():
    assert weighted_kappa([[9, 0], [0, 0]], 1 - np.eye(2)) is None
    assert weighted_kappa([[4, 0], [0, 5]], 1 - np.eye(2)) == Estimate(1.0)
    assert intraclass_correlation([[1, 2], [3, 4]]) is intraclass_correlation([[5, 5]] * 4) is None
    assert intraclass_correlation([[1, 1], [2, 2], [4, 4]]) == Estimate(1.0)


def rated_session(path, scores, late_frames=(), names=("R1", "R2"), *extra):
    """A swallow every 3 s, filmed at 25 frames a second. The second rater's first onsets are so many frames late."""
    case = Case("saliva-count", [swallow(3 + 3 * k) for k in range(len(scores))], pace_s=3 * len(scores))
    for k, (first, second) in enumerate(scores):
        onset = at(3 + 3 * k)
        ratings = [Rating(rater=name, pas=pas, is_blind=True) for name, pas in zip(names, (first, second), strict=True)]
        ratings = [rating.changed(offered=(onset, onset + 1000)) for rating in ratings]
        if k < len(late_frames):
            own = onset + 80 * k
            ratings = [ratings[0].changed(onset=own), ratings[1].changed(onset=own + 40 * late_frames[k])]
        case.plus(label(3 + 3 * k, 4 + 3 * k, ratings=ratings, consensus=Rating(rater="Chair", pas=8)))
    sync = (SyncPoint(video_s=0, signal_s=0),)
    return case.plus(Clip(path="a", name="a", sync=sync, frame_s=0.04, length_s=999), *extra).save(path)


def test_a_cohorts_figures_come_from_the_raters_own_ratings(run, tmp_path):
    scores = [(1, 1), (1, 2), (2, 3), (8, 8), (5, 3), (1, 1), (3, 3), (8, 5)]
    rated_session(tmp_path / "a.swallow", scores[:5], late_frames=(1, -1, 4, 0))
    added = label(1, 2, ratings=[Rating(rater="r2", onset=at(1), offset=at(2))])
    rated_session(tmp_path / "b.swallow", scores[5:], (), ("r1 ", "r2"), added)
    shutil.copy(tmp_path / "a.swallow", tmp_path / "copy.swallow")
    found = run("agreement", tmp_path, "--json").json
    (pair,) = found["pairs"]
    assert (found["sessions"], pair["raters"], pair["marked_by_one_only"]) == (2, ["R1", "R2"], 1)
    assert any("copy.swallow: it is a copy" in warning for warning in found["warnings"])
    for weights in ("linear", "quadratic"):
        expected = cohen_kappa_score(*np.transpose(scores), labels=range(1, 9), weights=weights)
        assert pair["pas"][f"{weights}_kappa"]["value"] == pytest.approx(expected)
    assert [pair["pas"][name] for name in ("swallows", "same_score", "same_side")] == [8, 4, 7]
    onset = pair["onset"]
    frames = [onset[f"{name}_difference_frames"] for name in ("mean", "mean_absolute", "largest")]
    assert (onset["swallows"], onset["within_3_frames"], frames) == (4, 3, pytest.approx([1, 1.5, 4]))
    from_detector = intraclass_correlation([[0, 1], [2, 1], [4, 8], [6, 6]])
    assert onset["icc_from_detector"]["value"] == pytest.approx(from_detector.value)
    assert onset["icc"]["value"] > 0.999
    assert pair["offset"]["swallows"] == 0  # both left it as it was offered, which is no measurement
    assert "1.5 on average, 4.0 at most" in run("agreement", tmp_path).out


def test_analysing_again_changes_no_figure(run, tmp_path):
    path = rated_session(tmp_path / "a.swallow", [(1, 1), (1, 2), (2, 3), (8, 8)], late_frames=(1, -1, 4, 0))
    before = run("agreement", path, "--json").json
    with Session(path) as session:
        session.add([AnalysisStart(load_model(), "stream"), *(swallow(3 + 3.1 * k) for k in range(4))])
        assert stored_findings(session).swallows[1].onset == at(6.1)
    assert run("agreement", path, "--json").json == before


def test_ratings_that_were_not_blind_are_pointed_out(tmp_path):
    sighted = label(1, 2, ratings=[Rating(rater="R1", pas=1), Rating(rater="R2", pas=1, is_blind=True)])
    found = measure_agreement([rated_session(tmp_path / "a.swallow", [(1, 2)], (), ("R1", "R2"), sighted)])
    assert "1 of 4 ratings were not made blind" in found.warnings[0]


def test_the_command_names_what_it_cannot_use(run, session_file, tmp_path):
    assert run("agreement", session_file).refuses("No swallow has been rated by two named raters")
    assert run("agreement", tmp_path / "absent").refuses("There is no file or folder")
    (tmp_path / "bad.swallow").write_text("no session")
    answer = run("agreement", rated_session(tmp_path / "a.swallow", [(1, 2), (3, 3)]), tmp_path / "bad.swallow")
    assert answer.refuses("bad.swallow is not a Swallowscope session")
    assert "R1 and R2" in answer.out


def test_training_uses_the_consensus_and_is_told_of_what_is_unsettled_even_through_a_table(run, session_file, tmp_path):
    def learned_from(path):
        table = gather([path], None, lambda share: None)
        return [row["pas"] for row in table.rows[:2]], [text for text in table.warnings if "disagree" in text]

    with Session(session_file) as session:
        review = Review(session, current_findings(session, load_model()))
        for name, pas in (("R1", 1), ("R2", 7)):
            rater = Rater(review, name, is_blind=True)
            for place in (0, 1):
                rater.score(rater.exam.swallows[place], pas)
        review.agree(review.exam.swallows[0], 2)
        assert "disagree on 1 swallow" in run("features", session_file, "--out", tmp_path / "table.csv").err
        for path in (session_file, tmp_path / "table.csv"):
            scores, (warning,) = learned_from(path)
            assert (scores, "disagree on 1 swallow" in warning) == ([2, 7], True)
        run("export", session_file, tmp_path / "swallows.csv", "--swallows")
        with (tmp_path / "swallows.csv").open(encoding="utf-8-sig") as file:
            rows = [(row["rater"], row["unsettled"]) for row in csv.DictReader(file)]
        assert rows[:2] == [("consensus", ""), ("R2", "PAS 1 or 7")]
        run("report", session_file, tmp_path / "report.pdf")
        assert "The raters disagree on 1 swallow" in pdf_text(tmp_path / "report.pdf")[0]
        review.agree(review.exam.swallows[1], 4)
    assert learned_from(session_file) == ([2, 4], [])


def test_a_detectors_training_is_told_of_what_is_unsettled(tmp_path):
    disputed = label(1, 2, ratings=[Rating(rater="R1", pas=1), Rating(rater="R2", pas=6)])
    with Session(rated_session(tmp_path / "a.swallow", [(1, 2), (3, 3)], (), ("R1", "R2"), disputed)) as session:
        assert [text for text in example_of(session).warnings if "The raters disagree on 1 swallow" in text]
