"""Correct an exam. Each edit, undo and redo is saved at once, as a new line of the session's history.

What is done to a swallow here is done to the record: where raters have rated it, it is their consensus, and leaves
their own ratings as they are. A rater's own work goes through `app.exam.rater`.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from app.exam.answering import Given, bolus_note, cough_for, cup_note, entries_for
from app.exam.boluses import Bolus
from app.exam.exam import Exam, examine_recording, judge_for
from app.exam.history import FIRST_RESULT
from app.exam.observations import SIGNS, Observation
from app.exam.possible_coughs import possible_coughs_in, same_sound
from app.exam.questions import Ask, Reply
from app.exam.ratings import ready_for_edit, scores_of
from app.exam.regroupings import consensus_siding_with, regroupings
from app.exam.swallows import Judge, ReviewedSwallow
from app.exchange.labels.rater_edges import by_people
from app.screening.analysis import current_findings
from app.screening.pipeline.findings import Findings
from app.session.annotations import AddedSign, Answer, Entry, Fact, GivenResult, OwnReferral
from app.session.fields import PAS, Value, take_values
from app.session.labels import SIMULATOR, Label, Rating
from app.session.reader import Session
from app.session.recording import Recording, RecordingError
from app.session.subjects import subject_of
from app.session.writer import AnalysisStart, Item, Removal
from app.wording import fold
from models.safety.model_file import Model

_Key = tuple[str, str]  # an entry's subject and id
_Entries = dict[_Key, Entry | None]
_Relabelling = Callable[[Sequence[Label]], tuple[Iterable[Label], Iterable[Label]]]


class EditConflict(RecordingError):
    """Another window has changed what an edit rests on."""

    def __init__(self) -> None:
        super().__init__("Someone else has just changed this, so your change is not saved. Look, and try again.")


class Review:
    """`exam` is made anew after every change. `author` is the name under which changes are saved."""

    def __init__(self, recording: Recording, findings: Findings, judge: Judge | None = None) -> None:
        self.author = ""
        self.recording = recording
        self._undo: list[tuple[_Entries, _Entries]] = []  # each as it was before, and after
        self._redo: list[tuple[_Entries, _Entries]] = []
        self.use(findings, judge)

    @property
    def can_undo(self) -> bool:
        return bool(self._undo)

    @property
    def can_redo(self) -> bool:
        return bool(self._redo)

    @property
    def detected(self) -> set[tuple[int, int]]:
        """The edges of every detection."""
        return {(swallow.onset, swallow.offset) for swallow in self._findings.swallows}

    def use(self, findings: Findings, judge: Judge | None = None) -> None:
        """Switch to other findings, keeping all human work. It is quick with a judge that has seen the labels."""
        self._findings = findings
        self.judge = judge or judge_for(self.recording, findings)
        self._refresh()

    def store_analysis(
        self, findings: Findings, judge: Judge | None = None, *, along_with: Iterable[Item] = ()
    ) -> None:
        """Store a new analysis in the session, and switch to it.

        Earlier analyses and the first result stay. `along_with` is for a protocol, its marks and answers.
        """
        items = [*along_with, AnalysisStart(findings.model, findings.detector), *findings.swallows, *findings.others]
        self._session.check_finished()
        with self._editing():
            self._add(items)
        self.use(findings, judge)

    def keep_first_result(self) -> None:
        """Call when the result is first shown, after each test."""
        exam = self.exam
        name = FIRST_RESULT if len(exam.tests) < 2 else f"{FIRST_RESULT} {exam.tests[-1].given.number}"
        if exam.result and _key(first := GivenResult(id=name, result=exam.result)) not in self._shown():
            with self._editing():
                if _key(first) not in self._stored():  # another window may have been first
                    self._add([first])
            self._refresh()

    def refer(self, reason: str) -> None:
        """Refer on the examiner's own judgement. With no reason, take that back."""
        if reason.strip():
            self.edit([OwnReferral(reason=reason.strip())])
        elif self.exam.evidence.own_referral:
            self.edit(removed=[self.exam.evidence.own_referral])

    def confirm(self, examiner: str) -> None:
        """Confirm that the counts and signs are right as they stand.

        That answers no question, but it signs the answers that were given without a name. Any later change of the
        counts, the signs or the outcome makes the result provisional again.
        """
        exam = self.exam
        if exam.result is None or not exam.is_complete:
            raise RecordingError("There is no result to confirm yet.")
        if not examiner.strip():
            raise RecordingError("Type the examiner's name or initials first.")
        name = examiner.strip()
        self.edit(answer.model_copy(update={"by": name}) for answer in exam.evidence.answers.values() if not answer.by)
        confirmed = exam.result.model_copy(update={"confirmed": True})
        self._save([GivenResult(result=confirmed, examiner=name, basis=exam.basis)])

    def answer(self, ask: Ask, reply: Given) -> None:
        """Store the answer to one of the exam's questions."""
        self.edit(entries_for(ask, reply, self.exam, self._name))

    def take_back(self, answer: Answer) -> None:
        self.edit(removed=[answer])

    def set_facts(self, **facts: Any) -> None:
        """Store the facts that have changed. An empty value removes the fact."""
        shown = self.exam.record.facts
        changed = {name: value or None for name, value in facts.items() if (value or None) != shown.get(name)}
        if changed:
            self._save(Fact(name=name, value=value) for name, value in changed.items())

    def add_swallow(self, onset: int, offset: int, *, is_agreed: bool = False) -> str:
        """Add a swallow, and return its label's id. This also settles a possible swallow there as a swallow."""
        label = Label(onset=max(0, onset), offset=min(offset, self.recording.samples), rater=self._name)
        self.edit([self._with_agreed_edges(label) if is_agreed else label])
        return label.id

    def change(self, swallow: ReviewedSwallow, **changes: Any) -> None:
        """Change its onset, its offset or any declared field. An answer becomes the raters' consensus."""
        facts, changes = take_values(changes, self.recording.fields, is_rated=False)
        answers, changes = take_values(changes, self.recording.fields, is_rated=True)
        label = self._label_with_consensus(swallow.label, **changes).with_facts(facts)
        self._relabel(swallow, self._with_agreed_answers(label, answers))

    def score(self, swallow: ReviewedSwallow, pas: int | None) -> None:
        """Store the score as the author's own rating, which leaves every other rater's alone."""
        own = swallow.label.rating_by(self._name) or Rating(rater=self._name)
        self._relabel(swallow, swallow.label.rated(own.changed(pas=pas)))

    def agree(self, swallow: ReviewedSwallow, pas: int | None, **agreed_edges: int) -> None:
        """Store the raters' consensus on the score, and on `onset` and `offset` if given.

        It goes before their own scores.
        """
        self._relabel(
            swallow,
            self._with_agreed_answers(self._label_with_consensus(swallow.label, **agreed_edges), {PAS.name: pas}),
        )

    def side_with(self, rater: str, swallow: ReviewedSwallow) -> None:
        """Make this rater's rating the consensus.

        Where only some raters have split or merged, the same goes for all this rater's swallows there.
        """
        group = regroupings(self.exam.record.labels).groups.get(swallow.label.id, [swallow.label])
        settled = []
        dropped = []
        for label, agreed in consensus_siding_with(rater, group):
            if agreed.is_swallow:
                label = self._label_with_consensus(label, onset=agreed.onset, offset=agreed.offset, is_swallow=True)
                settled.append(self._with_agreed_answers(label, {PAS.name: None, **agreed.answers}))
            elif by_people(label):
                settled.append(self._label_with_consensus(label, is_swallow=False))
            else:
                dropped.append(label)
        self.edit((label.changed(rater=self._name) for label in settled), removed=dropped)

    def delete(self, swallow: ReviewedSwallow) -> None:
        """Delete the swallow. It is kept as a rejection, so that no analysis brings it back."""
        self._relabel(swallow, self._label_with_consensus(swallow.label, is_swallow=False))

    def split(self, swallow: ReviewedSwallow, at: int) -> None:
        """Split it. The ratings stay with the first part, and both parts keep the facts."""
        label = swallow.label
        check_inside(label, at)
        second = label.changed(id=Entry().id, onset=at, rater=self._name, ratings=(), consensus=None)
        if by_people(label) or label.consensus:
            second = self._with_agreed_edges(second)
        self.edit([self._label_with_consensus(label, offset=at).changed(rater=self._name), second])

    def merge(self, swallow: ReviewedSwallow) -> None:
        """Merge it with the next swallow. The worse score counts, and what is said of only one of them."""
        first = swallow.label
        second = next_after(swallow, self.exam.listed_swallows).label
        worse, other = (second, first) if _severity(second) > _severity(first) else (first, second)
        merged = self._label_with_consensus(worse, onset=first.onset, offset=max(first.offset, second.offset))
        merged = self._with_agreed_answers(merged, self._answers_gained(worse, other))
        merged = merged.changed(facts=second.facts | first.facts)
        if by_people(other):  # its ratings stay, for the raters' agreement
            self.edit(
                label.changed(rater=self._name)
                for label in (merged, self._label_with_consensus(other, is_swallow=False))
            )
        else:
            self.edit([merged.changed(rater=self._name)], removed=[other])

    def mark_sign(self, kind: str, at: int) -> None:
        if kind not in SIGNS:
            raise ValueError(f"A sign is one of {', '.join(SIGNS)}, not {kind!r}.")
        same = [s for s in self.exam.evidence.signs if (s.kind, s.onset, s.offset) == (kind, at, at)]
        if same:
            self.restore(same[0])
        else:
            self.edit([AddedSign(kind=kind, at=at)])

    def dismiss(self, observation: Observation) -> None:
        """Dismiss a false sign, a possible cough or swallow that was none, or a movement that hid none.

        A possible cough goes with the sign that stood for it, so that one sound is settled once.
        """
        exam = self.exam
        sounds = possible_coughs_in(self._findings, exam.record.marks, exam.record.entries)
        sound = same_sound(observation, sounds, exam.rate_hz)
        both = [observation, sound] if sound and sound not in exam.evidence.possible_coughs else [observation]
        self.edit(seen.dismissal() for seen in both if seen.stands)

    def settle_as_cough(self, observation: Observation) -> None:
        self.edit(cough_for(observation, self.exam))

    def restore(self, observation: Observation) -> None:
        self.edit(removed=observation.dismissals)

    def void(self, bolus: Bolus, reason: str) -> None:
        """Void the bolus, so that its step needs another. A sign or an unsafe swallow in it still counts."""
        if not reason.strip():
            raise RecordingError("Give the reason for voiding the bolus.")
        self._note(bolus, void_reason=reason.strip())

    def unvoid(self, bolus: Bolus) -> None:
        self._note(bolus, void_reason="")

    def set_left(self, bolus: Bolus, left: Reply) -> None:
        self.edit([cup_note(bolus, left, self.exam)])

    def undo(self) -> list[Entry]:
        """Undo the last edit, and return the entries that it touched."""
        if not self._undo:
            return []
        before, after = self._undo[-1]
        self._apply(after, before)
        self._redo.append(self._undo.pop())
        return [entry for entry in (*before.values(), *after.values()) if entry]

    def redo(self) -> list[Entry]:
        """Redo the last undone edit, and return the entries that it touched."""
        if not self._redo:
            return []
        before, after = self._redo[-1]
        self._apply(before, after)
        self._undo.append(self._redo.pop())
        return [entry for entry in (*after.values(), *before.values()) if entry]

    def forget_undo(self) -> None:
        """Clear the undo and redo history. A person who takes over must not undo the last one's work."""
        self._undo.clear()
        self._redo.clear()

    def adopt_saved(self) -> None:
        """Take in what this person has just saved by another way, such as a label table, as one step to undo."""
        before = self._shown()
        self._session.reload()
        self._refresh()
        after = self._shown()
        touched = [key for key in before | after if before.get(key) != after.get(key)]
        if touched:
            self._note_step({key: before.get(key) for key in touched}, {key: after.get(key) for key in touched})

    def edit(self, kept: Iterable[Entry] = (), *, removed: Iterable[Entry] = ()) -> None:
        """Store and remove entries, as one step of the undo history."""
        after = self._checked(kept, removed)
        shown = self._shown()
        before = {key: shown.get(key) for key in after}
        if before != after:
            self._apply(before, after)
            self._note_step(before, after)

    def relabel_newest(self, relabel: _Relabelling) -> None:
        """Edit the labels as they are stored now, which may be newer than those shown, as one step to undo.

        `relabel` gets them, and returns those to store and those to remove. Nobody else can save meanwhile.
        """
        with self._editing():
            stored = self._stored()
            after = self._checked(*relabel([entry for entry in stored.values() if isinstance(entry, Label)]))
            before = {key: stored.get(key) for key in after}
            self._add(_changes(before, after))
        self._refresh()
        if before != after:
            self._note_step(before, after)

    def _checked(self, kept: Iterable[Entry], removed: Iterable[Entry]) -> _Entries:
        after: _Entries = {_key(entry): None for entry in removed}
        for entry in kept:
            if isinstance(entry, Label):
                check_edges(entry.onset, entry.offset, self.recording.samples)
            after[_key(entry)] = entry
        return after

    def _note_step(self, before: _Entries, after: _Entries) -> None:
        self._undo.append((before, after))
        self._redo.clear()

    @property
    def _session(self) -> Session:
        if not isinstance(self.recording, Session):
            raise RecordingError("Only a session can hold labels and results. Save or import this file as one first.")
        return self.recording

    @property
    def _name(self) -> str:
        return signature(self.author)

    def _label_with_consensus(self, label: Label, **fields: Any) -> Label:
        """Return the label with these fields. Those on which raters have their own say become their consensus."""
        agreed = {name: fields[name] for name in ("onset", "offset", "is_swallow") if name in fields}
        if not agreed or not (by_people(label) or label.consensus):
            return label.changed(**fields)
        consensus = self._consensus_on(label).changed(**agreed)
        if not consensus.is_swallow:
            consensus = consensus.changed(settled_scores=scores_of(by_people(label)))
        return ready_for_edit(label, self.detected).changed(consensus=consensus, **fields)

    def _answers_gained(self, kept: Label, other: Label) -> dict[str, Value | None]:
        """Return the answers of a swallow that is merged away, where the one that is kept has none or a lower one."""
        gained = {}
        for field in self.recording.fields:
            if field.is_rated and field != PAS and (field.highest_counts or not kept.answers_to(field.name)):
                answer = field.merged([kept.value(field), other.value(field)])
                if answer != kept.value(field):
                    gained[field.name] = answer
        return gained

    def _with_agreed_answers(self, label: Label, answers: Mapping[str, Value | None]) -> Label:
        if not answers:
            return label
        consensus = self._consensus_on(label).with_answers(answers)
        if PAS.name in answers:
            consensus = consensus.changed(settled_scores=scores_of(by_people(label)) if consensus.pas else None)
        return label.changed(consensus=None if consensus == Rating(rater=self._name) else consensus)

    def _with_agreed_edges(self, label: Label) -> Label:
        return label.changed(consensus=Rating(rater=self._name, onset=label.onset, offset=label.offset))

    def _consensus_on(self, label: Label) -> Rating:
        """Return the label's consensus, or a blank one, as a swallow to build on.

        A new score may have brought back a swallow whose deletion was agreed.
        """
        return (label.consensus or Rating()).changed(rater=self._name, is_swallow=True)

    def _relabel(self, swallow: ReviewedSwallow, label: Label) -> None:
        if label != swallow.label:
            self.edit([label.changed(rater=self._name)])

    def _note(self, bolus: Bolus, **fields: Any) -> None:
        self.edit([bolus_note(bolus, self.exam).model_copy(update=fields)])

    def _apply(self, before: _Entries, after: _Entries) -> None:
        """Save the change from `before` to `after`, unless someone else has changed those entries.

        A label that they have put in the same place counts too, or one swallow would become two.
        """
        with self._editing():
            stored, shown = self._stored(), self._shown()
            unseen = [entry for key, entry in stored.items() if entry != shown.get(key)]
            if any(stored.get(key) != entry for key, entry in before.items()):
                raise EditConflict
            if any(_overlap(own, other) for own in after.values() for other in unseen):
                raise EditConflict
            self._add(_changes(before, after))
        self._refresh()

    def _stored(self) -> dict[_Key, Entry]:
        session = self._session
        return {_key(entry): entry for entry in (*session.labels, *session.rejections, *session.entries)}

    def _shown(self) -> dict[_Key, Entry]:
        return {_key(entry): entry for entry in (*self.exam.record.labels, *self.exam.record.entries)}

    def _save(self, items: Iterable[Item]) -> None:
        with self._editing():
            self._add(list(items))
        self._refresh()

    def _add(self, items: Sequence[Item]) -> None:
        """Add the items, within `_editing`, unless one would replace a fact that this person has not seen."""
        stored, shown = self._session.facts, self.exam.record.facts
        if any(isinstance(item, Fact) and stored.get(item.name) != shown.get(item.name) for item in items):
            raise EditConflict
        if items:
            self._session.add(items, author=self._name)

    @contextmanager
    def _editing(self) -> Iterator[None]:
        """Check and save in one transaction. After a conflict, the exam shows the other person's work."""
        try:
            with self._session.editing():
                yield
        except EditConflict:
            self._refresh()
            raise

    def _refresh(self) -> None:
        self.exam: Exam = examine_recording(self.recording, self._findings, judge=self.judge)


