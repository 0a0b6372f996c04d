"""Find samples that were lost without a word, by counting those that came against the computer's clock.

A sample can arrive late, but never early. So the promptest arrivals trace the source's clock: drift moves them slowly,
a late delivery leaves them where they were, and only a loss sets them back at once and for good.
"""

from collections import deque

from hardware.stream import Gap

LOST = "samples were lost on the way to the computer"

# Not from the papers: all are chosen by judgement.
_STEADY_S = 1.0  # arrivals that stay equally late for this long are not going to catch up
_LONGEST_WAIT_S = 3.0  # for ones that fall ever further behind
_SETTLING_S = 2.0  # a source may begin with what it had stored up
_MOST_AHEAD_S = 0.5


class LossFinder:
    """`least_s` is the briefest loss that can be told from a change of latency; briefer ones add up until they show.

    `drift` is the most that the source's clock may differ from the computer's, as a share.
    """

    def __init__(self, rate_hz: float, *, least_s: float, drift: float) -> None:
        self.count = 0  # of the time line: samples, and the gaps between them
        self._rate_hz = rate_hz
        self._least_s = least_s
        self._drift = drift
        self._zero_s: float | None = None  # the time of the first sample, as the promptest arrivals date it
        self._settled_zero_s: float | None = None
        self._sure = 0  # the count at the last arrival that was on time
        self._late: deque[tuple[float, float]] = deque()  # the newest late arrivals: when, and by how much
        self._late_since = 0.0

    @property
    def runs_fast(self) -> bool:
        """Return whether more samples have come than the rate allows."""
        if self._zero_s is None or self._settled_zero_s is None:
            return False
        return self._settled_zero_s - self._zero_s > _MOST_AHEAD_S + self._drift * self.count / self._rate_hz

    def take(self, count: int, arrived_s: float) -> Gap | None:
        """Note that the time line has grown by `count`. Return the gap that must follow, if a loss has just shown."""
        self.count += count
        zero_s = arrived_s - self.count / self._rate_hz
        if self._zero_s is None:
            self._zero_s = zero_s
        if zero_s - self._zero_s < self._least_s:
            self._zero_s = min(zero_s, self._zero_s + self._drift * count / self._rate_hz)
            if zero_s - self._zero_s < self._least_s / 2:
                self._sure = self.count
            if self._settled_zero_s is None and self.count >= _SETTLING_S * self._rate_hz:
                self._settled_zero_s = self._zero_s
            self._late.clear()
            return None
        self._note_late(arrived_s, zero_s - self._zero_s)
        return self._gap_if_lost(longest_wait_s=_LONGEST_WAIT_S)

    def finish(self) -> Gap | None:
        """Return the gap for a loss that the end of the recording leaves no time to wait for."""
        return self._gap_if_lost(longest_wait_s=_STEADY_S) if self._late else None

    def _note_late(self, arrived_s: float, late_s: float) -> None:
        if not self._late or arrived_s - self._late[-1][0] > _STEADY_S / 2:  # after a silence, a backlog may follow
            self._late.clear()
            self._late_since = arrived_s
        self._late.append((arrived_s, late_s))
        while self._late[0][0] < arrived_s - _STEADY_S:
            self._late.popleft()

    def _gap_if_lost(self, *, longest_wait_s: float) -> Gap | None:
        now_s = self._late[-1][0]
        if now_s - self._late_since < _STEADY_S:
            return None
        newer_s = min(late_s for at_s, late_s in self._late if at_s > now_s - _STEADY_S / 2)
        older_s = min((late_s for at_s, late_s in self._late if at_s <= now_s - _STEADY_S / 2), default=newer_s)
        unsteady_s = self._least_s / 4
        if newer_s < older_s - unsteady_s:  # it is catching up
            return None
        if newer_s > older_s + unsteady_s and now_s - self._late_since < longest_wait_s:
            return None
        gap = Gap(self.count, self.count + round(newer_s * self._rate_hz), LOST, self.count - self._sure)
        self.count = self._sure = gap.stop
        self._late.clear()
        return gap
