"""Several tests in one visit, its questions, its stop rules and the examiner's own judgement."""

from datetime import datetime, timedelta

import pytest

from app.exam.bedside import Bedside
from app.exam.boluses import details_of
from app.exam.protocol import Protocol, available_protocols, load_protocol
from app.exam.stop_rules import why_not_to_give
from app.problems import Hold
from app.reports.brief import brief_of
from app.session.annotations import OwnReferral
from hardware.sources.simulator.rig import Simulator
from hardware.sources.simulator.scene import PEOPLE
from tests.support.bedside import SteppedScreening, rehearsed_exam
from tests.support.exams import Case, at, dismissal, event, flat, left, mark, saliva, sips, swallow, water


def then(case, name, *swallows_s, step_s=10):
    """The case with a further test, whose steps begin 20 s after its end. Swallows count from then."""
    protocol, ended_s = load_protocol(name), case.seconds
    start_s = ended_s + 20
    case.plus(mark("test_end", ended_s), mark("test", ended_s + 15, protocol=protocol.model_dump()))
    for place, step in enumerate(protocol.sequence):
        case.plus(mark("bolus", start_s + place * step_s, **details_of(step, place)))
    case.plus(mark("end", start_s + len(protocol.sequence) * step_s))
    case.seconds = start_s + len(protocol.sequence) * step_s + 10
    return case.plus(*(swallow(start_s + at_s) for at_s in swallows_s))


def count_then_sips():
    """The pause lasts from 50 to 70 s."""
    return then(saliva(4), "sip-screen", 2, 12, 22, 32)


def outcomes(case, **options):
    exam = case.exam(**options)
    return exam.result.outcome, [test.result.outcome for test in exam.tests]


def challenge(*onsets_s, left_ml=0):
    swallows = [swallow(10 + onset_s, seconds=0.7) for onset_s in onsets_s]
    return Case("water-challenge", swallows, pace_s=max(onsets_s) + 2).plus(left(left_ml))


def test_each_test_has_its_own_result_and_the_boluses_are_numbered_through():
    exam = count_then_sips().exam()
    assert [(test.result.outcome, test.result.measures["swallows"]) for test in exam.tests] == [("no_sign", 4)] * 2
    assert [(checked.bolus.test, checked.bolus.number) for checked in exam.boluses] == [
        (1, 1),
        *((2, number) for number in range(2, 6)),
    ]
    assert (exam.result.outcome, exam.result.measures["swallows"]) == ("no_sign", 8)


def test_the_worst_test_decides():
    case = then(saliva(2), "sip-screen", 2, 12, 22, 32)
    assert outcomes(case) == ("refer", ["refer", "no_sign"])
    assert case.result.reasons[0].fields["test"] == 1


@pytest.mark.parametrize("sign", [mark("wet_voice", 20), event("cough", 20), event("cough", 60), mark("drooling", 68)])
def test_a_sign_in_a_count_or_the_pause_after_it_is_under_no_favourable_headline(sign):
    case = count_then_sips().plus(sign)
    assert outcomes(case) == ("inconclusive", ["inconclusive", "no_sign"])
    assert outcomes(case.plus(dismissal(case.exam().evidence.signs[0])))[0] == "no_sign"


def test_a_sign_in_the_pause_after_sips_refers():
    assert outcomes(then(sips(), "saliva-count", 2, 8, 14, step_s=30).plus(event("cough", 110))) == (
        "refer",
        ["refer", "no_sign"],
    )


def test_a_sign_that_was_marked_before_the_first_step_is_a_doubt():
    assert sips().plus(mark("wet_voice", 5)).result.codes == ["sign_before_start"]


def test_talking_and_handling_the_sensor_in_a_pause_change_nothing():
    pause = swallow(55), event("possible_cough", 57), event("movement", 58), flat(60, 62)
    exam = count_then_sips().plus(*pause).exam()
    assert (exam.result.outcome, exam.result.measures["swallows"]) == ("no_sign", 8)
    assert outcomes(count_then_sips().plus(flat(72, 73))) == ("inconclusive", ["no_sign", "inconclusive"])


def test_a_test_concludes_in_a_pause_only_once_the_signal_is_checked_to_its_end():
    def outcome(surveyed_until_s):
        case = saliva(4).plus(mark("test_end", 48))
        return case.exam(is_growing=True, surveyed_until=at(surveyed_until_s)).result.outcome

    assert [outcome(47), outcome(48)] == ["inconclusive", "no_sign"]


def test_doing_a_test_again_lifts_a_lost_signal_but_no_sign():
    def twice(*items):
        return outcomes(then(saliva(4).plus(*items), "saliva-count", 2, 8, 14, step_s=30))[0]

    assert [twice(flat(20, 22)), twice(flat(20, 22), mark("cough", 30))] == ["no_sign", "inconclusive"]


def test_a_test_that_was_chosen_and_never_begun_is_none():
    case = saliva(4).plus(mark("test_end", 46), mark("test", 48, protocol=load_protocol("sip-screen").model_dump()))
    assert outcomes(case) == ("no_sign", ["no_sign"])