def first_review(path: Path, model: Model) -> Review:
    """Open a session that has just been recorded, and store its result before anyone sees it. The caller closes it."""
    session = Session(path)
    try:
        review = Review(session, current_findings(session, model))
        review.keep_first_result()
    except BaseException:
        session.close()
        raise
    return review


def signature(author: str) -> str:
    """Return the name under which a person's work is stored.

    Nobody may pass for the simulator, whose scores do not count.
    """
    name = author.strip()
    return f"{name} (a person)" if fold(name) == SIMULATOR else name


def check_edges(onset: int, offset: int, samples: int) -> None:
    if not 0 <= onset < offset <= samples:
        raise RecordingError("A swallow must lie within the recording, with its onset before its offset.")


def check_inside(label: Label, at: int) -> None:
    if not label.onset < at < label.offset:
        raise RecordingError("To split a swallow, put the cursor inside it.")


def next_after(swallow: ReviewedSwallow, swallows: Iterable[ReviewedSwallow]) -> ReviewedSwallow:
    following = next((other for other in swallows if other.onset > swallow.onset), None)
    if following is None:
        raise RecordingError("There is no later swallow to merge with.")
    return following


def _severity(label: Label) -> tuple[bool, int]:
    """Return a key that ranks labels by score. A person's score goes before the simulator's."""
    return bool(label.pas) and label.scored_by != SIMULATOR, label.pas or 0


def _changes(before: _Entries, after: _Entries) -> list[Item]:
    return [entry or Removal(key[1], key[0]) for key, entry in after.items() if entry != before[key]]


def _overlap(one: Entry | None, other: Entry | None) -> bool:
    """Return whether both are labels, and share a sample."""
    if not (isinstance(one, Label) and isinstance(other, Label)):
        return False
    return one.onset < other.offset and other.onset < one.offset


def _key(entry: Entry) -> _Key:
    return subject_of(entry), entry.id
