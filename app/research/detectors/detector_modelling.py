"""Train a detector on labelled recordings, and score it on held-out ones beside the default detector."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from app.exchange.decisions import quoted
from app.exchange.labels.matching import EventSpan, edge_errors, match, overlap, same_swallow
from app.research.detectors.detector_examples import DetectorExample
from app.wording import counted
from dsp_core.detection.trained.ticks import TICK_HZ, bands_at
from hardware.roles import ROLE_NAMES, SENSOR_ROLES
from models.events.detector_file import DetectorCard, DetectorError, DetectorScores, Networks, TrainedDetector
from models.events.detector_training import Stretch, events_in, fit_networks

_FOLDS = 4
_FEWEST_SWALLOWS = 10
_BETTER_F1 = 0.02  # less is no gain worth a change of detector
_PLAINLY_MOVEMENT = r"mov|motion|nod|chew|head|chin|neck|turn|tilt|yawn|breath|sniff|touch|tap|bump|noise|art[ei]fact"


@dataclass
class _Tally:
    seconds: float = 0.0
    labelled: int = 0
    false: int = 0
    possibles: int = 0
    edge_errors_s: list[float] = field(default_factory=list)  # two for each swallow that was found
    others: Counter[str] = field(default_factory=Counter)
    mistaken: Counter[str] = field(default_factory=Counter)

    def add(self, example: DetectorExample, found: list[EventSpan], possibles: int) -> None:
        swallows = [label.span for label in example.labels if label.kind == "swallow"]
        unknown = [label.span for label in example.labels if label.kind is None]
        pairs = match(swallows, found, same_swallow)
        spare = [span for j, span in enumerate(found) if j not in pairs.values()]
        self.seconds += example.seconds
        self.labelled += len(swallows)
        self.false += sum(not any(overlap(span, other) > 0 for other in unknown) for span in spare)
        self.possibles += possibles
        for i, j in pairs.items():
            self.edge_errors_s += edge_errors(swallows[i], found[j])
        for label in example.labels:
            if label.kind not in (None, "swallow"):
                self.others[label.text] += 1
                self.mistaken[label.text] += any(same_swallow(label.span, span) for span in spare)

    def scores(self) -> DetectorScores:
        hits = len(self.edge_errors_s) // 2
        return DetectorScores(
            found_share=hits / self.labelled,
            f1=2 * hits / (self.labelled + hits + self.false),
            false_per_minute=60 * self.false / self.seconds,
            possible_per_minute=60 * self.possibles / self.seconds,
            edge_error_s=float(np.median(self.edge_errors_s)) if hits else None,
            mistaken={text: self.mistaken[text] / count for text, count in sorted(self.others.items())},
        )


def train_detector(
    examples: Sequence[DetectorExample],
    name: str,
    *,
    seed: int = 0,
    progress: Callable[[float], None] = lambda share: None,
) -> tuple[TrainedDetector, list[str]]:
    """Train and cross-validate a detector, and return it with any warnings."""
    roles, warnings = _common_roles(examples)
    warnings += _movement_warnings(examples)
    rates_hz = [example.rate_hz for example in examples]
    bands = bands_at(min(rates_hz))
    stretches = [labelled_stretches(example, roles, bands) for example in examples]
    labels = Counter(label.text for example in examples for label in example.labels if label.kind)
    if labels["swallow"] < _FEWEST_SWALLOWS:
        raise DetectorError(
            f"There are {counted(labels['swallow'], 'labelled swallow')}. It takes {_FEWEST_SWALLOWS} at the very "
            "least, and a few hundred for a good detector."
        )
    folds, method = _folds(examples)
    trained = _Tally()
    default = _Tally()
    for fold in range(max(folds) + 1):
        networks = _fit([own for own, k in zip(stretches, folds, strict=True) if k != fold], seed)
        for example, own, k in zip(examples, stretches, folds, strict=True):
            if k == fold:
                trained.add(example, *_find(example, own, networks))
                default.add(example, example.default_swallows, example.default_possibles)
        progress((fold + 1) / (max(folds) + 2))
    people = {example.participant for example in examples}
    card = DetectorCard(
        trained_on="simulated" if any(example.is_simulated for example in examples) else "real",
        recordings=len(examples),
        participants=0 if "" in people else len(people),
        minutes=sum(example.seconds for example in examples) / 60,
        labels=dict(labels.most_common()),
        method=method,
        held_out=trained.scores(),
        default=default.scores(),
    )
    fields = {"name": name, "roles": roles, "rates_hz": (min(rates_hz), max(rates_hz)), "bands": bands, "card": card}
    return TrainedDetector.model_validate(fields | {"networks": _fit(stretches, seed)}), warnings


def is_better(card: DetectorCard) -> bool:
    return card.held_out.f1 >= card.default.f1 + _BETTER_F1


def card_lines(detector: TrainedDetector) -> list[str]:
    card = detector.card
    people = f" of {counted(card.participants, 'participant')}" if card.participants else ""
    lines = [
        f"Detector {detector.identity}, for {' and '.join(ROLE_NAMES[role] for role in detector.roles)}.",
        f"It learned from {card.minutes:.0f} minutes in {counted(card.recordings, 'recording')}{people}.",
        f"Labels: {', '.join(f'{count} {text}' for text, count in card.labels.items())}.",
        card.method,
        "A swallow that nobody labelled counts as a false detection.",
    ]
    if not is_better(card):
        lines.append("It is NO BETTER than the default detector on these recordings. Keep the default.")
    if card.trained_on == "simulated":
        lines.append("These figures rest on simulated swallows: they show that the machinery works, nothing more.")
    return lines


def card_rows(card: DetectorCard) -> list[list[str]]:
    both = (card.held_out, card.default)
    rows = [
        ["", "This detector", "The default"],
        ["Swallows found", *(f"{scores.found_share:.0%}" for scores in both)],
        ["Event F1", *(f"{scores.f1:.2f}" for scores in both)],
        ["False detections a minute", *(f"{scores.false_per_minute:.2f}" for scores in both)],
        ["Possible swallows a minute", *(f"{scores.possible_per_minute:.2f}" for scores in both)],
        ["Edge error, median (s)", *("-" if s.edge_error_s is None else f"{s.edge_error_s:.2f}" for s in both)],
    ]
    for text in card.held_out.mistaken:
        rows.append([f"Called a swallow: {text}", *(f"{scores.mistaken.get(text, 0):.0%}" for scores in both)])
    return rows


def distinct_examples(examples: Sequence[DetectorExample]) -> tuple[list[DetectorExample], list[str]]:
    """Return the examples without copies, and a warning for each copy.

    A copy would count twice, and could be tested on by a detector that learned from its original.
    """
    first: dict[bytes, DetectorExample] = {}
    warnings = []
    for example in examples:
        fingerprint = example.fingerprint
        if fingerprint in first:
            warnings.append(f"Left out {example.name}: it holds the same signal as {first[fingerprint].name}.")
        else:
            first[fingerprint] = example
    return list(first.values()), warnings


def _movement_warnings(examples: Sequence[DetectorExample]) -> list[str]:
    """Return a warning of labels that are learned as movement, but do not plainly name one.

    A misspelt swallow, or a lab's own word for one, would teach the detector to pass swallows over.
    """
    texts = {label.text for example in examples for label in example.labels if label.kind == "movement"}
    unknown = sorted(text for text in texts if not re.search(_PLAINLY_MOVEMENT, text))
    if not unknown:
        return []
    return [f"Learned as movement, not as swallows: {quoted(unknown)}. If any is a swallow, label it 'swallow'."]


def _common_roles(examples: Sequence[DetectorExample]) -> tuple[list[str], list[str]]:
    present = [role for role in SENSOR_ROLES if any(role in example.roles for example in examples)]
    lacking = {role: example.name for role in present for example in examples if role not in example.roles}
    roles: list[str] = [role for role in present if role not in lacking]
    notes = [f"{ROLE_NAMES[role]} is not used, since {name} lacks it." for role, name in lacking.items()]
    if not roles:
        raise DetectorError(" ".join(["The recordings have no channel in common.", *notes]))
    return roles, notes


def labelled_stretches(example: DetectorExample, roles: list[str], bands: int) -> list[Stretch]:
    """Return the example's unbroken stretches, with only these channels and bands, and labels timed from each start."""
    columns = [*range(bands), -1]  # the last is the mean
    stretches = []
    for start_s, by_role in example.stretches:
        ticks = np.stack([by_role[role][:, columns] for role in roles], axis=1)
        spans = [(label.span[0] - start_s, label.span[1] - start_s, label.kind) for label in example.labels]
        stretches.append(Stretch(np.ascontiguousarray(ticks), spans))
    return stretches


