"""What flows from a source to its readers. Time is a sample index, and it runs on through gaps."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    FiniteFloat,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    model_validator,
)

from dsp_core.messages import Code
from hardware.options import Phrase
from hardware.rig import Rig
from hardware.roles import AXES, SENSOR_ROLES, Role
from hardware.sensor import SensorKind

Samples = NDArray[Any]  # samples x channels, as acquired

COUNTS = "counts"  # the unit of a converter whose scale is not known
UNCALIBRATED = "uncalibrated"  # the unit of a sound input, whose full scale is 1

_MARKS_BYTES_PER_S = 1000  # a generous share for a session that holds no samples


def _as_phrase(remark: str | list[str], info: ValidationInfo) -> Phrase:
    return Phrase(remark) if info.mode == "python" and isinstance(remark, str) else Phrase.from_stored(remark)


_Remark = Annotated[str, PlainValidator(_as_phrase), PlainSerializer(lambda remark: Phrase(remark).stored())]


class Channel(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str
    role: Role | None  # None: kept, but not analysed
    unit: str
    scaling: tuple[FiniteFloat, ...] = Field(default=(0.0, 1.0), min_length=2)  # raw to unit, constant term first
    clip_level: float | None = None  # in the unit, either side of zero, where it is known

    def scale(self, raw: Samples) -> NDArray[np.float64]:
        x = np.array(raw, np.float64)
        values = np.multiply(x, self.scaling[-1], out=x if len(self.scaling) == 2 else None)
        for coefficient in self.scaling[-2:0:-1]:
            values += coefficient
            values *= x
        if self.scaling[0]:
            values += self.scaling[0]
        return values


class StreamInfo(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    rate_hz: float = Field(gt=0, allow_inf_nan=False)
    channels: tuple[Channel, ...]
    dtype: Literal["<i2", "<f4", "<f8"]
    origin: Literal["device", "simulator", "file", "person"]  # person: there is no sensor, and so no channel
    rig: Rig | None = None
    details: dict[str, Any] = {}  # what the source says of itself: serial number, seed
    remarks: tuple[_Remark, ...] = ()  # warnings about how the source was read. They name no device and no person

    @model_validator(mode="after")
    def _check_channels(self) -> Self:
        if bool(self.channels) == self.is_counted_by_person:
            raise ValueError("a stream has channels unless it comes from a person")
        return self

    @property
    def is_counted_by_person(self) -> bool:
        return self.origin == "person"

    @property
    def sensor_kind(self) -> SensorKind:
        """Return what the rig says, or else what the roles suggest."""
        kind = self.rig.sensor.kind if self.rig else "accelerometer"
        return "microphone" if kind == "accelerometer" and not set(self.sensors) & set(AXES) else kind

    @property
    def sensors(self) -> dict[Role, int]:
        """The column of each channel that is analysed."""
        return {c.role: column for column, c in enumerate(self.channels) if c.role in SENSOR_ROLES}

    def scale(self, raw: Samples) -> NDArray[np.float64]:
        """Return raw samples x channels in the channels' units."""
        return np.column_stack([channel.scale(x) for channel, x in zip(self.channels, raw.T, strict=True)])

    @property
    def bytes_per_second(self) -> float:
        return self.rate_hz * len(self.channels) * np.dtype(self.dtype).itemsize or _MARKS_BYTES_PER_S


@dataclass(frozen=True, eq=False)
class Block:
    start: int
    samples: Samples

    @property
    def stop(self) -> int:
        return self.start + len(self.samples)


class GapCause(Code):
    """Those reasons for a gap that a live session acts on. A driver or a file may give any other."""

    OVERRUN = "the computer fell behind"
    PASSED_OVER = "the replay began later"


@dataclass(frozen=True)
class Gap:
    """Samples that should exist and do not. A gap is never filled."""

    start: int
    stop: int
    reason: str
    unsure_before: int = 0  # where its place is not known: so many samples before it may belong after it
