from pathlib import Path

import numpy as np

from app.exchange.converting import import_recording
from app.model_files import load_model
from app.screening.analysis import analyze
from app.screening.simulation import SimulatedRecording
from app.session.recording import Recording
from hardware.rig import Rig
from hardware.stream import Block, Channel, Gap, StreamInfo


class InMemory(Recording):
    """An array as a recording. `gaps` are (start, stop) samples."""

    def __init__(self, x, rate_hz=10_000, roles="ap si ml", gaps=(), unit="g", origin="file", rig=None):
        self.x = np.asarray(x, float).reshape(len(x), -1)
        channels = [Channel(name=role, role=role, unit=unit) for role in roles.split()[: self.x.shape[1]]]
        self.info = StreamInfo(rate_hz=rate_hz, channels=channels, dtype="<f8", origin=origin, rig=rig)
        self.path, self.samples, self._gaps = Path("memory"), len(x), gaps
        self.warnings, self.marks, self.labels, self.facts = [], [], [], {}

    def _read_near(self, start, stop):
        at = 0
        for first, last in [*self._gaps, (self.samples, self.samples)]:
            yield Block(at, self.x[at:first])
            yield Gap(first, at := last, "made for a test")

    def close(self):
        pass


def findings_in(x, *arguments, **options):
    return analyze(InMemory(x, *arguments, **options), load_model())


def simulate(path, rig=None, **options):
    import_recording(SimulatedRecording(rig or Rig(), **options), path)
    return path


def real_model():
    """The bundled model, posing as one from real swallows."""
    model = load_model()
    return model.model_copy(update={"name": "lab", "card": model.card.model_copy(update={"trained_on": "real"})})
