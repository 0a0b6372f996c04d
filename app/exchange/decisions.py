"""A reader knows, or asks. What it decided and guessed stays with the recording, and goes into its session."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from app.session.recording import Recording, RecordingError
from app.session.signal_mapping import Guess
from app.wording import Option

READING_FACT = "reading"

_MOST_LISTED = 12


@dataclass(frozen=True)
class Decision:
    subject: str  # such as "rate" or "role of 'AP'"
    value: str
    source: str  # where the value came from
    is_guess: bool = False

    @property
    def title(self) -> str:
        return self.subject[:1].upper() + self.subject[1:]

    def __str__(self) -> str:
        how = "a guess from" if self.is_guess else "from"
        return f"{self.title}: {self.value}, {how} {self.source}."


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
        super().__init__(problem, option, self.choices)

    def __str__(self) -> str:
        option = Option.named(self.option)
        if self.choices:
            listed = shorten([str(choice) for choice in self.choices], "; ")
            return f"{self.problem} Choose with {option}: {listed}."
        placeholder = " HZ" if option is Option.RATE else ""
        return f"{self.problem} Give it with {option}{placeholder}."


@dataclass
class Remarks:
    """What a reader has to say, gathered as it goes."""

    decisions: list[Decision] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    guessed: set[Guess] = field(default_factory=set)

    def decide(self, subject: str, value: str, source: str, *, is_guess: bool = False) -> None:
        decision = Decision(subject, value, source, is_guess)
        if decision not in self.decisions:
            self.decisions.append(decision)

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)


def remember(recording: Recording, remarks: Remarks, *, about_labels: bool = False) -> None:
    """Keep the remarks among the recording's facts. Warnings about labels quote scores, so they are kept apart
    from those that a blinded rater sees."""
    key = "label_warnings" if about_labels else "warnings"
    decisions = dict.fromkeys([*decisions_of(recording), *remarks.decisions])
    warnings = dict.fromkeys([*remembered_warnings(recording, about_labels=about_labels), *remarks.warnings])
    recording.facts[READING_FACT] = _reading(recording) | {
        "decisions": [asdict(decision) for decision in decisions],
        key: list(warnings),
    }


def decisions_of(recording: Recording) -> list[Decision]:
    return [
        Decision(stored["subject"], stored["value"], stored["source"], stored["is_guess"])
        for stored in _reading(recording).get("decisions", [])
    ]


def remembered_warnings(recording: Recording, *, about_labels: bool = False) -> list[str]:
    return list(_reading(recording).get("label_warnings" if about_labels else "warnings", []))


def anonymous_guesses(recording: Recording) -> dict[str, Any] | None:
    """The fact for a de-identified copy: what was guessed, without a word from the file."""
    kinds = dict.fromkeys(
        decision.subject.split(" of ")[0] for decision in decisions_of(recording) if decision.is_guess
    )
    if not kinds:
        return None
    return {
        "decisions": [asdict(Decision(kind, "as stored", "the imported file", is_guess=True)) for kind in kinds],
        "warnings": [f"Guessed when the recording was imported: {', '.join(kinds)}."],
    }


def quoted(names: Iterable[object]) -> str:
    return shorten([repr(name) for name in names])


def shorten(items: Sequence[str], separator: str = ", ") -> str:
    """The first few, and how many more there are."""
    rest = len(items) - _MOST_LISTED
    return separator.join(items[:_MOST_LISTED]) + (f" and {rest} more" if rest > 0 else "")


def _reading(recording: Recording) -> dict[str, Any]:
    stored = recording.facts.get(READING_FACT)
    return stored if isinstance(stored, dict) else {}
