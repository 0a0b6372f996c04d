"""Features and a verdict between edges that a person has set, from the same engine as any other."""

from collections.abc import Iterable, Mapping
from math import floor
from typing import Any

from app.exchange.labels.matching import edges, overlap
from app.problems import Fault
from app.screening.pipeline.engine import Engine
from app.screening.pipeline.verdicts import SwallowJudge
from app.session.annotations import OtherEvent, Swallow
from app.session.recording import Recording
from dsp_core.features.recipes import LEAD_S, TRAIL_S
from dsp_core.messages import Message
from hardware.stream import Gap

VERDICTS_FACT = "verdicts"  # in a copy without its model: what that model said between people's edges

_SETTLING_S = 1.0  # for the filters, on either side of what the recipe looks at


class EdgeJudge:
    """Reads only the seconds around a swallow, and remembers its answers."""

    def __init__(
        self, recording: Recording, judge: SwallowJudge, others: Iterable[OtherEvent], known: Iterable[Swallow] = ()
    ) -> None:
        self._recording = recording
        self._swallow_judge = judge
        self._coughs = [event for event in others if event.kind == "cough"]
        self._known = {edges(swallow): swallow for swallow in known}

    def __call__(self, onset: int, offset: int) -> Swallow:
        if (onset, offset) not in self._known:
            self._known[onset, offset] = self._judge(onset, offset)
        return self._known[onset, offset]

    def _judge(self, onset: int, offset: int) -> Swallow:
        rate_hz = self._recording.info.rate_hz
        start = round(floor(onset / rate_hz - LEAD_S - _SETTLING_S) * rate_hz)  # whole seconds keep the frames' grid
        stop = offset + round((TRAIL_S + _SETTLING_S) * rate_hz)
        engine = Engine(self._recording.info, self._swallow_judge, spans=[(onset, offset)])
        items = list(self._recording.read(start, stop))
        events = [event for item in items for event in engine.push(item)]
        parts = [event for event in (*events, *engine.finish()) if isinstance(event, Swallow)]
        has_gap = any(isinstance(item, Gap) and item.start < offset and onset < item.stop for item in items)
        if has_gap or not parts:  # the features of one part would pass for those of the whole
            return self._spoiled(unjudged(onset, offset), Fault.CUT_BY_GAP())
        swallow = parts[0].model_copy(update={"onset": onset, "offset": offset})
        if any(overlap(edges(cough), edges(swallow)) for cough in self._coughs):
            return self._spoiled(swallow, Fault.COUGH_IN_IT())
        return swallow

    def _spoiled(self, swallow: Swallow, reason: Message) -> Swallow:
        faults = dict.fromkeys(self._recording.info.sensors, reason)
        return swallow.model_copy(update={"verdict": "undetermined", "reason": reason, "faults": faults})


def stored_verdicts(swallows: Iterable[Swallow]) -> dict[str, Any]:
    """Return the value of the fact `verdicts`."""
    return {"swallows": [swallow.model_dump(mode="json") for swallow in swallows]}


def verdicts_in(facts: Mapping[str, Any]) -> list[Swallow]:
    return [Swallow.model_validate(stored) for stored in facts.get(VERDICTS_FACT, {}).get("swallows", ())]


def unjudged(onset: int, offset: int) -> Swallow:
    """Return an undetermined swallow. This stands in for a judge where the signal cannot be read yet."""
    return Swallow(onset=onset, offset=offset, decided=offset, verdict="undetermined", reason=Fault.NOT_JUDGED())
