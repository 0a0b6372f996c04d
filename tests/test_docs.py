"""The manual's examples run as they stand, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

from app.exam.protocol import load_protocol

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.slow
def test_the_command_examples_run(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = blocks("commands.md", "sh")[0].splitlines()
    assert [run(*shlex.split(line)[1:]).status for line in lines] == [0] * len(lines)


def test_the_python_example_runs():
    exec(blocks("commands.md", "python")[0], names := {})
    assert names["classifier"].reputations_.argmax() == 0


def test_the_protocol_example_loads(tmp_path):
    (tmp_path / "own.json").write_text(blocks("formats.md", "json")[0])
    assert len(load_protocol(str(tmp_path / "own.json")).sequence) == 7


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
