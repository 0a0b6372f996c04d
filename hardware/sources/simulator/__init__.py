"""A simulated participant wearing a simulated rig. It exercises the machinery and is evidence of no more."""

from hardware.sources.simulator.rig import Simulator
from hardware.sources.simulator.scene import (
    BEDSIDE_MIX,
    NO_SWALLOWS,
    REST,
    SCENES,
    SCREENING,
    SENSOR_ALONE,
    Prompt,
    Scene,
    Truth,
)

__all__ = [
    "BEDSIDE_MIX",
    "NO_SWALLOWS",
    "REST",
    "SCENES",
    "SCREENING",
    "SENSOR_ALONE",
    "Prompt",
    "Scene",
    "Simulator",
    "Truth",
]
