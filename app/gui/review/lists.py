"""The tabs that list things: the swallows, the disagreements to settle, and the marks."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtWidgets import QLayout, QMenu, QWidget

from app.exam.regroupings import ratings_in, regroupings, scoring_ratings
from app.exam.swallows import ReviewedSwallow
from app.exchange.labels.rater_edges import Edges
from app.gui import keys, prompts
from app.gui.lanes import Span, context_spans
from app.gui.review.controls import keyed, tool
from app.gui.review.desk import ReviewState
from app.gui.theme import GAP
from app.gui.widgets import Action, Table, column, label, menu_button, row
from app.reports.phrases import why_model_has_no_say
from app.session.annotations import AddedNote
from app.session.labels import SIMULATOR, Label, Rating
from app.session.reader import Session
from app.wording import counted, fold


def swallow_spans(desk: ReviewState) -> list[Span]:
    """Return a span for each swallow.

    It is shaded by verdict only where the verdict has a say, and cannot sway a blind rater or a consensus.
    """
    shows_verdicts = desk.exam.evidence.classifier_used and not (desk.is_blind or desk.is_settling)
    spans = []
    for number, swallow in enumerate(desk.swallows, start=1):
        has_verdict = swallow.judged and shows_verdicts
        pas = swallow.label.pas if desk.is_settling else desk.given(swallow).pas
        words = [f"No. {number}", swallow.verdict if has_verdict else "", f"PAS {pas}" if pas else ""]
        kind = swallow.verdict if has_verdict else "swallow"
        spans.append(Span(swallow.onset / desk.rate_hz, swallow.offset / desk.rate_hz, kind, _joined(words)))
    return spans


def mark_spans(desk: ReviewState) -> list[Span]:
    """Return the spans of everything but the swallows, in order of time."""
    exam = desk.exam
    marks = list(exam.record.marks)
    if not isinstance(desk.review.recording, Session):
        marks += exam.findings.marks
    notes = [
        Span(note.at / desk.rate_hz, note.at / desk.rate_hz, "mark", _note_title(note))
        for note in exam.record.entries
        if isinstance(note, AddedNote)
    ]
    return sorted([*context_spans(exam.findings, marks, exam), *notes])


def ask_for_note(parent: QWidget, desk: ReviewState) -> None:
    at = desk.cursor_index()
    question = f"A note at {desk.cursor_s:.2f} s:"
    desk.run_once_rater_is_named(lambda: prompts.ask_text(parent, question, (), partial(desk.add_note, at)))


class _ListTab(QWidget):
    def _fill(self, *parts: QWidget | QLayout | tuple[QWidget, int]) -> None:
        self.setLayout(layout := column(*parts))
        layout.setContentsMargins(0, 0, 0, GAP // 2)
        layout.setSpacing(GAP // 2)


class SwallowList(_ListTab):
    def __init__(self, desk: ReviewState) -> None:
        super().__init__()
        self._desk = desk
        self.table = _table(["No.", "Onset (s)", "Offset (s)", "Your PAS", "Others", "Model"], "Swallows", desk.go_to)
        self.footer = label(dim=True)
        self._fill((self.table, 1), self.footer)
        desk.changed.connect(self._show)
        desk.selection_changed.connect(lambda: _select(self.table, desk.place))

    def _show(self) -> None:
        desk = self._desk
        stored = {label.id: label for label in desk.review.exam.record.labels}
        rows = [self._cells(swallow, stored.get(swallow.label.id, swallow.label)) for swallow in desk.swallows]
        _set_rows(self.table, [[str(number), *cells] for number, cells in enumerate(rows, start=1)])
        for hidden_when_blind in (4, 5):
            self.table.setColumnHidden(hidden_when_blind, desk.is_blind)
        scored = sum(bool(desk.given(swallow).pas) for swallow in desk.swallows)
        model = desk.exam.findings.model
        if desk.is_blind and not desk.rater.name:
            evidence = "Every rater's work is hidden until you say who you are, or turn Blind off."
        elif desk.is_blind:
            evidence = "✓ is an edge that you set."
        elif not desk.exam.evidence.classifier_used:
            evidence = why_model_has_no_say(desk.exam)
        else:
            evidence = model.notice
        self.footer.setText(f"You have scored {scored} of {len(rows)}. {evidence}")

    def _cells(self, swallow: ReviewedSwallow, stored: Label) -> list[str]:
        desk = self._desk
        own = desk.given(swallow)
        cells = [
            _edge_text(swallow.onset / desk.rate_hz, is_set=own.placed("onset") is not None),
            _edge_text(swallow.offset / desk.rate_hz, is_set=own.placed("offset") is not None),
            str(own.pas or ""),
        ]
        if desk.is_blind:
            return [*cells, "", ""]
        others = [r for r in stored.ratings if not desk.rater.name or fold(r.rater) != fold(desk.rater.name)]
        others.sort(key=lambda rating: rating.rater == SIMULATOR)  # people first, since the column is narrow
        agreed = f"consensus {stored.consensus.pas}" if stored.consensus and stored.consensus.pas else ""
        verdict = swallow.verdict if swallow.judged else "not detected"
        cough = "cough" if swallow.judged and desk.exam.cough_after(swallow) else ""
        return [*cells, _joined([agreed, *map(_score_text, others)]), _joined([verdict, cough])]


class SettleList(_ListTab):
    """While it is in front, edits make the consensus."""

    def __init__(self, desk: ReviewState, show_agreement: Action) -> None:
        super().__init__()
        self._desk = desk
        self.table = _table(["No.", "Scores", "To settle"], "Disagreements", desk.go_to)
        self.ratings = label()
        self._groups: dict[str, list[Label]] = {}
        self._menu = QMenu(self)
        self.take = menu_button("Take one rater's", self._menu)
        buttons = row(
            tool("Settle it with the score and edges that are shown", desk.accept, keys.ACCEPT, text="Accept as shown"),
            self.take,
            keyed("Next", desk.go_to_unsettled, keys.NEXT_UNSETTLED),
            None,
            tool("How well the raters agree", show_agreement, text="Agreement…"),
        )
        buttons.setSpacing(GAP // 2)
        self._fill((self.table, 1), self.ratings, buttons)
        desk.changed.connect(self._show)
        desk.selection_changed.connect(self._show_selected)

    def _show(self) -> None:
        desk = self._desk
        self._groups = regroupings(desk.review.exam.record.labels).groups if desk.is_settling else {}
        rows = []
        for number, swallow in enumerate(desk.swallows if desk.is_settling else [], start=1):
            label = swallow.label
            state = "; ".join(desk.unsettled.get(label.id, []))
            if not state and label.consensus:
                state = f"✓ settled: PAS {label.pas}" if label.pas else "✓ settled"
            ratings = scoring_ratings(label, self._groups.get(label.id, []))
            rows.append([str(number), _joined([_score_text(rating) for rating in ratings]), state])
        _set_rows(self.table, rows)
        self.table.blockSignals(True)
        for at in range(len(rows)):
            self.table.set_bold(at, desk.swallows[at].label.id in desk.unsettled)
        self.table.blockSignals(False)
        self.table.setColumnWidth(1, self.table.columnWidth(1) + 2 * GAP)  # bold is wider

    def _show_selected(self) -> None:
        desk = self._desk
        swallow = desk.selected if desk.is_settling else None
        _select(self.table, desk.place if swallow else None)
        self._menu.clear()
        lines = []
        group = self._groups.get(swallow.label.id, [swallow.label]) if swallow else []
        for rater, ratings in ratings_in(group).items():
            versions = [_version_text(rating, span, desk.rate_hz) for rating, span in ratings]
            line = f"{rater or 'no name'}: {' and '.join(versions)}"
            lines.append(line)
            self._menu.addAction(line.replace("&", "&&"), partial(desk.accept, rater))
        self.take.setEnabled(bool(lines))
        self.ratings.setText("   ·   ".join(lines) or f"{counted(len(desk.unsettled), 'swallow')} to settle.")


class MarkList(_ListTab):
    def __init__(self, desk: ReviewState) -> None:
        super().__init__()
        self._desk = desk
        self._spans: list[Span] = []
        self.table = _table(["At (s)", "What"], "Marks", lambda at: desk.move_cursor(self._spans[at].start_s))
        signs = [keyed(_sign_title(kind), partial(desk.mark_sign, kind), key) for kind, key in keys.SIGNS.items()]
        self.remove = tool("Remove the chosen note, or dismiss the chosen sign", self._remove, icon="delete")
        buttons = row(*signs, keyed("Note", lambda: ask_for_note(self, desk), keys.NOTE), None, self.remove)
        buttons.setSpacing(GAP // 2)
        self._fill((self.table, 1), buttons)

    def show_marks(self, spans: list[Span]) -> None:
        self._spans = spans
        _set_rows(self.table, [[f"{span.start_s:.2f}", span.text[:1].upper() + span.text[1:]] for span in spans])

    def _remove(self) -> None:
        desk = self._desk
        at = self.table.currentRow()
        chosen = (round(self._spans[at].start_s * desk.rate_hz), self._spans[at].text) if at >= 0 else None
        notes = [e for e in desk.exam.record.entries if isinstance(e, AddedNote) and (e.at, _note_title(e)) == chosen]
        evidence = desk.exam.evidence
        signs = [s for s in (*evidence.signs, *evidence.possible_coughs) if (s.onset, s.title) == chosen]
        if notes:
            desk.run_once_rater_is_named(lambda: desk.save(lambda: desk.review.edit(removed=notes[:1])))
        elif signs:
            desk.run_once_rater_is_named(lambda: desk.save(lambda: desk.review.dismiss(signs[0])))
        else:
            desk.said.emit("Choose a sign, or a note that was made in review. The recording's own marks stay.")


def _table(header: Sequence[str], name: str, chosen: Callable[[int], object]) -> Table:
    table = Table(header, name)
    table.setMinimumHeight(76)
    table.itemSelectionChanged.connect(
        lambda: chosen(table.selectedItems()[0].row()) if table.selectedItems() else None
    )
    table.cellClicked.connect(lambda at: chosen(at))
    return table


def _set_rows(table: Table, rows: list[list[str]]) -> None:
    table.blockSignals(True)
    table.set_rows(rows)
    table.blockSignals(False)


def _select(table: Table, at: int | None) -> None:
    table.blockSignals(True)
    table.setCurrentCell(-1 if at is None else at, 0)
    if at is None:
        table.clearSelection()
    table.blockSignals(False)


def _edge_text(at_s: float, *, is_set: bool) -> str:
    return f"{at_s:.2f} ✓" if is_set else f"{at_s:.2f}"


def _score_text(rating: Rating) -> str:
    name = rating.rater or "no name"
    if not rating.is_swallow:
        return f"{name}: no swallow"
    return f"{name}: {rating.pas}" if rating.pas else ""


def _version_text(rating: Rating, span: Edges, rate_hz: float) -> str:
    if not rating.is_swallow:
        return "no swallow"
    return f"{rating.pas or 'no score'}, {span[0] / rate_hz:.2f} to {span[1] / rate_hz:.2f} s"


def _sign_title(kind: str) -> str:
    return kind.replace("_", " ").capitalize()


def _note_title(note: AddedNote) -> str:
    return f"note: {note.text}"


def _joined(words: list[str]) -> str:
    return ", ".join(filter(None, words))
