"""packaging/check_versions.py, short of installing anything."""

import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
oldest_pins = runpy.run_path(str(ROOT / "packaging/check_versions.py"))["oldest_pins"]


def pins_of(tmp_path, *requirements):
    (tmp_path / "pyproject.toml").write_text(f"[project]\ndependencies = {list(requirements)}")
    return oldest_pins(tmp_path / "pyproject.toml")


def test_each_dependency_is_pinned_to_its_lower_bound(tmp_path):
    pins = pins_of(tmp_path, "a-b>=1.7,<2", "c[d]<3,>=2.0.1", 'e>=4; python_version>="3.12"')
    assert pins == ["a-b==1.7", "c==2.0.1", 'e==4; python_version>="3.12"']


@pytest.mark.parametrize("requirement", ["a", "a<2", 'a; python_version>="3.12"'])
def test_a_dependency_without_a_lower_bound_is_refused(tmp_path, requirement):
    with pytest.raises(SystemExit, match="no lower bound"):
        pins_of(tmp_path, requirement)


def test_every_dependency_of_the_project_has_a_lower_bound():
    assert any(pin.startswith("numpy==") for pin in oldest_pins(ROOT / "pyproject.toml"))
