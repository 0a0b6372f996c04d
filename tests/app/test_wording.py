"""A message names an option, and each front end words it."""

import ast
import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from joblib import parallel_config

from app.exam.result_checks import about_bolus
from app.exchange.converting import import_recording
from app.exchange.decisions import (
    READING_FACT,
    Choice,
    Question,
    Subject,
    anonymous_guesses,
    decisions_of,
)
from app.exchange.file_messages import file_of, message_of, without_file
from app.exchange.opening import open_recording
from app.exchange.read_options import ReadOptions
from app.files import check_target
from app.problems import Doubt, Fault
from app.reports.feature_names import naming_features
from app.research.batches import FileOpener, for_each_recording
from app.research.classifiers.cohort import select
from app.research.feature_table import FeatureTable
from app.session.annotations import Fact
from app.session.reader import Session
from app.session.stored_messages import from_released_words
from dsp_core.errors import UserError
from hardware.options import FrontEnd, Option, Phrase, all_threads_worded_for, worded_for
from hardware.stream import StreamInfo

ROOT = Path(__file__).parents[2]
COMMAND, PYTHON, WINDOW = FrontEnd


def sources_below_the_command_line():
    for path in (path for name in ("hardware", "models", "app") for path in (ROOT / name).rglob("*.py")):
        if path.parent != ROOT / "app/cli" and path != ROOT / "hardware/options.py":
            yield path, ast.parse(path.read_text(encoding="utf-8"))


def texts_in(tree):
    """Return each f-string, with "§" for an option and "x" for any other value."""

    def as_text(part):
        if isinstance(part, ast.Constant):
            return part.value
        return "§" if ast.unparse(part.value).startswith("Option.") else "x"

    return ["".join(map(as_text, node.values)) for node in ast.walk(tree) if isinstance(node, ast.JoinedStr)]


@pytest.mark.slow
def test_no_message_spells_out_a_flag():
    flag = re.compile(r"(?<![\w-])--[a-z]")
    found = set()
    for path, tree in sources_below_the_command_line():
        docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        constants = (node for node in ast.walk(tree) if isinstance(node, ast.Constant) and id(node) not in docstrings)
        found |= {path.name for node in constants if flag.search(str(node.value))}
    assert not found


@pytest.mark.slow
def test_an_option_is_in_a_phrase_where_it_opens_a_sentence_or_is_stored_and_is_never_worded_on_import():
    named = 0
    for path, tree in sources_below_the_command_line():
        named += sum("§" in text for text in texts_in(tree))
        assert [text for text in texts_in(tree) if re.search(r"(^|\. )§ ", text)] == [], path
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("remarks.warn", "remarks.append")):
                assert not any("§" in text for text in texts_in(node)), path
        for node in tree.body:
            if isinstance(node, ast.Assign | ast.AnnAssign):
                assert not any("§" in text for text in texts_in(node)), path
                assert not re.search(r"Phrase\(.*Option\.", ast.unparse(node)), path
    assert named > 20


def test_no_option_is_a_flag_in_the_window():
    with worded_for(WINDOW):
        assert [option for option in Option if "--" in f"{option}"] == []


@pytest.mark.parametrize(
    ("front_end", "rate", "units"),
    [(COMMAND, "--rate HZ", "--units"), (PYTHON, "rate=", "units="), (WINDOW, "the Rate field", "the Units field")],
)
def test_each_front_end_words_a_question_in_its_own_way(front_end, rate, units):
    with worded_for(front_end):
        questions = [Question("It states no rate.", "rate"), Question("Which?", "units", [Choice("g")])]
    assert str(questions[0]) == f"It states no rate. Give it with {rate}."
    assert str(questions[1]) == f"Which? Choose with {units}: g."


@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        ("It is taken as g. --units sets it.", "It is taken as g. The Units field sets it."),
        ("--rate 2000 is used, though the file gives 50 Hz.", "Rate 2000 is used, though the file gives 50 Hz."),
        ("--channels", "The Channels field"),
        ("Give the true one with --rate HZ.", "Give the true one with the Rate field."),
        ("Check the unit: see --label-unit.", "Check the unit: see the Time unit field."),
        ("Name them with --strata.", "Name them with the command line's 'strata' option."),
        *(
            (text, text)
            for text in ["Cannot read a --rate.csv", "p1--rig is empty.", "Left out: '--units'.", "A --rated"]
        ),
    ],
)
def test_a_warning_that_an_older_release_stored_is_worded_for_the_window(stored, shown):
    assert Phrase.from_stored(stored) == stored
    with worded_for(WINDOW):
        assert Phrase.from_stored(stored) == shown


def test_the_window_does_not_offer_to_force_a_file(tmp_path):
    (tmp_path / "a.csv").touch()
    for front_end, ending in ((WINDOW, ""), (PYTHON, ", or replace it with overwrite=True")):
        with worded_for(front_end), pytest.raises(UserError) as raised:
            check_target(tmp_path / "a.csv", overwrite=False)
        assert str(raised.value) == f"{tmp_path / 'a.csv'} exists. Choose another name{ending}."


@pytest.fixture
def table(tmp_path):
    """A file that states no rate, role or unit, and whose user's text looks like ours."""
    path = tmp_path / "my --rate ap_mean .csv"
    np.savetxt(path, np.random.default_rng(0).normal(size=(500, 2)), delimiter=",", header="a --rig b,c", comments="")
    return path