def _folds(examples: Sequence[DetectorExample]) -> tuple[list[int], str]:
    """Return each recording's fold, and a sentence that says what is held out.

    Those with the most swallows are dealt out first, so that every fold has its share.
    """
    groups: list[str | int] = [example.participant for example in examples]
    method = "Scored on held-out participants."
    swallows = [sum(label.kind == "swallow" for label in example.labels) for example in examples]
    if "" in groups or len({group for group, count in zip(groups, swallows, strict=True) if count}) < 2:
        groups = list(range(len(examples)))
        method = (
            "OPTIMISTIC: scored on held-out recordings, as they do not each name one of several participants. "
            "On a new person it will do worse."
        )
    totals: Counter[str | int] = Counter()
    for group, count in zip(groups, swallows, strict=True):
        totals[group] += count
    if sum(count > 0 for count in totals.values()) < 2:
        raise DetectorError("It takes swallows in two recordings at least: one to learn from, and one to test on.")
    fold_of = {group: rank % _FOLDS for rank, (group, _) in enumerate(totals.most_common())}
    return [fold_of[group] for group in groups], method


def _fit(stretches: list[list[Stretch]], seed: int) -> Networks:
    return fit_networks([stretch for own in stretches for stretch in own], seed)


def _find(example: DetectorExample, stretches: list[Stretch], networks: Networks) -> tuple[list[EventSpan], int]:
    """Return the swallows that the networks find, and how many possible ones they find."""
    swallows = []
    possibles = 0
    for (start_s, _), stretch in zip(example.stretches, stretches, strict=True):
        for event in events_in(stretch.ticks, networks):
            if event.kind == "swallow":
                swallows.append((start_s + event.start / TICK_HZ, start_s + event.stop / TICK_HZ))
            elif event.kind == "possible_swallow":
                possibles += 1
    return swallows, possibles
