"""Trials of the detector and the verdicts on signals that are not the simulator's. Tests run a few, benchmarks many."""

from collections import Counter

import numpy as np

from app.exchange.labels.matching import intersection_over_union, match, overlap, same_swallow
from tests.support import bursts, synthetic
from tests.support.recordings import findings_in

PIEZO_HZ = 1925


def span_s(event, findings):
    return event.onset / findings.rate_hz, event.offset / findings.rate_hz


def swallows_at(spans, findings, rule=same_swallow):
    """For each span, its swallow or None. No swallow serves two."""
    found = match(spans, [span_s(swallow, findings) for swallow in findings.swallows], rule)
    return [findings.swallows[found[k]] if k in found else None for k in range(len(spans))]


def others_at(span, findings):
    return [event for event in findings.others if overlap(span, span_s(event, findings)) > 0]


def possible_swallows(findings):
    return [event for event in findings.others if event.kind == "possible_swallow"]


def burst_trial(seed, count=5, *, pauses_s=(4, 7), axes=2, seconds=None, **options):
    """What becomes of bursts made to the papers' statistics. `seconds` is a range, in place of the published one."""
    rng = np.random.default_rng(seed)
    waves = [bursts.burst(rng, axes=axes, seconds=seconds and rng.uniform(*seconds), **options) for _ in range(count)]
    x, spans = bursts.recording(rng, waves, pauses_s, axes)
    findings = findings_in(x)
    tally = Counter(bursts=count, extra=len(findings.swallows))
    tally["false coughs"] = sum(event.kind == "cough" for event in findings.others)
    for span, swallow in zip(spans, swallows_at(spans, findings), strict=True):
        if swallow:
            tally["found"] += 1
            tally["extra"] -= 1
            tally["whole"] += intersection_over_union(span, span_s(swallow, findings)) >= 0.5
            tally["verdict"] += swallow.verdict != "undetermined"
            tally["detached"] += "detached" in (swallow.reason or "")
        elif not any(overlap(span, span_s(event, findings)) > 0 for event in (*findings.swallows, *findings.others)):
            tally["dropped"] += 1
    return tally


def cough_in_swallow_trial(seed, peak_g):
    """Whether a cough is found in the middle of a burst, and whether the same cough is found 1 s after it."""
    rng = np.random.default_rng(seed)
    x, ((onset_s, offset_s),) = bursts.recording(rng, [bursts.burst(rng)])
    cough = synthetic.cough(rng)
    tally = Counter()
    for place, at_s in (("in", (onset_s + offset_s) / 2), ("after", offset_s + 1)):
        mixed = x.copy()
        mixed[round(at_s * bursts.RATE) :][: len(cough)] += cough[:, None] * peak_g / np.abs(cough).max()
        findings = findings_in(mixed)
        tally[place] = any(event.kind == "cough" for event in others_at((at_s, at_s + 0.2), findings))
    return tally


def head_motion_trial(rng, x):
    """Each swallow's verdict, with its verdict once the spline paper's head motion is added (None if it is lost)."""
    still = findings_in(x)
    moving = findings_in(bursts.with_head_motion(rng, x))
    again = swallows_at([span_s(swallow, still) for swallow in still.swallows], moving)
    return [(first.verdict, second and second.verdict) for first, second in zip(still.swallows, again, strict=True)]


def piezo(folder, name):
    return np.loadtxt(folder / "neck-piezo" / f"{name}.csv", delimiter=",", skiprows=1, usecols=1)


def piezo_findings(x):
    return findings_in(x, PIEZO_HZ, unit="V")


def cough_trial(folder, names):
    """Lays a real cough over each real swallow of these files, from a third of the way in."""
    coughs = []
    for name in ("cough-1", "cough-2", "cough-3"):
        x = piezo(folder, name)
        lead = round(0.05 * PIEZO_HZ)
        bouts = [event for event in piezo_findings(x).others if event.kind == "cough"]
        coughs += [x[bout.onset - lead : bout.offset + lead] - np.median(x) for bout in bouts]
    tally = Counter()
    for name in names:
        x = piezo(folder, name)
        for swallow in piezo_findings(x).swallows:
            cough = coughs[tally["swallows"] % len(coughs)]
            at = swallow.onset + (swallow.offset - swallow.onset) // 3
            mixed = x.copy()
            mixed[at : at + len(cough)] += cough[: len(x) - at]
            findings = piezo_findings(mixed.clip(0, 5))
            span = span_s(swallow, findings)
            kinds = {event.kind for event in others_at(span, findings)}
            is_swallow = any(overlap(span, span_s(found, findings)) > 0 for found in findings.swallows)
            tally.update(swallows=1, found=is_swallow or "possible_swallow" in kinds, coughs="cough" in kinds)
    return tally
