"""A swallow as people have marked it, with what each rater says of it. Times are sample indices."""

from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from app.session.annotations import Entry
from app.wording import fold

Edge = Literal["onset", "offset"]

EDGES: tuple[Edge, Edge] = ("onset", "offset")
CONSENSUS = "consensus"  # stands for the rater of an agreed score
SIMULATOR = "simulator"  # stands for the rater in the simulator's truth


def _check_fields(kind: type[BaseModel], fields: dict[str, Any]) -> None:
    if unknown := sorted(fields.keys() - kind.model_fields.keys()):
        raise TypeError(f"A {kind.__name__} has no field {', '.join(unknown)}.")


class Rating(BaseModel):
    """What one rater says of a swallow. The edges are given where the rater set edges of their own."""

    model_config = ConfigDict(frozen=True)

    rater: str = ""
    pas: int | None = Field(default=None, ge=1, le=8)
    onset: int | None = None
    offset: int | None = None
    is_swallow: bool = True  # False: this rater has deleted it
    offered: tuple[int, int] | None = None  # the edges that the rater was shown. None for one that they added
    is_blind: bool = False  # whether verdicts and other raters' work were hidden at each of its edits
    rough_edges: tuple[Edge, ...] = ()  # those that came with adding, splitting or merging, and were not placed
    settled_scores: tuple[int, ...] | None = None  # of a consensus: the raters' scores when it was made

    def placed(self, edge: Edge) -> int | None:
        """Where the rater put this edge on purpose. Only that is a measurement."""
        at = self.onset if edge == "onset" else self.offset
        return None if edge in self.rough_edges else at

    def changed(self, **fields: Any) -> "Rating":
        """Return a copy with these fields. Unlike `model_copy`, this checks their names and values."""
        _check_fields(Rating, fields)
        return Rating.model_validate(dict(self) | fields)


class Label(Entry):
    """A swallow according to a person, a label table or the simulator.

    `pas` is the score that counts, and follows from the ratings. Given without any, it becomes `rater`'s rating.
    """

    onset: int
    offset: int
    pas: int | None = Field(default=None, ge=1, le=8)
    bolus: str = ""
    consistency: str = ""
    posture: str = ""
    rater: str = ""  # who marked it last
    is_swallow: bool = True  # False: a person has rejected what was detected here
    ratings: tuple[Rating, ...] = ()  # one a rater
    consensus: Rating | None = None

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
        """Those with a score that nobody had given when the swallow's score, or its deletion, was agreed."""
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

    def rating_by(self, rater: str) -> Rating | None:
        return next((rating for rating in self.ratings if fold(rating.rater) == fold(rater)), None)

    def changed(self, **fields: Any) -> "Label":
        """Return a copy with these fields. Unlike `model_copy`, this checks them, and `pas` follows the ratings."""
        if "pas" in fields:
            raise TypeError("A label's pas follows from its ratings. Use `rated`, or change its consensus.")
        _check_fields(Label, fields)
        return Label.model_validate(dict(self) | {"pas": None} | fields)

    def rated(self, rating: Rating) -> "Label":
        """With this in place of the same rater's earlier rating. An empty one withdraws that."""
        others = [other for other in self.ratings if fold(other.rater) != fold(rating.rater)]
        return self.changed(ratings=others if rating == Rating(rater=rating.rater) else [*others, rating])

    @model_validator(mode="after")
    def _follow_ratings(self) -> Self:
        if self.pas and not self.ratings and not self.consensus:
            object.__setattr__(self, "ratings", (Rating(rater=self.rater, pas=self.pas),))
        object.__setattr__(self, "pas", self.deciding.pas if self.deciding else None)
        return self
