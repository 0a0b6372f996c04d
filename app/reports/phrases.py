"""An exam in plain words, for the terminal, the window and the report alike. None of them is clearance to eat."""

import textwrap

from app.exam.answering import replies_to
from app.exam.bolus_checks import CheckedBolus
from app.exam.exam import Exam
from app.exam.history import answer_text, score_phrases
from app.exam.protocol import Protocol
from app.exam.questions import Ask, Topic
from app.exam.swallows import ReviewedSwallow
from app.exam.visit import OVERRIDE
from app.reports.brief import SHAPES, BriefTest, brief_of, headline_of
from app.reports.feature_names import naming_features
from app.reports.placement_words import placement_headline, placement_lines
from app.screening.pipeline.findings import Findings
from app.session.annotations import Swallow
from app.wording import counted
from hardware.options import Option
from hardware.sensor import SENSOR_NAMES
from models.safety.model_file import WITHHELD_NOTICE

LIMITS = "Silent aspiration is not excluded. No result is clearance to eat or drink."
COUNTED_BY_PERSON = "A person counted the swallows and marked the signs. There was no sensor."

_MOST_QUOTED = 3
_LONGEST_QUOTE = 160  # letters


def span_text(onset: int, offset: int, rate_hz: float) -> str:
    return f"{onset / rate_hz:.2f} to {offset / rate_hz:.2f} s"


def verdict_text(swallow: Swallow, findings: Findings) -> str:
    """Return a detection's verdict in words, as the engine gave it."""
    text = f"{swallow.verdict}: {swallow.reason}" if swallow.reason else swallow.verdict
    return f"{text}; cough afterwards" if findings.cough_after(swallow) else text


def swallow_text(swallow: ReviewedSwallow, exam: Exam) -> str:
    """Return in words the swallow's verdict, what people did to it, and its scores."""
    judged = swallow.judged
    if exam.evidence.is_counted_by_person:
        return "; ".join(["marked by a person", *(f"scored {phrase}" for phrase in score_phrases(swallow.label))])
    if judged is None:
        parts = ["in the simulator's truth, but not detected"]
    else:
        parts = [f"{judged.verdict}: {naming_features(judged.reason)}" if judged.reason else judged.verdict]
    if swallow.origin == "added":
        parts.append("added by a person")
    elif swallow.origin == "corrected":
        is_as_offered = any(rating.offered == (swallow.onset, swallow.offset) for rating in swallow.label.ratings)
        whose = "edges as they were when it was rated" if is_as_offered else "edges set by a person"
        parts.append(f"{whose} (detected as {', '.join(found.verdict for found in swallow.detections)})")
    if exam.cough_after(swallow):
        parts.append("cough afterwards")
    return "; ".join([*parts, *(f"scored {phrase}" for phrase in score_phrases(swallow.label))])


def standing(exam: Exam) -> str:
    """Return a sentence that says whether the result is confirmed, or why there is none."""
    if exam.result is None:
        return "This recording follows no protocol with a rule."
    if lapsed := exam.lapsed_confirmation:
        who = lapsed.examiner or "the examiner"
        return f"Provisional. It was confirmed earlier by {who}, as: {headline_of(exam, lapsed.result)}."
    if not exam.result.confirmed:
        return "Provisional, until the examiner confirms its counts and signs."
    return f"Counts and signs confirmed by {exam.confirmed_by or 'the examiner'}."


def first_result_text(exam: Exam) -> str:
    """Return the first result in words, or an empty string while nothing has changed since."""
    first = exam.first
    if first is None or (first.result == exam.result and not exam.changes):
        return ""
    if first.is_recomputed:
        return (
            f"From the first analysis, without edits: {headline_of(exam, first.result)}. The session stored no result."
        )
    return f"First given: {headline_of(exam, first.result)}."


def answer_lines(exam: Exam) -> list[str]:
    """Return each answered question with its answer, and who gave it."""
    return [
        f"{ask.text} Answered {answer_text(ask.answer)}{f', by {ask.answer.by}' if ask.answer.by else ''}."
        for ask in exam.asks
        if ask.answer
    ]


def quoted_texts(ask: Ask) -> str:
    """Return the first few of the typed texts that a question is about."""
    more = len(ask.quotes) - _MOST_QUOTED
    shown = [f"“{textwrap.shorten(quote, _LONGEST_QUOTE, placeholder='…')}”" for quote in ask.quotes[:_MOST_QUOTED]]
    return ", ".join([*shown, f"and {more} more"] if more > 0 else shown)


def how_to_answer(exam: Exam) -> list[str]:
    """Return a line for each open question, which says how a command answers it."""
    ways = {Topic.LISTENED: f"If a person listened: {Option.LISTENED}", Topic.LEFT_IN_CUP: f"Give {Option.LEFT_ML} ML"}
    lines = []
    for ask in exam.open_asks:
        by_name = f"Give {Option.ANSWER} {ask.name(exam.rate_hz)}=REPLY, with {replies_to(ask)}"
        lines.append(f"{ways.get(ask.topic, by_name)}{f', about {quoted_texts(ask)}' if ask.quotes else ''}.")
    return lines


def count_text(exam: Exam) -> str:
    verdicts = [swallow.verdict for swallow in exam.swallows]
    if exam.evidence.is_counted_by_person:
        return f"A person counted {counted(len(verdicts), 'swallow')}, with no sensor."
    return (
        f"{counted(len(verdicts), 'swallow')} in the recording, of which {verdicts.count('unsafe')} unsafe and "
        f"{verdicts.count('undetermined')} undetermined."
    )


