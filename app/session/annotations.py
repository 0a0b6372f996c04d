"""What is said about a recording, by people and by the engine. Times are sample indices."""

from pathlib import Path
from typing import Any, Literal, Self
from uuid import uuid4

from pydantic import BaseModel, ConfigDict, Field, model_validator

from app.session.stored_messages import StoredMessage

Verdict = Literal["safe", "unsafe", "undetermined"]
Outcome = Literal["refer", "no_sign", "inconclusive"]

POSSIBLE_SWALLOW = "possible_swallow"  # the detector could not tell
POSSIBLE_COUGH = "possible_cough"  # likewise
UNANALYSED = "unanalysed"  # recorded, but not screened


class _Annotation(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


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


class NoteDraft(_Annotation):
    """A note as far as it has been typed. It is read as a Mark, until the next draft or its own Mark replaces it."""

    at: int
    text: str  # empty: there is no open note


class AddedSign(Entry):
    """A cough, throat clear or wet voice that was noted after the recording. One noted during it is a Mark."""

    kind: str
    at: int


class AddedNote(Entry):
    """A note that was made in review. One made during the recording is a Mark."""

    at: int
    text: str


class Dismissal(Entry):
    """A person's word that the sign, possible event or movement here was none, or hid no swallow."""

    kind: str
    onset: int
    offset: int


class BolusNote(Entry):
    """What the examiner says afterwards of the bolus that began at `start`."""

    start: int
    void_reason: str | None = None  # empty: it counts, even if it was voided during the recording
    left_ml: float | None = Field(default=None, ge=0, allow_inf_nan=False)  # in the cup
    is_unfinished: bool = False  # the person could not drink it all


class Answer(Entry):
    """A person's answer to one question of an exam: yes, no or a count. It holds no text that they typed."""

    topic: str
    about: str  # the facts that it was given for
    value: bool | int
    by: str = ""


class OwnReferral(Entry):
    """The examiner refers on their own judgement, whatever the tests gave."""

    id: str = "own referral"
    reason: str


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

    def file_for(self, session: Path) -> Path:
        """Return its file: at its stored path, or else beside the session, as they may have moved together."""
        beside = session.absolute().with_name(self.name)
        return beside if beside.exists() and not Path(self.path).exists() else Path(self.path)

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

    outcome: Outcome
    reasons: tuple[StoredMessage, ...]
    confirmed: bool = False  # by the examiner; until then it is provisional
    classifier_used: bool
    measures: dict[str, int | float | None]

    @property
    def codes(self) -> list[str]:
        """The code of each reason, in order."""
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
    kind: str  # POSSIBLE_SWALLOW, POSSIBLE_COUGH, speech, cough, movement, noise or UNANALYSED
    onset: int
    offset: int
    reason: StoredMessage | None = None  # why it is only a possible one, or why a part was not screened

    @property
    def title(self) -> str:
        kind = self.kind.replace("_", " ")
        return f"{kind} ({self.reason})" if self.reason else kind
