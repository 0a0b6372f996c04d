"""One swallow's verdict, by word, sign and colour together, and the votes and features behind it."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPainter, QPaintEvent, QPen, QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from app.exam.exam import Exam
from app.gui.theme import COLOURS
from app.gui.widgets import column, label, paint, set_font
from app.recordings.annotations import Swallow
from app.reports.phrases import LIMITS, headline
from models.model_file import Classifier

_HEADLINES = {"safe": "✓ SAFE", "unsafe": "✕ UNSAFE", "undetermined": "? UNDETERMINED"}


class VerdictView(QWidget):
    """The word is as large as the width allows. The model's evidence never leaves its side."""

    def __init__(self, most_pixels: int) -> None:
        super().__init__()
        self.most_pixels = most_pixels
        self.word, self.remark = (
            label(bold=True, wrap=False),
            label(pixels=max(13, most_pixels // 5), bold=True),
        )
        self.evidence = label(pixels=12)
        self.word.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.word.setAccessibleName("Verdict")
        self.setLayout(column((self.word, 1), self.remark, self.evidence))
        self.show_nothing("")

    def show_swallow(
        self, swallow: Swallow, number: int, rate_hz: float, *, cough_after: bool, is_earlier: bool = False
    ) -> None:
        parts = [
            "NOT OF THIS BOLUS" if is_earlier else "",
            f"Swallow {number} at {swallow.onset / rate_hz:.1f} s",
            swallow.reason,
            "COUGH AFTERWARDS" if cough_after else "",
        ]
        self._show(swallow.verdict, _HEADLINES[swallow.verdict], ": ".join(filter(None, parts)))

    def show_result(self, exam: Exam) -> None:
        """Only a referral has a colour: no result may look like clearance."""
        result = exam.result
        remark = "" if result is None else "Confirmed" if result.confirmed else "Provisional"
        self._show("unsafe" if result and result.outcome == "refer" else "idle", headline(result).upper(), remark)
        self.evidence.setText(LIMITS)

    def show_nothing(self, word: str, remark: str = "") -> None:
        self._show("idle", word, remark)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_word()

    def _show(self, kind: str, word: str, remark: str) -> None:
        self.word.setText(word)
        self.remark.setText(remark)
        paint(self, kind)
        self._fit_word()

    def _fit_word(self) -> None:
        font = QFont(self.word.font())
        font.setPixelSize(100)
        fitting = 100 * (self.width() - 30) // max(1, QFontMetrics(font).horizontalAdvance(self.word.text()))
        most = self.most_pixels if self.word.text().isupper() else self.most_pixels // 2
        set_font(self.word, max(12, min(most, fitting)), True)
        self.word.setMinimumHeight(int(1.2 * self.most_pixels))


class DetailsView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.votes, self._axes = label(), _ParallelAxes()
        self.setLayout(layout := column(self.votes, (self._axes, 1)))
        layout.setContentsMargins(4, 4, 4, 0)
        self.show_swallow(None, None)

    def show_swallow(self, swallow: Swallow | None, classifier: Classifier | None) -> None:
        if swallow and classifier and swallow.votes:
            self.votes.setText(
                "\n".join(
                    f"{m.name.capitalize()} votes {swallow.votes.get(m.name)} (reputation {m.reputation:.2f})"
                    for m in classifier.members
                )
            )
            self._axes.show_features(swallow.features, classifier)
        else:
            self.votes.setText(
                "The classifier did not vote." if swallow else "A swallow's votes and features appear here."
            )
            self._axes.show_features({}, None)


class _ParallelAxes(QWidget):
    """One axis a feature, spanning the training range, with the safe and unsafe medians and this swallow."""

    _NAME_WIDTH, _LEGEND_HEIGHT = 132, 22

    def __init__(self) -> None:
        super().__init__()
        self._places: dict[str, tuple[float, float, float]] = {}  # safe, unsafe and own, from 0 to 1
        self.setMinimumHeight(150)

    def show_features(self, features: dict[str, float], classifier: Classifier | None) -> None:
        self._places = {}
        for name, seen in classifier.training.items() if classifier else ():
            values = (seen.safe_median, seen.unsafe_median, features.get(name, seen.lowest))
            safe, unsafe, own = ((value - seen.lowest) / (seen.highest - seen.lowest or 1.0) for value in values)
            self._places[name] = (safe, unsafe, own if 0 <= own <= 1 else -0.05 if own < 0 else 1.05)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self._places:
            return
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            step = (self.height() - self._LEGEND_HEIGHT) / len(self._places)
            font = painter.font()
            font.setPixelSize(int(min(11, step)))
            painter.setFont(font)
            left, width = self._NAME_WIDTH + 14, self.width() - self._NAME_WIDTH - 32
            for k, name in enumerate(self._places):
                painter.setPen(self.palette().text().color())
                painter.drawText(QRectF(0, k * step, self._NAME_WIDTH, step), Qt.AlignmentFlag.AlignVCenter, name)
                painter.setPen(self.palette().mid().color())
                painter.drawLine(QPointF(left, (k + 0.5) * step), QPointF(left + width, (k + 0.5) * step))
            lines = [
                ("safe median", QPen(QColor(COLOURS["safe"]).lighter(125), 2, Qt.PenStyle.DashLine)),
                ("unsafe median", QPen(QColor(COLOURS["unsafe"]).lighter(125), 2, Qt.PenStyle.DotLine)),
                ("this swallow", QPen(self.palette().text().color(), 2)),
            ]
            for which, (title, pen) in enumerate(lines):
                painter.setPen(pen)
                painter.drawPolyline(
                    [QPointF(left + width * p[which], (k + 0.5) * step) for k, p in enumerate(self._places.values())]
                )
                key = QPointF(which * self.width() / 3, self.height() - 9)
                painter.drawLine(key, key + QPointF(22, 0))
                painter.setPen(self.palette().text().color())
                painter.drawText(key + QPointF(27, 4), title)
