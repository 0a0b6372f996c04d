"""Correct and score a session's swallows. Each edit, undo and redo is saved at once, as a new line of history."""

from dataclasses import dataclass
from typing import Any
from uuid import uuid4

from app.recordings.annotations import Label, Swallow
from app.recordings.matching import is_rejected, label_of_each
from app.recordings.recording import Recording, RecordingError
from app.recordings.session import Session
from app.recordings.session_writer import Removal

_Change = dict[str, Label | None]  # by label id
_WORST_LAST = ("safe", "undetermined", "unsafe")


@dataclass(frozen=True)
class Entry:
    """A swallow in review: a label, with the worst detection that it holds, or a detection nobody has touched."""

    label: Label
    detected: Swallow | None


class Labelling:
    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._swallows: list[Swallow] = []
        self._undo: list[_Change] = []
        self._redo: list[_Change] = []
        self.entries: list[Entry] = []
        self.set_detected([])

    @property
    def can_undo(self) -> bool:
        return bool(self._undo)

    @property
    def can_redo(self) -> bool:
        return bool(self._redo)

    def set_detected(self, swallows: list[Swallow]) -> None:
        self._swallows, labels = swallows, self._recording.labels
        label_of, worst = label_of_each(labels, swallows), {}
        for j in sorted(label_of, key=lambda j: _WORST_LAST.index(swallows[j].verdict)):
            worst[label_of[j].id] = swallows[j]
        self.entries = [Entry(label, worst.get(label.id)) for label in labels]
        self.entries += [
            Entry(Label(onset=swallow.onset, offset=swallow.offset), swallow)
            for j, swallow in enumerate(swallows)
            if j not in label_of and not is_rejected(swallow, self._recording)
        ]
        self.entries.sort(key=lambda entry: entry.label.onset)

    def add(self, onset: int, offset: int, rater: str) -> str:
        """Gives the new label's id."""
        label = Label(onset=max(0, onset), offset=min(offset, self._recording.samples), rater=rater)
        self._edit({label.id: label})
        return label.id

    def change(self, label: Label, **fields: Any) -> None:
        changed = Label.model_validate(label.model_dump() | fields)
        if changed != label:
            self._edit({label.id: changed})

    def delete(self, label: Label, rater: str) -> None:
        """It is kept as a rejection, so that no analysis brings it back."""
        self.change(label, is_swallow=False, rater=rater)

    def split(self, label: Label, at: int) -> None:
        """The score stays with the first part."""
        if not label.onset < at < label.offset:
            raise RecordingError("To split a swallow, put the cursor inside it.")
        second = label.model_copy(update={"id": uuid4().hex, "onset": at, "pas": None})
        self._edit({label.id: label.model_copy(update={"offset": at}), second.id: second})

    def merge(self, label: Label) -> None:
        """With the next swallow. The worse score is kept."""
        following = next((e.label for e in self.entries if e.label.onset > label.onset), None)
        if following is None:
            raise RecordingError("There is no later swallow to merge with.")
        worse = max(label, following, key=lambda x: x.pas or 0)
        merged = worse.model_copy(
            update={"id": label.id, "onset": label.onset, "offset": max(label.offset, following.offset)}
        )
        self._edit({label.id: merged, following.id: None})

    def undo(self) -> None:
        if self._undo:
            self._redo.append(self._apply(self._undo[-1]))
            self._undo.pop()

    def redo(self) -> None:
        if self._redo:
            self._undo.append(self._apply(self._redo[-1]))
            self._redo.pop()

    def _edit(self, change: _Change) -> None:
        for label in filter(None, change.values()):
            if not 0 <= label.onset < label.offset <= self._recording.samples:
                raise RecordingError("A swallow must lie within the recording, with its onset before its offset.")
        self._undo.append(self._apply(change))
        self._redo.clear()

    def _apply(self, change: _Change) -> _Change:
        """Gives the change that takes it back."""
        session = self._recording
        if not isinstance(session, Session):
            raise RecordingError("Only a session can hold labels. Use Save as session first.")
        before = {label.id: label for label in (*session.labels, *session.rejections)}
        session.add([label or Removal(key) for key, label in change.items() if label or key in before])
        self.set_detected(self._swallows)
        return {key: before.get(key) for key in change}
