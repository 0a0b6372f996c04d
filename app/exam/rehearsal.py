"""Pass a protocol's prompts on to a simulated participant, so that a screening can be rehearsed."""

from app.exam.protocol import LARGEST_SIP_ML, Step
from app.screening.cues import Cue
from hardware.source import Source
from hardware.sources.simulator.rig import Simulator
from hardware.sources.simulator.scene import Prompt

_LONGEST_EFFORT_S = 60.0  # a longer timed step watches a person who just sits
_CUE_PROMPTS: dict[Cue | None, Prompt] = {"swallow": Prompt("swallow saliva"), "cough": Prompt("cough")}


def rehearse(source: Source, step: Step | None) -> None:
    """Prompt the simulated participant to do the step, or with no step to keep still.

    Any source but the simulator is left alone.
    """
    if isinstance(source, Simulator):
        source.prompt(prompt_for(step))


def rehearse_cue(source: Source, cue: Cue | None) -> None:
    """Pass on a cue of the placement check."""
    if isinstance(source, Simulator):
        source.prompt(_CUE_PROMPTS.get(cue, Prompt("keep still")))


def rehearse_freely(source: Source) -> None:
    """Let the participant do as they like again."""
    if isinstance(source, Simulator):
        source.prompt(None)


def prompt_for(step: Step | None) -> Prompt:
    if step is None:
        return Prompt("keep still")
    if step.iddsi is not None:
        volume_ml = step.volume_ml or 10.0
        return Prompt("drink" if volume_ml > LARGEST_SIP_ML else "sip", volume_ml, "tuck" in step.posture.lower())
    if step.seconds:
        return Prompt("swallow often" if step.seconds <= _LONGEST_EFFORT_S else "sit")
    return Prompt("swallow saliva")
