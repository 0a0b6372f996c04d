"""A short recording held in memory, for calibration and the self-test."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path

from app.session.recording import Recording
from dsp_core.errors import UserError
from hardware.acquisition import Acquisition
from hardware.options import Option, Phrase
from hardware.source import Source
from hardware.stream import Block, Gap

LONGEST_S = 300


class Capture(Recording):
    """Records when made. `warnings` holds the alarms; `arrivals` has the clock time at which each block came."""

    def __init__(self, source: Source, seconds: float, progress: Callable[[float], None] = lambda share: None) -> None:
        if not 1 <= seconds <= LONGEST_S:
            raise UserError(Phrase(Option.SECONDS, f" must be 1 to {LONGEST_S}, not {seconds:g}."))
        self.path = Path("the capture")
        self.warnings = []
        self.marks = []
        self.labels = []
        self.facts = {}
        self.arrivals: list[tuple[float, int]] = []
        self._items: list[Block | Gap] = []
        try:
            self.info = source.open()
            acquisition = Acquisition(source, self.info, self._note, seconds=seconds)
            cursor = acquisition.ring.add_reader()
            acquisition.start()
        except BaseException:
            source.close()
            raise
        try:
            while (item := acquisition.ring.read(cursor, acquisition.ring.capacity, 0.2)) is not None:
                if item.stop > item.start:
                    self._items.append(item)
                    self.arrivals.append((time.monotonic(), item.stop))
                progress(item.stop / self.info.rate_hz / seconds)
        finally:
            acquisition.stop()
            acquisition.join()
        self.samples = acquisition.ring.index

    def close(self) -> None:
        """Do nothing, since nothing is open."""

    def _read_near(self, start: int, stop: int) -> Iterator[Block | Gap]:
        return iter(self._items)

    def _note(self, alarm: str | None) -> None:
        if alarm:
            self.warnings.append(alarm)
