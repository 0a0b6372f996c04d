"""The selected swallow, and the buttons that rate it."""

from functools import partial

from PySide6.QtWidgets import QPushButton, QSizePolicy, QWidget

from app.exam.boluses import bolus_facts
from app.exam.protocol import IDDSI
from app.exam.swallows import ReviewedSwallow
from app.gui import keys
from app.gui.review.controls import keyed, tool
from app.gui.review.desk import ReviewState
from app.gui.theme import GAP
from app.gui.widgets import card, choice, choose, column, heading, label, row, set_font

PAS_MEANINGS = (
    "Does not enter the airway",
    "Above the vocal folds, ejected",
    "Above the vocal folds, not ejected",
    "Touches the vocal folds, ejected",
    "Touches the vocal folds, not ejected",
    "Below the vocal folds, ejected",
    "Below the vocal folds, not ejected despite effort",
    "Below the vocal folds, no effort to eject",
)


def selection_text(desk: ReviewState) -> str:
    """Describe the selected swallow in one line, to go over the picture."""
    if desk.selected is None or desk.place is None:
        return "No swallow at the cursor"
    pas = desk.given(desk.selected).pas
    whose = "consensus" if desk.is_settling else "your"
    return f"Swallow {desk.place + 1}, {f'{whose} PAS {pas}' if pas else f'{whose} PAS not given'}"


class SwallowCard(QWidget):
    def __init__(self, desk: ReviewState) -> None:
        super().__init__()
        self._desk = desk
        self.title = heading()
        self.meaning = label(wrap=False)
        self.meaning.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.consistency = choice([("", ""), *((name, name) for name in ("saliva", *IDDSI))])
        self.consistency.setAccessibleName("Consistency")
        self.consistency.activated.connect(lambda: desk.change(consistency=self.consistency.currentData()))
        self.scores = [self._score_button(pas) for pas in range(1, 9)]
        self.onset = keyed("Onset", partial(desk.place_edge, "onset"), keys.ONSET)
        self.offset = keyed("Offset", partial(desk.place_edge, "offset"), keys.OFFSET)
        others = [
            tool("Add a swallow at the cursor", desk.add, keys.ADD, text="Add"),
            tool("Split it at the cursor", desk.split, keys.SPLIT, text="Split"),
            tool("Merge it with the next", desk.merge, keys.MERGE, text="Merge"),
            tool("Delete it, as no swallow", desk.delete, keys.DELETE, text="Delete"),
        ]
        scores = row(label("PAS", bold=True, wrap=False), *((score, 1) for score in self.scores))
        edits = row(self.onset, self.offset, None, *others)
        parts = column(row(self.title, None, self.consistency), scores, self.meaning, edits)
        for layout in (scores, edits, parts):
            layout.setSpacing(GAP // 2)
        self.setLayout(layout := column(card(parts, GAP)))
        layout.setContentsMargins(0, 0, 0, 0)
        desk.selection_changed.connect(self._show)
        self._show()

    def _score_button(self, pas: int) -> QPushButton:
        widget = tool(f"PAS {pas}: {PAS_MEANINGS[pas - 1]}", partial(self._press, pas), text=str(pas))
        widget.setCheckable(True)
        widget.setMinimumWidth(30)
        set_font(widget, 0, True)
        return widget

    def _press(self, pas: int) -> None:
        """Give the selected swallow this PAS. A double click must not take the score back, so only the key 0 does."""
        self._desk.score(pas)
        self._show()

    def _show(self) -> None:
        desk = self._desk
        swallow = desk.selected
        pas = desk.given(swallow).pas if swallow else None
        for score, control in enumerate(self.scores, start=1):
            control.setChecked(score == pas)
        self.consistency.setEnabled(swallow is not None)
        self._show_consistency(swallow)
        if swallow is None or desk.place is None:
            self.title.setText("No swallow at the cursor")
            self.meaning.setText("J and K go to the next and the previous one. A adds one.")
            return
        whose = "Consensus" if desk.is_settling else "Your score"
        self.title.setText(f"Swallow {desk.place + 1} of {len(desk.swallows)}")
        self.meaning.setText(
            f"{whose}: {pas}. {PAS_MEANINGS[pas - 1]}." if pas else f"{whose}: none yet. Press 1 to 8."
        )

    def _show_consistency(self, swallow: ReviewedSwallow | None) -> None:
        stated = str(swallow.label.facts.get("consistency", "")) if swallow else ""
        boluses = self._desk.exam.evidence.boluses
        marked = swallow and bolus_facts(swallow.label.changed(consistency=""), boluses)["consistency"]
        self.consistency.setItemText(0, f"As marked: {marked}" if marked else "Consistency not stated")
        if self.consistency.findData(stated) < 0:
            self.consistency.addItem(stated, stated)
        choose(self.consistency, stated)
