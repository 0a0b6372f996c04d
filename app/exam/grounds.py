"""What a pass rests on, and what it takes for granted. These are told, and decide nothing."""

from app.exam.bolus_facts import Found
from app.exam.questions import Topic
from app.exam.result_checks import Check, ExamFacts
from app.problems import Fault, Ground
from app.screening.pipeline.findings import COUGH_WITHIN_S
from app.wording import counted


def _every_step(facts: ExamFacts) -> Found:
    ground = Ground.COUNTED_BY_PERSON if facts.evidence.is_counted_by_person else Ground.SCREENED_WHOLE
    yield ground(swallows=counted(int(facts.measures["swallows"] or 0), "swallow"))


def _cut_offs(facts: ExamFacts) -> Found:
    rule = facts.rule
    if rule.least_swallows:
        yield Ground.ENOUGH_SWALLOWS(cut_off=rule.least_swallows - 1)
    if rule.refer_up_to_per_minute and (frequency := facts.measures.get("swallows_per_minute")):
        yield Ground.FREQUENT_ENOUGH(per_minute=frequency, cut_off=rule.refer_up_to_per_minute)
    if rule.longest_pause_s:
        yield Ground.DRUNK_WITHOUT_STOPPING()
    if rule.least_ml_per_s and (speed := facts.measures.get("ml_per_s")):
        yield Ground.FAST_ENOUGH(ml_per_s=speed, cut_off=rule.least_ml_per_s)


def _unsure_counts(facts: ExamFacts) -> Found:
    """Tell where a count is the examiner's, and of the unclear events that nobody had to settle."""
    unclear = 0
    for checked in (checked for checked in facts.boluses if checked.bolus.counts):
        if any(ask.topic is Topic.COUNT for ask in checked.asks):
            told = counted(int(checked.measures["swallows"] or 0), "swallow")
            yield Ground.COUNT_TOLD(swallows=told, found=len(checked.swallows))
        else:
            unclear += sum(event.stands for event in checked.unclear)
    if unclear:
        yield Ground.UNCLEAR_LEFT_OUT(events=counted(unclear, "unclear event"))


def _voided_drinks(facts: ExamFacts) -> Found:
    """Tell of a slow try that was voided. Its time may be a spill's or an interruption's, so it does not refer."""
    for checked in facts.boluses:
        speed = checked.measures.get("ml_per_s")
        if checked.bolus.void_reason and speed and speed < (facts.rule.least_ml_per_s or 0):
            yield Ground.VOIDED_WAS_SLOW(at_s=facts.evidence.seconds(checked.bolus.start), ml_per_s=speed)


def _signs(facts: ExamFacts) -> Found:
    evidence = facts.evidence
    noticed = "marked" if evidence.is_counted_by_person else "detected or marked"
    if not facts.rule.signs_refer:
        return
    dismissed = sum(len(checked.signs) for checked in facts.boluses)
    earlier = [sign for sign in evidence.signs if sign.stands and not evidence.is_after_start(sign.offset)]
    yield Ground.NO_AIRWAY_SIGN(
        noticed=noticed,
        when=" from the first step on" if earlier else "",
        exceptions=f", but for {dismissed} that the examiner dismissed" if dismissed else "",
    )
    if not evidence.hears_coughs:
        yield Ground.EXAMINER_LISTENED()
    if earlier:
        yield Ground.SIGNS_BEFORE_START(signs=evidence.listed(earlier))


def _possible_coughs(facts: ExamFacts) -> Found:
    sounds = facts.evidence.possible_coughs
    if left := [sound for sound in sounds if sound.stands]:
        yield Ground.POSSIBLE_COUGHS_LEFT(sounds=facts.evidence.listed(left))
    if dismissed := len(sounds) - len(left):
        yield Ground.POSSIBLE_COUGHS_DISMISSED(sounds=counted(dismissed, "possible cough"))


def _short_listening(facts: ExamFacts) -> Found:
    evidence = facts.evidence
    last = max((s.offset for checked in facts.boluses if checked.bolus.counts for s in checked.swallows), default=0)
    if facts.rule.signs_refer and evidence.samples - last < round(COUGH_WITHIN_S * evidence.rate_hz):
        yield Ground.LATER_COUGH_POSSIBLE(seconds=evidence.seconds(evidence.samples - last))


def _verdicts(facts: ExamFacts) -> Found:
    if facts.evidence.classifier_used:
        yield Ground.ALL_CLASSED_SAFE()


def _missing_pulse(facts: ExamFacts) -> Found:
    """Say that no pulse showed. Some kinds of sensor never show one, so only the examiner knows if it stayed on."""
    starts = [
        max(spot.start, checked.bolus.start)
        for spot in facts.evidence.blind_spots
        if spot.cause.code is Fault.NOT_WORN
        for checked in facts.boluses
        if checked.bolus.counts and spot.stop > checked.bolus.start and spot.start < checked.stop
    ]
    if starts:
        yield Ground.IF_SENSOR_STAYED_ON(at_s=facts.evidence.seconds(min(starts)))


GROUNDS: tuple[Check, ...] = (
    _every_step,
    _cut_offs,
    _unsure_counts,
    _voided_drinks,
    _signs,
    _possible_coughs,
    _short_listening,
    _verdicts,
    _missing_pulse,
)
