"""A swallow as people have marked it, with what each rater says of it. Times are sample indices."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, model_validator

from app.session.annotations import Entry
from app.session.fields import BUILT_IN, PAS, Field, FieldError, Value, take_values
from app.wording import fold

Edge = Literal["onset", "offset"]

EDGES: tuple[Edge, Edge] = ("onset", "offset")
CONSENSUS = "consensus"  # stands for the rater of an agreed score
SIMULATOR = "simulator"  # stands for the rater in the simulator's truth


class Rating(BaseModel):
    """What one rater says of a swallow. The edges are given where the rater set edges of their own.

    A built-in field may be given by its name, as in `changed(pas=3)`.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    rater: str = ""
    answers: dict[str, Value] = {}  # by the name of a field that is rated
    onset: int | None = None
    offset: int | None = None
    is_swallow: bool = True  # False: this rater has deleted it
    offered: tuple[int, int] | None = None  # the edges that the rater was shown. None for one that they added
    is_blind: bool = False  # whether verdicts and other raters' work were hidden at each of its edits
    rough_edges: tuple[Edge, ...] = ()  # those that came with adding, splitting or merging, and were not placed
    settled_scores: tuple[int, ...] | None = None  # of a consensus: the raters' scores when it was made

    @property
    def pas(self) -> int | None:
        return int(self.answers.get(PAS.name, 0)) or None

    def placed(self, edge: Edge) -> int | None:
        """Return where the rater put this edge on purpose, or None. Only that is a measurement."""
        at = self.onset if edge == "onset" else self.offset
        return None if edge in self.rough_edges else at

    def changed(self, **attributes: Any) -> "Rating":
        """Return a copy with these attributes. Unlike `model_copy`, this checks their names and values."""
        return Rating.model_validate(dict(self) | attributes)

    def with_answers(self, answers: Mapping[str, Value | None]) -> "Rating":
        """Return a copy with these answers beside the others. None withdraws one."""
        return self.changed(answers={**self.answers, **answers})

    @model_validator(mode="before")
    @classmethod
    def _gather_answers(cls, given: Any) -> Any:
        return _gathered(given, "answers", is_rated=True)


class Label(Entry):
    """A swallow according to a person, a label table or the simulator.

    A built-in fact may be given by its name, as in `changed(bolus="2a")`.
    """

    onset: int
    offset: int
    facts: dict[str, Value] = {}  # noqa: RUF012 (pydantic copies it)
    rater: str = ""  # who marked it last
    is_swallow: bool = True  # False: a person has rejected what was detected here
    ratings: tuple[Rating, ...] = ()  # one a rater
    consensus: Rating | None = None

    @property
    def pas(self) -> int | None:
        """The score that counts."""
        deciding = self.deciding
        return deciding.pas if deciding else None

    @property
    def is_truth(self) -> bool:
        """Whether it is the simulator's, and no person has touched it."""
        return self.rater == SIMULATOR

    @property
    def deciding(self) -> Rating | None:
        """The consensus, or until there is one the worst score. A person's score goes before the simulator's.

        A worse score that came after the consensus goes before it, until that is settled too.
        """
        if self.consensus and self.consensus.pas:
            return max([self.consensus, *self.late_ratings], key=lambda rating: rating.pas or 0)
        scored = [rating for rating in self.ratings if rating.pas]
        return max(scored, key=lambda rating: (rating.rater != SIMULATOR, rating.pas), default=None)

    @property
    def late_ratings(self) -> list[Rating]:
        """The ratings with a score that nobody had given when the swallow's score, or its deletion, was agreed."""
        agreed = self.consensus
        if agreed is None or agreed.settled_scores is None:
            return []
        known = {None, *agreed.settled_scores, agreed.pas if agreed.is_swallow else None}
        return [rating for rating in self.ratings if rating.rater != SIMULATOR and rating.pas not in known]

    @property
    def scored_by(self) -> str:
        if self.consensus and self.deciding is self.consensus:
            return CONSENSUS  # and not whoever typed it in, whose own score may differ
        return self.deciding.rater if self.deciding else self.rater

    def value(self, field: Field) -> Value | None:
        """Return the fact, or the answer that counts: the consensus, else the highest or what all raters say."""
        if not field.is_rated:
            return self.facts.get(field.name)
        if field.name == PAS.name:
            return self.pas
        answers = self.answers_to(field.name)
        return field.merged(answers) if field.highest_counts or len(answers) == 1 else None

    def answers_to(self, name: str) -> list[Value]:
        """Return the agreed answer to this field, or until there is one each different answer of the raters."""
        ratings = [self.consensus] if self.consensus and name in self.consensus.answers else self.ratings
        return list(dict.fromkeys(rating.answers[name] for rating in ratings if name in rating.answers))

    def rating_by(self, rater: str) -> Rating | None:
        return next((rating for rating in self.ratings if fold(rating.rater) == fold(rater)), None)

    def changed(self, **attributes: Any) -> "Label":
        """Return a copy with these attributes. Unlike `model_copy`, this checks their names and values."""
        return Label.model_validate(dict(self) | attributes)

    def with_facts(self, facts: Mapping[str, Value | None]) -> "Label":
        """Return a copy with these facts beside the others. None removes one."""
        return self.changed(facts={**self.facts, **facts})

    def rated(self, rating: Rating) -> "Label":
        """Return a copy with this in place of the same rater's earlier rating. An empty one withdraws that."""
        others = [other for other in self.ratings if fold(other.rater) != fold(rating.rater)]
        return self.changed(ratings=others if rating == Rating(rater=rating.rater) else [*others, rating])

    def limited_to(self, fields: Sequence[Field]) -> "Label":
        """Return the label with only the facts and answers that these fields take."""

        def limited(rating: Rating) -> Rating:
            answers = _accepted(rating.answers, fields, is_rated=True)
            return rating if answers == rating.answers else rating.changed(answers=answers)

        kept = {
            "facts": _accepted(self.facts, fields, is_rated=False),
            "ratings": tuple(map(limited, self.ratings)),
            "consensus": self.consensus and limited(self.consensus),
        }
        return self if all(getattr(self, name) == value for name, value in kept.items()) else self.changed(**kept)

    @model_validator(mode="before")
    @classmethod
    def _gather_facts(cls, given: Any) -> Any:
        return _gathered(given, "facts", is_rated=False)


def _gathered(given: Any, record: str, *, is_rated: bool) -> Any:
    """Move the built-in fields into the attribute `record`, check them, and leave out what is empty."""
    if not isinstance(given, dict) or not isinstance(given.get(record, {}), dict):
        return given  # which pydantic refuses
    named, attributes = take_values(given, BUILT_IN, is_rated=is_rated)
    built_in, others = take_values(given.get(record, {}), BUILT_IN, is_rated=is_rated)
    values = built_in | others | named
    return attributes | {record: {name: value for name, value in values.items() if value not in (None, "")}}


def _accepted(values: Mapping[str, Value], fields: Sequence[Field], *, is_rated: bool) -> dict[str, Value]:
    accepted = {}
    for field in fields:
        if field.is_rated == is_rated and field.name in values:
            with suppress(FieldError):
                accepted[field.name] = field.checked(values[field.name])
    return accepted
