"""What Windows does differently, played on any system."""

import json
import os
import runpy
import subprocess
import sys
from collections import namedtuple
from pathlib import Path

import pytest

from app import files
from app.cli import main
from app.session import locations
from app.session.locations import folder_warning
from dsp_core.errors import UserError

ROOT = Path(__file__).parents[2]
Mount = namedtuple("Mount", "mountpoint fstype")


def refuse(monkeypatch, name, times, where):
    """Make a function of `os` deny access to a folder so many times. Gives the list of attempts."""
    real = getattr(os, name)
    attempts = []

    def refusing(path, *arguments, **options):
        if Path(path).parent == where:
            attempts.append(path)
            if len(attempts) <= times:
                raise PermissionError(13, "Access is denied")
        return real(path, *arguments, **options)

    monkeypatch.setattr(os, name, refusing)
    return attempts


def test_an_unwritable_folder_is_refused_at_the_first_try(tmp_path, monkeypatch):
    attempts = refuse(monkeypatch, "open", 50, tmp_path)
    monkeypatch.setattr("tempfile._os", type("Windows", (), vars(os) | {"name": "nt"}))
    with pytest.raises(UserError, match=r"Access is denied\..*another folder"):
        files.write_text(tmp_path / "a.json", "", overwrite=False)
    assert len(attempts) == 1


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize(("times", "left"), [(3, ["a.json"]), (99, [])])
def test_a_file_that_a_scanner_holds_is_waited_for_or_leaves_nothing(tmp_path, monkeypatch, overwrite, times, left):
    monkeypatch.setattr(files, "_RETRY_PAUSES_S", [0] * 5)
    refuse(monkeypatch, "rename" if os.name == "nt" and not overwrite else "replace", times, tmp_path)
    if left:
        files.write_text(tmp_path / "a.json", "whole", overwrite=overwrite)
    else:
        with pytest.raises(UserError, match="Close any program"):
            files.write_text(tmp_path / "a.json", "whole", overwrite=overwrite)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == dict.fromkeys(left, "whole")


@pytest.mark.skipif(os.name != "nt", reason="only Windows refuses to rename an open file")
def test_a_draft_that_is_really_held_open_gets_its_name(tmp_path, monkeypatch):
    with files.draft_of(tmp_path / "a.json", overwrite=False) as draft:
        draft.write_text("whole")
        scanner = draft.open("rb")
        monkeypatch.setattr(files, "time", type("Clock", (), {"sleep": lambda _: scanner.close()}))
    assert (scanner.closed, [path.read_text() for path in tmp_path.iterdir()]) == (True, ["whole"])


def test_a_file_that_appears_meanwhile_is_not_replaced(tmp_path):
    with pytest.raises(UserError), files.draft_of(tmp_path / "a", overwrite=False):
        (tmp_path / "a").write_text("another program's")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["another program's"]


def test_no_file_is_named_after_a_windows_device():
    assert [files.file_stem(name) for name in ("aux", "COM1", "auxiliary")] == ["aux_", "COM1_", "auxiliary"]


def run_kernel(folder, prelude):
    """Gives its result and how often it came from the cache."""
    (folder / "own.py").write_text("from dsp_core.kernels import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n")
    program = f"import sys, os, numba\n{prelude}\nimport own\nprint(own.twice(2), len(own.twice.stats.cache_hits))"
    environment = os.environ | {"PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, "-c", program]
    return subprocess.run(
        command, cwd=ROOT, env=environment, capture_output=True, text=True, timeout=120
    ).stdout.split()


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    prelude = (
        "import tempfile; tempfile.TemporaryFile = lambda **_: os._exit(1)\n"  # on Windows it would never return
        "def deny(*_, **__): raise PermissionError(13, 'Access is denied')\n"
        "os.open = deny"
    )
    assert run_kernel(tmp_path, prelude) == ["4", "0"]


@pytest.mark.slow
def test_two_frozen_programs_share_their_compiled_kernels(tmp_path):
    results = []
    for program in (tmp_path / "console.exe", tmp_path / "window.exe"):
        program.write_text(program.name)
        results.append(run_kernel(tmp_path, f"import dsp_core; sys.frozen = True; sys.executable = {str(program)!r}"))
    assert results == [["4", "0"], ["4", "1"]]


def test_wildcards_are_expanded_in_file_names_only(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("P1").touch()
    for name in ("b[1].swallow", "a[1].swallow"):
        assert run("simulate", name, "--seconds", 1, "--participant", "P*").status == 0
    lines = run("analyze", "--json", "?[1].swallow").out.splitlines()
    assert [json.loads(line)["file"] for line in lines] == ["a[1].swallow", "b[1].swallow"]
    assert "P*" in run("info", "a*.swallow").out
    assert run("analyze", "*.wav").refuses("*.wav")


@pytest.mark.parametrize(
    ("arguments", "words"), [(["gone.swallow"], "does not exist"), (["--nonsense"], "No such"), (["--version"], None)]
)
def test_without_a_console_a_failure_gets_a_message_box(monkeypatch, arguments, words):
    boxes = []
    monkeypatch.setattr("app.gui.display.show_system_error", boxes.append)
    with monkeypatch.context() as windowed:
        windowed.setattr(sys, "stdout", None)
        windowed.setattr(sys, "stderr", None)
        with pytest.raises(SystemExit):
            main(arguments)
    assert [words in box for box in boxes] == ([True] if words else [])


def test_a_build_from_condas_python_has_every_licence_text(tmp_path, monkeypatch):
    collect = runpy.run_path(str(ROOT / "packaging/licence_texts.py"))["collect_licences"]
    monkeypatch.setitem(collect.__globals__, "distributions", list)
    monkeypatch.setattr("sysconfig.get_path", lambda _: str(tmp_path))
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path))
    (tmp_path / "LICENSE_PYTHON.txt").write_text("Python's")
    collect(tmp_path / "licences", set())
    texts = {path.name: path.read_text(encoding="utf-8") for path in (tmp_path / "licences").iterdir()}
    assert texts["Python-LICENSE.txt"] == "Python's"
    assert all("GNU GENERAL PUBLIC LICENSE" in texts[name] for name in ("GPL-2.txt", "GPL-3.txt"))
    for name, version in (("LGPL-2.1.txt", "2.1"), ("LGPL-3.txt", "3")):
        assert " ".join(texts[name].split()).startswith(f"GNU LESSER GENERAL PUBLIC LICENSE Version {version},")
    assert "PySide6" in texts["INDEX.txt"]


