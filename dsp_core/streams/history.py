"""The recent past of a stream, addressed by absolute index."""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp_core.arrays import Floats


class History:
    """Holds rows `start` to `stop` of an endless array. Memory follows what is kept, not what has passed."""

    def __init__(self, *row_shape: int, start: int = 0) -> None:
        self.start = self.stop = start
        self._rows = np.empty((0, *row_shape))
        self._origin = start  # absolute index of self._rows[0]

    def append(self, rows: Floats) -> None:
        if self.stop + len(rows) - self._origin > len(self._rows):
            kept = self.span(self.start, self.stop)
            if not 2 * len(kept) + len(rows) <= len(self._rows) <= 8 * (len(kept) + len(rows)):
                self._rows = np.empty((3 * len(kept) + 2 * len(rows), *kept.shape[1:]))
            self._rows[: len(kept)] = kept
            self._origin = self.start
        at = self.stop - self._origin
        self._rows[at : at + len(rows)] = rows
        self.stop += len(rows)

    def span(self, start: int, stop: int) -> Floats:
        """Return a view of rows `start` to `stop`, good until the next `append`."""
        if not self.start <= start <= stop <= self.stop:
            raise IndexError(f"Rows {start} to {stop} are not within {self.start} to {self.stop}.")
        return self._rows[start - self._origin : stop - self._origin]

    def forget_before(self, index: int) -> None:
        self.start = max(self.start, min(index, self.stop))


class Pieces:
    """The same for long rows that are seldom read back: it keeps the arrays that it is given, without copying."""

    def __init__(self) -> None:
        self.stop = 0
        self._pieces: deque[tuple[int, NDArray[Any]]] = deque()

    def append(self, rows: NDArray[Any]) -> None:
        self._pieces.append((self.stop, rows))
        self.stop += len(rows)

    def span(self, start: int, stop: int) -> NDArray[Any]:
        """Return a copy of rows `start` to `stop`, as far as they have come."""
        if start < self._pieces[0][0]:
            raise IndexError(f"Row {start} is forgotten.")
        return np.concatenate([rows[max(0, start - at) : max(0, stop - at)] for at, rows in self._pieces])

    def forget_before(self, index: int) -> None:
        while len(self._pieces) > 1 and self._pieces[1][0] <= index:
            self._pieces.popleft()
