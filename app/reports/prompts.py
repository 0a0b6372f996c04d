"""What to tell the examiner at each stage of a bedside screening, in the window and the terminal alike."""

from app.exam.bedside import Bedside
from app.exam.protocol import describe_bolus
from app.reports.placement_words import placement_headline, placement_lines

_CUE_PROMPTS = {
    "still": ("Check 1 of 3: sit still", "Ask the person to sit still, and not to speak or swallow."),
    "swallow": ("Check 2 of 3: swallow", "Ask the person to swallow once. Skip this if they cannot."),
    "cough": ("Check 3 of 3: cough", "Ask the person to cough. That is no sign. Skip this if they cannot."),
}


def prompt_of(bedside: Bedside) -> tuple[str, str]:
    """Return a title, and what to do."""
    stage = bedside.stage
    if stage == "question":
        return "Before you go on", " ".join(ask.text for ask in bedside.questions)
    if stage == "check":
        return _check_prompt(bedside)
    if stage == "rest":
        return "Rest", "Ask the person to sit still, and not to speak or swallow."
    if stage == "free":
        what = "Mark each swallow and sign." if bedside.is_counted_by_person else "Each swallow shows as it is found."
        return "Free recording", f"{what} Stop when you are done."
    if stage in ("listening", "done"):
        return "Finishing", "Listening for a late swallow or cough. The result follows in a moment."
    return _step_prompt(bedside)


def _check_prompt(bedside: Bedside) -> tuple[str, str]:
    check = bedside.check
    if check and check.cue:
        return _CUE_PROMPTS[check.cue]
    caution = bedside.protocol.caution
    if check and (placement := check.placement):
        ways_on = "Press Next to go on, or Repeat to check again."
        return placement_headline(placement), " ".join([*placement_lines(placement), ways_on, caution]).strip()
    text = "Put the sensor just below the Adam's apple. Next checks its placement, and Skip goes on without that."
    return "Sensor check", f"{text} {caution}".strip()


def _step_prompt(bedside: Bedside) -> tuple[str, str]:
    protocol = bedside.protocol
    step = bedside.steps[bedside.place]
    title = f"{bedside.place + 1} of {len(bedside.steps)}: {describe_bolus(step.iddsi, step.volume_ml, step.posture)}"
    if len(bedside.steps) == 1:
        title = protocol.name
    prompt = f"{step.prompt} Mark each swallow." if bedside.is_counted_by_person else step.prompt
    is_against_clock = bedside.is_against_clock(step)
    if bedside.stage == "ready":
        when = "as the cup touches the lips" if is_against_clock else "to start"
        return f"Ready: {title}", f"{prompt} Press Next {when}. {protocol.caution}".strip()
    if step.seconds:
        return title, f"{prompt} The step ends by itself."
    if is_against_clock:
        return title, f"{prompt} Press Next after the last swallow."
    if protocol.rule and protocol.rule.signs_refer and step.iddsi is not None:
        return title, f"{prompt} Listen to the voice, then press Next."
    return title, prompt
