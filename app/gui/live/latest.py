"""What was just seen, beside the prompts: the sensor check at first, then the readout, the verdict, or both."""

from PySide6.QtWidgets import QWidget

from app.exam.exam import Exam
from app.gui.live.bedside_guide import BedsideGuide
from app.gui.live.guide import Guide
from app.gui.live.placement import SensorCheck
from app.gui.live.readout import STOP, Reading, Readout, bedside_reading, recording_reading
from app.gui.live.status import study_reading
from app.gui.live.vfss_guide import VfssGuide
from app.gui.verdict_view import VerdictView, evidence_line
from app.gui.widgets import column, label, paint, row
from app.reports.phrases import why_model_has_no_say
from app.screening.live.screening import LiveScreening
from app.session.annotations import Swallow


class LatestView(QWidget):
    def __init__(self, screening: LiveScreening, guide: Guide) -> None:
        super().__init__()
        self._screening = screening
        self._guide = guide
        self._shown: int | None = None  # the place of the swallow whose verdict stands
        self.check = SensorCheck(screening)
        self.readout = Readout()
        self.verdict = VerdictView(140)
        self.footnote = label(wrap=False, shrinks=True, dim=True)
        self.cue = label(bold=True, wrap=False)
        self.cue.setContentsMargins(8, 1, 8, 1)
        findings = screening.findings
        self._evidence = evidence_line(findings.model, screening.info.sensors)
        self.verdict.evidence.hide()  # the footnote has the whole width for it
        self.warnings = label(" ".join(findings.warnings), bold=True)
        cards = row((self.check, 1), (self.readout, 1), (self.verdict, 3))
        layout = column((cards, 1), self.warnings, row((self.footnote, 1), self.cue))
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        self.setLayout(layout)
        self.warnings.setVisible(bool(findings.warnings))

    def take_swallow(self, exam: Exam) -> None:
        """Choose the newest swallow to be shown, unless it is a safe one of an earlier bolus.

        A late "safe" must not stand beside the next bolus. Any other verdict is worth the interruption.
        """
        swallows = self._screening.findings.swallows
        is_stale = swallows[-1].verdict == "safe" and _is_of_earlier_bolus(swallows[-1], exam)
        self._shown = None if is_stale else len(swallows) - 1

    def forget_verdict(self) -> None:
        self._shown = None

    def refresh(self, exam: Exam, *, shows_verdicts: bool) -> None:
        is_checking = self._guide.is_checking_sensor or self._is_before_sensor_check
        reading = self._reading(exam)
        shows_card = shows_verdicts and not is_checking and self._may_show_verdict_card(exam)
        self.check.setVisible(is_checking)
        self.readout.setVisible(not is_checking and (reading.has_clock or not shows_card))
        self.verdict.setVisible(shows_card)
        if is_checking:
            self.check.refresh()
        self.readout.show_reading(reading.shortened if shows_card else reading)
        if shows_card:
            self._show_verdict(exam)
        if shows_verdicts:
            self.footnote.setText(self._evidence)
        else:
            self.footnote.setText("" if exam.evidence.classifier_used else why_model_has_no_say(exam))
        is_under_way = self._screening.swallow_under_way and not is_checking
        self.cue.setText("◉ Swallowing?" if is_under_way else "")
        paint(self.cue, "swallow" if is_under_way else None)

    @property
    def _is_before_sensor_check(self) -> bool:
        """Whether the visit's first questions are open. The sensor can be placed meanwhile."""
        guide = self._guide
        return isinstance(guide, BedsideGuide) and guide.bedside.stage == "question" and guide.bedside.awaits_check

    def _may_show_verdict_card(self, exam: Exam) -> bool:
        """Return whether the verdict card may be shown now.

        A large "safe" must not stand beside a result that refers, nor for a bolus that was voided.
        """
        if isinstance(self._guide, BedsideGuide):
            bedside = self._guide.bedside
            is_begun = any(checked.bolus.test == bedside.test.number for checked in exam.boluses)
            if bedside.steps and (bedside.stage == "ready" or not is_begun):
                return False
            if self._guide.must_stop and self._shown is None:
                return False
        shown = exam.swallows[self._shown : self._shown + 1] if self._shown is not None else ()
        refers = exam.result is not None and exam.result.outcome == "refer"
        return not (refers and any(swallow.verdict == "safe" for swallow in shown))

    def _reading(self, exam: Exam) -> Reading:
        if isinstance(self._guide, BedsideGuide):
            return STOP if self._guide.must_stop else bedside_reading(self._guide.bedside, exam)
        return study_reading(self._screening) if isinstance(self._guide, VfssGuide) else recording_reading(exam)

    def _show_verdict(self, exam: Exam) -> None:
        if self._shown is None or self._shown >= len(exam.swallows):
            self.verdict.show_nothing(
                "…", "No signal" if "source" in self._screening.alarms else "Waiting for a swallow"
            )
            return
        reviewed = exam.swallows[self._shown]
        if swallow := reviewed.judged:
            self.verdict.show_swallow(
                swallow,
                self._shown + 1,
                exam.rate_hz,
                cough_after=exam.cough_after(reviewed),
                is_earlier=_is_of_earlier_bolus(swallow, exam),
            )


def _is_of_earlier_bolus(swallow: Swallow, exam: Exam) -> bool:
    """Return whether the swallow came before the newest bolus was given."""
    return any((swallow.onset + swallow.offset) // 2 < checked.bolus.start for checked in exam.boluses[-1:])
