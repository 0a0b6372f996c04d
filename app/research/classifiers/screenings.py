"""Each participant's result as the bedside would have given it, from held-out verdicts on their swallows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from app.exam.bolus_checks import check_bolus
from app.exam.boluses import Bolus
from app.exam.evidence import Evidence
from app.exam.protocol import Protocol, Rule
from app.exam.result import conclude
from app.exam.swallows import ReviewedSwallow
from app.research.classifiers.cohort import Cohort, time_order
from app.research.feature_table import Row, is_measured
from app.session.annotations import Swallow, Verdict
from app.session.labels import Label
from app.wording import counted
from models.safety import evaluation
from models.safety.model_file import Scores

Scorer = Callable[[Row], float | None]  # above 0 is unsafe, and None is undetermined


@dataclass(frozen=True)
class ParticipantResult:
    participant: str
    outcome: str  # refer, no_sign or inconclusive
    is_unsafe: bool  # by the PAS score of any swallow in it
    score: float  # above 0 where it refers, and the higher the surer


@dataclass(frozen=True)
class _Placed:
    row: Row
    step: int
    is_within: bool = True  # False: between that step's end and the next one's start


def screen_cohort(cohort: Cohort, protocol: Protocol, scorer: Scorer) -> tuple[list[ParticipantResult], list[str]]:
    """Return one screening for each participant, with notes on the swallows that had no plain place in it."""
    steps = len(protocol.sequence)
    if protocol.rule is None or not steps:
        return [], []
    by_participant: dict[str, list[Row]] = {row["participant"]: [] for row in cohort.rows}
    others = (row for row in cohort.unscored if row.get("participant") in by_participant)
    for row in sorted([*cohort.rows, *others], key=time_order):
        by_participant[row["participant"]].append(row)
    screenings = []
    unplaced = 0
    unscored = 0
    unnumbered = 0
    without_truth = []
    for participant, rows in by_participant.items():
        is_numbered = any(map(_bolus_of, rows))
        placed = _assign_steps_by_bolus(rows, steps) if is_numbered else _assign_steps_in_turn(rows, steps)
        if not is_numbered:
            unnumbered += 1
        unplaced += len(rows) - len(placed)
        unscored += sum(not own.row.get("pas") for own in placed)
        if scores := [own.row["pas"] for own in placed if own.row.get("pas")]:
            outcome, score = _conclude(placed, protocol, protocol.rule, scorer)
            screenings.append(ParticipantResult(participant, outcome, max(scores) >= cohort.pas_cut, score))
        else:
            without_truth.append(participant)
    notes = []
    if unnumbered:
        notes.append(f"{counted(unnumbered, 'participant')} had no bolus numbers, so all their swallows count.")
    if unplaced:
        notes.append(f"Left out {counted(unplaced, 'swallow')} outside the protocol's {steps} steps.")
    if unscored:
        notes.append(f"The verdicts on {counted(unscored, 'swallow')} without a score count, as at the bedside.")
    if without_truth:
        notes.append(f"Left out {counted(len(without_truth), 'participant')} with no score in those steps.")
    return screenings, [f"By participant: {note}" for note in notes]


def score_screenings(screenings: Sequence[ParticipantResult], prevalence: float | None) -> Scores:
    if not screenings:
        return {}
    unsafe = np.array([screening.is_unsafe for screening in screenings])
    return evaluation.score(
        unsafe,
        np.array([screening.score for screening in screenings]),
        np.arange(len(screenings)),
        prevalence=prevalence or float(unsafe.mean()),
        answered=np.array([screening.outcome != "inconclusive" for screening in screenings]),
    )


def _bolus_of(row: Row) -> str:
    """Return the row's bolus as text, or "" if it has none. A spreadsheet may have made 2.0 of 2."""
    return "" if row.get("bolus") is None else str(row["bolus"]).removesuffix(".0")


def _is_detected(row: Row) -> bool:
    """Return whether the detector found this swallow. The bedside has no label to add a swallow from."""
    return is_measured(row) and row.get("origin") not in ("added", "missed")


def _assign_steps_by_bolus(rows: list[Row], steps: int) -> list[_Placed]:
    """Assign swallows to steps by their boluses, in order of time.

    Where the boluses are numbered as steps, a number that is absent had no swallow.
    """
    first = next(filter(None, map(_bolus_of, rows)))
    are_steps = first.isdecimal() and int(first) <= steps
    places: dict[tuple[object, str], int] = {}
    placed = []
    step = -1
    for row in rows:
        if bolus := _bolus_of(row):
            as_numbered = int(bolus) - 1 if are_steps and bolus.isdecimal() else 0
            following = max(places.values(), default=-1) + 1
            step = places.setdefault((row.get("recording"), bolus), max(following, as_numbered))
        if 0 <= step < steps:
            placed.append(_Placed(row, step, is_within=bool(bolus)))
    return placed


def _assign_steps_in_turn(rows: list[Row], steps: int) -> list[_Placed]:
    """Assign detected swallows to the steps in turn, and any extra ones to the last.

    Nothing says which swallows share a bolus. The rule counts them all, and needs at least one for each step.
    """
    detected = np.cumsum([_is_detected(row) for row in rows])
    return [_Placed(row, int(np.clip(count - 1, 0, steps - 1))) for row, count in zip(rows, detected, strict=True)]


def _conclude(placed: list[_Placed], protocol: Protocol, rule: Rule, scorer: Scorer) -> tuple[str, float]:
    """Lay the swallows on a time line of their own, and ask the bedside's rule.

    A table holds no coughs and no timers, so only the part of the rule that verdicts decide is asked.
    """
    rule = Rule(signs_refer=False, refer_from_unsafe=rule.refer_from_unsafe)
    room = len(placed)  # each step has so much time within it, and as much after
    scored = [(own, scorer(own.row)) for own in placed if _is_detected(own.row)]
    swallows = []
    for k, (own, score) in enumerate(scored):
        slot = 2 * own.step if own.is_within else 2 * own.step + 1
        swallows.append(_swallow(slot * room + k, score))
    steps = range(len(protocol.sequence))
    evidence = Evidence(
        rate_hz=1.0,
        samples=2 * len(steps) * room,
        boluses=tuple(Bolus(2 * step * room, (2 * step + 1) * room, step + 1, False, step) for step in steps),
        swallows=tuple(sorted(swallows, key=lambda swallow: swallow.onset)),
        signs=(),
        unclear=(),
        blind_spots=(),
        damaged=(),
        classifier_used=True,
        why_deaf=None,
        is_complete=True,
    )
    boluses = [check_bolus(bolus, evidence, rule) for bolus in evidence.boluses]
    outcome = conclude(protocol, rule, evidence, boluses, confirmed=())[0].outcome
    highest = sorted((score for _, score in scored if score is not None), reverse=True)[: rule.refer_from_unsafe]
    deciding = highest[-1] if highest else 0.0
    return outcome, deciding if outcome == "refer" else min(deciding, 0.0)


def _swallow(at: int, score: float | None) -> ReviewedSwallow:
    verdict: Verdict = "undetermined"
    if score is not None:
        verdict = "unsafe" if score > 0 else "safe"
    found = Swallow(onset=at, offset=at + 1, decided=at + 1, verdict=verdict)
    return ReviewedSwallow(Label(id=str(at), onset=at, offset=at + 1), found, (found,))
