"""A recording outlives whatever reads its output."""

import subprocess
import sys

import pytest

from app.session.reader import Session


@pytest.mark.slow
@pytest.mark.parametrize("errors", [subprocess.PIPE, subprocess.STDOUT])
def test_a_recording_goes_on_when_its_output_is_closed(tmp_path, errors):
    path = tmp_path / "a.swallow"
    command = [sys.executable, "-m", "app", "record", str(path), "--source", "sim", "--seconds", "4", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors) as process:
        next(line for line in process.stdout if b'"status"' in line)
        process.stdout.close()
        if process.stderr:
            assert b"The recording goes on" in process.stderr.read()
    assert process.returncode == 0
    with Session(path) as session:
        assert session.samples == 40_000