def test_each_test_asks_for_itself_whether_the_examiner_listened():
    case = then(sips(), "sip-screen", 2, 12, 22, 32)
    assert [ask.name(1000) for ask in case.exam("cmeans").open_asks] == ["listened", "listened@115.00"]


def test_the_examiner_can_refer_whatever_the_tests_gave():
    exam = sips().plus(OwnReferral(reason="Weak cough")).exam()
    assert (exam.result.codes, "Weak cough" in exam.result.reasons[0]) == (["by_judgement"], False)
    assert "Weak cough" in brief_of(exam).reasons[0]


def test_a_headline_claims_only_what_its_tests_looked_for():
    headlines = [brief_of(case.exam()).headline for case in (saliva(4), sips(), count_then_sips(), saliva(2))]
    assert headlines == ["Count above the cut-off", "No sign found", "No sign found", "Refer"]


def test_a_brief_has_at_most_two_reasons_and_the_next_question():
    brief = brief_of(sips(None, None, None, "safe").plus(event("possible_cough", 75)).exam())
    assert (len(brief.reasons), brief.more_reasons, brief.question.topic) == (2, 2, "possible_cough")


@pytest.mark.parametrize(
    ("case", "code"),
    [
        (challenge(1, 2, 3, 4, 5), "screened_whole"),
        (challenge(1, 2, 7, 8, 9), "paused_drinking"),
        (challenge(1, 2, 3, 4, 5, left_ml=20), "cup_not_finished"),
        (challenge(1, 2, 3, 4, 5).plus(event("cough", 19)), "airway_sign"),
        (challenge(1, 2, 4.5, 5.5, 6.5), "drank_through"),
        (challenge(1, 2, 3, 4, 9), "drank_through"),
        (challenge(1, 2, 7, 8, 9).plus(flat(13, 16)), "not_screened"),
        (challenge(1, 2, 4.5, 5.5, 6.5).answer("drank_through", "no"), "stopped_drinking"),
    ],
)
def test_the_water_challenge(case, code):
    assert case.result.codes[0] == code


@pytest.mark.slow
def test_a_healthy_simulated_person_passes_the_water_challenge():
    assert rehearsed_exam("water-challenge", 1)[0].result.outcome == "no_sign"


def test_every_bundled_test_names_its_source_and_its_limits():
    tests = [protocol for protocol in available_protocols()[0].values() if protocol.rule]
    assert [bool(protocol.source and protocol.limits) for protocol in tests] == [True] * 6


def test_a_large_drink_waits_for_a_later_pass_of_small_sips():
    def hold(*visits, name="timed-water", hours=24):
        exams = [case.exam() for case in visits]
        for number, exam in enumerate(exams):
            exam.record.facts["started_at"] = (datetime(2030, 1, 9) - timedelta(hours=number * hours)).isoformat()
        why = why_not_to_give(load_protocol(name), exams)
        return why and why.code

    referred = sips().plus(mark("cough", 15))
    assert [hold(), hold(sips()), hold(sips(), referred), hold(referred, name="saliva-count")] == [None] * 4
    assert [hold(referred), hold(referred, sips()), hold(saliva(4), referred)] == [Hold.WAS_REFERRED] * 3
    assert hold(sips(), referred, hours=1) is Hold.WAS_REFERRED
    assert hold(referred, name="water-challenge") is Hold.WAS_REFERRED
    assert hold(sips().plus(event("possible_cough", 15))) is Hold.SIGN_IS_OPEN


class Led:
    """A bedside that a person leads, past its questions and its check if `is_ready`."""

    def __init__(self, protocol, *, is_ready=True):
        simulator = Simulator(seed=1, scene=PEOPLE["healthy"], speed=None)
        self.screening = SteppedScreening(simulator)
        protocol = load_protocol(protocol) if isinstance(protocol, str) else protocol
        self.bedside = Bedside(self.screening, protocol, simulator, guides_check=True)
        if is_ready:
            self.bedside.answer(self.bedside.questions, True)
            self.bedside.skip()
            self.bedside.advance()

    def wait(self, seconds):
        self.screening.present += round(seconds * self.screening.info.rate_hz)
        self.bedside.tick()
        return self.bedside.stage

    @property
    def exam(self):
        return self.bedside.exam(self.screening.present, is_growing=False)


@pytest.mark.parametrize(("no_to", "code"), [(0, "not_alert"), (1, "not_upright"), (2, "saliva_not_managed")])
def test_someone_who_is_not_ready_is_given_nothing(no_to, code):
    led = Led("sip-screen", is_ready=False)
    led.bedside.advance()
    led.bedside.skip()
    assert (led.wait(20), len(led.bedside.questions)) == ("question", 3)
    led.bedside.answer([led.bedside.questions[no_to]], False)
    assert (led.wait(1), led.exam.boluses, led.exam.result.codes[0]) == ("done", (), code)
    assert why_not_to_give(load_protocol("saliva-count"), (), led.exam).code is Hold.WAS_NOT_READY


