"""Simulated recordings, with the simulator's truth as their labels."""

from collections.abc import Iterator
from pathlib import Path

from app.session.annotations import Mark
from app.session.labels import SIMULATOR, Label, Rating
from app.session.recording import Recording
from hardware.rig import Rig
from hardware.sources.simulator.rig import Simulator
from hardware.sources.simulator.scene import SCREENING, Scene
from hardware.stream import Block, Gap


class SimulatedRecording(Recording):
    """Made afresh at each read, so it takes no memory. Labels and marks are there after one whole read."""

    def __init__(self, rig: Rig, *, seed: int, seconds: float, scene: Scene = SCREENING) -> None:
        self._rig = rig
        self._seed = seed
        self._scene = scene
        self.path = Path(f"simulated-{seed}")
        self.info = self._simulator().open()
        self.samples = round(seconds * rig.box.rate_hz)
        self.warnings = []
        self.labels = []
        self.marks = []
        self.facts = {"participant": f"sim-{seed}"}

    def close(self) -> None:
        """Do nothing, since nothing is open."""

    def _simulator(self) -> Simulator:
        return Simulator(self._rig, seed=self._seed, scene=self._scene, speed=None)

    def _read_near(self, start: int, stop: int) -> Iterator[Block | Gap]:
        simulator = self._simulator()
        for block in simulator.blocks(self.duration_s):
            if block.stop == self.samples:
                self._take_truth(simulator)
            yield block

    def _take_truth(self, simulator: Simulator) -> None:
        truth = [event for event in simulator.truth if event.onset < self.samples]
        self.labels = [
            Label(
                id=str(k),
                onset=event.onset,
                offset=min(event.offset, self.samples),
                rater=SIMULATOR,
            ).rated(Rating(rater=SIMULATOR).changed(pas=event.pas))
            for k, event in enumerate(truth)
            if event.kind == "swallow"
        ]
        self.marks = [
            Mark(at=event.onset, kind="simulated", text=event.kind, details={"offset": event.offset})
            for event in truth
            if event.kind != "swallow"
        ]