@pytest.mark.parametrize(
    ("folder", "service"),
    [
        ("OneDrive - St Elsewhere/Documents", "OneDrive"),
        ("Dropbox (Lab)/vfss", "Dropbox"),
        ("Library/CloudStorage/GoogleDrive-lab/x", "Google Drive"),
        ("Library/Mobile Documents/x", "iCloud"),
        ("renamed/vfss", "Syncthing"),
        ("Work/Desktop", "OneDrive"),
        ("Workshop", None),
        ("Sandbox/dropbox-notes.d/../vfss", None),
    ],
)
def test_a_synced_folder_is_told_by_its_name_its_marker_or_the_environment(tmp_path, monkeypatch, folder, service):
    (tmp_path / "renamed/.stfolder").mkdir(parents=True)
    (tmp_path / ".dropbox").mkdir()
    monkeypatch.setenv("OneDriveCommercial", str(tmp_path / "Work"))
    warning = folder_warning(tmp_path / folder)
    assert f"synced by {service}" in warning if service else warning is None


@pytest.mark.parametrize(
    ("name", "is_share"),
    [(r"\\ward\data", True), (r"\\?\UNC\ward\data", True), (r"N:\a", True), (r"\\?\N:\a", True), (r"\\?\C:\a", False)],
)
def test_a_windows_share_is_told_without_touching_it(monkeypatch, name, is_share):
    monkeypatch.setattr(locations, "_drive_type", {"N:\\": 4, "C:\\": 3}.get)
    monkeypatch.setattr(locations, "_syncing_service", lambda _: None)
    with monkeypatch.context() as untouched:
        untouched.setattr(Path, "resolve", lambda path: pytest.fail("it was touched") if is_share else path)
        assert ("network share" in (folder_warning(Path(name)) or "")) == is_share


@pytest.mark.skipif(os.name != "posix", reason="it needs POSIX mounts and links")
def test_a_mounted_share_is_told_by_its_file_system_even_through_a_link(tmp_path, monkeypatch):
    mounts = [("/", "ext4"), (tmp_path / "n", "autofs"), (tmp_path / "n", "cifs"), (tmp_path / "n/usb", "vfat")]
    monkeypatch.setattr("psutil.disk_partitions", lambda all: [Mount(str(at), kind) for at, kind in mounts])
    (tmp_path / "link").symlink_to(tmp_path / "n")
    warned = [bool(folder_warning(tmp_path / name)) for name in ("n/a", "link/a", "n/usb/a", "near")]
    assert warned == [True, True, False, False]


@pytest.mark.parametrize(("answer", "is_moved"), [(None, False), ("", True), ("no", False)])
def test_record_warns_of_a_synced_folder_and_offers_a_local_one(run, tmp_path, home, monkeypatch, answer, is_moved):
    (synced := tmp_path / "Dropbox").mkdir()
    monkeypatch.setattr("app.cli.terminal.ask", lambda _: answer)
    monkeypatch.setattr(sys.stdin, "isatty", lambda: answer is not None)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: answer is not None)
    result = run("record", synced / "a.swallow", "--source", "sim", "--seconds", 0.2)
    assert all(words in result.err for words in ("synced by Dropbox", str(home / "sessions")))
    assert list(tmp_path.rglob("a.swallow")) == [(home / "sessions" if is_moved else synced) / "a.swallow"]
