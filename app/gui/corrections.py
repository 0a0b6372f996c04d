"""The list of boluses, swallows, signs, notes and answers, with what a person can say of each."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from app.exam.bolus_checks import CheckedBolus
from app.exam.exam import Exam
from app.exam.history import answer_text
from app.exam.observations import SIGNS, Observation
from app.exam.questions import Ask
from app.exam.review import Review
from app.exam.swallows import ReviewedSwallow
from app.gui import keys, prompts
from app.gui.widgets import Action, Table, button, column, row
from app.reports import phrases
from app.session.annotations import POSSIBLE_COUGH, POSSIBLE_SWALLOW, Mark
from app.session.recording import RecordingError
from app.wording import counted

VOID_REASONS = ("spilt", "not taken as asked", "a fault of the sensor or signal", "interrupted")

_Item = CheckedBolus | ReviewedSwallow | Observation | Mark | Ask
_ADDED_SWALLOW_S = 1.0  # about a healthy swallow's length. Its edges can be set in review
_ADDED_TAP_S = 0.2  # as long as those that were counted by key


class Corrections(QWidget):
    """`cursor` gives the sample at which a swallow or a sign is added. `run` carries out an edit, and reports on it."""

    picked = Signal(int)  # the sample of a row that the user chose

    def __init__(
        self, review: Review, cursor: Callable[[], int], run: Callable[[Action], object], *, is_wide: bool
    ) -> None:
        super().__init__()
        self._review = review
        self._cursor = cursor
        self._run = run
        self._items: list[_Item] = []
        self.table = Table(["At (s)", "What", "State"], "Boluses, swallows, signs and notes")
        self.table.setMinimumHeight(60)
        self.table.currentCellChanged.connect(self._pick)
        self._actions = {
            "swallow": button("A swallow", self._settle_as_swallow, icon="check"),
            "no swallow": button("No swallow", self._settle_as_none, icon="close"),
            "cough": button("A cough", self._settle_as_cough, icon="cough"),
            "dismiss": button("Dismiss", self._settle_as_none, icon="close"),
            "restore": button("Restore", self._restore, icon="undo"),
            "take back": button("Take back", self._restore, icon="undo"),
            "void": button("Void…", self._ask_to_void, icon="void"),
            "left": button("Left in the cup…", self._ask_what_is_left, icon="bolus"),
        }
        self.undo = button("Undo", lambda: run(review.undo), icon="undo")
        additions = [
            button(kind.replace("_", " ").capitalize(), partial(self._mark_sign, kind), icon=kind)
            for kind in keys.SIGNS
        ]
        if is_wide:  # review has its own ways
            additions.insert(0, button("Add a swallow", self._add_swallow, icon="add"))
        for control in additions:
            control.setToolTip("At the cursor")
        layout = column((self.table, 1), row(*self._actions.values(), None, self.undo), row(*additions, None))
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)

    @property
    def selected(self) -> _Item | None:
        at = self.table.currentRow()
        return self._items[at] if 0 <= at < len(self._items) else None

    def refresh(self) -> None:
        """Refill the table from the exam. The chosen row stays chosen, or else the one that took its place."""
        exam = self._review.exam
        before = self.selected
        notes = [mark for mark in exam.record.marks if mark.kind == "note" and mark.text]
        answered = [ask for ask in exam.asks if ask.answer]
        self._items = sorted([*exam.boluses, *exam.swallows, *exam.observations, *notes, *answered], key=_place_of)
        self.table.blockSignals(True)
        self.table.set_rows([_cells(item, exam) for item in self._items])
        self.table.blockSignals(False)
        for at, item in enumerate(self._items):
            self.table.set_bold(at, isinstance(item, CheckedBolus))
        same = [at for at, item in enumerate(self._items) if before and _start_of(item) == _start_of(before)]
        same.sort(key=lambda at: type(self._items[at]) is not type(before))
        self._select(same[0] if same else -1)
        self.undo.setEnabled(self._review.can_undo)

    def select_at(self, sample: int) -> None:
        """Select the swallow or sign at the sample, or else its bolus."""
        reach = round(0.15 * self._review.exam.rate_hz)  # a marked sign has no width to click on
        rows = [at for at, item in enumerate(self._items) if _holds(item, sample, reach)]
        self._select(min(rows, key=lambda at: isinstance(self._items[at], CheckedBolus), default=-1))

    def choose(self, item: _Item) -> None:
        """Choose an item's row, as a click on it would."""
        self._select(self._items.index(item))
        self._pick()

    def _select(self, at: int) -> None:
        self.table.blockSignals(True)
        self.table.setCurrentCell(at, 0)
        self.table.blockSignals(False)
        self._show_actions()

    def _pick(self) -> None:
        self._show_actions()
        if item := self.selected:
            self.picked.emit(_start_of(item))

    def _show_actions(self) -> None:
        fitting = _actions_for(self.selected)
        for name, control in self._actions.items():
            if control.hasFocus() and name not in fitting:  # or Enter would land on whichever button is next
                self.table.setFocus()
            control.setVisible(name in fitting)

    def _settle_as_swallow(self) -> None:
        if isinstance(item := self.selected, Observation):
            self._run(lambda: self._review.add_swallow(item.onset, item.offset))

    def _settle_as_cough(self) -> None:
        if isinstance(item := self.selected, Observation):
            self._run(lambda: self._review.settle_as_cough(item))

    def _settle_as_none(self) -> None:
        if isinstance(item := self.selected, Observation):
            self._run(lambda: self._review.dismiss(item))
        elif isinstance(item, ReviewedSwallow):
            self._run(lambda: self._review.delete(item))

    def _restore(self) -> None:
        if isinstance(item := self.selected, Observation):
            self._run(lambda: self._review.restore(item))
        elif isinstance(item, CheckedBolus):
            self._run(lambda: self._review.unvoid(item.bolus))
        elif isinstance(item, Ask) and (answer := item.answer):
            self._run(lambda: self._review.take_back(answer))

    def _ask_to_void(self) -> None:
        if isinstance(item := self.selected, CheckedBolus):
            text = f"Why is {item.bolus.name.lower()} void? A sign or an unsafe swallow in it still counts."
            prompts.ask_text(
                self, text, VOID_REASONS, lambda why: self._run(lambda: self._review.void(item.bolus, why))
            )

    def _ask_what_is_left(self) -> None:
        if isinstance(item := self.selected, CheckedBolus):
            prompts.ask_amount(
                self,
                f"How much of the {item.bolus.volume_ml:g} mL was left in the cup?",
                "mL",
                item.bolus.volume_ml or 0,
                item.bolus.left_ml or 0,
                lambda left_ml: self._run(lambda: self._review.set_left(item.bolus, left_ml)),
            )

    def _mark_sign(self, kind: str) -> None:
        self._run(partial(self._review.mark_sign, kind, self._cursor()))

    def _add_swallow(self) -> None:
        """Add a swallow that starts at the cursor, unless it would overlap another.

        One on top of another would count a swallow twice, as by a double click.
        """
        exam = self._review.exam
        onset = self._cursor()
        offset = onset + round(
            (_ADDED_TAP_S if exam.evidence.is_counted_by_person else _ADDED_SWALLOW_S) * exam.rate_hz
        )

        def add() -> None:
            if any(swallow.onset < offset and onset < swallow.offset for swallow in exam.swallows):
                raise RecordingError("A swallow is there already. Click in the tile where the missed one began.")
            self._review.add_swallow(onset, offset)

        self._run(add)


