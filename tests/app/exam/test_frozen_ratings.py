"""Reviewed sessions of each format version, as the program of their day wrote them."""

import shutil
from pathlib import Path

import pytest

from app.exam.disagreements import unsettled
from app.exam.history import all_changes
from app.exam.rater import Rater
from app.exam.review import Review
from app.screening.analysis import stored_findings
from app.session.annotations import AddedNote, Clip
from app.session.reader import Session
from tests.support.exams import judge_safe

FROZEN = Path(__file__).parents[2] / "frozen"


def opened(name, folder):
    return Session(Path(shutil.copy(FROZEN / name, folder)))


def review_of(session):
    return Review(session, stored_findings(session), judge_safe)


def spans(exam):
    return [(swallow.onset, swallow.offset, swallow.label.pas) for swallow in exam.swallows]


def clips(session):
    return [entry for entry in session.entries if isinstance(entry, Clip)]


def test_a_session_that_the_first_release_reviewed_keeps_every_edit_and_its_alignment(tmp_path):
    with opened("session-1-reviewed.swallow", tmp_path) as session:
        review = review_of(session)
        as_left = [(200, 800, 7), (800, 1400, None), (2050, 3200, 4)]
        assert spans(review.exam) == spans(Rater(review, "R1", is_blind=False).exam) == as_left
        assert review.exam.swallows[2].label.facts == {"consistency": "thin"}
        assert [(label.onset, label.offset) for label in session.rejections] == [(3800, 4400)]
        assert [(clip.name, clip.signal_s(1.0), clip.is_aligned) for clip in clips(session)] == [
            ("vfss.mkv", 1.25, True)
        ]
        assert len(session.history()) == 16
        assert any("Video first.mkv" in change.text for change in all_changes(session))


def test_a_second_rater_neither_sees_nor_moves_what_the_first_release_stored(tmp_path):
    with opened("session-1-reviewed.swallow", tmp_path) as session:
        review = review_of(session)
        first = Rater(review, "R1", is_blind=True)
        before = spans(first.exam)
        assert before == spans(review.exam)
        second = Rater(review, "R2", is_blind=True)
        (detected,) = second.exam.swallows
        assert (detected.onset, detected.label.pas) == (stored_findings(session).swallows[0].onset, None)
        second.change(detected, onset=2300, pas=1)
        assert spans(first.exam) == before


@pytest.mark.parametrize("name", ["session-1-reviewed.swallow", "session-2.swallow"])
def test_an_older_session_loses_nothing_when_an_edit_makes_it_version_3(tmp_path, name):
    with opened(name, tmp_path) as session:
        before = (session.labels, session.rejections, session.entries, session.facts, session.history())
        session.add([note := AddedNote(at=1, text="later")])
    with Session(tmp_path / name) as session:
        assert session.entries.pop() == note
        assert (session.labels, session.rejections, session.entries, session.facts, session.history()[:-1]) == before


def test_the_frozen_session_of_format_version_3_opens_whole(tmp_path):
    with opened("session-3.swallow", tmp_path) as session:
        review = review_of(session)
        assert (session.participant, session.warnings) == ("P03", [])
        assert spans(review.exam) == [(100, 600, None), (950, 2000, 4), (3000, 4000, 3), (5000, 6000, 1)]
        assert spans(Rater(review, "R1", is_blind=True).exam)[1:] == [(900, 2000, 2), (3000, 4000, 1), (5000, 6000, 1)]
        assert spans(Rater(review, "R2", is_blind=True).exam) == [(1000, 2000, 5), (3000, 4000, 3)]
        assert all(rating.is_blind for label in session.labels for rating in label.ratings)
        added, settled, *_ = session.labels
        assert (added.ratings[0].rough_edges, settled.consensus.settled_scores) == (("offset",), (2, 5))
        assert list(unsettled(session.labels[1:], 1000).values()) == [["PAS 1 or 3"], ["no swallow for R2"]]
        assert [entry.text for entry in session.entries if isinstance(entry, AddedNote)] == ["Zoë"]
        drifting, guessed = clips(session)
        assert (drifting.signal_s(1.0), drifting.frame_s, drifting.length_s) == (pytest.approx(1.501), 0.04, 2.2)
        assert (drifting.is_aligned, guessed.is_aligned) == (True, False)
