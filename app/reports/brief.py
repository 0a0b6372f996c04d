"""A result that reads in five seconds. The window, the terminal, the report and the clipboard all show this."""

from dataclasses import dataclass

from app.exam.exam import Exam
from app.exam.history import HEADLINES
from app.exam.questions import Ask, Topic
from app.exam.result import CheckedTest
from app.problems import Doubt, Ground, Question, Referral
from app.reports.feature_names import naming_features
from app.session.annotations import Outcome, Result
from app.wording import counted
from dsp_core.messages import Message

SHAPES: dict[Outcome, str] = {"refer": "▲", "inconclusive": "◆", "no_sign": "●"}  # colour is never the only sign

_MOST_REASONS = 2
_MEASURES = {
    "swallows": ("Swallows", "{:g}"),
    "volume_ml": ("Volume drunk", "{:g} mL"),
    "seconds": ("Time", "{:.1f} s"),
    "swallows_per_minute": ("Swallows a minute", "{:.2f}"),
    "ml_per_s": ("Speed", "{:.2f} mL a second"),
    "longest_pause_s": ("Longest pause", "{:.1f} s"),
    "ml_per_swallow": ("Volume a swallow", "{:.1f} mL"),
    "seconds_per_swallow": ("Time a swallow", "{:.2f} s"),
    "signs": ("Signs", "{:g}"),
    "unsafe_swallows": ("Unsafe by the model", "{:g}"),
}
_OF_THE_CUP = ("volume_ml", "ml_per_s", "ml_per_swallow")
_ALWAYS_SHOWN = ("swallows", "volume_ml", "signs")
_WHY_NOT_GIVEN = (Doubt.NOT_ALERT, Doubt.NOT_UPRIGHT, Doubt.DEFERRED)
_TELLING_GROUNDS = (
    *(Ground.ENOUGH_SWALLOWS, Ground.FREQUENT_ENOUGH, Ground.FAST_ENOUGH, Ground.DRUNK_WITHOUT_STOPPING),
    *(Ground.NO_AIRWAY_SIGN, Ground.IF_SENSOR_STAYED_ON, Ground.SIGNS_BEFORE_START, Ground.VOIDED_WAS_SLOW),
)


@dataclass(frozen=True)
class Measure:
    key: str
    title: str
    value: str
    cut_off: str  # empty if it decides nothing
    number: float
    limit: float | None  # the line between the numbers that refer and those that do not

    @property
    def is_main(self) -> bool:
        return bool(self.cut_off) or self.key in _ALWAYS_SHOWN


@dataclass(frozen=True)
class BriefTest:
    name: str
    outcome: Outcome
    headline: str
    measures: tuple[Measure, ...]


@dataclass(frozen=True)
class Brief:
    outcome: Outcome
    headline: str
    reasons: tuple[str, ...]  # the one or two that matter most
    more_reasons: int
    tests: tuple[BriefTest, ...]
    question: Ask | None  # to answer next


def brief_of(exam: Exam) -> Brief | None:
    """Return the visit's result in brief, or None if it has none."""
    if exam.result is None:
        return None
    outcome = exam.result.outcome
    reasons = [worded_reason(reason, exam) for reason in _main_reasons(exam.result)]
    if outcome == "inconclusive" and exam.open_asks:
        reasons.insert(0, f"{counted(len(exam.open_asks), 'question')} to answer.")
    shown = tuple(reasons[:_MOST_REASONS])
    tests = tuple(map(_brief_test, exam.tests))
    return Brief(outcome, headline_of(exam), shown, len(reasons) - len(shown), tests, next(iter(exam.open_asks), None))


def headline_of(exam: Exam, earlier: Result | None = None) -> str:
    """Return what the visit found, or what an earlier result of it did. A pass claims only what was looked for."""
    result = earlier or exam.result
    if result is None:
        return "No session result"
    if result.outcome != "no_sign" or not exam.tests or any(test.rule.signs_refer for test in exam.tests):
        return HEADLINES[result.outcome]
    return _passing_headline(exam.tests[-1])


def measures_of(test: CheckedTest) -> tuple[Measure, ...]:
    """Return each of a test's measures, with its cut-off."""
    rule, values = test.rule, test.result.measures
    frequency, unsafe = rule.refer_up_to_per_minute, rule.refer_from_unsafe
    cut_offs = {
        "swallows": rule.least_swallows and f"{rule.least_swallows - 1} or fewer refers",
        "swallows_per_minute": frequency and f"{frequency:.2f} or fewer refers",
        "ml_per_s": rule.least_ml_per_s and f"under {rule.least_ml_per_s:g} refers",
        "longest_pause_s": rule.longest_pause_s and f"over {rule.longest_pause_s:g} s refers",
        "signs": rule.signs_refer and "any refers",
        "unsafe_swallows": "any refers" if unsafe == 1 else f"{unsafe} or more refer",
    }
    limits = {
        "swallows": rule.least_swallows and rule.least_swallows - 0.5,
        "swallows_per_minute": frequency,
        "ml_per_s": rule.least_ml_per_s,
        "longest_pause_s": rule.longest_pause_s,
        "signs": rule.signs_refer and 0.5,
        "unsafe_swallows": unsafe and unsafe - 0.5,
    }
    is_cup_unseen = any(ask.topic is Topic.LEFT_IN_CUP for ask in test.asks)
    bounds = dict.fromkeys(_OF_THE_CUP if is_cup_unseen else (), "at most ")
    return tuple(
        Measure(
            key,
            title,
            bounds.get(key, "") + form.format(number),
            str(cut_offs.get(key) or ""),
            number,
            limits.get(key) or None,
        )
        for key, (title, form) in _MEASURES.items()
        if (number := values.get(key)) is not None
    )


def _brief_test(test: CheckedTest) -> BriefTest:
    outcome = test.result.outcome
    headline = _passing_headline(test) if outcome == "no_sign" else HEADLINES[outcome]
    return BriefTest(test.protocol.name, outcome, headline, measures_of(test))


def _passing_headline(test: CheckedTest) -> str:
    rule = test.rule
    if rule.signs_refer:
        return HEADLINES["no_sign"]
    if rule.least_swallows or rule.refer_up_to_per_minute:
        return "Count above the cut-off" if rule.least_swallows else "Rate above the cut-off"
    return "Speed above the cut-off" if rule.least_ml_per_s else "Every step was done"


def _main_reasons(result: Result) -> list[Message]:
    """Return the reasons that gave the outcome. Open questions are shown apart."""
    if result.outcome == "refer":
        return [reason for reason in result.reasons if isinstance(reason.code, Referral)]
    if result.outcome == "no_sign":
        return [reason for reason in result.reasons if reason.code in _TELLING_GROUNDS] or list(result.reasons)
    doubts = [reason for reason in result.reasons if not isinstance(reason.code, Question)]
    return [reason for reason in doubts if reason.code in _WHY_NOT_GIVEN] or doubts


def worded_reason(reason: Message, exam: Exam) -> str:
    """Return the reason, with the typed words that a stored one may not hold."""
    if reason.code is Referral.BY_JUDGEMENT and exam.evidence.own_referral:
        return f"{reason} Reason: {exam.evidence.own_referral.reason}"
    for ask in exam.asks:
        if ask.prompt and ask.answer and ask.finding and ask.finding.code is reason.code:
            return f"{ask.prompt} {'Yes' if ask.answer.value else 'No'}."
    return naming_features(reason)