def bolus_state(checked: CheckedBolus) -> str:
    if checked.bolus.skipped:
        return "skipped"
    if checked.bolus.void_reason:
        return f"voided: {checked.bolus.void_reason}"
    states = list(map(naming_features, [*checked.referrals, *checked.doubts]))
    states += [ask.finding for ask in checked.asks if ask.answer and ask.finding]
    if sounds := sum(sound.stands for sound in checked.possible_coughs):
        states.append(counted(sounds, "possible cough"))
    if questions := sum(ask.answer is None for ask in checked.asks):
        states.append(f"{counted(questions, 'question')} to answer")
    return "; ".join(states)


def result_notes(exam: Exam) -> list[str]:
    """Return what must stand beside a result: each test's rule, source and limits, and what no result can say."""
    if not exam.tests:
        return []
    notes = _if_simulated(exam)
    notes += [COUNTED_BY_PERSON] if exam.evidence.is_counted_by_person else []
    if placement := exam.evidence.placement:
        notes.append(" ".join([f"Sensor check: {placement_headline(placement).lower()}.", *placement_lines(placement)]))
    if left_out := sum(len(checked.swallows) for checked in exam.boluses if not checked.bolus.counts):
        notes.append(f"The count leaves out {counted(left_out, 'swallow')} in voided or skipped steps.")
    notes += [f"A test was given against its stop rule: {m.text}" for m in exam.record.marks if m.kind == OVERRIDE]
    for protocol in dict.fromkeys(test.protocol for test in exam.tests):
        notes += protocol_notes(protocol)
    if any(test.protocol.source for test in exam.tests):
        notes.append("Published accuracies are for people's own observation, not for this software.")
    return [*notes, LIMITS] if exam.evidence.is_counted_by_person else [*notes, model_note(exam), LIMITS]


def _if_simulated(exam: Exam) -> list[str]:
    return ["The signal is simulated."] if exam.record.info.origin == "simulator" else []


def protocol_notes(protocol: Protocol) -> list[str]:
    source = f"Source: {protocol.source}" if protocol.source else "It names no source for its rule, and no accuracy."
    return list(filter(None, [f"{protocol.name}. {protocol.rule}", protocol.caution, source, protocol.limits]))


def why_model_has_no_say(exam: Exam) -> str:
    if exam.evidence.is_counted_by_person:
        return COUNTED_BY_PERSON
    if (kind := exam.record.info.sensor_kind) not in exam.findings.model.sensors:
        return f"The model was not trained on {SENSOR_NAMES[kind]}, so it gives no verdicts."
    return "The model was trained on simulated swallows, so its verdicts have no say in the result."


def model_note(exam: Exam) -> str:
    """Return a note on whether the model's verdicts count, and on its accuracy over a whole session.

    A session's rule refers on any of several swallows, so it is less specific than one verdict.
    """
    model = exam.findings.model
    if not exam.evidence.classifier_used:
        return why_model_has_no_say(exam)
    classifier = model.classifier_for(exam.record.info.sensors)
    evaluation = classifier.evaluation if classifier else None
    note = f"The verdicts of the model “{model.name}” count."
    if not model.classifiers:
        return f"{note} {WITHHELD_NOTICE}"
    if evaluation is None or not evaluation.by_participant:
        return f"{note} Its accuracy over a whole session has not been measured."
    scores = evaluation.by_participant
    is_simulated = model.card.trained_on == "simulated"
    note += (
        f" Over a whole session, by verdicts alone, held-out {'simulated ' if is_simulated else ''}participants gave a "
        f"sensitivity of {scores.get('sensitivity')} and a specificity of {scores.get('specificity')}; "
        f"{scores.get('undetermined')} were inconclusive."
    )
    if model.revision > 1:
        note += " That was at revision 1."
    if any(evaluation.rule != test.protocol.verdict_rule for test in exam.tests):
        note += f" Those figures may not hold here, since they are for this test: {evaluation.rule}"
    return f"{note} That shows that the machinery works, nothing more." if is_simulated else note


def measures_text(test: BriefTest, *, whole: bool = True) -> str:
    return " ".join(
        f"{measure.title}: {measure.value}{f' ({measure.cut_off})' if measure.cut_off else ''}."
        for measure in test.measures
        if whole or measure.is_main
    )


def result_lines(exam: Exam, *, whole: bool = True) -> list[str]:
    """Return the result as lines for a terminal, or no lines if there is none. If not `whole`, only its brief."""
    brief = brief_of(exam)
    if brief is None or exam.result is None:
        return []
    reasons = [*exam.result.reasons, *answer_lines(exam)] if whole else list(brief.reasons)
    if brief.more_reasons and not whole and brief.outcome != "no_sign":
        reasons.append(f"And {counted(brief.more_reasons, 'more reason')}, in the details.")
    if brief.question and not whole:
        reasons.append(f"Next: {brief.question.text}")
    lines = [f"{SHAPES[brief.outcome]} {brief.headline}. {standing(exam)} {first_result_text(exam)}".strip()]
    lines += [f"  {reason}" for reason in reasons]
    for test in brief.tests:
        own = f"{test.headline}. " if brief.tests[1:] else ""
        lines.append(f"{test.name}: {own}{measures_text(test, whole=whole)}")
    lines += [f"Plan: {exam.plan}"] if exam.plan else []
    return [*lines, *result_notes(exam)] if whole else [*lines, *_if_simulated(exam), LIMITS]
