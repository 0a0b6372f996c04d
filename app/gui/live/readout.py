"""What is read from across the bed: a count, a countdown or a stopwatch. None of them needs a model."""

from math import ceil
from typing import NamedTuple

from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QFrame, QWidget

from app.exam.bedside import Bedside
from app.exam.exam import Exam
from app.exam.observations import Observation
from app.exam.swallows import ReviewedSwallow
from app.gui.fitted_text import LargeText
from app.gui.theme import HEADING, MARGIN
from app.gui.widgets import clock, column, label, make_card, row
from app.wording import counted


class Figure(NamedTuple):
    value: str
    caption: str


class Reading(NamedTuple):
    figures: tuple[Figure, ...]  # one or two
    remark: str = ""
    has_clock: bool = False

    @property
    def shortened(self) -> "Reading":
        """The same with one figure, which leaves a verdict beside it the largest thing."""
        return Reading(self.figures[:1], " ".join(" ".join(figure) for figure in self.figures[1:]), self.has_clock)


STOP = Reading((Figure("▲ STOP", "Give no more"),))


class Readout(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.values = [LargeText(), LargeText()]
        self.captions = [label(pixels=HEADING, bold=True, wrap=False, shrinks=True) for _ in self.values]
        self.remark = label(wrap=False, shrinks=True)
        self._columns = [QWidget(), QWidget()]
        for widget, value, caption in zip(self._columns, self.values, self.captions, strict=True):
            layout = column((value, 1), caption)
            layout.setContentsMargins(0, 0, 0, 0)
            layout.setSpacing(0)
            widget.setLayout(layout)
        self._divider = QFrame(frameShape=QFrame.Shape.VLine)  # or two figures read as one number
        self._divider.setForegroundRole(QPalette.ColorRole.Mid)
        figures = row((self._columns[0], 3), self._divider, (self._columns[1], 2))
        figures.setSpacing(2 * MARGIN)
        self.setLayout(column((figures, 1), self.remark))
        make_card(self)

    def show_reading(self, reading: Reading) -> None:
        for place, figure in enumerate(reading.figures):
            self.values[place].setText(figure.value)
            self.captions[place].setText(figure.caption)
        self._columns[1].setVisible(len(reading.figures) > 1)
        self._divider.setVisible(len(reading.figures) > 1)
        self.remark.setText(reading.remark)


def bedside_reading(bedside: Bedside, exam: Exam) -> Reading:
    """Return the readout for the step that is under way, or that has just ended."""
    stage = bedside.stage
    if stage in ("check", "rest"):
        return Reading((Figure(str(ceil(bedside.rest_left_s)), "seconds of rest left"),), has_clock=True)
    if not bedside.steps:
        return recording_reading(exam)
    own = [checked for checked in exam.boluses if checked.bolus.test == bedside.test.number]
    if stage == "ready" or not own:
        step = bedside.steps[min(bedside.place, len(bedside.steps) - 1)]
        remark = "Waiting for Next." if stage == "ready" else ""
        waiting = Figure(clock(step.seconds), "to go") if step.seconds else Figure("0.0", "seconds")
        if step.seconds or bedside.is_against_clock(step):
            return Reading((waiting, _count(0)), remark, has_clock=True)
        return Reading((_count(0),), remark)
    checked = own[-1]
    step = bedside.steps[checked.bolus.step or 0]
    count = _count(len(checked.swallows))
    remark = _remark(exam, checked.swallows, checked.signs, checked.possible_coughs)
    elapsed_s = bedside.elapsed_s if bedside.bolus else (checked.stop - checked.bolus.start) / exam.rate_hz
    if bedside.is_against_clock(step):
        return Reading((Figure(f"{elapsed_s:.1f}", "seconds"), count), remark, has_clock=True)
    if step.seconds:
        if bedside.protocol.rule and bedside.protocol.rule.refer_up_to_per_minute and elapsed_s >= 60:
            remark = f"{60 * len(checked.swallows) / elapsed_s:.2f} a minute so far. {remark}"
        left = Figure(clock(ceil(max(0.0, step.seconds - elapsed_s))), "left")
        return Reading((left, count), remark, has_clock=True)
    return Reading((count,), remark)


def recording_reading(exam: Exam) -> Reading:
    """Return the readout for a recording without steps."""
    remark = _remark(exam, exam.swallows, exam.evidence.signs, exam.evidence.possible_coughs)
    return Reading((_count(len(exam.swallows)),), remark)


def _count(swallows: int) -> Figure:
    return Figure(str(swallows), "swallow" if swallows == 1 else "swallows")


def _remark(
    exam: Exam, swallows: tuple[ReviewedSwallow, ...], signs: tuple[Observation, ...], sounds: tuple[Observation, ...]
) -> str:
    timed = () if exam.evidence.is_counted_by_person else swallows[-1:]
    parts = [f"The last took {(last.offset - last.onset) / exam.rate_hz:.1f} s." for last in timed]
    standing = [sign for sign in signs if sign.stands]
    if standing:
        parts.append(f"{counted(len(standing), 'sign')}. The last: {standing[-1].title}.")
    if possible := sum(sound.stands for sound in sounds):
        parts.append(f"{counted(possible, 'possible cough')}.")
    return " ".join(parts)