@pytest.mark.parametrize("importer", FrontEnd)
def test_a_session_reads_rightly_in_each_front_end_whichever_imported_it(table, importer):
    session = table.with_name("a.swallow")
    with worded_for(importer), open_recording(table, ReadOptions(rate_hz=2000)) as recording:
        import_recording(recording, session)
    for reader, units, rate in [
        (COMMAND, "--units", "--rate"),
        (PYTHON, "units=", "rate="),
        (WINDOW, "The Units field", "the Rate field"),
    ]:
        with worded_for(reader), open_recording(session) as opened:
            assert f"The file states no unit, so it is taken as g. {units} sets it." in opened.warnings
            assert any("'a --rig b'" in warning for warning in opened.warnings)
            assert str(decisions_of(opened)[0]) == f"Rate: 2000 Hz, from {rate}."


def test_a_sources_remark_reads_rightly_in_another_front_end():
    with worded_for(WINDOW):
        remarks = (Phrase("Give ", Option.UNITS, "."), "Its name is --rig here.")
        stored = StreamInfo(rate_hz=1, channels=(), dtype="<f4", origin="person", remarks=remarks).model_dump_json()
    with worded_for(PYTHON):
        assert StreamInfo.model_validate_json(stored).remarks == ("Give units=.", "Its name is --rig here.")


def test_a_phrase_keeps_its_options_on_the_way_to_a_worker():
    assert pickle.loads(pickle.dumps(Phrase("See ", Option.RIG, "."))).stored() == ["See ", "--rig", "."]


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_a_worker_words_its_failure_for_the_front_end_that_asked(table, backend):
    with worded_for(PYTHON), parallel_config(backend=backend):
        _, (failure,) = for_each_recording(repr, [FileOpener(table)], jobs=2)
    assert failure.startswith(f"{table}: ")
    assert failure.endswith("Give it with rate=.")
    assert file_of(failure) == table


def test_the_window_words_for_every_thread_and_python_only_for_its_own():
    with ThreadPoolExecutor(1) as other:
        other.submit(int).result()
        with worded_for(PYTHON):
            assert other.submit(str, Option.RIG).result() == "--rig"
        with all_threads_worded_for(WINDOW):
            assert other.submit(str, Option.RIG).result() == "the Rig field"
    assert str(Option.RIG) == "--rig"


def test_an_error_names_its_file_even_if_the_name_is_among_its_words(table, monkeypatch):
    monkeypatch.chdir(table.parent)
    path = Path(table.rename("rate").name)
    with pytest.raises(Question) as raised:
        open_recording(path)
    assert str(raised.value) == f"rate: {without_file(message_of(raised.value), path)}"


def test_decisions_that_an_older_release_stored_get_their_codes(session_file):
    subjects = {
        "rate": Subject.RATE,
        "rate of 'a', 'b'": Subject.CHANNEL_RATE,
        "role of 'P07 of the labels'": Subject.ROLE,
        "unit": Subject.UNIT,
        "posture of the labels": Subject.LABEL_FIELD,
        "P07's colour": Subject.OTHER_DECISION,
    }
    old = [{"subject": subject, "value": "v", "source": "--mapping", "is_guess": True} for subject in subjects]
    with Session(session_file) as session:
        session.add([Fact(name=READING_FACT, value={"decisions": old})])
        assert {decision.subject: decision.subject.code for decision in decisions_of(session)} == subjects
        assert decisions_of(session)[0].as_json() == old[0] | {"code": "rate"}
        assert "P07" not in str(anonymous_guesses(session))


def test_a_deidentified_copy_has_no_word_of_the_file_whatever_the_wording(table, monkeypatch):
    monkeypatch.setattr("dsp_core.messages.word", lambda code, fields: repr(fields))
    with open_recording(table, ReadOptions(rate_hz=2000)) as recording:
        assert "a --rig b" in str(recording.facts[READING_FACT]["decisions"])
        anonymous = anonymous_guesses(recording)
    assert [decision["code"] for decision in anonymous["decisions"]] == ["role", "unit"]
    assert "a --rig b" not in str(anonymous)


@pytest.mark.parametrize(
    "fault",
    [
        Fault.OUT_OF_RANGE(features=["ap_centroid", "si_memory"], names="ap_centroid, si_memory"),
        from_released_words("features outside the model's training range (ap_centroid, si_memory)"),
    ],
)
def test_a_reason_lists_features_by_their_names_and_leaves_the_users_words(fault):
    named = "features outside the model's training range (A-P centroid, S-I memory)"
    assert naming_features(fault) == named
    step = SimpleNamespace(number=1, name="ap_centroid, si_memory")
    reason = about_bolus(step, Doubt.NO_VERDICT(at_s=2, cause=fault))
    assert naming_features(reason) == f"ap_centroid, si_memory: the swallow at 2.0 s has no verdict: {named}."
    assert naming_features(Fault.FLAT(channel="ap_mean")) == "ap_mean is flat"


@pytest.mark.parametrize(("front_end", "shown"), [(COMMAND, "ap_std"), (PYTHON, "ap_std"), (WINDOW, "A-P standard")])
def test_a_missing_feature_is_named_in_the_window_and_is_a_column_elsewhere(front_end, shown):
    table = FeatureTable([{"participant": "p", "pas": 1, "recipe": "hrca2", "ap_mean": 0.1}])
    with worded_for(front_end), pytest.raises(UserError, match=f"that the model needs: {shown}"):
        select(table, needed=["ap_std"])
