"""Bedside tests from a terminal: real keys on a pseudo-terminal, and a real sound server."""

import json
import os
import subprocess
import sys
import time

import pytest

from app.cli.keyboard import PAGE_DOWN, split_keys
from app.exam.exam import examine_recording
from app.exam.protocol import load_protocol
from app.model_files import load_model
from app.screening.analysis import current_findings
from app.session.reader import Session
from tests.support.board import needs_pty
from tests.support.commands import read_until, start, wait_until
from tests.support.exams import event, mark, own_protocol, saliva
from tests.support.media import pdf_text
from tests.support.sound_server import SOURCE, real_neck, simulated_neck

pytestmark = pytest.mark.slow


def shortened(name, folder, **step):
    protocol = load_protocol(name)
    steps = [protocol.steps[0].model_copy(update=step)]
    (folder / "short.json").write_text(
        protocol.model_copy(update={"steps": tuple(steps), "rest_s": 0}).model_dump_json()
    )
    return folder / "short.json"


class Terminal:
    def __init__(self, *arguments, program=("-m", "app")):
        self._keys, own = os.openpty()
        command = [sys.executable, *program, *map(str, arguments)]
        self.process = subprocess.Popen(command, stdin=own, stdout=own, stderr=own)
        os.close(own)
        self.shown = ""

    def sees(self, text):
        """Since the last that it saw."""
        while text not in self.shown:
            self.shown += os.read(self._keys, 4096).decode()
        self.shown = self.shown.partition(text)[2]
        return True

    def press(self, keys, *, after_s=0.0):
        time.sleep(after_s)
        os.write(self._keys, keys.encode())

    def passes_readiness(self):
        for word in ("alert?", "upright?", "saliva"):
            self.sees(word)
            self.press("y")

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.process.kill()
        self.process.wait()
        os.close(self._keys)


def test_an_arrow_key_is_no_letter():
    assert split_keys(f"f\x1b[C\x1bOF{PAGE_DOWN}\r\nc") == ["f", "\x1b[C", "\x1bOF", PAGE_DOWN, "\n", "c"]


@needs_pty
def test_a_note_that_is_being_typed_outlasts_a_crash(tmp_path):
    def stored():
        with Session(tmp_path / "a.swallow") as session:
            return [mark.title for mark in session.marks]

    with Terminal("record", tmp_path / "a.swallow", "--source", "none") as terminal:
        terminal.sees("Keys:")
        terminal.press("nwet voicx\x7fe")
        wait_until(lambda: stored() == ["note: wet voice"])
    assert stored() == ["note: wet voice"]


@needs_pty
def test_a_timed_drink_with_no_sensor_from_the_first_key_to_the_confirmed_result(run, tmp_path):
    path = tmp_path / "a.swallow"
    with Terminal("record", path, "--source", "none", "--protocol", "timed-water") as terminal:
        terminal.passes_readiness()
        terminal.sees("tracheostomy")
        terminal.press("n")
        terminal.sees("as the cup touches the lips")
        terminal.press("\n")
        terminal.sees("Press Next after the last swallow")
        terminal.press("ff\x1b[C")
        terminal.sees("too soon")
        terminal.press("C")
        terminal.sees("s  cough")
        terminal.press("u", after_s=0.8)
        terminal.sees("Taken back: cough")
        terminal.press("nwet cloth\x7f\x7f\n", after_s=0.8)
        terminal.sees("note: wet clo")
        terminal.press(" ", after_s=0.4)
        terminal.sees("swallow, by your count")
        terminal.press("\n", after_s=1.1)
        terminal.sees("left in the cup")
        terminal.press("most\n")
        terminal.sees("from 0 to 150")
        terminal.press("145\n")
        terminal.sees("Refer")
        terminal.sees("to confirm")
        terminal.press("E1\n")
        assert terminal.sees("confirmed by E1")
        assert terminal.process.wait(60) == 0
    result = run("info", path, "--json").json["result"]
    measures = {name: result["measures"][name] for name in ("swallows", "signs", "volume_ml")}
    assert (measures, result["confirmed"]) == ({"swallows": 2, "signs": 0, "volume_ml": 5}, True)


@needs_pty
def test_each_question_is_asked_and_one_key_answers_it(tmp_path):
    case = saliva(2).plus(event("possible_swallow", 30), event("possible_cough", 34), mark("note", 12, "no cough"))
    case.protocol = own_protocol([{"seconds": 30}], least_swallows=3)
    path = case.save(tmp_path / "a.swallow")
    script = (
        "import sys, pathlib; from app.cli.asking import ask_questions; from app.exam.review import first_review; "
        "from app.model_files import load_model; ask_questions(first_review(pathlib.Path(sys.argv[1]), load_model()))"
    )
    with Terminal(path, program=("-c", script)) as terminal:
        terminal.sees("Press C for cough, N for none, L to listen")
        terminal.press("Nancy")
        terminal.sees("must be cough or none")
        terminal.sees("leave it open")
        terminal.press("n")
        terminal.sees("How many swallows")
        terminal.press("\n3\n")
        terminal.sees("Press S for swallow")
        terminal.press("?")
        terminal.sees("“no cough (12.0 s)”")
        terminal.press("N\n")
        assert terminal.process.wait(60) == 0
    with Session(path) as session:
        exam = examine_recording(session, current_findings(session, load_model()))
    assert ([ask.topic for ask in exam.open_asks], exam.result.measures["swallows"]) == (["unclear_event"], 3)


