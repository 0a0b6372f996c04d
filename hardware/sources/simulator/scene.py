"""What a simulated participant is asked to do, and the record of what they did."""

from dataclasses import dataclass, replace
from typing import Literal

Activity = Literal["swallow", "speech", "cough", "throat_clear", "chin_tuck", "tap", "chewing", "handling"]
Task = Literal["keep still", "sit", "swallow saliva", "swallow often", "sip", "drink"]


@dataclass(frozen=True)
class Truth:
    kind: Activity
    onset: int
    offset: int
    pas: int | None = None  # a swallow's Penetration-Aspiration score; 3 and more is unsafe


@dataclass(frozen=True)
class Prompt:
    """Sitting, a person swallows now and then unasked. Keeping still, they do not."""

    task: Task
    volume_ml: float = 5.0
    chin_tuck: bool = False


@dataclass(frozen=True)
class Scene:
    """What goes on until the first prompt, if there is one."""

    swallows: bool = True
    any_size: bool = False  # 0.6 to 3 s and 0.01 to 0.1 g rms, not the participant's own usual swallow
    distractions: tuple[Activity, ...] = ("speech", "speech", "cough", "throat_clear", "tap", "chin_tuck")
    distraction_share: float = 0.3  # of the pauses between sips
    head_motion: float = 0.005  # as a share of the spline paper's model (eq. 21)
    hum_g: float = 0.002  # at most
    worn: bool = True
    patient_share: float = 0.75  # the chance that the seed gives a patient, not a healthy adult
    drinking_share: float = 0.0  # of the turns: a mouthful after another, not a sip


SCREENING = Scene()
BEDSIDE_MIX = Scene(any_size=True, distraction_share=0.8, head_motion=1.0, hum_g=0.02)
NO_SWALLOWS = replace(BEDSIDE_MIX, swallows=False)
REST = Scene(swallows=False, distraction_share=0.0, head_motion=0.001)
SENSOR_ALONE = replace(REST, worn=False, hum_g=0.0)
SCENES = {
    "screening": SCREENING,
    "bedside-mix": BEDSIDE_MIX,
    "no-swallows": NO_SWALLOWS,
    "rest": REST,
    "sensor-alone": SENSOR_ALONE,
    "healthy": Scene(patient_share=0.0, distraction_share=0.0),
    "patient": Scene(patient_share=1.0, distraction_share=0.0),
    "drinking": Scene(drinking_share=1.0, distraction_share=0.0),
    "meal": Scene(
        distractions=("chewing", "chewing", "handling", "speech", "throat_clear"),
        distraction_share=0.9,
        head_motion=1.0,
        drinking_share=0.2,
    ),
}
PEOPLE = {"healthy": SCENES["healthy"]}
