"""A full disk is a clear error from every writer. It leaves no half file, and spoils none that was there."""

import errno
import sys
from contextlib import contextmanager

import pytest

import swallowscope as ss
from tests.support.recordings import simulate

resource = pytest.importorskip("resource")


@contextmanager
def room_for(size):
    """A real limit on the size of files, as a full disk sets one."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    simulate(folder / "s.swallow", seed=3, seconds=5)
    (folder / "a.csv").write_text("time_s,ap (g)\n" + "".join(f"{k / 100},{k % 7}.5\n" for k in range(10)))
    return folder


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "name", "size"),
    [
        *(("export {i}/s.swallow {o}", f"a.{kind}", 20_000) for kind in ("csv", "edf", "mat", "npy", "tdms", "wav")),
        *(("export {i}/s.swallow {o} --swallows", f"a.{kind}", 20) for kind in ("csv", "json", "txt")),
        ("export {i}/s.swallow {o} --deidentify", "a.swallow", 60_000),
        ("import {i}/s.swallow {o}", "a.swallow", 60_000),
        ("simulate {o} --seconds 5", "a.swallow", 60_000),
        ("record {o} --source none --seconds 1", "a.swallow", 20),
        ("report {i}/s.swallow {o}", "a.pdf", 3000),
        ("info {i}/a.csv --save-mapping {o}", "a.json", 200),
        ("features {i}/s.swallow --out {o}", "a.csv", 20),
        ("calibrate --source sim --seconds 1.2 --out {o}", "a.json", 20),
    ],
)
def test_a_command_says_what_it_cannot_write_and_keeps_the_earlier_file(run, inputs, tmp_path, line, name, size):
    (tmp_path / "out").mkdir()
    (earlier := tmp_path / "out" / name).write_text("earlier")
    with room_for(size):
        said = run(*(word.format(i=inputs, o=earlier) for word in line.split()), "--force")
    assert said.refuses(f"Cannot write {earlier}")
    assert [(path, path.read_text()) for path in earlier.parent.iterdir()] == [(earlier, "earlier")]


def test_a_model_a_plot_and_a_folder_of_copies_leave_no_half_file(inputs, tmp_path):
    result = ss.analyze(inputs / "s.swallow")
    for write in (
        lambda: ss.load_model().save(tmp_path / "m.json"),
        lambda: result.plot(tmp_path / "p.svg"),
        lambda: ss.deidentify(inputs, tmp_path / "copies", key=tmp_path / "key.json"),
    ):
        with room_for(3000), pytest.raises(ss.Error, match="Cannot write"):
            write()
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] == ["key.json"]


def test_a_full_disk_is_named_where_it_takes_the_printed_results_or_a_temporary_file(run, inputs, monkeypatch):
    with room_for(20):
        assert run("info", inputs / "a.csv").refuses("temporary files is full")

    def fail(text):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(sys.stdout, "write", fail)
    assert run("info", inputs / "s.swallow").refuses("The disk is full")
