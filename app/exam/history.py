"""Who changed what, and when, in words."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

from app.exam.ratings import own_label
from app.exchange.labels.rater_edges import by_people, edges_of
from app.session.annotations import (
    AddedNote,
    AddedSign,
    Answer,
    BolusNote,
    Clip,
    Dismissal,
    Entry,
    GivenResult,
    OwnReferral,
)
from app.session.fields import FIELDS_FACT, title_of
from app.session.labels import CONSENSUS, Label
from app.session.reader import Session
from app.session.writer import LIVE_ANALYSIS, Edit, Stamp
from app.wording import fold

FIRST_RESULT = "first"  # the id of the result as it was first given
HEADLINES = {"refer": "Refer", "no_sign": "No sign found", "inconclusive": "Inconclusive"}

_BEARING_ON_RESULT = ("label", "sign", "dismissal", "bolus", "answer", "referral", "result")
_DETAILS = ("participant", "examiner", "age", "sex", "group")
_FREE_TEXTS = ("plan", "comments")


@dataclass(frozen=True)
class Change:
    stamp: Stamp
    subject: str  # an edit's, or analysis
    text: str

    @property
    def when(self) -> str:
        """The time of the change in UTC, to the second."""
        return (self.stamp.made_at or "")[:19].replace("T", " ") or "date not kept"

    @property
    def who(self) -> str:
        return self.stamp.author or "no name given"


def all_changes(session: Session) -> list[Change]:
    """Return every edit and every analysis after the first, oldest first."""
    return _in_order([*_edits(session, session.history()), *_analyses(session)])


def own_changes(session: Session, rater: str) -> list[Change]:
    """Return a blind rater's own edits, without a word of anyone else's rating or of the result."""
    edits: list[Edit] = []
    newest: dict[str, Label | None] = {}
    for edit in session.history():
        if not rater or fold(edit.stamp.author) != fold(rater) or edit.subject == "result":
            continue
        if edit.subject == "label":
            own = edit.value and own_label(edit.value, rater)
            if own == newest.get(edit.key):
                continue
            newest[edit.key] = own
            edit = replace(edit, value=own)
        edits.append(edit)
    return list(_edits(session, edits))


def changes_since_first(session: Session) -> list[Change]:
    """Return the changes since the first result that can alter a result or its report.

    Where no first result is stored, return all such changes since the first analysis.
    """
    history = session.history()
    firsts = (k for k, edit in enumerate(history) if edit.subject == "result" and edit.key.startswith(FIRST_RESULT))
    first = next(firsts, None)
    since = "" if first is None else history[first].stamp.made_at or ""
    changes = list(_edits(session, history))
    edits = [changes[k] for k in _bearing_on_report(history) if first is None or k > first]
    analyses = [change for change in _analyses(session) if not since or (change.stamp.made_at or "") > since]
    return _in_order([*edits, *analyses])


def _bearing_on_report(history: list[Edit]) -> Iterator[int]:
    """Yield the places of the edits that a report must list.

    Filling in a detail or writing a text is no correction until the result is signed. A text is saved at each pause
    in its typing, and only the last of such a run is listed.
    """
    is_signed = False
    filled: set[str] = set()
    for k, (edit, following) in enumerate(zip_longest(history, history[1:])):
        is_signed |= isinstance(edit.value, GivenResult) and edit.value.result.confirmed
        if edit.subject != "fact":
            is_listed = edit.subject in _BEARING_ON_RESULT or (is_signed and edit.subject == "note")
        elif edit.key in _FREE_TEXTS:
            goes_on = following and (following.key, following.stamp.author) == (edit.key, edit.stamp.author)
            is_listed = is_signed and not goes_on
        else:
            is_listed = edit.key in _DETAILS and (is_signed or edit.key in filled)
            filled.add(edit.key)
        if is_listed:
            yield k


def _in_order(changes: list[Change]) -> list[Change]:
    return sorted(changes, key=lambda change: change.stamp.made_at or "")


def _analyses(session: Session) -> Iterator[Change]:
    for number in session.analysis_numbers():
        if number != LIVE_ANALYSIS and (start := session.analysis_start(number)):
            text = f"Analysed again, with the model {start.model.name} and the detector {start.detector}"
            yield Change(start.stamp or Stamp(), "analysis", text)


def _edits(session: Session, history: list[Edit]) -> Iterator[Change]:
    rate_hz = session.info.rate_hz
    newest: dict[tuple[str, str], Any] = {}
    for edit in history:
        before = newest.get((edit.subject, edit.key))
        newest[edit.subject, edit.key] = edit.value
        stamp = edit.stamp
        if edit.subject == "fact":
            text = _describe_fact(edit.key, edit.value)
            if before and edit.key in _DETAILS:
                text += f" (it was {before})"
        elif edit.value is None:
            text = f"Taken back: {_describe(before, rate_hz)}" if before else "An edit was taken back"
        else:
            text = _describe(edit.value, rate_hz)
        if isinstance(edit.value, Label):
            stamp = Stamp(stamp.made_at, stamp.author or edit.value.rater)  # version 1 kept the name in the label
            if before and (before.onset, before.offset) != (edit.value.onset, edit.value.offset):
                text += f" (it was at {_span(before, rate_hz)})"
            for name, value in before.facts.items() if before else ():
                if edit.value.facts.get(name) != value:
                    text += f" ({title_of(name)} was {value})"
        yield Change(stamp, edit.subject, text)


def _describe_fact(name: str, value: Any) -> str:
    if name == FIELDS_FACT and value:
        value = ", ".join(field["name"] for field in value)
    if isinstance(value, dict):
        value = value.get("name", "stored")
    return f"{name.replace('_', ' ').capitalize()}: {'removed' if value is None else value}"


def _describe(entry: Entry, rate_hz: float) -> str:
    match entry:
        case Label():
            return _describe_label(entry, rate_hz)
        case AddedSign():
            return f"Marked a {entry.kind.replace('_', ' ')} at {entry.at / rate_hz:.1f} s"
        case AddedNote():
            return f"Note at {entry.at / rate_hz:.1f} s: {entry.text}"
        case Dismissal():
            return f"Dismissed the {entry.kind.replace('_', ' ')} at {entry.onset / rate_hz:.1f} s"
        case BolusNote():
            parts = []
            if entry.void_reason is not None:
                parts.append(f"voided ({entry.void_reason})" if entry.void_reason else "it counts")
            if entry.left_ml is not None:
                parts.append(f"{entry.left_ml:g} mL left in the cup")
            if entry.is_unfinished:
                parts.append("could not finish")
            return f"The bolus at {entry.start / rate_hz:.1f} s: {', '.join(parts)}"
        case Answer():
            return f"Answered {answer_text(entry)} to the question “{entry.topic.replace('_', ' ')}”"
        case OwnReferral():
            return f"Referred on own judgement: {entry.reason}"
        case Clip():
            drift = f", and a drift of {entry.pace - 1:+.3%}" if len(entry.sync) == 2 else ""
            return f"Video {entry.name}, with its first frame at {entry.signal_s(0):.3f} s{drift}"
        case GivenResult():
            return f"{'Confirmed' if entry.result.confirmed else 'Gave'} the result: {HEADLINES[entry.result.outcome]}"
    raise TypeError(f"There are no words for a {type(entry).__name__}.")


def answer_text(answer: Answer) -> str:
    return ("yes" if answer.value else "no") if isinstance(answer.value, bool) else str(answer.value)


def _describe_label(label: Label, rate_hz: float) -> str:
    if not label.is_swallow:
        return f"Deleted the swallow at {_span(label, rate_hz)}"
    parts = [f"Swallow at {_span(label, rate_hz)}", *score_phrases(label)]
    parts += [f"{title_of(name)} {value}" for name, value in label.facts.items()]
    for rating in by_people(label):
        onset, offset = edges_of(rating, label)
        name = rating.rater or "a rater with no name"
        if not rating.is_swallow:
            parts.append(f"deleted by {name}")
        elif (rating.onset, rating.offset) != (None, None) and (onset, offset) != (label.onset, label.offset):
            parts.append(f"{onset / rate_hz:.2f} to {offset / rate_hz:.2f} s by {name}")
    return ", ".join(parts)


def score_phrases(label: Label) -> list[str]:
    """Return each agreed answer in words, and then each rater's."""
    given = [(CONSENSUS, label.consensus)] if label.consensus else []
    given += [(rating.rater, rating) for rating in label.ratings]
    return [
        f"{title_of(name)} {answer}{f' by {rater}' if rater else ''}"
        for rater, rating in given
        for name, answer in rating.answers.items()
    ]


def _span(label: Label, rate_hz: float) -> str:
    return f"{label.onset / rate_hz:.2f} to {label.offset / rate_hz:.2f} s"
