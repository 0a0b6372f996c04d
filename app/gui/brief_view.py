"""A result that reads in five seconds: the outcome with its reasons, and each test's numbers against their cut-offs."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QLabel, QWidget

from app.exam.exam import Exam
from app.gui.fitted_text import LargeText
from app.gui.theme import HEADING, MARGIN, OUTCOME_TONES, TITLE
from app.gui.widgets import column, label, paint, row, set_font
from app.reports import phrases
from app.reports.brief import SHAPES, BriefTest, brief_of, headline_of
from app.wording import counted


class OutcomeView(QWidget):
    """The headline is as large as fits, up to `most_pixels`. What no result can say never leaves its side."""

    def __init__(self, most_pixels: int, reason_pixels: int = 0) -> None:
        super().__init__()
        self.shape = label(pixels=most_pixels, wrap=False)
        self.word = LargeText(most_pixels)
        self.word.setAccessibleName("Result")
        self.reasons = label(pixels=reason_pixels, bold=True)
        self.reasons.setMinimumWidth(1)  # or one long word of a typed reason would widen the window
        self.standing = label()
        layout = column(row(self.shape, (self.word, 1)), self.reasons, None, self.standing, label(phrases.LIMITS))
        layout.setContentsMargins(MARGIN, 2, MARGIN, 8)
        layout.setSpacing(2)
        self.setLayout(layout)

    def show_only_headline(self, is_alone: bool) -> None:
        self.reasons.setHidden(is_alone)

    def show_exam(self, exam: Exam) -> None:
        brief = brief_of(exam)
        reasons = list(brief.reasons) if brief else [phrases.count_text(exam)]
        if brief and brief.more_reasons:
            reasons[-1] += f" And {counted(brief.more_reasons, 'more reason')}."
        self.shape.setText(SHAPES[brief.outcome] if brief else "")
        self.word.setText(headline_of(exam).upper())
        self.reasons.setText("\n".join(reasons))
        self.standing.setText(f"{phrases.standing(exam)} {phrases.first_result_text(exam)}".strip())
        paint(self, OUTCOME_TONES[brief.outcome] if brief else "idle")


class NumbersView(QWidget):
    """Each test's name, and under it a row for each main measure."""

    def __init__(self, *, is_large: bool) -> None:
        super().__init__()
        self._is_large = is_large
        self._tests: tuple[BriefTest, ...] = ()
        self._grid = QGridLayout(self, horizontalSpacing=2 * MARGIN if is_large else MARGIN, verticalSpacing=1)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setColumnStretch(2, 1)
        self._grid.setAlignment(Qt.AlignmentFlag.AlignTop)

    def show_exam(self, exam: Exam) -> None:
        brief = brief_of(exam)
        tests = brief.tests if brief else ()
        if tests == self._tests:
            return
        self._tests = tests
        for old in self.findChildren(QLabel):
            self._grid.removeWidget(old)
            old.hide()
            old.deleteLater()
        for number, test in reversed(list(enumerate(tests, 1))):  # so that the newest is in view
            if tests[1:]:
                self._add_one_of_several(number, test)
            else:
                self._add_only_test(test)

    def _add_only_test(self, test: BriefTest) -> None:
        self._add_line(label(test.name, bold=True))
        for measure in (measure for measure in test.measures if measure.is_main):
            cells = label(measure.title, wrap=False), label(measure.value, wrap=False), label(measure.cut_off, dim=True)
            at = self._grid.rowCount()
            for k, (cell, pixels) in enumerate(zip(cells, (HEADING, TITLE, HEADING), strict=True)):
                set_font(cell, pixels if self._is_large else 0, k == 1)
                self._grid.addWidget(cell, at, k)

    def _add_one_of_several(self, number: int, test: BriefTest) -> None:
        title = label(f"{SHAPES[test.outcome]} Test {number}. {test.name}: {test.headline}", bold=True)
        title.setContentsMargins(6, 2, 6, 2)
        paint(title, OUTCOME_TONES[test.outcome])
        numbers = label(phrases.measures_text(test, whole=False), pixels=HEADING if self._is_large else 0)
        numbers.setContentsMargins(6, 0, 0, 5)
        self._add_line(title)
        self._add_line(numbers)

    def _add_line(self, line: QLabel) -> None:
        self._grid.addWidget(line, self._grid.rowCount(), 0, 1, 3)
