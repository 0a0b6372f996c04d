"""What is said about a recording, by people and by the engine. Times are sample indices."""

from typing import Any, Literal
from uuid import uuid4

from pydantic import BaseModel, ConfigDict, Field

Verdict = Literal["safe", "unsafe", "undetermined"]

POSSIBLE_SWALLOW = "possible_swallow"  # the detector could not tell
UNANALYSED = "unanalysed"  # recorded, but not screened


class _Annotation(BaseModel):
    model_config = ConfigDict(frozen=True)


class Mark(_Annotation):
    """A moment: a key press, a step of a protocol, or a sync pulse."""

    at: int
    kind: str
    text: str = ""
    details: dict[str, Any] = {}

    @property
    def title(self) -> str:
        return f"{self.kind}: {self.text}" if self.text else self.kind


class Label(_Annotation):
    """A swallow according to a person, a label table or the simulator."""

    id: str = Field(default_factory=lambda: uuid4().hex)
    onset: int
    offset: int
    pas: int | None = Field(default=None, ge=1, le=8)
    bolus: str = ""
    consistency: str = ""
    posture: str = ""
    rater: str = ""
    is_swallow: bool = True  # False: a person has rejected what was detected here


class Fact(_Annotation):
    """About the whole session: the participant's code or age, the start time, the attached video."""

    name: str
    value: Any


class Swallow(_Annotation):
    """A swallow according to the engine. `decided` is how many samples it needed for the verdict."""

    onset: int
    offset: int
    decided: int
    verdict: Verdict
    reason: str | None = None
    p_unsafe: float | None = None
    votes: dict[str, str] = {}
    features: dict[str, float] = {}
    faults: dict[str, str] = {}  # by role: what spoils that channel, whether or not the model uses it


class OtherEvent(_Annotation):
    kind: str  # POSSIBLE_SWALLOW, speech, cough, movement, noise or UNANALYSED
    onset: int
    offset: int
    reason: str | None = None  # why a possible swallow is no more than that

    @property
    def title(self) -> str:
        kind = self.kind.replace("_", " ")
        return f"{kind} ({self.reason})" if self.reason else kind
