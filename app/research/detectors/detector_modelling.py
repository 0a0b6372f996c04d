"""Train a detector on labelled recordings, and score it on held-out ones beside the default detector."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from app.exchange.decisions import quoted
from app.exchange.labels.matching import EventSpan
from app.research.batches import Opener, Progress, check_some_read, for_each_recording, without_copies
from app.research.detectors.detector_examples import (
    UNKNOWN_EVENT,
    DetectorExample,
    event_term,
    example_of,
    example_warnings,
)
from app.research.detectors.detector_scores import Tally
from app.research.participants import may_be_anybody, person_key
from app.research.printout import SIMULATED_CAVEAT, Printout, TextRows
from app.wording import counted
from dsp_core.detection.trained.ticks import TICK_HZ, bands_at
from hardware.roles import ROLE_NAMES, SENSOR_ROLES, channels_of
from models.events.detector_file import DetectorCard, DetectorError, Networks, TrainedDetector
from models.events.detector_training import Stretch, events_in, fit_networks

_FOLDS = 4
_FEWEST_SWALLOWS = 10
_BETTER_F1 = 0.02  # less is no gain worth a change of detector


def read_examples(openers: Sequence[Opener], progress: Progress) -> tuple[list[DetectorExample], Printout]:
    """Return an example of each recording that can be used, and what is wrong with any.

    A copy is left out, or a detector that learned from its original could be tested on it.
    """
    readable, failures = for_each_recording(example_of, openers, jobs=1, progress=progress)
    check_some_read(failures, openers)
    named_first = sorted(readable, key=lambda example: may_be_anybody(example.participant))
    kept, copies = without_copies((example.fingerprint, example.name, example) for example in named_first)
    told = Printout([], warnings=[*example_warnings(readable), *copies], failures=failures)
    return [example for example in readable if example in kept], told


def train_detector(
    examples: Sequence[DetectorExample], name: str, *, seed: int = 0, progress: Progress = lambda share: None
) -> tuple[TrainedDetector, list[str]]:
    """Train and cross-validate a detector, and return it with any warnings."""
    roles, warnings = _common_roles(examples)
    warnings += _movement_warnings(examples)
    rates_hz = [example.rate_hz for example in examples]
    bands = bands_at(min(rates_hz))
    stretches = [labelled_stretches(example, roles, bands) for example in examples]
    labels = Counter(label.term for example in examples for label in example.labels if label.kind)
    if labels["swallow"] < _FEWEST_SWALLOWS:
        raise DetectorError(
            f"There are {counted(labels['swallow'], 'labelled swallow')}. It takes {_FEWEST_SWALLOWS} at the very "
            "least, and a few hundred for a good detector."
        )
    folds, method = folds_of(examples)
    count = len(set(folds) - {None})
    trained, default = Tally("overlap"), Tally("overlap")
    for fold in range(count):
        networks = _fit([own for own, k in zip(stretches, folds, strict=True) if k not in (fold, None)], seed)
        for example, own, k in zip(examples, stretches, folds, strict=True):
            if k == fold:
                swallows, possibles = _find(example, own, networks)
                trained.add_spans(example.labels, swallows, example.seconds, possibles)
                default.add_spans(example.labels, example.default_swallows, example.seconds, example.default_possibles)
        progress((fold + 1) / (count + 1))
    people = set(map(_person, examples))
    card = DetectorCard(
        trained_on="simulated" if any(example.is_simulated for example in examples) else "real",
        recordings=len(examples),
        participants=0 if "" in people else len(people),
        minutes=sum(example.seconds for example in examples) / 60,
        labels=dict(labels.most_common()),
        method=method,
        held_out=trained.for_card(),
        default=default.for_card(),
    )
    fields = {"name": name, "roles": roles, "rates_hz": (min(rates_hz), max(rates_hz)), "bands": bands, "card": card}
    return TrainedDetector.model_validate(fields | {"networks": _fit(stretches, seed)}), warnings


def detector_printout(detector: TrainedDetector, warnings: Sequence[str] = ()) -> Printout:
    fields = {"detector": detector.identity, "is_better": _is_better(detector.card)} | detector.card.model_dump()
    return Printout([*card_lines(detector), "", card_rows(detector.card)], fields, warnings)


def _is_better(card: DetectorCard) -> bool:
    return card.held_out.f1 >= card.default.f1 + _BETTER_F1


def card_lines(detector: TrainedDetector) -> list[str]:
    card = detector.card
    people = f" of {counted(card.participants, 'participant')}" if card.participants else ""
    lines = [
        f"Detector {detector.identity}, for {channels_of(detector.roles)}.",
        f"It learned from {card.minutes:.0f} minutes in {counted(card.recordings, 'recording')}{people}.",
        f"Labels: {', '.join(f'{count} {text}' for text, count in card.labels.items())}.",
        card.method,
        "A swallow that nobody labelled counts as a false detection.",
    ]
    if not _is_better(card):
        lines.append("It is NO BETTER than the default detector on these recordings. Keep the default.")
    if card.trained_on == "simulated":
        lines.append(SIMULATED_CAVEAT)
    return lines


def card_rows(card: DetectorCard) -> TextRows:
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


def _movement_warnings(examples: Sequence[DetectorExample]) -> list[str]:
    """Return a warning of labels that are learned as movement, but do not plainly name one.

    A misspelt swallow, or a lab's own word for one, would teach the detector to pass swallows over.
    """
    texts = {label.text for example in examples for label in example.labels if label.kind == "movement"}
    unknown = sorted(text for text in texts if event_term(text) == UNKNOWN_EVENT)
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


def folds_of(examples: Sequence[DetectorExample]) -> tuple[list[int | None], str]:
    """Return each recording's fold, and a sentence that says what is held out.

    A recording that names nobody may be anybody's, so it is in no fold (None) if the named ones can be scored alone.
    """
    people = list(map(_person, examples))
    swallows = [sum(label.kind == "swallow" for label in example.labels) for example in examples]
    named = sum(count for person, count in zip(people, swallows, strict=True) if person)
    if named >= _FEWEST_SWALLOWS and (folds := _dealt(people, swallows)):
        method = "Scored on held-out participants."
        if unnamed := people.count(""):
            method += f" The scores leave out {counted(unnamed, 'recording')} with no participant's code."
        return folds, method
    alone = [f"#{k}" for k in range(len(examples))]
    apart_if_unnamed = [f"={person}" if person else own for person, own in zip(people, alone, strict=True)]
    if folds := _dealt(apart_if_unnamed, swallows) or _dealt(alone, swallows):
        return folds, (
            "OPTIMISTIC: scored on held-out recordings, whose person it may have learned from, since too few swallows "
            "are of two or more named participants. On a new person it will do worse."
        )
    raise DetectorError("It takes swallows in two recordings at least: one to learn from, and one to test on.")


def _person(example: DetectorExample) -> str:
    return "" if may_be_anybody(example.participant) else person_key(example.participant)


def _dealt(groups: list[str], swallows: list[int]) -> list[int | None]:
    """Deal the named groups into folds, those with the most swallows first. Empty unless two groups have some."""
    totals: Counter[str] = Counter()
    for group, count in zip(groups, swallows, strict=True):
        if group:
            totals[group] += count
    fold_of = {group: rank % _FOLDS for rank, (group, _) in enumerate(totals.most_common())}
    return list(map(fold_of.get, groups)) if sum(count > 0 for count in totals.values()) > 1 else []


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
