import pytest

from tests.support import lab_files


@pytest.fixture
def read(tmp_path):
    """Reads text as a .csv file."""

    def read(text, **options):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return lab_files.read(tmp_path / "a.csv", **options)

    return read
