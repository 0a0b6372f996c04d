"""What to tell the examiner at each stage of a bedside screening, in the window and the terminal alike."""

from app.exam.bedside import Bedside
from app.exam.exam import Exam
from app.exam.protocol import describe_bolus
from app.reports.feature_names import naming_features
from app.reports.placement_words import placement_headline, placement_lines

_LONGEST_NOTICE = 130  # letters. The result gives every reason whole
_CUE_PROMPTS = {
    "still": ("Check 1 of 3: sit still", "Ask the person to sit still, and not to speak or swallow."),
    "swallow": ("Check 2 of 3: swallow", "Ask the person to swallow once. Skip this if they cannot."),
    "cough": (
        "Check 3 of 3: cough",
        "Ask the person to cough. This cough does not count as a sign. Skip this if they cannot.",
    ),
}


def prompt_of(bedside: Bedside, *, must_stop: bool = False) -> tuple[str, str]:
    """Return a title, and what to do. `must_stop` is what `Bedside.must_stop` says."""
    stage = bedside.stage
    if must_stop and stage not in ("listening", "done"):
        return "▲ Stop: give no more", "Take the cup away. Next ends the test."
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
        return "Finishing", "Give nothing more. Mark any late swallow or sign. The result follows in a moment."
    return _step_prompt(bedside)


def notice_of(bedside: Bedside, exam: Exam) -> str:
    """Return why this test refers already, or else its open bolus's first flaw, while that can still be repeated."""
    results = [test.result for test in exam.tests if test.given.number == bedside.test.number]
    if results and results[0].outcome == "refer":
        return f"This test refers. {_shortened(naming_features(results[0].reasons[0]))}"
    if bedside.must_stop(exam):
        return "An earlier test of this visit refers."
    for checked in exam.boluses[-1:] if bedside.bolus else ():
        if checked.flaws:
            flaw = f"{checked.bolus.name}: {naming_features(checked.flaws[0])}."
            return f"{_shortened(flaw)} Void it to repeat it."
    return ""


def _shortened(reason: str) -> str:
    return reason if len(reason) <= _LONGEST_NOTICE else f"{reason[:_LONGEST_NOTICE].rpartition(' ')[0]}…"


def _check_prompt(bedside: Bedside) -> tuple[str, str]:
    check = bedside.check
    if check and check.cue:
        return _CUE_PROMPTS[check.cue]
    caution = bedside.protocol.caution
    if check and (placement := check.placement):
        ways_on = "Press Next to go on, or Repeat to check again."
        return placement_headline(placement), " ".join([*placement_lines(placement), ways_on, caution]).strip()
    text = "Put the sensor just below the Adam's apple. Press Next to check it, or Skip to go on unchecked."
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