def _start_of(item: _Item) -> int:
    if isinstance(item, CheckedBolus):
        return item.bolus.start
    if isinstance(item, Ask):
        return item.bolus.start if item.bolus else 0
    return item.at if isinstance(item, Mark) else item.onset


def _place_of(item: _Item) -> int:
    """Return the sample by which an item is sorted: a swallow's middle, or any other item's start.

    A swallow counts for the bolus that holds its middle, and is listed under that one.
    """
    return (item.onset + item.offset) // 2 if isinstance(item, ReviewedSwallow) else _start_of(item)


def _holds(item: _Item, sample: int, reach: int) -> bool:
    if isinstance(item, CheckedBolus):
        return item.bolus.start <= sample < item.stop
    return not isinstance(item, Mark | Ask) and item.onset - reach <= sample <= item.offset + reach


def _actions_for(item: _Item | None) -> list[str]:
    if isinstance(item, CheckedBolus) and not item.bolus.skipped:
        actions = ["restore" if item.bolus.void_reason else "void"]
        return [*actions, "left"] if "volume_ml" in item.measures and item.bolus.counts else actions
    if isinstance(item, Observation):
        if not item.stands:
            return ["restore"]
        if item.kind in SIGNS:
            return ["dismiss"]
        if item.kind == POSSIBLE_COUGH:
            return ["cough", "dismiss"]
        return ["swallow", "no swallow"] if item.kind == POSSIBLE_SWALLOW else ["no swallow"]
    if isinstance(item, Ask):
        return ["take back"]
    return ["no swallow"] if isinstance(item, ReviewedSwallow) else []


def _cells(item: _Item, exam: Exam) -> list[str]:
    at = f"{_start_of(item) / exam.rate_hz:.1f}"
    if isinstance(item, Mark):
        return [at, "   note", item.text]
    if isinstance(item, Ask):
        return [at if item.bolus else "", "   answer", f"{item.answer and answer_text(item.answer)}: {item.text}"]
    if isinstance(item, CheckedBolus):
        left = [] if item.bolus.left_ml is None else [f"{item.bolus.left_ml:g} mL left"]
        states = [phrases.bolus_state(item), counted(len(item.swallows), "swallow"), *left]
        return [at, item.bolus.name, "; ".join(filter(None, states))]
    what = "swallow" if isinstance(item, ReviewedSwallow) else item.kind.replace("_", " ")
    return [at, f"   {what}", _state(item, exam)]


def _state(item: ReviewedSwallow | Observation, exam: Exam) -> str:
    if exam.boluses and not exam.evidence.is_after_start(item.offset):
        return "before the first step"
    if isinstance(item, ReviewedSwallow):
        is_worded = exam.evidence.classifier_used or exam.evidence.is_counted_by_person
        return phrases.swallow_text(item, exam) if is_worded else item.origin
    if not item.stands:
        return "dismissed"
    if item.kind in SIGNS:
        return "marked" if item.is_marked else "detected"
    is_asked = any(ask.event == item for ask in exam.asks)
    state = "to settle" if is_asked else "not settled"
    return f"{state} ({item.reason})" if item.reason else state
