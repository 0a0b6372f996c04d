"""How well raters agree, over one session or a cohort. It reads their own ratings, and never a consensus."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from app.exam.clips import covers
from app.exam.disagreements import not_marked_by, ratings_by_rater, unsettled
from app.exam.ratings import rated_span, raters_of
from app.exam.result_checks import UNSAFE_FROM_PAS
from app.exchange.labels.matching import same_swallow_pairs
from app.exchange.labels.rater_edges import Edges, by_people
from app.research.batches import Progress, expand_folders
from app.research.printout import Printout, TextRows
from app.research.statistics.agreement import Estimate, intraclass_correlation, weighted_kappa
from app.screening.analysis import stored_findings
from app.session.annotations import Clip
from app.session.labels import Label, Rating
from app.session.reader import Session
from app.wording import counted, fold
from dsp_core.errors import UserError

_USUAL_FRAME_S = 1 / 30  # where no video says otherwise
_FEW_SWALLOWS = 30  # a rule of thumb, below which the large-sample intervals are rough
_PAS_STEPS = np.abs(np.subtract.outer(np.arange(8), np.arange(8)))


@dataclass(frozen=True)
class PasAgreement:
    swallows: int  # that both have scored
    same_score: int
    same_side: int  # of the cut between safe and unsafe
    linear_kappa: Estimate | None
    quadratic_kappa: Estimate | None
    counts: list[list[int]]  # a row for each of the first rater's scores, and a column for each of the second's


@dataclass(frozen=True)
class TimingAgreement:
    """Differences are the second rater's less the first's."""

    swallows: int  # on which both have set it
    icc: Estimate | None = None
    icc_from_detector: Estimate | None = None  # of the edge's distance from the detector's own
    swallows_detected: int = 0  # on which that rests
    mean_difference_frames: float | None = None
    mean_absolute_difference_frames: float | None = None
    largest_difference_frames: float | None = None
    within_3_frames: int = 0


@dataclass(frozen=True)
class PairAgreement:
    raters: tuple[str, str]
    marked_by_one_only: int
    pas: PasAgreement
    onset: TimingAgreement
    offset: TimingAgreement
    duration: TimingAgreement


@dataclass
class Agreement:
    sessions: int = 0
    raters: list[str] = field(default_factory=list)
    unsettled: int = 0
    pairs: list[PairAgreement] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)  # inputs that could not be read

    def as_json(self) -> dict[str, Any]:
        return asdict(self)

    @property
    def lead(self) -> str:
        counts = f"{counted(self.sessions, 'session')}, {counted(len(self.raters), 'rater')}"
        if not self.pairs:
            return f"{counts}. No swallow has been rated by two named raters, so there is no agreement to measure."
        return f"{counts}, {counted(self.unsettled, 'swallow')} still to settle."

    def printout(self) -> Printout:
        if not self.pairs:
            return Printout(
                [], self.as_json(), self.warnings, [*self.failures, *([self.lead] if self.sessions else [])]
            )
        parts: list[str | TextRows] = [self.lead]
        for pair in self.pairs:
            parts += ["", " and ".join(pair.raters), agreement_rows(pair)]
        return Printout([*parts, "", AGREEMENT_NOTE], self.as_json(), self.warnings, self.failures)


@dataclass(frozen=True)
class _RatedSwallow:
    ratings: dict[str, Rating]  # by the folded name of each rater who takes it for a swallow
    absent: set[str]  # the folded names of those who do not
    rate_hz: float
    detected: tuple[int, int] | None
    frame_s: float | None


def measure_agreement(inputs: Sequence[Path], progress: Progress = lambda share: None) -> Agreement:
    """Measure the agreement of each pair of raters. `inputs` are sessions, or folders of them."""
    found = Agreement()
    paths = _sessions_among(inputs, found.failures)
    names: dict[str, str] = {}
    swallows: list[_RatedSwallow] = []
    seen: dict[object, Path] = {}
    for done, path in enumerate(paths, start=1):
        try:
            with Session(path) as session:
                labels = [*session.labels, *session.rejections]
                content = (session.samples, *(label.model_dump_json() for label in labels))
                if raters_of(labels) and (original := seen.setdefault(content, path)) != path:
                    found.warnings.append(f"Left out {path}: it is a copy of {original}.")
                    continue
                swallows += _rated_swallows(session, labels)
                names = {fold(name): name for name in raters_of(labels)} | names
                found.sessions += 1
                found.unsettled += len(unsettled(labels, session.info.rate_hz))
                found.warnings += [f"{path}: {warning}" for warning in session.warnings]
        except UserError as error:
            found.failures.append(str(error))
        progress(done / len(paths))
    if names.pop("", None) is not None:
        found.warnings.append("Ratings without a rater's name are left out: they may be anybody's.")
    swallows.sort(key=_order_of)  # or the files' names would decide the last digits
    found.raters = [names[folded] for folded in sorted(names)]
    pairs = (_pair_agreement(first, second, swallows) for first, second in combinations(found.raters, 2))
    found.pairs = [pair for pair in pairs if pair]
    found.warnings += _cautions(found.pairs, swallows)
    return found


def agreement_rows(pair: PairAgreement) -> TextRows:
    """Return a table of each measure in words, its value, and how many swallows it rests on."""
    pas = pair.pas
    scored = str(pas.swallows)
    rows = [
        ["Measure", "Value (95% interval)", "Swallows"],
        ["PAS: kappa, linear weights", _shown(pas.linear_kappa), scored],
        ["PAS: kappa, quadratic weights", _shown(pas.quadratic_kappa), scored],
        ["PAS: the same score", _share(pas.same_score, pas.swallows), scored],
        [f"PAS: both under {UNSAFE_FROM_PAS}, or neither", _share(pas.same_side, pas.swallows), scored],
    ]
    for title, timing in (("Onset", pair.onset), ("Offset", pair.offset), ("Duration", pair.duration)):
        timed = str(timing.swallows)
        if not timing.swallows:
            rows.append([title, "not set by both", timed])
            continue
        if timing is pair.duration:
            rows.append([f"{title}: ICC", _shown(timing.icc), timed])
        else:
            detected = str(timing.swallows_detected)
            rows.append([f"{title}: ICC, timed from the detector's", _shown(timing.icc_from_detector), detected])
            rows.append([f"{title}: ICC, timed from the recording's start", _shown(timing.icc), timed])
        apart = (
            f"{timing.mean_absolute_difference_frames:.1f} on average, {timing.largest_difference_frames:.1f} at most"
        )
        rows += [
            [f"{title}: frames apart", apart, timed],
            [f"{title}: {pair.raters[1]} less {pair.raters[0]}", f"{timing.mean_difference_frames:+.1f} frames", timed],
            [f"{title}: within 3 frames", _share(timing.within_3_frames, timing.swallows), timed],
        ]
    return [*rows, ["Marked as a swallow by only one of them", "", str(pair.marked_by_one_only)]]


AGREEMENT_NOTE = (
    "ICC is ICC(2,1), absolute agreement. Timed from the recording's start it is near 1 whatever the raters do, since "
    "swallows lie seconds apart: go by the frames, or by the ICC timed from the detector's edge. The intervals take "
    "swallows as independent, so with many from each participant they are too narrow."
)


def _shown(estimate: Estimate | None) -> str:
    return str(estimate) if estimate else "too few, or all alike"


def _share(count: int, total: int) -> str:
    return f"{count / total:.0%}" if total else "none scored by both"


def _order_of(swallow: _RatedSwallow) -> tuple[object, ...]:
    edges = sorted((rating.onset or 0, rating.offset or 0) for rating in swallow.ratings.values())
    return edges, swallow.rate_hz, swallow.detected or (), swallow.frame_s or 0


def _sessions_among(inputs: Sequence[Path], failures: list[str]) -> list[Path]:
    paths = []
    for given in inputs:
        try:
            if not given.exists():
                raise UserError(f"There is no file or folder {given}.")
            paths += expand_folders([given])
        except UserError as error:
            failures.append(str(error))
    return expand_folders(paths)


def _rated_swallows(session: Session, labels: list[Label]) -> list[_RatedSwallow]:
    raters = ratings_by_rater(labels)
    if len(raters) < 2:
        return []
    rate_hz = session.info.rate_hz
    rated = sorted(filter(by_people, labels), key=rated_span)
    detected = _detection_of_each(rated, _detections_shown(session, rated))
    clips = [entry for entry in session.entries if isinstance(entry, Clip)]
    swallows = []
    for label in rated:
        middle_s = sum(rated_span(label)) / 2 / rate_hz
        swallows.append(
            _RatedSwallow(
                ratings={fold(rating.rater): rating for rating in by_people(label) if rating.is_swallow},
                absent=set(map(fold, not_marked_by(label, raters))),
                rate_hz=rate_hz,
                detected=detected.get(label.id),
                frame_s=next((clip.frame_s for clip in clips if covers(clip, middle_s)), None),
            )
        )
    return swallows


def _detections_shown(session: Session, labels: Sequence[Label]) -> list[Edges]:
    """Return the detections of the analysis that the raters worked from, so that analysing again changes no figure."""
    offered = {rating.offered for label in labels for rating in label.ratings if rating.offered and rating.is_blind}
    analyses = [stored_findings(session, number) for number in session.analysis_numbers()]
    candidates = [[(swallow.onset, swallow.offset) for swallow in each.swallows] for each in analyses if each]
    best = max(candidates, key=lambda detections: len(offered.intersection(detections)), default=[])
    return sorted(offered) if offered and offered.isdisjoint(best) else best


def _detection_of_each(labels: Sequence[Label], detections: Sequence[Edges]) -> dict[str, Edges]:
    """Return each label's detection, by the label's id. One that was split or merged has no edges to compare with."""
    pairs = same_swallow_pairs([rated_span(label) for label in labels], detections)
    of_label = Counter(i for i, _ in pairs)
    of_detection = Counter(j for _, j in pairs)
    return {labels[i].id: detections[j] for i, j in pairs if of_label[i] == of_detection[j] == 1}


def _pair_agreement(first: str, second: str, swallows: list[_RatedSwallow]) -> PairAgreement | None:
    a = fold(first)
    b = fold(second)
    shared = [(swallow, swallow.ratings[a], swallow.ratings[b]) for swallow in swallows if {a, b} <= {*swallow.ratings}]
    by_one = sum((a in s.ratings and b in s.absent) or (b in s.ratings and a in s.absent) for s in swallows)
    if not shared and not by_one:
        return None
    return PairAgreement(
        raters=(first, second),
        marked_by_one_only=by_one,
        pas=_pas_agreement([(one.pas, other.pas) for _, one, other in shared if one.pas and other.pas]),
        onset=_timing_agreement(shared, "onset"),
        offset=_timing_agreement(shared, "offset"),
        duration=_timing_agreement(shared, "duration"),
    )


def _pas_agreement(scores: list[tuple[int, int]]) -> PasAgreement:
    """Measure agreement on PAS over all eight scores, so that one which nobody gave still counts as a step."""
    counts = np.zeros((8, 8), int)
    for one, other in scores:
        counts[one - 1, other - 1] += 1
    return PasAgreement(
        swallows=len(scores),
        same_score=int(counts.trace()),
        same_side=sum((one >= UNSAFE_FROM_PAS) == (other >= UNSAFE_FROM_PAS) for one, other in scores),
        linear_kappa=weighted_kappa(counts, _PAS_STEPS),
        quadratic_kappa=weighted_kappa(counts, _PAS_STEPS**2),
        counts=counts.tolist(),
    )


def _timing_agreement(shared: list[tuple[_RatedSwallow, Rating, Rating]], measure: str) -> TimingAgreement:
    """Measure agreement on onset, offset or duration, from the edges that both raters placed.

    An edge that a rater did not place is no measurement of theirs, and would flatter the agreement.
    """
    times_s = []
    from_detector_s = []
    differences = []
    for swallow, one, other in shared:
        first = _samples(one, measure)
        second = _samples(other, measure)
        if first is None or second is None:
            continue
        times_s.append(np.array([first, second]) / swallow.rate_hz)
        differences.append((second - first) / swallow.rate_hz / (swallow.frame_s or _USUAL_FRAME_S))
        if swallow.detected and measure != "duration":
            reference = swallow.detected[0] if measure == "onset" else swallow.detected[1]
            from_detector_s.append(times_s[-1] - reference / swallow.rate_hz)
    if not differences:
        return TimingAgreement(swallows=0)
    apart = np.abs(differences)
    return TimingAgreement(
        swallows=len(differences),
        icc=intraclass_correlation(times_s),
        icc_from_detector=intraclass_correlation(from_detector_s),
        swallows_detected=len(from_detector_s),
        mean_difference_frames=float(np.mean(differences)),
        mean_absolute_difference_frames=float(apart.mean()),
        largest_difference_frames=float(apart.max()),
        within_3_frames=int(np.sum(np.rint(apart) <= 3)),
    )


def _samples(rating: Rating, measure: str) -> int | None:
    onset = rating.placed("onset")
    offset = rating.placed("offset")
    if measure != "duration":
        return onset if measure == "onset" else offset
    return None if onset is None or offset is None else offset - onset


def _cautions(pairs: list[PairAgreement], swallows: list[_RatedSwallow]) -> list[str]:
    cautions = []
    shared = [swallow for swallow in swallows if len(swallow.ratings) > 1]
    ratings = [rating for swallow in shared for rating in swallow.ratings.values()]
    if sighted := sum(not rating.is_blind for rating in ratings):
        cautions.append(
            f"{sighted} of {len(ratings)} ratings were not made blind in this app, so may not be independent."
        )
    timed = [s for s in shared if sum((r.onset, r.offset) != (None, None) for r in s.ratings.values()) > 1]
    if unfilmed := sum(swallow.frame_s is None for swallow in timed):
        cautions.append(f"For {counted(unfilmed, 'swallow')} with no video's timing, a frame is taken as 1/30 s.")
    if any(pair.pas.swallows < _FEW_SWALLOWS for pair in pairs):
        cautions.append(f"With fewer than {_FEW_SWALLOWS} swallows a pair, the figures and their intervals are rough.")
    return cautions
