"""A reader knows, or asks. What it decided and guessed stays with the recording, and goes into its session."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from app.exchange.cautions import Caution, stored_warning, warning_from_stored
from app.session.recording import Recording, RecordingError
from app.session.signal_mapping import Guess
from dsp_core.messages import Code, Message, code_named
from hardware.options import Option, Phrase

READING_FACT = "reading"
OF_CLOCKS = ("time", "seconds")  # what is decided of a time column, in the signal or in a table of labels

_MOST_LISTED = 12


class Subject(Code):
    """What a reader decides."""

    RATE = "rate"
    CHANNEL_RATE = "rate of {name}"
    ROLE = "role of {name!r}"
    UNIT = "unit of {name!r}"
    VARIABLES = "variables"
    GROUP = "group"
    RUN = "run"
    LABEL_TIMES = "times of the labels"
    LABEL_MINUTES = "minutes of {name!r}"
    LABEL_HOURS = "hours of {name!r}"
    LABEL_SCORES = "scores of the labels"
    LABEL_KIND = "kind of the labels"
    LABEL_PARTICIPANT = "participant of the labels"
    LABEL_FILE = "file of the labels"
    LABEL_FIELD = "{name} of the labels"
    LABEL_SHEETS = "sheets of the labels"
    LABEL_GROUPS = "groups of columns of the labels"
    LABEL_ROWS = "rows of the labels"
    OTHER_FILES_ROWS = "rows of other files"
    OTHER_DECISION = "{name}"


# Older releases stored only a subject's words. These must stay as they were then.
_OLD_SUBJECTS = {
    "rate": Subject.RATE,
    "rate of .*": Subject.CHANNEL_RATE,
    "role( of .*)?": Subject.ROLE,
    "unit( of .*)?": Subject.UNIT,
    "variables": Subject.VARIABLES,
    "group": Subject.GROUP,
    "run": Subject.RUN,
    "times( of the labels)?": Subject.LABEL_TIMES,
    "minutes of .*": Subject.LABEL_MINUTES,
    "hours( of .*)?": Subject.LABEL_HOURS,
    "scores of the labels": Subject.LABEL_SCORES,
    "kind of the labels": Subject.LABEL_KIND,
    "participant of the labels": Subject.LABEL_PARTICIPANT,
    "file of the labels": Subject.LABEL_FILE,
    "sheets( of the labels)?": Subject.LABEL_SHEETS,
    "groups of columns of the labels": Subject.LABEL_GROUPS,
    "rows of the labels": Subject.LABEL_ROWS,
    "rows of other files": Subject.OTHER_FILES_ROWS,
    ".* of the labels": Subject.LABEL_FIELD,
}


@dataclass(frozen=True)
class Decision:
    subject: Message  # of a `Subject`
    value: str
    source: str  # where the value came from: words, an option, or a phrase of both
    is_guess: bool = False

    @property
    def title(self) -> str:
        return self.subject[:1].upper() + self.subject[1:]

    def __str__(self) -> str:
        how = "a guess from" if self.is_guess else "from"
        return str(Phrase(f"{self.title}: {self.value}, {how} ", self.source, "."))

    def as_json(self) -> dict[str, Any]:
        return {
            "code": self.subject.code.key,
            "subject": str(self.subject),
            "value": self.value,
            "source": str(self.source),
            "is_guess": self.is_guess,
        }

    def stored(self) -> dict[str, Any]:
        return self.as_json() | {"source": Phrase(self.source).stored()}

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> "Decision":
        """Return a stored decision. One of an older release gets its code here."""
        words = stored["subject"]
        if "code" in stored:
            code = code_named(stored["code"])
        else:
            code = next((code for old, code in _OLD_SUBJECTS.items() if re.fullmatch(old, words)), None)
        subject = Message(code or Subject.OTHER_DECISION, {}, words)
        return cls(subject, stored["value"], Phrase.from_stored(stored["source"]), stored["is_guess"])


@dataclass(frozen=True)
class Choice:
    value: str  # as it is typed after the option
    meaning: str = ""

    def __str__(self) -> str:
        return f"{self.value} ({self.meaning})" if self.meaning else self.value


class Question(RecordingError):
    """The file allows several readings, or none. `option` settles it, and each front end asks in its own way."""

    def __init__(self, problem: str, option: str, choices: Iterable[Choice] = ()) -> None:
        self.problem = problem
        self.option = option
        self.choices = list(dict.fromkeys(choices))
        self.cure = self._word_cure()
        super().__init__(problem, option, self.choices)

    def __str__(self) -> str:
        return f"{self.problem} {self.cure}"

    def _word_cure(self) -> str:
        option = Option.named(self.option)
        if self.choices:
            return f"Choose with {option}: {shorten([str(choice) for choice in self.choices], '; ')}."
        return f"Give it with {Option.RATE_HZ if option is Option.RATE else option}."


@dataclass
class Remarks:
    """What a reader has to say, gathered as it goes."""

    decisions: list[Decision] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)
    guessed: set[Guess] = field(default_factory=set)

    def decide(self, subject: Message, value: str, source: str, *, is_guess: bool = False) -> None:
        decision = Decision(subject, value, source, is_guess)
        if decision not in self.decisions:
            self.decisions.append(decision)

    def warn(self, warning: Message) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)


def remember(recording: Recording, remarks: Remarks, *, about_labels: bool = False) -> None:
    """Keep the remarks among the recording's facts. Warnings about labels quote scores, so they are kept apart
    from those that a blinded rater sees."""
    key = "label_warnings" if about_labels else "warnings"
    decisions: list[dict[str, Any]] = []
    for decision in (*decisions_of(recording), *remarks.decisions):
        if decision.stored() not in decisions:
            decisions.append(decision.stored())
    warnings = dict.fromkeys([*remembered_warnings(recording, about_labels=about_labels), *remarks.warnings])
    recording.facts[READING_FACT] = _reading(recording) | {
        "decisions": decisions,
        key: list(map(stored_warning, warnings)),
    }


def decisions_of(recording: Recording) -> list[Decision]:
    return [Decision.from_stored(stored) for stored in _reading(recording).get("decisions", [])]


def remembered_warnings(recording: Recording, *, about_labels: bool = False) -> list[str]:
    stored = _reading(recording).get("label_warnings" if about_labels else "warnings", [])
    return list(map(warning_from_stored, stored))


def anonymous_guesses(recording: Recording) -> dict[str, Any] | None:
    """Return the fact for a de-identified copy: what was guessed, without a word from the file."""
    guesses: list[Decision] = []
    for decision in (decision for decision in decisions_of(recording) if decision.is_guess):
        code = decision.subject.code
        value = decision.value if decision.value in OF_CLOCKS else "as stored"  # a guessed clock silences no model
        guesses.append(Decision(Message(code, {}, code.key.replace("_", " ")), value, "the imported file", True))
    if not guesses:
        return None
    kinds = ", ".join(dict.fromkeys(guess.subject for guess in guesses))
    return {
        "decisions": [guess.stored() for guess in dict.fromkeys(guesses)],
        "warnings": [stored_warning(Caution.GUESSED_ON_IMPORT(kinds=kinds))],
    }


def quoted(names: Iterable[object]) -> str:
    return shorten([repr(name) for name in names])


def shorten(items: Sequence[str], separator: str = ", ") -> str:
    """Join the first few items, and say how many more there are."""
    rest = len(items) - _MOST_LISTED
    return separator.join(items[:_MOST_LISTED]) + (f" and {rest} more" if rest > 0 else "")


def _reading(recording: Recording) -> dict[str, Any]:
    stored = recording.facts.get(READING_FACT)
    return stored if isinstance(stored, dict) else {}
