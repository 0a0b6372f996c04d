"""A protocol run from start to end by a simulated examiner, who watches the simulated participant."""

from app.exam.bedside import Bedside
from app.exam.exam import Exam, examine
from app.exam.live_marks import Screening
from app.exam.protocol import Protocol
from app.session.annotations import BolusNote
from hardware.sources.simulator.rig import Simulator

_WATCHING_S = 3.0  # longer than any pause between the swallows of one sip


class RehearsedScreening:
    """Call `tick` often. The examiner only presses Next and looks into the cup, and settles nothing."""

    def __init__(
        self, screening: Screening, protocol: Protocol, simulator: Simulator, *, rest_s: float | None = None
    ) -> None:
        shortened = protocol if rest_s is None else protocol.model_copy(update={"rest_s": rest_s})
        self.bedside = Bedside(screening, shortened, simulator)
        self._screening = screening
        self._simulator = simulator

    @property
    def is_done(self) -> bool:
        return self.bedside.stage == "done"

    def tick(self) -> None:
        self.bedside.tick()
        if self.bedside.stage in ("check", "ready") or self._has_swallowed():
            self.bedside.advance()

    def final_exam(self, samples: int) -> Exam:
        """Return the exam of the finished run. A simulated person empties each cup that they are given time for."""
        exam = self.bedside.exam(samples, is_growing=False)
        emptied = [
            BolusNote(start=checked.bolus.start, left_ml=0)
            for checked in exam.boluses
            if "ml_per_s" in checked.measures and checked.bolus.stop is not None and not checked.bolus.seconds
        ]
        return examine(exam.record.with_entries(emptied), exam.findings)

    def _has_swallowed(self) -> bool:
        bolus = self.bedside.bolus
        ends = [event.offset for event in self._simulator.truth if bolus and event.onset >= bolus.start]
        return bool(ends) and self._screening.present >= max(ends) + _WATCHING_S * self._screening.info.rate_hz
