"""A visit's review in the pause after each test, from the file that is still growing, and from the closed one."""

import time
from dataclasses import replace
from typing import NamedTuple

from app.exam.bedside import Bedside
from app.exam.exam import Exam, judge_for
from app.exam.review import Review
from app.exam.swallows import Judge
from app.screening.analysis import current_findings, surveyed
from app.screening.live.screening import LiveScreening
from app.screening.pipeline.findings import Findings
from app.session.reader import Session
from app.session.recording import RecordingError
from app.session.writer import Edit

LONGEST_PAUSE_S = 600.0
_PATIENCE_S = 10.0  # with a disk, an input or an engine that does not get to the test's end


class Opened(NamedTuple):
    session: Session
    findings: Findings
    judge: Judge


class VisitReview:
    """One `review` serves the whole visit. Only `open` may run on another thread than the front end's."""

    def __init__(self, screening: LiveScreening, bedside: Bedside) -> None:
        self.review: Review | None = None
        self.paused_at: int | None = None
        self._live = screening
        self._bedside = bedside
        self._wait_until = 0.0
        self._is_current = False  # the review holds the test before this pause
        self._progress: tuple[int, ...] = ()
        self._edits: list[Edit] = []
        self._edits_of: Exam | None = None

    @property
    def is_ready(self) -> bool:
        """Whether the test before this pause is saved and analysed to its end."""
        return self.paused_at is not None and self._live.has_caught_up(self.paused_at)

    @property
    def must_end(self) -> bool:
        """Whether the recording should end: the pause is too long, or its result cannot be kept up with the file."""
        live = self._live
        if self.paused_at is None:
            return False
        if not (self._is_current and self.review):
            return not self.is_ready and time.monotonic() > self._wait_until
        has_moved = live.recorder is not None and live.recorder.path != self.review.recording.path
        return has_moved or live.present - self.paused_at >= LONGEST_PAUSE_S * live.info.rate_hz

    @property
    def now(self) -> int:
        """The sample at which to store a sign that is marked now. After the recording, that is its last."""
        return max(0, self._live.acquired - 1) if self._live.has_ended else self._live.present

    def pause(self) -> None:
        self.paused_at = self._live.present
        self._wait_until = time.monotonic() + _PATIENCE_S

    def resume(self) -> None:
        """End the pause, and let the stop rules know what was marked and corrected in it."""
        if self.review:
            self.follow()
            self._bedside.marks.adopt(self.review.exam.record)
            self.review.forget_undo()
        self.paused_at = None
        self._is_current = False

    def open(self) -> Opened:
        """Open the session as it stands, and survey its signal. Pass that to `take`."""
        live = self._live
        if live.recorder is None:
            raise RecordingError("Nothing was saved.")
        is_closed = live.is_done
        session = Session(live.recorder.path)
        try:
            if is_closed:
                findings = current_findings(session, live.findings.model)
            else:  # the stored findings would take a growing file for one that crashed
                findings = surveyed(session, self._with_live_events(live.findings, session.samples))
            return Opened(session, findings, judge_for(session, findings))
        except BaseException:
            session.close()
            raise

    def take(self, opened: Opened) -> Review:
        """Go on with this session, and store its result before anyone sees it."""
        session, findings, judge = opened
        if self.review is None:
            self.review = Review(session, findings, judge)
            self.review.author = self.review.exam.examiner
        else:
            self.review.recording.close()
            self.review.recording = session
            self._restore_edits(session)
            self.review.use(findings, judge)
        self._is_current = True
        self._progress = ()
        self.follow()
        self.review.keep_first_result()
        return self.review

    def follow(self) -> bool:
        """Take in what was found or saved since the last call, and return whether there was anything."""
        live, review = self._live, self.review
        if not (review and isinstance(review.recording, Session) and live.recorder and self._is_current):
            return False
        progress = (live.recorder.notes_saved, len(live.findings.swallows), len(live.findings.others))
        is_news = review.recording.interrupted and progress != self._progress
        if is_news:
            self._progress = progress
            review.recording.reload()
            review.use(self._with_live_events(review.exam.findings, review.recording.samples), review.judge)
        if review.exam is not self._edits_of:
            self._edits, self._edits_of = review.recording.history(), review.exam
        return is_news

    def close(self) -> None:
        if self.review:
            self.review.recording.close()

    def _with_live_events(self, findings: Findings, samples: int) -> Findings:
        """Return the findings with all that the engine has found, but for swallows that begin after `samples`."""
        live = self._live.findings
        swallows = [swallow for swallow in live.swallows if swallow.onset < samples]
        return replace(findings, swallows=swallows, others=list(live.others))

    def _restore_edits(self, session: Session) -> None:
        """Save again what was edited in a pause, if a failing disk made the recorder begin another file without it."""
        session.reload()
        stored = [(edit.subject, edit.key, edit.value) for edit in session.history()]
        lost = {(edit.subject, edit.key) for edit in self._edits if (edit.subject, edit.key, edit.value) not in stored}
        if lost:
            session.add(edit for edit in self._edits if (edit.subject, edit.key) in lost)


def is_same_result(shown: Exam, final: Exam) -> bool:
    """Return whether two exams of a visit have the same outcomes, counts and signs."""
    return _gist(shown) == _gist(final)


def _gist(exam: Exam) -> tuple[object, ...]:
    signs = [(sign.kind, sign.onset) for sign in exam.evidence.signs if sign.stands]
    return exam.result and exam.result.outcome, [test.result.outcome for test in exam.tests], exam.basis, signs
