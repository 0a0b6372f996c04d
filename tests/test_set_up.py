"""packaging/run.py, with small programs in place of pip and the compiler."""

import runpy
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture
def script(tmp_path):
    """Its names, pointed at a clone in which everything is installed at once."""
    names = runpy.run_path(str(ROOT / "packaging/run.py"))["set_up"].__globals__
    (tmp_path / "dsp_core").mkdir()
    for name in ("pyproject.toml", "dsp_core/kernels.py"):
        (tmp_path / name).write_text(name)
    compiler = (sys.executable, "-c", "import sys; print(*sys.argv[1:], file=open('compiled.txt', 'a'))")
    environment = tmp_path / ".venv"
    names.update(ROOT=tmp_path, ENVIRONMENT=environment, LOG=environment / "set-up.log", PYTHON=Path(sys.executable))
    names.update(SWALLOWSCOPE=compiler, has_pip=lambda: True)
    return names


def test_set_up_compiles_once_and_again_after_the_kernels_change(script, tmp_path):
    installed = []
    script["install"] = installed.append
    for source in ("first", "first", "second", "first"):
        (tmp_path / "dsp_core/kernels.py").write_text(source)
        script["set_up"](".")
    assert installed == ["."]
    assert (tmp_path / "compiled.txt").read_text().split() == ["prepare"] * 3


@pytest.mark.parametrize("status", [0, 1])
def test_pips_output_is_shown_only_for_a_failure_and_kept_whole(script, capfd, status):
    step = script["step"]
    pip = f"print(*range(100), sep='\\n'); print('No matching distribution'); exit({status})"
    script["step"] = lambda title, *_: step(title, sys.executable, "-c", pip)
    if status:
        with pytest.raises(SystemExit, match=r"(?s)No matching distribution.*installation failed.*set-up\.log"):
            script["set_up"](".")
        assert not list(script["ENVIRONMENT"].glob("installed-*"))
    else:
        script["set_up"](".")
    output, progress = capfd.readouterr()
    assert (output, "No matching" in progress) == ("", False)
    assert len(progress.splitlines()) <= 4
    assert "\n0\n1\n" in script["LOG"].read_text()
