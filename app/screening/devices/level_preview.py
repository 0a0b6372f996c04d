"""An input's live level, before anything is recorded. No sample is kept."""

import threading
from dataclasses import replace

from app.logs import report_bug
from app.screening.pipeline.channels import sensors_of
from app.screening.quality.live import levels_of
from dsp_core.errors import UserError
from hardware.acquisition import Acquisition
from hardware.roles import Role
from hardware.source import UPRIGHT_G, Setup
from hardware.sources import connect
from hardware.stream import Block

_LOOK_S = 0.1


class LevelPreview:
    """Starts when made, on a thread of its own, and after `earlier` has let go of its input."""

    def __init__(self, source: str, setup: Setup, earlier: "LevelPreview | None" = None) -> None:
        self.levels: dict[Role, float] = {}
        self.problem: str | None = None
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, args=[source, setup, earlier], name="level", daemon=True)
        self._thread.start()

    @property
    def is_stopped(self) -> bool:
        return self._stopping.is_set()

    def stop(self) -> None:
        """Ask the preview to stop, and return at once."""
        self._stopping.set()

    def join(self) -> None:
        """Stop, and wait until the input is free for a recording."""
        self.stop()
        self._thread.join()

    def _run(self, name: str, setup: Setup, earlier: "LevelPreview | None") -> None:
        try:
            if earlier:
                earlier.join()
            if not self._stopping.is_set():
                self._follow(name, setup)
        except UserError as error:
            self.problem = str(error)
        except Exception as error:
            self.problem = report_bug(error)

    def _follow(self, name: str, setup: Setup) -> None:
        source = connect(name, replace(setup, resting_g=UPRIGHT_G))
        try:
            info = source.open()
            acquisition = Acquisition(source, info, lambda alarm: setattr(self, "problem", alarm))
            cursor = acquisition.ring.add_reader()
            acquisition.start()
        except BaseException:
            source.close()
            raise
        sensors = sensors_of(info)
        try:
            while not self._stopping.wait(_LOOK_S):
                item = acquisition.ring.read(cursor, acquisition.ring.capacity, 0)
                if isinstance(item, Block) and len(item.samples):
                    self.levels = levels_of(sensors, item.samples)
        finally:
            acquisition.stop()
            acquisition.join()
