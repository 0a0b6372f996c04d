"""A bedside screening of a simulated participant, without threads and as fast as it can be computed."""

from app.exam.protocol import load_protocol
from app.exam.rehearsed_screening import RehearsedScreening
from app.model_files import load_model
from app.screening.pipeline.engine import Engine
from app.screening.pipeline.findings import Findings
from app.screening.pipeline.verdicts import judging_by
from app.screening.quality.live import LiveQuality
from app.session.annotations import Mark
from hardware.sources.simulator.rig import Simulator
from hardware.sources.simulator.scene import SCENES


class SteppedScreening:
    """Stands in for LiveScreening. By default it poses as a device, so that the bundled model has no say."""

    def __init__(self, simulator, *, poses_as_device=True):
        self.info = simulator.open().model_copy(update={"origin": "device"} if poses_as_device else {})
        self.findings = Findings(self.info.rate_hz, load_model())
        self.present = 0
        self.marks = []
        self.quality = {}
        self.alarms = {}
        self._simulator = simulator
        self._engine = Engine(self.info, judging_by(load_model()))
        self._watch = LiveQuality(self.info)

    def mark(self, kind, text="", details=None, at=None):
        self.marks.append(Mark(at=self.present if at is None else at, kind=kind, text=text, details=details or {}))
        self.findings.add(self.marks[-1:])
        return self.marks[-1]

    def run(self, seconds):
        for block in self._simulator.blocks(seconds):
            self.findings.add([*self._engine.push(block), *self._watch.push(block)])
            self.quality = self._watch.report
            self.present = block.stop

    def finish(self):
        self.findings.add([*self._engine.finish(), *self._watch.survey.finish()])
        self.findings.bands = self._watch.survey.bands()


def rehearsed_exam(protocol, seed, scene=SCENES["healthy"], *, poses_as_device=True):
    """Also gives the simulator's truth."""
    simulator = Simulator(seed=seed, scene=scene, speed=None)
    screening = SteppedScreening(simulator, poses_as_device=poses_as_device)
    rehearsal = RehearsedScreening(screening, load_protocol(protocol), simulator)
    while not rehearsal.is_done:
        rehearsal.tick()
        screening.run(0.25)
    screening.finish()
    return rehearsal.final_exam(screening.present), simulator.truth
