"""A message names an option, and each front end words it."""

import ast
import re
from pathlib import Path

import pytest

from app.exchange.decisions import Choice, Question
from app.files import check_target
from app.wording import Option, for_python, for_window
from dsp_core.errors import UserError

ROOT = Path(__file__).parents[2]
BELOW_THE_FRONT_ENDS = ("session", "exchange", "screening", "exam", "reports", "research")


def messages_that_name_options():
    """Every such text in the source, with "x" for each value that is filled in."""
    folders = [ROOT / "hardware", ROOT / "models", *(ROOT / "app" / name for name in BELOW_THE_FRONT_ENDS)]
    for path in [ROOT / "app/files.py", *(path for folder in folders for path in folder.rglob("*.py"))]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call | ast.List):
                parts = node.args if isinstance(node, ast.Call) else node.elts
                yield from (text for text in map(as_text, parts) if re.search("--[a-z]", text) and " " in text)


def as_text(node):
    if isinstance(node, ast.JoinedStr):
        return "".join(map(as_text, node.values))
    if isinstance(node, ast.FormattedValue):
        source = ast.unparse(node.value)
        return Option[source.removeprefix("Option.")] if source.startswith("Option.") else "x"
    return str(node.value) if isinstance(node, ast.Constant) else ""


def test_no_message_reaches_the_window_with_a_flag():
    messages = list(messages_that_name_options())
    assert len(messages) > 50
    assert [worded for worded in map(for_window, messages) if "--" in worded] == []


def test_each_front_end_words_a_question_in_its_own_way():
    question = Question("It states no rate.", "rate")
    assert str(question) == "It states no rate. Give it with --rate HZ."
    assert for_python(str(question)) == "It states no rate. Give it with rate=."
    assert for_window(question) == "It states no rate. Give it with the Rate field."
    assert for_window(Question("Which?", "units", [Choice("g")])) == "Which? Choose with the Units field: g."


@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        ("It is taken as g. --units sets it.", "It is taken as g. The Units field sets it."),
        ("--rate 2000 is used, though the file gives 50 Hz.", "Rate 2000 is used, though the file gives 50 Hz."),
        ("--channels", "The Channels field"),
        ("Check the unit: see --label-unit.", "Check the unit: see the Time unit field."),
        ("Name them with --strata.", "Name them with the command line's 'strata' option."),
    ],
)
def test_a_warning_that_a_session_has_stored_is_worded_for_the_window(stored, shown):
    assert for_window(stored) == shown


def test_the_window_does_not_offer_to_force_a_file(tmp_path):
    (tmp_path / "a.csv").touch()
    with pytest.raises(UserError) as raised:
        check_target(tmp_path / "a.csv", overwrite=False)
    assert for_window(raised.value) == f"{tmp_path / 'a.csv'} exists. Choose another name."
    assert for_python(str(raised.value)).endswith("or replace it with overwrite=True.")


@pytest.mark.parametrize("text", ["Cannot read a --rate.csv", "p1--rig is empty.", "Left out: '--units'.", "A --rated"])
def test_a_users_own_text_is_left_alone(text):
    assert for_window(text) == for_python(text) == text
