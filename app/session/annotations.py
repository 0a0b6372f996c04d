"""What is said about a recording, by people and by the engine. Times are sample indices."""

from typing import Any, Literal, Self
from uuid import uuid4

from pydantic import BaseModel, ConfigDict, Field, model_validator

from app.session.stored_messages import StoredMessage
from app.wording import fold

Verdict = Literal["safe", "unsafe", "undetermined"]
Edge = Literal["onset", "offset"]

EDGES: tuple[Edge, Edge] = ("onset", "offset")
POSSIBLE_SWALLOW = "possible_swallow"  # the detector could not tell
UNANALYSED = "unanalysed"  # recorded, but not screened
CONSENSUS = "consensus"  # stands for the rater of an agreed score
SIMULATOR = "simulator"  # stands for the rater in the simulator's truth


class _Annotation(BaseModel):
    model_config = ConfigDict(frozen=True)


def _check_fields(kind: type[_Annotation], fields: dict[str, Any]) -> None:
    if unknown := sorted(fields.keys() - kind.model_fields.keys()):
        raise TypeError(f"A {kind.__name__} has no field {', '.join(unknown)}.")


class Entry(_Annotation):
    """Something that a person can change later. The session keeps every version, and the newest counts."""

    id: str = Field(default_factory=lambda: uuid4().hex)


class Mark(_Annotation):
    """A moment: a key press, a step of a protocol, or a sync pulse."""

    at: int
    kind: str
    text: str = ""
    details: dict[str, Any] = {}

    @property
    def title(self) -> str:
        kind = self.kind.replace("_", " ")
        return f"{kind}: {self.text}" if self.text else kind


class Rating(_Annotation):
    """What one rater says of a swallow. The edges are given where the rater set edges of their own."""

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


class AddedSign(Entry):
    """A cough, throat clear or wet voice that was noted after the recording. One noted during it is a Mark."""

    kind: str
    at: int


class AddedNote(Entry):
    """A note that was made in review. One made during the recording is a Mark."""

    at: int
    text: str


class Dismissal(Entry):
    """A person's word that the sign, possible swallow or movement here was none, or hid no swallow."""

    kind: str
    onset: int
    offset: int


class BolusNote(Entry):
    """What the examiner says afterwards of the bolus that began at `start`."""

    start: int
    void_reason: str | None = None  # empty: it counts, even if it was voided during the recording
    left_ml: float | None = Field(default=None, ge=0, allow_inf_nan=False)  # in the cup


class SyncPoint(_Annotation):
    """One moment, by the video's clock and by the signal's."""

    video_s: float
    signal_s: float


class Clip(Entry):
    """A video file. One sync point places it, and a second corrects the drift between the two clocks."""

    path: str
    name: str
    sync: tuple[SyncPoint, ...] = Field(min_length=1, max_length=2)
    frame_rate_hz: float | None = None  # as typed, for a file without usable timing
    deinterlace: bool = False
    is_aligned: bool = True  # False: its place is only the guess that was made when it was attached
    frame_s: float | None = Field(default=None, gt=0, allow_inf_nan=False)  # the usual time between its frames
    length_s: float | None = None

    def signal_s(self, video_s: float) -> float:
        return self.sync[0].signal_s + (video_s - self.sync[0].video_s) * self.pace

    def video_s(self, signal_s: float) -> float:
        return self.sync[0].video_s + (signal_s - self.sync[0].signal_s) / self.pace

    @property
    def pace(self) -> float:
        """The signal's seconds in one of the video's."""
        first, last = self.sync[0], self.sync[-1]
        return 1.0 if first is last else (last.signal_s - first.signal_s) / (last.video_s - first.video_s)

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        first, last = self.sync[0], self.sync[-1]
        if len(self.sync) == 2 and not (last.signal_s - first.signal_s) * (last.video_s - first.video_s) > 0:
            raise ValueError("its sync points must differ, and come in the same order in the video and the signal")
        return self


class Result(_Annotation):
    """What a protocol concludes. Its reasons hold no text that a person typed, so a de-identified copy keeps them."""

    outcome: Literal["refer", "no_sign", "inconclusive"]
    reasons: tuple[StoredMessage, ...]
    confirmed: bool = False  # by the examiner; until then it is provisional
    classifier_used: bool
    measures: dict[str, int | float | None]

    @property
    def codes(self) -> list[str]:
        """One for each reason, in order."""
        return [reason.code.key for reason in self.reasons]


class GivenResult(Entry):
    """A result as it was shown: when the recording ended, or when the examiner confirmed it."""

    result: Result
    examiner: str = ""
    basis: str = ""  # a digest of the counts and signs that were confirmed


class Fact(_Annotation):
    """About the whole session: the participant's code or age, the start time, the examiner, comments."""

    name: str
    value: Any


class Swallow(_Annotation):
    """A swallow according to the engine. `decided` is how many samples it needed for the verdict."""

    onset: int
    offset: int
    decided: int
    verdict: Verdict
    reason: StoredMessage | None = None
    p_unsafe: float | None = None
    votes: dict[str, str] = {}
    features: dict[str, float] = {}
    faults: dict[str, StoredMessage] = {}  # by role: what spoils that channel, whether or not the model uses it


class OtherEvent(_Annotation):
    kind: str  # POSSIBLE_SWALLOW, speech, cough, movement, noise or UNANALYSED
    onset: int
    offset: int
    reason: StoredMessage | None = None  # why a possible swallow is no more, or why a part was not screened

    @property
    def title(self) -> str:
        kind = self.kind.replace("_", " ")
        return f"{kind} ({self.reason})" if self.reason else kind


# What each kind of entry is called in a session's history.
SUBJECTS: dict[str, type[Entry]] = {
    "label": Label,
    "sign": AddedSign,
    "note": AddedNote,
    "dismissal": Dismissal,
    "bolus": BolusNote,
    "clip": Clip,
    "result": GivenResult,
}


def subject_of(entry: Entry) -> str:
    return next(subject for subject, kind in SUBJECTS.items() if isinstance(entry, kind))
