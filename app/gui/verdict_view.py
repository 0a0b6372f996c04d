"""One swallow's verdict, by word, sign and colour together. `DetailsView` has what lies behind it."""

from collections.abc import Collection

from PySide6.QtWidgets import QWidget

from app.gui.fitted_text import LargeText
from app.gui.theme import HEADING
from app.gui.widgets import column, label, paint
from app.reports.feature_names import naming_features
from app.session.annotations import Swallow
from models.safety.model_file import Model

VERDICT_SIGNS = {"safe": "✓", "unsafe": "✕", "undetermined": "?"}


class VerdictView(QWidget):
    """The word is as large as its space allows. The model's evidence never leaves its side."""

    def __init__(self, most_pixels: int) -> None:
        super().__init__()
        self.word = LargeText(most_pixels)
        self.word.setAccessibleName("Verdict")
        self.remark = label(pixels=HEADING, bold=True, wrap=False, shrinks=True)
        self.evidence = label(wrap=False, shrinks=True)
        layout = column((self.word, 1), self.remark, self.evidence)
        layout.setSpacing(2)
        self.setLayout(layout)
        self.show_nothing("")

    def show_swallow(
        self, swallow: Swallow, number: int, rate_hz: float, *, cough_after: bool, is_earlier: bool = False
    ) -> None:
        parts = [
            "NOT OF THIS BOLUS" if is_earlier else "",
            "COUGH AFTERWARDS" if cough_after else "",
            f"Swallow {number} at {swallow.onset / rate_hz:.1f} s",
            naming_features(swallow.reason or ""),
        ]
        word = f"{VERDICT_SIGNS[swallow.verdict]} {swallow.verdict.upper()}"
        self._show(swallow.verdict, word, ": ".join(filter(None, parts)))

    def show_nothing(self, word: str, remark: str = "") -> None:
        self._show("idle", word, remark)

    def _show(self, tone: str, word: str, remark: str) -> None:
        self.word.setText(word)
        self.remark.setText(remark)
        paint(self, tone)


def evidence_line(model: Model, roles: Collection[str | None]) -> str:
    """Return the least that must be said of the model beside a verdict. `Model.evidence` has the rest."""
    if model.card.trained_on == "simulated":
        return "The model learned from simulated swallows, and says nothing about a person."
    classifier = model.classifier_for(roles)
    if classifier is None or classifier.evaluation is None:
        return f"Not evaluated for these channels: {model.name}."
    scores = classifier.evaluation.by_swallow
    return f"Research only. Sensitivity {scores.get('sensitivity')}, specificity {scores.get('specificity')}."
