"""One rater's own work on a session, which neither shows nor changes that of any other."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from app.exam.exam import Exam, Record, examine
from app.exam.ratings import own_label, ready_for_edit, with_ratings_replaced
from app.exam.review import EditConflict, Review, check_edges, check_inside, next_after, signature
from app.exam.swallows import ReviewedSwallow
from app.exchange.labels.matching import edges, same_swallow, same_swallow_pairs
from app.exchange.labels.rater_edges import edges_of, with_makers_rating
from app.screening.pipeline.findings import Findings
from app.session.annotations import AddedSign, Clip, Mark
from app.session.fields import Value, take_values
from app.session.labels import EDGES, Edge, Label, Rating
from app.session.reader import Session
from app.session.recording import Recording, RecordingError
from app.session.subjects import subject_of
from app.wording import fold

# A note that was made during the study, or came with an imported file, can give a score or a verdict away.
_TELLING_WORDS = re.compile(r"\b(pas(?![a-z])|(un)?safe|undetermined|aspirat|penetrat)", re.IGNORECASE)


def blind_exam(recording: Recording, findings: Findings, rater: str) -> Exam:
    """Build the exam that a blind rater may see.

    It holds the detections without their verdicts, the recording's marks, the videos, and this rater's own work.
    It has no protocol, and so no result. Without a name, it holds nobody's work.
    """
    record = Record.of(recording)
    authors = recording.authors if isinstance(recording, Session) else {}
    labels = [own for label in record.labels if rater and (own := own_label(label, rater))]
    entries = [
        entry
        for entry in record.entries
        if isinstance(entry, Clip) or (rater and fold(authors.get((subject_of(entry), entry.id), "")) == fold(rater))
    ]
    entries = [entry for entry in entries if subject_of(entry) != "result"]
    hidden: dict[str, Any] = {"verdict": "undetermined", "reason": None, "p_unsafe": None, "votes": {}, "features": {}}
    detections = [swallow.model_copy(update=hidden) for swallow in findings.swallows]
    record = replace(record, marks=_hide_revealing_notes(record.marks), labels=labels, entries=entries, facts={})
    return examine(record, replace(findings, swallows=detections, marks=_hide_revealing_notes(findings.marks)))


def _hide_revealing_notes(marks: Sequence[Mark]) -> list[Mark]:
    hidden = {"text": "hidden while blind"}
    return [
        mark.model_copy(update=hidden) if mark.kind == "note" and _TELLING_WORDS.search(mark.text) else mark
        for mark in marks
    ]


class Rater:
    """Has the edits of `Review`, but each changes only this rater's own rating. They share its undo history.

    `exam` is what the rater sees: their own version of each swallow that they have rated, and the others as the record
    has them or, if blind, as they were detected.
    """

    def __init__(self, review: Review, name: str, *, is_blind: bool) -> None:
        self.name = signature(name)
        self.is_blind = is_blind
        self._review = review
        self._seen: tuple[Exam, Exam] | None = None  # the record's exam, and what was made of it

    @property
    def exam(self) -> Exam:
        whole = self._review.exam
        if self._seen is None or self._seen[0] is not whole:
            self._seen = (whole, self._as_seen(whole))
        return self._seen[1]

    def rating_of(self, swallow: ReviewedSwallow) -> Rating | None:
        return swallow.label.rating_by(self.name) if self.name else None

    def score(self, swallow: ReviewedSwallow, pas: int | None) -> None:
        if pas or self.rating_of(swallow):
            self._replace([swallow.label], [self._label_with_own_rating(swallow.label, pas=pas)])

    def change(self, swallow: ReviewedSwallow, **changes: Any) -> None:
        """Change its onset, its offset or any declared field. A fact is shared with the other raters."""
        fields = self._review.recording.fields
        facts, changes = take_values(changes, fields, is_rated=False)
        answers, changes = take_values(changes, fields, is_rated=True)
        changes["answers"] = self._answers(swallow) | answers
        self._replace([swallow.label], [self._label_with_own_rating(swallow.label, **changes).with_facts(facts)])

    def add_swallow(self, onset: int, offset: int, *, rough: Sequence[Edge] = ()) -> None:
        onset = max(0, onset)
        offset = min(offset, self._review.recording.samples)
        rating = Rating(rater=self.name, onset=onset, offset=offset, is_blind=self.is_blind, rough_edges=tuple(rough))
        self._replace([], [Label(onset=onset, offset=offset, ratings=(rating,))])

    def delete(self, swallow: ReviewedSwallow) -> None:
        """Delete the swallow for this rater. One that they had added leaves nothing behind."""
        deleted = self._label_with_own_rating(swallow.label, is_swallow=False, answers={})
        was_added = deleted.ratings[0].offered is None and not swallow.detections
        self._replace([swallow.label], [] if was_added else [deleted])

    def split(self, swallow: ReviewedSwallow, at: int) -> None:
        """Split it. The rater's answers stay with the first part, and both parts keep the facts."""
        check_inside(swallow.label, at)
        first = self._label_with_own_rating(swallow.label, offset=at, rough=["offset"])
        second = self._label_with_own_rating(swallow.label, onset=at, rough=["onset"], answers={}).changed(id="")
        self._replace([swallow.label], [first, second])

    def merge(self, swallow: ReviewedSwallow) -> None:
        """Merge it with the next swallow. The worse score is kept, and what is said of only one of them."""
        following = next_after(swallow, self.exam.listed_swallows)
        answers = {
            field.name: field.merged(self._answers(each).get(field.name) for each in (swallow, following))
            for field in self._review.recording.fields
        }
        last = max(swallow, following, key=lambda each: each.offset)
        is_placed = (self.rating_of(last) or Rating()).placed("offset") is not None
        rough: list[Edge] = [] if is_placed else ["offset"]
        merged = self._label_with_own_rating(swallow.label, offset=last.offset, rough=rough, answers=answers)
        facts = following.label.facts | merged.facts
        self._replace([swallow.label, following.label], [merged.changed(facts=facts)])

    def mark_sign(self, kind: str, at: int) -> None:
        """Mark a sign for this rater.

        A blind rater's sign is stored even where another's stands, or its absence would give that one away.
        """
        self._review.author = self.name
        if any((sign.kind, sign.onset, sign.offset) == (kind, at, at) for sign in self.exam.evidence.signs):
            self._review.mark_sign(kind, at)
        else:
            self._review.edit([AddedSign(kind=kind, at=at)])

    def _answers(self, swallow: ReviewedSwallow) -> dict[str, Value]:
        """Return the rater's answers as they are stored, which may be newer than `swallow`."""
        rating = self._stored(swallow.label).rating_by(self.name) if self.rating_of(swallow) else None
        return rating.answers if rating else {}

    def _stored(self, seen: Label) -> Label:
        return next((label for label in self._review.exam.record.labels if label.id == seen.id), seen)

    def _as_seen(self, whole: Exam) -> Exam:
        if self.is_blind:
            return blind_exam(self._review.recording, whole.findings, self.name)
        if not self.name:
            return whole
        views = [(label, own_label(label, self.name)) for label in whole.record.labels]
        own = [mine for _, mine in views if mine]
        others = [label for label, mine in views if not mine]
        # Another's swallow that lies within one of the rater's, as after a merge, is no second swallow to them.
        own_spans = [edges(label) for label in own if label.is_swallow]
        within = {i for i, _ in same_swallow_pairs([edges(label) for label in others], own_spans)}
        labels = [*own, *(label for i, label in enumerate(others) if i not in within)]
        return examine(replace(whole.record, labels=labels), whole.findings, self._review.judge)

    def _label_with_own_rating(self, seen: Label, *, rough: Sequence[Edge] = (), **fields: Any) -> Label:
        """Return the label as this rater has it, after the change in `fields`.

        An edge among `fields` counts as placed, unless it is `rough`.
        """
        detected = self._review.detected
        stored = ready_for_edit(with_makers_rating(self._stored(seen), detected), detected)
        rating = stored.rating_by(self.name) if seen.rating_by(self.name) else None
        rating = rating or Rating(rater=self.name, offered=(seen.onset, seen.offset), is_blind=True)
        rough = [edge for edge in EDGES if edge in rough or (edge in rating.rough_edges and edge not in fields)]
        rating = rating.changed(is_blind=rating.is_blind and self.is_blind, rough_edges=rough, **fields)
        onset, offset = edges_of(rating)
        return seen.changed(onset=onset, offset=offset, ratings=[rating], consensus=None)

    def _deletions_replaced_by(self, new: Sequence[Label]) -> list[Label]:
        """Return the rater's own deletions that lie under a swallow that they have added.

        The added swallow takes the deletion's place, wherever they move it.
        """
        added = [edges(label) for label in new if label.ratings[0].is_swallow and label.ratings[0].offered is None]
        deleted = [label for label in self.exam.record.labels if not label.is_swallow]
        return [label for label in deleted if any(same_swallow(edges(label), span) for span in added)]

    def _replace(self, old: Sequence[Label], new: Sequence[Label]) -> None:
        if not self.name:
            raise RecordingError("Say who is rating first.")
        review = self._review
        for label in new:
            check_edges(label.onset, label.offset, review.recording.samples)
        review.author = self.name
        shown = {label.id: label for label in review.exam.record.labels}
        old_ids = {label.id for label in (*old, *self._deletions_replaced_by(new)) if label.rating_by(self.name)}

        def relabel(labels: Sequence[Label]) -> tuple[list[Label], list[Label]]:
            stored = {label.id: label for label in labels}
            if self._has_own_unseen_work(shown, stored, [*old, *new]):
                raise EditConflict
            merged = [_with_unseen_facts(label, shown.get(label.id), stored.get(label.id)) for label in new]
            return with_ratings_replaced(labels, self.name, old_ids, merged, review.detected)

        review.relabel_newest(relabel)

    def _has_own_unseen_work(self, shown: dict[str, Label], stored: dict[str, Label], here: Sequence[Label]) -> bool:
        """Return whether this rater has meanwhile rated any of these swallows in another window."""
        return any(
            label.rating_by(self.name) != (shown[key].rating_by(self.name) if key in shown else None)
            and any(key == own.id or same_swallow(edges(label), edges(own)) for own in here)
            for key, label in stored.items()
        )


def _with_unseen_facts(own: Label, shown: Label | None, stored: Label | None) -> Label:
    """Return a rater's label with the facts that someone else has changed since it was shown."""
    was, now = (label.facts if label else {} for label in (shown, stored))
    theirs = {name: now.get(name) for name in was | now if now.get(name) != was.get(name)}
    if any(own.facts.get(name) not in (was.get(name), value) for name, value in theirs.items()):
        raise EditConflict
    return own.with_facts(theirs)
