"""The guided check of a sensor's placement: sit still, swallow, cough. What each cue showed is kept as a mark."""

from collections import Counter

from app.exam.live_marks import Screening
from app.exam.placement import CLIPPED, CUES, GOOD, MISSED, MISTAKEN, NO_SIGNAL, UNSURE, Placement, placement_in
from app.exam.rehearsal import rehearse_cue
from app.screening.cues import CHECK, LONGEST_CUE_S, SKIPPED, Cue
from app.session.annotations import POSSIBLE_SWALLOW, Mark
from hardware.source import Source

# Not from the papers.
_STILL_S = 5.0
_SETTLING_S = 2.0  # of sitting still, which are not judged
_AFTER_SOUND_S = 2.0  # for the rest of a bout of coughing, and for the detector's second thoughts


class PlacementCheck:
    """Call `tick` often, from `begin` until `cue` is None again."""

    def __init__(self, screening: Screening, source: Source, made: list[Mark]) -> None:
        """Its marks are added to `made`."""
        self.cue: Cue | None = None
        self._screening = screening
        self._source = source
        self._made = made
        self._rate_hz = screening.info.rate_hz

    @property
    def placement(self) -> Placement | None:
        return placement_in(self._made)

    def begin(self) -> None:
        self._ask(CUES[0])

    def skip(self) -> None:
        """Go on without this cue, as for someone who cannot cough when asked."""
        if self.cue:
            self._end(SKIPPED)

    def tick(self) -> None:
        if self.cue is None:
            return
        elapsed_s = (self._screening.present - self._since) / self._rate_hz
        if self.cue != "still" or elapsed_s > _SETTLING_S:
            self._note_quality()
        if self.cue == "still":
            if elapsed_s >= _STILL_S:
                self._end(self._usual_problem() or GOOD)
            return
        ends = self._ends_by_kind()
        last = ends.get(self.cue) or (ends.get("swallow") if self.cue == "cough" else None)
        wait_s = _AFTER_SOUND_S if self.cue == "cough" else 0.0
        if elapsed_s >= LONGEST_CUE_S or (last and self._screening.present >= last + wait_s * self._rate_hz):
            self._end(self._swallow_outcome(ends) if self.cue == "swallow" else self._cough_outcome(ends))

    def _ask(self, cue: Cue | None) -> None:
        self.cue = cue
        self._looks: Counter[str | None] = Counter()
        if cue:
            self._made.append(self._screening.mark(CHECK, cue, {"cue": cue}))
            self._since = self._made[-1].at
        rehearse_cue(self._source, cue)

    def _end(self, outcome: str) -> None:
        cue = self.cue or CUES[-1]
        qualities = self._screening.quality.items()
        shows_pulse = any(role != "mic" and not each.problem and not each.is_checking for role, each in qualities)
        details = {"cue": cue, "outcome": outcome} | ({"pulse": shows_pulse} if cue == "still" else {})
        self._made.append(self._screening.mark(CHECK, f"{cue}, {outcome}", details))
        self._ask([*CUES, None][CUES.index(cue) + 1])

    def _note_quality(self) -> None:
        problems = [each.problem for each in self._screening.quality.values() if each.problem]
        has_signal = self._screening.quality and "source" not in self._screening.alarms
        self._looks[next(iter(problems), None) if has_signal else NO_SIGNAL] += 1

    def _usual_problem(self) -> str | None:
        return self._looks.most_common(1)[0][0] if self._looks else NO_SIGNAL

    def _ends_by_kind(self) -> dict[str, int]:
        """Return where the last event of each kind ended, of those that began since the cue."""
        findings = self._screening.findings
        events = [("swallow", swallow.onset, swallow.offset) for swallow in findings.swallows]
        events += [(event.kind, event.onset, event.offset) for event in findings.others]
        return {kind: offset for kind, onset, offset in events if onset >= self._since}

    def _swallow_outcome(self, ends: dict[str, int]) -> str:
        if "swallow" in ends:
            return CLIPPED if self._looks[CLIPPED] else GOOD
        return UNSURE if POSSIBLE_SWALLOW in ends else MISSED

    def _cough_outcome(self, ends: dict[str, int]) -> str:
        if "cough" in ends:
            return GOOD
        if "swallow" in ends:
            return MISTAKEN
        return UNSURE if ends else MISSED
