"""What flows from a source to its readers. Time is a sample index, and it runs on through gaps."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, FiniteFloat

from hardware.rig import Rig
from hardware.roles import SENSOR_ROLES, Role

Samples = NDArray[Any]  # samples x channels, as acquired


class Channel(BaseModel):
    model_config = ConfigDict(frozen=True)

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
    model_config = ConfigDict(frozen=True)

    rate_hz: float = Field(gt=0, allow_inf_nan=False)
    channels: tuple[Channel, ...] = Field(min_length=1)
    dtype: Literal["<i2", "<f8"]
    origin: Literal["device", "simulator", "file"]
    rig: Rig | None = None
    details: dict[str, Any] = {}  # what the source says of itself: serial number, seed

    @property
    def sensors(self) -> dict[Role, int]:
        """The column of each channel that is analysed."""
        return {c.role: column for column, c in enumerate(self.channels) if c.role in SENSOR_ROLES}

    def scale(self, raw: Samples) -> NDArray[np.float64]:
        """Samples x channels, in the channels' units."""
        return np.column_stack([channel.scale(x) for channel, x in zip(self.channels, raw.T, strict=True)])

    @property
    def bytes_per_second(self) -> float:
        return self.rate_hz * len(self.channels) * np.dtype(self.dtype).itemsize


@dataclass(frozen=True, eq=False)
class Block:
    start: int
    samples: Samples

    @property
    def stop(self) -> int:
        return self.start + len(self.samples)


@dataclass(frozen=True)
class Gap:
    """Samples that should exist and do not. A gap is never filled."""

    start: int
    stop: int
    reason: str