@needs_pty
def test_no_typing_undoes_a_sign_and_a_late_one_is_not_taken_for_a_name(run, tmp_path):
    path = tmp_path / "a.swallow"
    with Terminal("record", path, "--source", "none", "--protocol", "sip-screen") as terminal:
        terminal.passes_readiness()
        terminal.press("wound", after_s=0.5)
        terminal.sees("press N first")
        terminal.press("nhoarse\n", after_s=0.8)
        terminal.sees("note: hoarse")
        terminal.press("u", after_s=0.8)
        terminal.sees("Press U again")
        terminal.press("q", after_s=0.8)
        terminal.sees("to confirm")
        terminal.press("fc\n")
        terminal.sees("F marked nothing")
        terminal.sees("to confirm")
        terminal.press("\n")
        assert terminal.process.wait(60) == 0
    result = run("info", path, "--json").json["result"]
    assert (result["outcome"], result["measures"]["signs"], result["confirmed"]) == ("refer", 2, False)


def test_with_no_sensor_and_no_protocol_keys_may_come_through_a_pipe(tmp_path):
    with start("record", tmp_path / "a.swallow", "--source", "none", "--json", stdin=subprocess.PIPE) as process:
        read_until(process, lambda line: line["event"] == "start")
        out, _ = process.communicate("fwq")
    assert (process.returncode, json.loads(out.splitlines()[-1])["swallows"]) == (0, 1)
    with Session(tmp_path / "a.swallow") as session:
        assert ([mark.kind for mark in session.marks], session.info.channels) == (["swallow_felt", "wet_voice"], ())


@pytest.mark.parametrize("neck", ["simulated", "real"])
def test_a_neck_played_into_a_sound_server_is_counted_live_as_analyze_counts_it(
    run, sound_server, tmp_path, request, neck
):
    if neck == "real":
        samples = real_neck(request.getfixturevalue("shared"), ["dry-1", "dry-3", "dry-4", "dry-5"])
        protocol = "saliva-count"
    else:
        samples = simulated_neck(60)
        protocol = shortened("saliva-count", tmp_path, seconds=19)
    sound_server.play(samples)
    path = tmp_path / "a.swallow"
    options = ("--source", SOURCE, "--sensor", "piezo", "--protocol", protocol, "--json")
    with start("record", path, *options, stdin=subprocess.PIPE) as process:
        lines = []
        for key in ("yyyk", "\n", "\n"):  # ready, no placement check, no rest, and then the count
            lines += read_until(process, lambda line: line["event"] == "status")
            time.sleep(1.1)
            process.stdin.write(key)
            process.stdin.flush()
        lines += read_until(process, lambda line: line["event"] == "result")
    live = [line for line in lines if line["event"] == "swallow"]
    again = run("analyze", path, "--json").json
    fields = ("onset_s", "offset_s", "decided_s", "verdict", "reason", "features")
    assert [[s[name] for name in fields] for s in live] == [[s[name] for name in fields] for s in again["swallows"]]
    assert sum(line["event"] == "status" for line in lines[lines.index(live[0]) :]) > 5  # it was shown as it came
    result = lines[-1]["result"]
    assert (result["outcome"], result["measures"]["swallows"] >= 3) == ("no_sign", True), result["reasons"]
    assert result["measures"] == again["result"]["measures"]
    assert run("report", path, tmp_path / "a.pdf").status == 0
    assert "a piezo disc" in " ".join(pdf_text(tmp_path / "a.pdf"))


@needs_pty
def test_a_visit_holds_back_a_large_drink_after_a_referral_until_a_reason_is_typed(run, tmp_path):
    path = tmp_path / "a.swallow"
    with Terminal("record", path, "--source", "none", "--protocol", "sip-screen", "--then", "timed-water") as terminal:
        terminal.passes_readiness()
        terminal.sees("1 of 4")
        terminal.press("2")
        terminal.sees("give no more")
        terminal.press("\n", after_s=1.1)
        terminal.sees("who has been referred")
        terminal.press("\n")
        terminal.press("g", after_s=0.1)
        terminal.sees("Type why")
        terminal.press("Asked for by the ward\n")
        terminal.sees("tracheostomy")
        terminal.press("q", after_s=0.8)
        terminal.sees("▲ Refer")
    result = run("info", path, "--json").json["result"]
    assert "drooling" in result["reasons"][0]
    assert any("Asked for by the ward" in note for note in result["notes"])