def test_the_sip_screen_gives_no_sip_after_a_sign_unless_that_is_taken_back():
    led = Led("sip-screen")
    led.bedside.marks.add_sighting("cough")
    led.bedside.undo()
    led.wait(5)
    led.bedside.advance()
    led.bedside.marks.add_sighting("wet_voice")
    led.wait(5)
    led.bedside.advance()
    assert (led.bedside.stage, led.wait(12), len(led.exam.boluses)) == ("listening", "done", 2)
    assert (led.exam.result.outcome, led.bedside.can_undo) == ("refer", False)
    holds = [why_not_to_give(load_protocol(name), (), led.exam) for name in ("sip-screen", "saliva-count")]
    assert (holds[0].code, holds[1]) == (Hold.WAS_STOPPED, None)


def test_a_further_test_is_led_from_its_own_first_step():
    led = Led("saliva-count")
    led.bedside.advance()
    assert [led.wait(31), led.wait(3)] == ["listening", "done"]
    led.bedside.begin_test(load_protocol("sip-screen"))
    assert (led.bedside.stage, led.wait(6), led.bedside.place) == ("rest", "step", 0)
    assert [checked.bolus.test for checked in led.exam.boluses] == [1, 2]


@pytest.mark.parametrize(("reason", "boluses"), [("", 1), ("Asked for by the ward", 2)])
def test_a_cough_just_before_a_large_drink_holds_it_back_unless_that_is_overridden(reason, boluses):
    led = Led("sip-screen")
    led.bedside.marks.add_sighting("cough")
    led.wait(2)
    led.bedside.advance()
    led.wait(12)
    led.bedside.begin_test(load_protocol("timed-water"))
    if reason:
        led.bedside.override(reason)
    led.bedside.answer(led.bedside.questions, False)
    led.wait(6)
    led.bedside.advance()
    assert len(led.exam.boluses) == boluses


def test_a_protocols_questions_come_in_their_places_and_the_last_is_left_to_the_result():
    steps = [{"prompt": "Sip"}, {"ask": "Any pain?", "expect": "no"}, {"prompt": "Sip"}, {"ask": "Clear voice?"}]
    led = Led(Protocol(name="Own", steps=steps, rule={}))
    led.wait(3)
    led.bedside.advance()
    assert [ask.text for ask in led.bedside.questions] == ["Any pain?"]
    led.bedside.answer(led.bedside.questions, False)
    led.bedside.advance()
    led.wait(3)
    led.bedside.advance()
    assert (led.wait(12), [ask.text for ask in led.exam.open_asks]) == ("done", ["Clear voice?"])
    led.bedside.answer(led.exam.open_asks, False)
    assert brief_of(led.exam).reasons == ("Clear voice? No.",)


def test_the_water_challenge_is_put_off_for_someone_on_thickened_drinks():
    led = Led("water-challenge", is_ready=False)
    led.bedside.answer(led.bedside.questions, True)
    led.bedside.answer(led.bedside.questions, True)
    assert (led.wait(1), led.exam.result.outcome, "deferred" in led.exam.result.codes) == ("done", "inconclusive", True)
    assert why_not_to_give(load_protocol("timed-water"), (), led.exam).code is Hold.WAS_PUT_OFF
    assert ("thickened" in brief_of(led.exam).reasons[0], led.exam.tests[0].has_measured) == (True, False)


def test_a_plan_that_names_a_sign_raises_the_question():
    facts = {"protocol": sips().protocol.model_dump(), "plan": "Choked on sip 4; review"}
    assert sips().exam(facts=facts).result.codes == ["sign_in_text"]


def test_a_deidentified_copy_keeps_every_test_and_the_own_referral_without_its_words(run, tmp_path):
    path = count_then_sips().plus(OwnReferral(reason="Zoe is tired")).save(tmp_path / "a.swallow")
    assert run("export", path, tmp_path / "b.swallow", "--deidentify", "--with-voice").status == 0
    result = run("info", tmp_path / "b.swallow", "--json").json["result"]
    assert (result["codes"], [test["outcome"] for test in result["tests"]]) == (["by_judgement"], ["no_sign"] * 2)
    assert b"Zoe" not in (tmp_path / "b.swallow").read_bytes()


def test_a_referral_in_the_folder_holds_a_large_drink_back_in_a_terminal_and_so_does_a_lost_visit(run, tmp_path):
    def record(code, *more):
        options = ("--source", "none", "--protocol", "timed-water", "--seconds", "0.2", "--force")
        return run("record", tmp_path / "new.swallow", *options, "--participant", code, *more)

    sips().plus(mark("cough", 15)).save(tmp_path / "a.swallow", participant="P07")
    (tmp_path / "2026_P08.swallow").write_bytes(b"")
    assert ("has been referred" in record("p07").err, "is empty" in record("P08").err) == (True, True)
    assert [record("P07", "--override", "Asked for").status, record("P09").status] == [0, 0]


def test_a_cup_that_nobody_has_looked_into_gives_only_a_bound():
    cups = [brief_of(water(left_ml=left_ml).exam()).tests[0].measures[1].value for left_ml in (None, 0)]
    assert cups == ["at most 150 mL", "150 mL"]
