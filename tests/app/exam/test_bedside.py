import pytest

from app.exam.bedside import Bedside
from app.exam.protocol import load_protocol
from app.exam.rehearsal import prompt_for
from app.exam.rehearsed_screening import RehearsedScreening
from app.model_files import load_model
from app.screening.pipeline.findings import Findings
from app.session.annotations import Mark
from hardware.sources.simulator.rig import Simulator
from hardware.sources.simulator.scene import Prompt, Truth
from tests.support.bedside import rehearsed_exam
from tests.support.exams import RATE_HZ, Case, at, own_protocol, swallow


class Sitting(Simulator):
    """A clock, a list of marks and a participant who notes each prompt."""

    def __init__(self, protocol):
        self.info = Case().info
        self.findings = Findings(RATE_HZ, load_model())
        self.present = 0
        self.marks = []
        self.tasks = []
        self.bedside = Bedside(self, load_protocol(protocol) if isinstance(protocol, str) else protocol, self)

    def mark(self, kind, text="", details=None, at=None):
        self.marks.append(Mark(at=self.present if at is None else at, kind=kind, text=text, details=details or {}))
        return self.marks[-1]

    def prompt(self, prompt):
        self.tasks.append(prompt and prompt.task)

    def at(self, seconds):
        self.present = at(seconds)
        self.bedside.tick()
        return self.bedside

    def begun(self):
        """The rest is over at 10 s."""
        self.at(5).advance()
        return self.at(10)

    def boluses(self):
        exam = self.bedside.exam(self.present, is_growing=True)
        return [(b.step, b.start / RATE_HZ, b.skipped, b.void_reason) for b in exam.evidence.boluses]


def test_a_sip_screen_runs_from_the_sensor_check_to_five_seconds_after_the_last_swallow():
    sitting = Sitting("sip-screen")
    assert (sitting.at(5).stage, sitting.tasks) == ("check", ["keep still"])
    sitting.bedside.advance()
    assert (sitting.at(9.999).stage, sitting.at(8).rest_left_s, sitting.bedside.elapsed_s) == ("rest", 2, 0)
    assert (sitting.at(10).stage, sitting.at(12).elapsed_s, sitting.bedside.rest_left_s) == ("step", 2, 0)
    for place in range(4):
        assert sitting.bedside.place == place
        sitting.findings.add([swallow(18 + 10 * place)])
        sitting.at(20 + 10 * place).advance()
    sitting.findings.add([swallow(50)])  # after the end, or the wait might never be over
    assert [sitting.at(seconds).stage for seconds in (54.999, 55)] == ["listening", "done"]
    assert not sitting.bedside.can_advance
    assert sitting.tasks == ["keep still", *["sip"] * 4, "keep still"]
    assert [mark.kind for mark in sitting.marks] == ["rest", *["bolus"] * 4, "end", "test_end"]
    assert sitting.bedside.exam(at(56), is_growing=False).result.outcome == "no_sign"
    assert sitting.bedside.exam(at(56), is_growing=True).result.outcome == "inconclusive"
    sitting.bedside.marks.add("wet_voice")
    assert sitting.bedside.exam(at(56), is_growing=True).result.outcome == "refer"


def test_next_cuts_the_rest_short():
    sitting = Sitting("sip-screen")
    sitting.at(1).advance()
    sitting.at(2).advance()
    assert sitting.boluses() == [(0, 2, False, "")]


def test_a_voided_step_waits_to_be_started_again_and_undo_takes_back_each_action():
    sitting = Sitting("sip-screen")
    sitting.begun().undo()
    assert not sitting.bedside.can_undo
    sitting.at(11).void("spilt")
    for refused in (sitting.bedside.repeat, sitting.bedside.skip, lambda: sitting.bedside.void("again")):
        refused()
    assert (sitting.at(15).stage, sitting.bedside.place, sitting.tasks[-1]) == ("ready", 0, "keep still")
    sitting.bedside.advance()
    sitting.at(16).skip()
    sitting.at(17).repeat()
    whole = [(0, 10, False, "spilt"), (0, 15, True, ""), (1, 16, False, ""), (1, 17, False, "")]
    assert sitting.boluses() == whole
    for _ in range(4):
        sitting.at(18).undo()
    assert (sitting.boluses(), sitting.bedside.stage) == ([(0, 10, False, "")], "step")


def test_a_timed_step_ends_only_by_its_timer_and_starts_afresh_after_undo():
    sitting = Sitting("saliva-count")
    sitting.begun().advance()
    assert [sitting.at(seconds).stage for seconds in (39.999, 40, 41.999)] == ["step", "listening", "listening"]
    sitting.at(40).undo()
    assert [start for _, start, *_ in sitting.boluses()] == [10, 40]
    sitting.at(45).skip()
    sitting.bedside.undo()
    assert sitting.boluses() == [(0, 10, False, ""), (0, 40, False, "")]


