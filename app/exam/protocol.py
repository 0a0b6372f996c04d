"""Bedside protocols: data files that say what to prompt for, and by which rule to conclude."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from app.files import app_folder
from dsp_core.documents import read_document
from dsp_core.errors import UserError

IDDSI = ("thin", "slightly thick", "mildly thick", "moderately thick", "extremely thick")
REFER, NONE_DETECTED, INCONCLUSIVE = "refer", "no unsafe swallow detected", "inconclusive"
DEFAULT_PROTOCOL = "sip-screen"

_SHIPPED = Path(__file__).with_name("protocols")
_FORMAT_VERSION = 1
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
    refer_from_unsafe: _Count = 1
    least_usable: _Count  # boluses
    least_swallows: _Count | None = None  # in each timed step

    def __str__(self) -> str:
        few = f", or with fewer than {self.least_swallows} swallows in a timed step" if self.least_swallows else ""
        boluses = "1 usable bolus" if self.least_usable == 1 else f"{self.least_usable} usable boluses"
        unsafe = "any unsafe swallow" if self.refer_from_unsafe == 1 else f"{self.refer_from_unsafe} unsafe swallows"
        return f"Refer with {unsafe}{few}. Otherwise it takes {boluses} to conclude."

    def conclude(self, unsafe: int, usable: int, too_few_swallows: bool = False) -> str:
        if unsafe >= self.refer_from_unsafe or too_few_swallows:
            return REFER
        # One unsafe swallow may be too few to refer, but it cannot be called none.
        return NONE_DETECTED if usable >= self.least_usable and unsafe == 0 else INCONCLUSIVE


class Protocol(_Part):
    format: Literal["swallowscope-protocol"] = "swallowscope-protocol"
    version: int = _FORMAT_VERSION
    name: str = Field(min_length=1)
    description: str = ""
    rest_s: float = Field(default=5.0, ge=0, le=600)
    steps: tuple[Step, ...] = Field(default=(), max_length=100)  # none: free recording
    rule: Rule | None = None

    @property
    def sequence(self) -> list[Step]:
        """One entry a bolus."""
        return [step for step in self.steps for _ in range(step.times)]


def describe_bolus(iddsi: int | None, volume_ml: float | None, posture: str) -> str:
    consistency = "saliva" if iddsi is None else f"{IDDSI[iddsi]} (IDDSI {iddsi})"
    return ", ".join(filter(None, [consistency, f"{volume_ml:g} mL" if volume_ml else "", posture]))


def load_protocol(name: str) -> Protocol:
    """By path, or by the name of its file among the shipped and the lab's own."""
    path = _protocol_files().get(name, Path(name))
    if not path.exists():
        raise ProtocolError(f"There is no protocol {name!r}. Give a file, or one of {', '.join(_protocol_files())}.")
    return read_document(Protocol, path, ProtocolError, _FORMAT_VERSION)


def available_protocols() -> tuple[dict[str, Protocol], list[str]]:
    """Those that load, and what is wrong with the rest."""
    protocols, problems = {}, []
    for name in _protocol_files():
        try:
            protocols[name] = load_protocol(name)
        except ProtocolError as error:
            problems.append(str(error))
    return protocols, problems


def _protocol_files() -> dict[str, Path]:
    folders = (_SHIPPED, app_folder("protocols"))
    return {path.stem: path for folder in folders for path in sorted(folder.glob("*.[jJ][sS][oO][nN]"))}
