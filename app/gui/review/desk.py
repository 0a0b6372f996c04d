"""What the parts of the review page share: who is rating, what they may see, the cursor, and the swallow under it."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QObject, Signal

from app.exam.disagreements import unsettled
from app.exam.exam import Exam
from app.exam.rater import Rater
from app.exam.review import Review
from app.exam.swallows import ReviewedSwallow
from app.exchange.labels.matching import edges, intersection_over_union
from app.exchange.labels.rater_edges import by_people, edges_of
from app.gui.settings import Settings
from app.gui.widgets import Action
from app.session.annotations import AddedNote, AddedSign, Clip, Entry
from app.session.labels import Edge, Label, Rating
from app.session.reader import Session
from app.session.recording import RecordingError
from app.wording import fold

_REACH_S = 1.5  # a swallow stays selected this far beyond its edges, so that they can be moved outwards
_NEW_SWALLOW_S = 1.0


class ReviewState(QObject):
    """The selection follows the cursor, whatever moves it, and every edit acts on the selection."""

    changed = Signal()  # the swallows, or what may be seen of them
    selection_changed = Signal()
    cursor_moved = Signal(float)
    went_to = Signal(float, float)  # the onset and offset of a swallow that a key or a list has led to
    said = Signal(str)  # why an edit was refused; empty after one that was saved
    name_wanted = Signal(object)  # what to do once the rater has said who they are
    author_wanted = Signal(object)  # what to do with a name for the edits
    veiled = Signal(bool)  # while a name is typed, by someone who may have to stay blind

    def __init__(self, parent: QObject, review: Review, settings: Settings) -> None:
        super().__init__(parent)
        self.review = review
        self.rate_hz = review.exam.rate_hz
        self.cursor_s = 0.0
        self.is_settling = False  # edits then make the consensus
        self.obstacle = ""  # why nothing can be rated just now
        self.frame_start_s: float | None = None  # of the video's frame at the cursor
        self.swallows: list[ReviewedSwallow] = []
        self.unsettled: dict[str, list[str]] = {}
        self.place: int | None = None  # of the selected one among the swallows
        self._settings = settings
        name = settings.rater_this_launch
        # Whoever opens a rated or filmed session may be a blind rater, who must see nothing before they can say so.
        is_for_rating = self.is_rated or any(isinstance(entry, Clip) for entry in review.exam.record.entries)
        self.rater = Rater(review, name, is_blind=settings.blind or (is_for_rating and not name))
        self.refresh()

    @property
    def is_blind(self) -> bool:
        return self.rater.is_blind

    @property
    def author(self) -> str:
        return self._settings.author

    @property
    def needs_name(self) -> bool:
        return not self.author and isinstance(self.review.recording, Session)

    @property
    def is_rated(self) -> bool:
        return any(map(by_people, self.review.exam.record.labels))

    @property
    def exam(self) -> Exam:
        """The exam as it may be shown: whole while settling, or else as the rater may see it."""
        return self.review.exam if self.is_settling else self.rater.exam

    @property
    def selected(self) -> ReviewedSwallow | None:
        return None if self.place is None else self.swallows[self.place]

    @property
    def selected_s(self) -> tuple[float, float] | None:
        swallow = self.selected
        return (swallow.onset / self.rate_hz, swallow.offset / self.rate_hz) if swallow else None

    def cursor_index(self) -> int:
        return round(self.cursor_s * self.rate_hz)

    def given(self, swallow: ReviewedSwallow) -> Rating:
        """Return the rating that an edit would change: the consensus, or the rater's own."""
        return (swallow.label.consensus if self.is_settling else self.rater.rating_of(swallow)) or Rating()

    def set_rater(self, name: str, *, is_blind: bool) -> None:
        if self.rater.name and fold(name) != fold(self._settings.rater_this_launch):
            self.review.forget_undo()
            self.move_cursor(0.0)  # where the last rater stopped may be a swallow that only they saw
        self.rater = Rater(self.review, name, is_blind=is_blind)
        self.is_settling = self.is_settling and not is_blind
        self._settings.rater_this_launch = name
        self._settings.blind = is_blind
        self._settings.save()
        self.refresh()

    def set_blind(self, is_blind: bool) -> None:
        self.set_rater(self._settings.rater_this_launch, is_blind=is_blind)

    def set_settling(self, is_settling: bool) -> None:
        if is_settling != self.is_settling and not self.is_blind:
            self.is_settling = is_settling
            self.refresh()

    def refresh(self) -> None:
        before = self.selected
        self.swallows = self.exam.listed_swallows
        if not self.is_blind:
            self.unsettled = unsettled(self.review.exam.record.labels, self.rate_hz)
        else:
            self.unsettled = {}
        self.place = self._place_at_cursor(self._place_of_matching_swallow(before) if before else None)
        self.changed.emit()
        self.selection_changed.emit()

    def move_cursor(self, at_s: float, *, keeping: int | None = None) -> None:
        """Move the cursor, and select the swallow there.

        `keeping` is the place of the swallow to prefer, where several are near.
        """
        self.cursor_s = min(max(at_s, 0.0), self.review.recording.duration_s)
        place = self._place_at_cursor(self.place if keeping is None else keeping)
        if place != self.place:
            self.place = place
            self.selection_changed.emit()
        self.cursor_moved.emit(self.cursor_s)

    def go_to(self, place: int) -> None:
        if 0 <= place < len(self.swallows):
            swallow = self.swallows[place]
            self.move_cursor(swallow.onset / self.rate_hz, keeping=place)
            self.went_to.emit(swallow.onset / self.rate_hz, swallow.offset / self.rate_hz)

    def go_to_next(self) -> None:
        at = self.cursor_index()
        if self.selected and self.place is not None and at >= self.selected.onset:
            self.go_to(self.place + 1)
        else:
            self.go_to(next((place for place, swallow in enumerate(self.swallows) if swallow.onset > at), -1))

    def go_to_previous(self) -> None:
        at = self.cursor_index()
        if self.selected and self.place is not None and at <= self.selected.offset:
            self.go_to(self.place - 1)
        else:
            self.go_to(max((place for place, swallow in enumerate(self.swallows) if swallow.onset < at), default=-1))

    def go_to_unsettled(self) -> None:
        places = [place for place, swallow in enumerate(self.swallows) if swallow.label.id in self.unsettled]
        if places:
            self.go_to(next((place for place in places if self.place is None or place > self.place), places[0]))
        else:
            self.said.emit("There is no disagreement to settle.")

    def score(self, pas: int | None) -> None:
        self._edit_selected(lambda swallow: (self.review.agree if self.is_settling else self.rater.score)(swallow, pas))

    def change(self, **fields: Any) -> None:
        self._edit_selected(lambda swallow: self._editor.change(swallow, **fields))

    def place_edge(self, edge: Edge) -> None:
        self.change(**{edge: self._edge_index()})

    def split(self) -> None:
        self._edit_selected(lambda swallow: self._editor.split(swallow, self.cursor_index()))

    def merge(self) -> None:
        self._edit_selected(lambda swallow: self._editor.merge(swallow))

    def delete(self) -> None:
        self._edit_selected(lambda swallow: self._editor.delete(swallow))

    def add(self) -> None:
        def add() -> None:
            onset = self._edge_index()
            if self.selected and self.selected.onset <= onset < self.selected.offset:
                raise RecordingError("There is a swallow at the cursor already. Split it, or move its edges.")
            later = [swallow.onset for swallow in self.swallows if swallow.onset > onset]
            offset = min([onset + round(_NEW_SWALLOW_S * self.rate_hz), *later])
            if self.is_settling:
                self.review.add_swallow(onset, offset, is_agreed=True)
            else:
                self.rater.add_swallow(onset, offset, rough=["offset"])

        self._rate(add)

    def accept(self, rater: str | None = None) -> None:
        """Make one rater's rating the consensus, or else what is shown."""

        def accept(swallow: ReviewedSwallow) -> None:
            if not self.is_settling:
                raise RecordingError("Disagreements are settled on the Settle tab.")
            if rater is None:
                self.review.agree(swallow, swallow.pas_by_people, onset=swallow.onset, offset=swallow.offset)
            else:
                self.review.side_with(rater, swallow)

        self._edit_selected(accept)

    def mark_sign(self, kind: str) -> None:
        at = self.cursor_index()
        self._rate(lambda: self.rater.mark_sign(kind, at))

    def add_note(self, at: int, text: str) -> None:
        self.save(lambda: self.review.edit([AddedNote(at=at, text=text)]))

    def undo(self) -> None:
        self._save(lambda: self._reveal(self.review.undo()))

    def redo(self) -> None:
        self._save(lambda: self._reveal(self.review.redo()))

    def run_once_rater_is_named(self, action: Action) -> None:
        """Run `action` at once, or when the rater has said who they are if a session still needs their name."""
        if self.rater.name or not isinstance(self.review.recording, Session):
            action()
        else:
            self.name_wanted.emit(action)

    def run_once_author_is_named(self, action: Action) -> None:
        """Run `action` at once, or when a name for the edits has been given. That name makes nobody a rater."""

        def named(name: str) -> None:
            self._settings.author_this_launch = name
            action()

        if self.needs_name:
            self.author_wanted.emit(named)
        else:
            action()

    def save(self, edit: Action, then: Action = lambda: None) -> None:
        """Run an edit under its author's name, and show what came of it. Call `then` if it was saved."""
        self.run_once_author_is_named(lambda: self._save(edit) and then())

    def _save(self, edit: Action) -> bool:
        self.review.author = self.author or self.review.author
        problem = ""
        try:
            edit()
        except RecordingError as error:
            problem = str(error)
        self.said.emit(problem)
        self.refresh()
        return not problem

    @property
    def _editor(self) -> Review | Rater:
        return self.review if self.is_settling else self.rater

    def _edge_index(self) -> int:
        """Return the sample at which to put an edge: the start of the frame on show, or else the cursor.

        An edge that is judged from a picture belongs to its frame, wherever in that frame the cursor stands.
        """
        return self.cursor_index() if self.frame_start_s is None else round(self.frame_start_s * self.rate_hz)

    def _rate(self, edit: Action) -> None:
        if not isinstance(self.review.recording, Session):
            self.said.emit("Only a session can hold labels and results. Choose More > Save as a session.")
        elif self.obstacle:
            self.said.emit(self.obstacle)
        else:
            self.cursor_moved.emit(self.cursor_s)  # the traces may have been scrolled away from it
            self.run_once_rater_is_named(lambda: self.save(edit))

    def _edit_selected(self, edit: Callable[[ReviewedSwallow], object]) -> None:
        meant = self.selected
        if meant is None:
            self.said.emit("There is no swallow at the cursor. Go to one with J or K, or add one with A.")
            return
        shown = self.given(meant)

        def checked() -> None:
            """Make the edit, unless the swallow or its rating has changed.

            Naming the rater may have changed what is shown.
            """
            if self.selected is None or self.place != self._place_of_matching_swallow(meant):
                raise RecordingError("The swallows shown have changed, so nothing was saved. Look, and try again.")
            if self.given(self.selected) != shown:
                raise RecordingError("You have rated this swallow before, so nothing was changed. Look, and try again.")
            edit(self.selected)

        self._rate(checked)

    def _reveal(self, touched: list[Entry]) -> None:
        """Move the cursor to the first entry that was touched, so that nothing is undone out of sight."""
        self.refresh()
        first = touched[0] if touched else None
        if isinstance(first, AddedSign | AddedNote):
            self.move_cursor(first.at / self.rate_hz)
        elif isinstance(first, Label) and not (self.selected and self.selected.label.id == first.id):
            own = first.rating_by(self.rater.name)
            onset, offset = edges_of(own, first) if own and not self.is_settling else edges(first)
            if self.is_blind and not own:
                return
            if not onset <= self.cursor_index() <= offset:
                self.move_cursor(onset / self.rate_hz)

    def _place_of_matching_swallow(self, swallow: ReviewedSwallow) -> int | None:
        """Return the place of the same swallow, or else of the one that overlaps it best.

        One swallow can lie within another.
        """
        likeness = {
            place: (other.label.id == swallow.label.id, shared)
            for place, other in enumerate(self.swallows)
            if (shared := intersection_over_union(edges(swallow.label), edges(other.label)))
        }
        return max(likeness, key=likeness.__getitem__, default=None)

    def _place_at_cursor(self, preferred: int | None) -> int | None:
        """Return the place of the swallow that the cursor is in, or None if none is near.

        Between swallows it is the preferred one if that is near, else the nearest.
        """
        at = self.cursor_index()
        distances = [max(swallow.onset - at, at - swallow.offset + 1, 0) for swallow in self.swallows]
        nearest = min(distances, default=None)
        reach = _REACH_S * self.rate_hz
        if nearest is None or nearest > reach:
            return None
        if preferred is not None and distances[preferred] <= (reach if nearest else 0):
            return preferred
        return distances.index(nearest)
