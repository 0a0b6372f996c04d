"""Correct an exam. Each edit, undo and redo is saved at once, as a new line of the session's history."""

from collections.abc import Iterable
from typing import Any

from app.exam.boluses import Bolus
from app.exam.exam import Exam, examine_recording, judge_for
from app.exam.history import FIRST_RESULT
from app.exam.observations import SIGNS, Observation
from app.exam.result import conclude
from app.exam.swallows import Judge, ReviewedSwallow
from app.recordings.annotations import (
    SIMULATOR,
    AddedSign,
    BolusNote,
    Dismissal,
    Entry,
    Fact,
    GivenResult,
    Label,
    Rating,
    subject_of,
)
from app.recordings.recording import Recording, RecordingError
from app.recordings.sessions.session import Session
from app.recordings.sessions.session_writer import AnalysisStart, Item, Removal
from app.screening.pipeline.findings import Findings
from app.wording import fold

_Key = tuple[str, str]  # an entry's subject and id
_Entries = dict[_Key, Entry | None]


class Review:
    """`exam` is made anew after every change. `author` is the name under which changes are saved."""

    def __init__(self, recording: Recording, findings: Findings, judge: Judge | None = None) -> None:
        self.author = ""
        self._recording = recording
        self._undo: list[tuple[_Entries, _Entries]] = []  # each as it was before, and after
        self._redo: list[tuple[_Entries, _Entries]] = []
        self.use(findings, judge)

    @property
    def can_undo(self) -> bool:
        return bool(self._undo)

    @property
    def can_redo(self) -> bool:
        return bool(self._redo)

    def use(self, findings: Findings, judge: Judge | None = None) -> None:
        """Other findings, with all human work kept. Pass a judge that has seen the labels, and this is quick."""
        self._findings = findings
        self._judge = judge or judge_for(self._recording, findings)
        self._refresh()

    def store_analysis(self, findings: Findings, judge: Judge | None = None, *, steps: Iterable[Item] = ()) -> None:
        """Earlier analyses and the first result stay. `steps` are a protocol and its marks, for a session without."""
        items = [*steps, AnalysisStart(findings.model, findings.detector), *findings.swallows, *findings.others]
        self._session.add(items, author=self._name)
        self.use(findings, judge)

    def keep_first_result(self) -> None:
        """Call when the result is first shown."""
        result = self.exam.result
        if result and (self.exam.first is None or self.exam.first.is_recomputed):
            self._save([GivenResult(id=FIRST_RESULT, result=result)])

    def confirm(self, examiner: str) -> None:
        """That the counts and signs are right as they stand. Any later change of them makes it provisional again."""
        exam = self.exam
        if exam.protocol is None or exam.protocol.rule is None or not exam.evidence.is_complete:
            raise RecordingError("There is no result to confirm yet.")
        if not examiner.strip():
            raise RecordingError("Type the examiner's name or initials first.")
        confirmed, _ = conclude(exam.protocol, exam.protocol.rule, exam.evidence, exam.boluses, [exam.basis])
        self._save([GivenResult(result=confirmed, examiner=examiner.strip(), basis=exam.basis)])

    def set_facts(self, **facts: Any) -> None:
        """An empty value removes the fact."""
        stored = self._recording.facts
        changed = {name: value or None for name, value in facts.items() if (value or None) != stored.get(name)}
        if changed:
            self._save(Fact(name=name, value=value) for name, value in changed.items())

    def add_swallow(self, onset: int, offset: int) -> str:
        """Gives the new label's id. This also settles a possible swallow there as a swallow."""
        label = Label(onset=max(0, onset), offset=min(offset, self._recording.samples), rater=self._name)
        self._edit([label])
        return label.id

    def change(self, swallow: ReviewedSwallow, **fields: Any) -> None:
        """Its onset, offset, bolus, consistency or posture."""
        self._relabel(swallow, swallow.label.changed(**fields))

    def score(self, swallow: ReviewedSwallow, pas: int | None) -> None:
        """As the author's own rating, which leaves every other rater's alone."""
        own = swallow.label.rating_by(self._name) or Rating(rater=self._name)
        self._relabel(swallow, swallow.label.rated(Rating.model_validate(dict(own) | {"pas": pas})))

    def agree(self, swallow: ReviewedSwallow, pas: int | None) -> None:
        """The raters' consensus, which goes before their own scores."""
        self._relabel(swallow, swallow.label.changed(consensus=Rating(rater=self._name, pas=pas) if pas else None))

    def delete(self, swallow: ReviewedSwallow) -> None:
        """It is kept as a rejection, so that no analysis brings it back."""
        self._relabel(swallow, swallow.label.changed(is_swallow=False))

    def split(self, swallow: ReviewedSwallow, at: int) -> None:
        """The scores stay with the first part."""
        label = swallow.label
        if not label.onset < at < label.offset:
            raise RecordingError("To split a swallow, put the cursor inside it.")
        second = label.changed(id=Entry().id, onset=at, rater=self._name, ratings=(), consensus=None)
        self._edit([label.changed(offset=at, rater=self._name), second])

    def merge(self, swallow: ReviewedSwallow) -> None:
        """With the next swallow. Of each rater's scores the worse is kept."""
        following = next((s.label for s in self.exam.listed_swallows if s.onset > swallow.onset), None)
        if following is None:
            raise RecordingError("There is no later swallow to merge with.")
        first = swallow.label
        merged = first.changed(offset=max(first.offset, following.offset), rater=self._name)
        for rating in following.ratings:
            merged = merged.rated(max(merged.rating_by(rating.rater) or rating, rating, key=lambda r: r.pas or 0))
        worse = max(first, following, key=lambda label: label.pas or 0)
        details = {
            name: getattr(first, name) or getattr(following, name) for name in ("bolus", "consistency", "posture")
        }
        self._edit([merged.changed(consensus=worse.consensus, **details)], removed=[following])

    def mark_sign(self, kind: str, at: int) -> None:
        if kind not in SIGNS:
            raise ValueError(f"A sign is one of {', '.join(SIGNS)}, not {kind!r}.")
        same = [s for s in self.exam.evidence.signs if (s.kind, s.onset, s.offset) == (kind, at, at)]
        if same:
            self.restore(same[0])
        else:
            self._edit([AddedSign(kind=kind, at=at)])

    def dismiss(self, observation: Observation) -> None:
        """A false sign, a possible swallow that was none, or a movement that hid none."""
        if observation.stands:
            self._edit([Dismissal(kind=observation.kind, onset=observation.onset, offset=observation.offset)])

    def restore(self, observation: Observation) -> None:
        self._edit(removed=observation.dismissals)

    def void(self, bolus: Bolus, reason: str) -> None:
        """Its step then needs another bolus. A sign or an unsafe swallow in it still counts."""
        if not reason.strip():
            raise RecordingError("Give the reason for voiding the bolus.")
        self._note(bolus, void_reason=reason.strip())

    def unvoid(self, bolus: Bolus) -> None:
        self._note(bolus, void_reason="")

    def set_left(self, bolus: Bolus, left_ml: float) -> None:
        volume_ml = bolus.volume_ml or 0
        if not 0 <= left_ml <= volume_ml:
            raise RecordingError(f"The cup held {volume_ml:g} mL, so {left_ml:g} mL cannot be left in it.")
        self._note(bolus, left_ml=left_ml)

    def undo(self) -> None:
        if self._undo:
            before, after = self._undo[-1]
            self._apply(after, before)
            self._redo.append(self._undo.pop())

    def redo(self) -> None:
        if self._redo:
            before, after = self._redo[-1]
            self._apply(before, after)
            self._undo.append(self._redo.pop())

    @property
    def _session(self) -> Session:
        if not isinstance(self._recording, Session):
            raise RecordingError("Only a session can hold labels and results. Save or import this file as one first.")
        return self._recording

    @property
    def _name(self) -> str:
        """A person must not pass for the simulator, whose labels and scores do not count."""
        name = self.author.strip()
        return f"{name} (a person)" if fold(name) == SIMULATOR else name

    def _relabel(self, swallow: ReviewedSwallow, label: Label) -> None:
        if label != swallow.label:
            self._edit([label.changed(rater=self._name)])

    def _note(self, bolus: Bolus, **fields: Any) -> None:
        note = self._shown().get(("bolus", str(bolus.start))) or BolusNote(id=str(bolus.start), start=bolus.start)
        self._edit([note.model_copy(update=fields)])

    def _edit(self, kept: Iterable[Entry] = (), *, removed: Iterable[Entry] = ()) -> None:
        after: _Entries = {_key(entry): None for entry in removed}
        for entry in kept:
            if isinstance(entry, Label) and not 0 <= entry.onset < entry.offset <= self._recording.samples:
                raise RecordingError("A swallow must lie within the recording, with its onset before its offset.")
            after[_key(entry)] = entry
        shown = self._shown()
        before = {key: shown.get(key) for key in after}
        if before != after:
            self._apply(before, after)
            self._undo.append((before, after))
            self._redo.clear()

    def _apply(self, before: _Entries, after: _Entries) -> None:
        """Another window may have the session open, and its work must not be written over."""
        self._session.reload()
        stored = {_key(e): e for e in (*self._session.labels, *self._session.rejections, *self._session.entries)}
        if any(stored.get(key) != entry for key, entry in before.items()):
            self._refresh()
            raise RecordingError(
                "Someone else has just changed this, so your change is not saved. Look, and try again."
            )
        self._save(entry or Removal(key[1], key[0]) for key, entry in after.items() if entry != before[key])

    def _shown(self) -> dict[_Key, Entry]:
        return {_key(entry): entry for entry in (*self.exam.record.labels, *self.exam.record.entries)}

    def _save(self, items: Iterable[Item]) -> None:
        self._session.add(items, author=self._name)
        self._refresh()

    def _refresh(self) -> None:
        self.exam: Exam = examine_recording(self._recording, self._findings, judge=self._judge)


def _key(entry: Entry) -> _Key:
    return subject_of(entry), entry.id
