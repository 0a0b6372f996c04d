"""One writer, several readers, fixed memory. A reader that falls behind learns exactly what it missed."""

import threading
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from hardware.stream import Block, Gap, GapCause, Samples


@dataclass(eq=False)
class Cursor:
    """A reader's place. `position` counts stored samples; `index` is time, and so includes gaps."""

    position: int
    index: int
    missed: int = 0
    gaps: deque[Gap] = field(default_factory=deque)


class RingBuffer:
    def __init__(self, capacity: int, channels: int, dtype: str) -> None:
        self.capacity = capacity
        self.index = 0  # of the next sample
        self._rows = np.empty((capacity, channels), dtype)
        self._rows.fill(0)  # claim the pages now, not while recording
        self._stored = 0
        self._cursors: list[Cursor] = []
        self._closed = False
        self._changed = threading.Condition()

    def add_reader(self, beside: Cursor | None = None) -> Cursor:
        """Add a reader, and return its cursor: where another is, or else at the next sample to be written."""
        with self._changed:
            place = beside or Cursor(self._stored, self.index)
            self._cursors.append(Cursor(place.position, place.index, gaps=deque(place.gaps)))
            return self._cursors[-1]

    def remove_reader(self, cursor: Cursor) -> None:
        with self._changed:
            self._cursors.remove(cursor)
            self._changed.notify_all()

    def wait_for_room(self, count: int, timeout_s: float) -> bool:
        """Wait until writing `count` samples would overrun no reader."""
        with self._changed:
            return self._changed.wait_for(
                lambda: all(self._stored + count - c.position <= self.capacity for c in self._cursors),
                timeout_s,
            )

    def write(self, samples: Samples) -> None:
        """Append the samples, never waiting for a reader. What comes after the end is not part of the stream."""
        with self._changed:
            if self._closed:
                return
            kept = samples[-self.capacity :]
            at = (self._stored + len(samples) - len(kept)) % self.capacity
            head = min(len(kept), self.capacity - at)
            self._rows[at : at + head] = kept[:head]
            self._rows[: len(kept) - head] = kept[head:]
            self._stored += len(samples)
            self.index += len(samples)
            self._changed.notify_all()

    def skip(self, count: int, reason: str, unsure_before: int = 0) -> None:
        """Record that the source lost `count` samples."""
        with self._changed:
            if self._closed:
                return
            for cursor in self._cursors:
                cursor.gaps.append(Gap(self.index, self.index + count, reason, min(unsure_before, self.index)))
            self.index += count
            self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def wait_closed(self, timeout_s: float | None = None) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: self._closed, timeout_s)

    def read(self, cursor: Cursor, most: int, timeout_s: float | None = None) -> Block | Gap | None:
        """Return what follows the cursor, and move the cursor past it.

        That is a copy of up to `most` samples (none at a time-out), a gap, or None at the end.
        """
        with self._changed:
            self._changed.wait_for(lambda: self._closed or cursor.index < self.index, timeout_s)
            if self._closed and cursor.index == self.index:
                return None
            item = self._next(cursor, most)
            cursor.index = item.stop
            self._changed.notify_all()
            return item

    def _next(self, cursor: Cursor, most: int) -> Block | Gap:
        unbroken = (cursor.gaps[0].start if cursor.gaps else self.index) - cursor.index
        if cursor.gaps and unbroken == 0:
            return cursor.gaps.popleft()
        overwritten = min(unbroken, self._stored - self.capacity - cursor.position)
        if overwritten > 0:
            cursor.position += overwritten
            cursor.missed += overwritten
            return Gap(cursor.index, cursor.index + overwritten, GapCause.OVERRUN())
        count = min(unbroken, most)
        at = cursor.position % self.capacity
        head = self._rows[at : at + count]
        cursor.position += count
        return Block(cursor.index, np.concatenate([head, self._rows[: count - len(head)]]))
