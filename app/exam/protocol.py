"""Bedside protocols: data files that say what to prompt for, and by which rule to conclude."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from app.documents import parse_document, read_document
from app.files import app_folder
from app.wording import counted
from dsp_core.errors import UserError

# The levels of the International Dysphagia Diet Standardisation Initiative: drinks from 0, and solid food from 5.
IDDSI = (
    "thin",
    "slightly thick",
    "mildly thick",
    "moderately thick",
    "extremely thick",
    "minced and moist",
    "soft and bite-sized",
    "regular",
)
DEFAULT_PROTOCOL = "sip-screen"

_SHIPPED = Path(__file__).with_name("protocols")
_FORMAT_VERSION = 2  # version 1 lacks the source, the caution, signs_refer and the cut-offs for speed and frequency
_BRIEFEST_SWALLOW_S = 0.5
_Count = Annotated[int, Field(ge=1, le=100)]


class ProtocolError(UserError):
    """A protocol file that cannot be used."""


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Step(_Part):
    prompt: str = Field(min_length=1)
    times: _Count = 1
    iddsi: int | None = Field(default=None, ge=0, le=4)  # None: saliva
    volume_ml: float | None = Field(default=None, gt=0, le=1000)
    posture: str = "neutral"
    seconds: float | None = Field(default=None, gt=0, le=3600)  # a timed step ends by itself


class Rule(_Part):
    """What refers. Whatever the rule, a favourable result needs every step, and no doubt in any bolus."""

    signs_refer: bool = True
    least_swallows: _Count | None = None  # in each timed step
    refer_up_to_per_minute: float | None = Field(default=None, gt=0, le=60)  # swallows, in each timed step
    least_ml_per_s: float | None = Field(default=None, gt=0, le=100)  # in each step with a volume
    refer_from_unsafe: _Count = 1  # verdicts, where the model counts
    least_usable: _Count | None = None  # boluses. Version 1 concluded from so many; now it takes them all

    @property
    def unsafe_text(self) -> str:
        return "any unsafe swallow" if self.refer_from_unsafe == 1 else f"{self.refer_from_unsafe} unsafe swallows"

    def __str__(self) -> str:
        grounds = []
        if self.least_swallows:
            grounds.append(f"{self.least_swallows - 1} or fewer swallows in a timed step")
        if self.refer_up_to_per_minute:
            grounds.append(f"{self.refer_up_to_per_minute:.2f} swallows a minute or fewer")
        if self.least_ml_per_s:
            grounds.append(f"under {self.least_ml_per_s:g} mL a second")
        if self.signs_refer:
            grounds.append("a cough, throat clear or wet voice")
        grounds.append(f"{self.unsafe_text}, where a model counts")
        return f"Refer with {'; or '.join(grounds)}."


class Protocol(_Part):
    format: Literal["swallowscope-protocol"] = "swallowscope-protocol"
    version: int = _FORMAT_VERSION
    name: str = Field(min_length=1)
    description: str = ""
    rest_s: float = Field(default=5.0, ge=0, le=600)
    steps: tuple[Step, ...] = Field(default=(), max_length=100)  # none: free recording
    rule: Rule | None = None
    source: str = ""  # where the cut-offs come from, and how accurate they were there
    caution: str = ""  # whom it is not for

    @property
    def verdict_rule(self) -> str:
        """The part of the rule that a model's evaluation measures."""
        unsafe = (self.rule or Rule()).unsafe_text
        return f"{self.name}. Refer with {unsafe}. Otherwise it takes a safe verdict on every bolus to conclude."

    @property
    def sequence(self) -> list[Step]:
        """The steps in order, with one entry for each bolus."""
        return [step for step in self.steps for _ in range(step.times)]


def describe_bolus(iddsi: int | None, volume_ml: float | None, posture: str) -> str:
    consistency = "saliva" if iddsi is None else f"{IDDSI[iddsi]} (IDDSI {iddsi})"
    return ", ".join(filter(None, [consistency, f"{volume_ml:g} mL" if volume_ml else "", posture]))


def load_protocol(name: str) -> Protocol:
    """Load a protocol by path, or by the name of its file among the shipped ones and the lab's own."""
    path = _protocol_files().get(name, Path(name))
    if not path.exists():
        raise ProtocolError(f"There is no protocol {name!r}. Give a file, or one of {', '.join(_protocol_files())}.")
    protocol = read_document(Protocol, path, ProtocolError, _FORMAT_VERSION)
    # Checked here and not in the class, so that a session which was recorded by such a protocol still opens.
    if flaw := next(_why_it_cannot_conclude(protocol), None):
        raise ProtocolError(f"The protocol in {path} can never conclude: {flaw}.")
    return protocol


def protocol_in(facts: Mapping[str, Any]) -> Protocol | None:
    """Return the protocol that a session was recorded by, or None if it has none."""
    stored = facts.get("protocol")
    return parse_document(Protocol, stored, ProtocolError, "The session's protocol cannot be read") if stored else None


def available_protocols() -> tuple[dict[str, Protocol], list[str]]:
    """Return the protocols that load, and what is wrong with the rest."""
    protocols = {}
    problems = []
    for name in _protocol_files():
        try:
            protocols[name] = load_protocol(name)
        except ProtocolError as error:
            problems.append(str(error))
    return protocols, problems


def shipped_protocols() -> list[Protocol]:
    """Return the protocols that come with the app, even where the lab has its own of that name."""
    return [load_protocol(str(path)) for path in _SHIPPED.glob("*.json")]


def _why_it_cannot_conclude(protocol: Protocol) -> Iterator[str]:
    rule = protocol.rule
    if rule is None:
        return
    steps = protocol.sequence
    timers_s = [step.seconds for step in steps if step.seconds]
    if not steps:
        yield "it has a rule, but no steps. Add steps, or take the rule out"
    if len(steps) < (rule.least_usable or 0):
        yield (
            f"least_usable is {rule.least_usable}, but its steps give {len(steps)} in all. "
            "Lower least_usable, or add boluses"
        )
    if not timers_s and (rule.least_swallows or rule.refer_up_to_per_minute):
        yield "its rule counts swallows in a timed step, and no step has seconds"
    if rule.least_ml_per_s and not any(step.volume_ml for step in steps):
        yield "least_ml_per_s needs a step with volume_ml"
    needed = rule.least_swallows or 1
    if timers_s and min(timers_s) < needed * _BRIEFEST_SWALLOW_S:
        yield f"a step of {min(timers_s):g} s is too short for {counted(needed, 'swallow')}"


def _protocol_files() -> dict[str, Path]:
    folders = (_SHIPPED, app_folder("protocols"))
    return {path.stem: path for folder in folders for path in sorted(folder.glob("*.[jJ][sS][oO][nN]"))}
