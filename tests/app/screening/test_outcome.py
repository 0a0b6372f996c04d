import pytest

from app.exam.boluses import boluses_in
from app.exam.protocol import available_protocols, load_protocol
from app.exam.result import conclude
from app.recordings.annotations import Mark, OtherEvent, Swallow
from app.screening.findings import Findings
from hardware.stream import Gap
from models.model_file import load_model
from tests.support.recordings import InMemory, real_model

VERDICTS = {"s": "safe", "u": "unsafe", "?": "undetermined"}


def outcome(boluses, protocol="sip-screen", model=None, origin="device", events=(), samples=None, **details):
    """Each bolus lasts 30 s, and is a string of verdicts."""
    findings = Findings(1000, model or real_model())
    findings.add(events)
    for k, letters in enumerate(boluses):
        findings.add(
            Swallow(
                onset=30_000 * k + 2000 * j + 100, offset=30_000 * k + 2000 * j + 900, decided=0, verdict=VERDICTS[x]
            )
            for j, x in enumerate(letters)
        )
    marks = [Mark(at=30_000 * k, kind="bolus", details={"step": k} | details) for k in range(len(boluses))]
    info = InMemory([0.0], 1000, origin=origin).info
    return conclude(load_protocol(protocol), marks, findings, info, samples or 30_000 * len(boluses))


@pytest.mark.parametrize(
    ("boluses", "result"),
    [
        (["s", "s", "s", "s"], "no unsafe swallow detected"),
        (["s", "?", "ss", "s"], "no unsafe swallow detected"),
        (["s", "s", "su", "s"], "refer"),
        (["u"], "refer"),
        (["ssss", "s"], "inconclusive"),
        (["s", "", "s?", "s"], "inconclusive"),
        ([], "inconclusive"),
    ],
)
def test_the_sip_screens_rule(boluses, result):
    assert outcome(boluses).result == result


@pytest.mark.parametrize("event", [Gap(40_000, 41_000, ""), OtherEvent(kind="unanalysed", onset=40_000, offset=41_000)])
def test_a_bolus_that_was_not_wholly_screened_is_not_usable(event):
    assert outcome(["s", "s", "s"], events=[event]).result == "inconclusive"


def test_the_result_says_where_it_was_stopped():
    assert "It was stopped during bolus 2 of 4." in outcome(["s", "s"]).lines


def test_the_saliva_count_refers_at_two_and_needs_its_full_time():
    results = [outcome([x], "saliva-count", seconds=30).result for x in ("ss", "sss", "s?s")]
    assert results == ["refer", "no unsafe swallow detected", "no unsafe swallow detected"]
    assert outcome(["ss"], "saliva-count", seconds=30, samples=20_000).result == "inconclusive"


@pytest.mark.parametrize("origin", ["device", "file"])
def test_the_bundled_model_gives_a_real_signal_no_result_and_says_why(origin):
    found = outcome(["s"] * 4, model=load_model(), origin=origin)
    assert (found.result, found.headline) == (None, "No session result")
    assert "trained on simulated" in found.lines[0]


def test_undo_takes_back_a_skip_together_with_the_bolus_it_opened():
    marks = [Mark(at=0, kind="bolus", details={"step": 0}), Mark(at=5, kind="skip", details={"step": 1})]
    assert [(b.stop, b.skipped) for b in boluses_in(marks)] == [(5, True), (None, False)]
    assert [(b.stop, b.skipped) for b in boluses_in([*marks, Mark(at=6, kind="undo")])] == [(None, False)]


def test_a_lab_adds_a_protocol_as_a_file_and_a_bad_one_is_named(home):
    (home / "protocols").mkdir(parents=True)
    (home / "protocols/own.json").write_text(
        '{"format": "swallowscope-protocol", "name": "Own", "steps": [{"prompt": "Sip", "times": 2}]}'
    )
    (home / "protocols/bad.json").write_text(
        '{"format": "swallowscope-protocol", "name": "Bad", "steps": [{"prompt": "Sip", "iddsi": 9}]}'
    )
    protocols, (problem,) = available_protocols()
    assert {name: len(p.sequence) for name, p in protocols.items()} == {
        "free": 0,
        "research-tasks": 15,
        "saliva-count": 1,
        "sip-screen": 4,
        "own": 2,
    }
    assert "bad.json" in problem
    assert "iddsi" in problem