def test_a_timer_leads_on_to_the_very_next_step():
    sitting = Sitting(own_protocol([{"seconds": 5, "times": 3}]))
    sitting.begun()
    assert (sitting.at(15).place, {mark.text for mark in sitting.marks}) == (1, {""})


def test_drinking_against_the_clock_starts_only_when_the_examiner_says_so():
    sitting = Sitting(
        own_protocol([{"iddsi": 0, "volume_ml": 150}, {}, {"iddsi": 0, "volume_ml": 90}], least_ml_per_s=10)
    )
    assert sitting.begun().stage == "ready"
    for seconds in (13, 20, 30):
        sitting.at(seconds).advance()
    assert (sitting.at(35).stage, sitting.bedside.place) == ("ready", 2)
    sitting.bedside.advance()
    sitting.at(36).skip()
    assert sitting.boluses() == [(0, 13, False, ""), (1, 20, False, ""), (2, 35, True, "")]
    assert sitting.tasks == ["keep still", "drink", "swallow saliva", "keep still", "drink", "keep still"]


def test_a_free_recording_prompts_nobody():
    sitting = Sitting("free")
    assert (sitting.begun().stage, sitting.bedside.can_advance, any(sitting.tasks)) == ("free", False, False)


@pytest.mark.parametrize(
    ("step", "prompt"),
    [
        ({"iddsi": 0, "volume_ml": 30, "posture": "Chin Tuck"}, Prompt("sip", 30, True)),
        ({"iddsi": 0}, Prompt("sip", 10)),
        ({"iddsi": 0, "volume_ml": 31}, Prompt("drink", 31)),
        ({"seconds": 60}, Prompt("swallow often")),
        ({"seconds": 61}, Prompt("sit")),
    ],
)
def test_a_step_becomes_a_prompt(step, prompt):
    assert prompt_for(own_protocol([step]).steps[0]) == prompt


@pytest.mark.parametrize("protocol", ["sip-screen", "saliva-count", "timed-water"])
def test_a_simulated_healthy_person_is_counted_as_the_simulator_counts(protocol):
    exam, truth = rehearsed_exam(protocol, seed=0)
    swallows = [event for event in truth if event.kind == "swallow"]
    assert min(event.onset for event in truth) > exam.evidence.boluses[0].start
    true_count = sum(any(bolus.holds(event) for bolus in exam.evidence.boluses) for event in swallows)
    assert exam.result.measures["swallows"] == pytest.approx(true_count, abs=1)
    assert all(checked.swallows for checked in exam.boluses)
    assert (exam.result.outcome != "refer", exam.result.classifier_used) == (True, False)


def test_next_can_be_pressed_until_a_timed_step_begins_and_its_mark_holds_no_prompt():
    sitting = Sitting("timed-water")
    assert (sitting.bedside.can_advance, sitting.bedside.rest_left_s) == (True, 0)
    sitting.bedside.advance()
    assert [(sitting.at(seconds).stage, sitting.bedside.can_advance) for seconds in (1, 6)] == [
        ("rest", True),
        ("ready", True),
    ]
    sitting.bedside.advance()
    assert sitting.marks[-1].details == {"step": 0, "iddsi": 0, "volume_ml": 150, "posture": "neutral", "seconds": None}


def test_the_simulated_examiner_presses_next_three_seconds_after_the_steps_last_event():
    class Watched(Sitting):
        truth = ()

    sitting = Watched("free")
    rehearsal = RehearsedScreening(sitting, own_protocol([{"times": 2}]), sitting, rest_s=1)

    def place_at(seconds):
        sitting.present = at(seconds)
        rehearsal.tick()
        return rehearsal.bedside.stage, rehearsal.bedside.place

    assert [place_at(seconds) for seconds in (0, 1, 9)] == [("rest", 0), ("step", 0), ("step", 0)]
    sitting.truth = [Truth("swallow", at(1), at(10))]
    assert [place_at(seconds)[1] for seconds in (12.999, 13, 20)] == [0, 1, 1]
    sitting.truth.append(Truth("swallow", at(20), at(21)))
    assert (place_at(24), rehearsal.is_done) == (("listening", 2), False)
    assert (place_at(26), rehearsal.is_done, sitting.tasks[-1]) == (("done", 2), True, "keep still")
    water = RehearsedScreening(sitting, load_protocol("timed-water"), sitting)
    for seconds, stage in ((30, "rest"), (34.999, "rest"), (35, "step")):
        sitting.present = at(seconds)
        water.tick()
        assert water.bedside.stage == stage
