"""Whatever is damaged is told of, is a doubt, and costs nothing else."""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

from app.research.describing import own_exam
from app.session import file_format
from app.session.annotations import AddedNote
from app.session.reader import Session
from app.session.recording import RecordingError
from tests.support.damage import FROZEN, one_sip, replace_bytes, run_trials, seen_in, sessions_in, sql, upgraded_in
from tests.support.exams import label, mark

NOTE = AddedNote(at=1, text="a note")
OLDER = ["session-1.swallow", "session-1-reviewed.swallow", "session-2.swallow", "session-3.swallow"]


@pytest.fixture
def path(tmp_path):
    """It passes."""
    return one_sip().plus(mark("note", 14, "last")).save(tmp_path / "a.swallow")


def frozen(name, folder):
    return Path(shutil.copy(FROZEN / name, folder))


def patch(path, at, new):
    with path.open("rb+") as file:
        file.seek(at)
        file.write(new)


def page_of(path, table):
    with closing(sqlite3.connect(path)) as database:
        return 4096 * (database.execute("SELECT rootpage FROM sqlite_master WHERE name = ?", [table]).fetchone()[0] - 1)


def damage_in(path):
    with Session(path) as session:
        assert own_exam(session).result.outcome == "inconclusive"
        return [(each.code.key, each.fields["part"], *each.fields.get("rows", ())) for each in session.find_damage()]


def is_recovered_whole(path, whole):
    outcome, is_told, said, samples = seen_in(path)
    return (outcome, is_told, said, samples.tolist()) == ("inconclusive", True, whole[2], whole[3].tolist())


@pytest.mark.slow
def test_no_seeded_flip_or_cut_passes_goes_unseen_or_is_lifted_by_an_edit(tmp_path):
    sessions = sessions_in(tmp_path)
    assert [seen_in(each)[0] for each in sessions] == ["no_sign", *["refer"] * 4]
    counts = run_trials([*sessions, upgraded_in(tmp_path)], range(48))
    assert set(counts) <= {"told", "harmless", "refused"}
    assert counts["told"] > 30


def test_info_says_what_is_damaged_and_where(run, tmp_path):
    path = one_sip().plus(label(11, 12, pas=5)).save(tmp_path / "a.swallow")
    whole = run("info", path, "--json").json
    assert (whole["result"]["outcome"], whole["damage"], whole["checksummed"]) == ("refer", [], True)
    replace_bytes(path, b'"pas":5', b'"pas":1')
    sql(path, "UPDATE blocks SET start = start + 1 WHERE id = 4")
    found = run("info", path, "--json").json
    edits, signal = found["damage"]
    assert (found["result"]["outcome"], found["result"]["codes"].count("notes_damaged")) == ("inconclusive", 2)
    assert (edits["part"], edits["rows"], signal["onset_s"], signal["offset_s"]) == ("edits", [2], 1.024, 1.28)
    assert "Damage: Some of the session's edits are damaged: row 2 of 2" in run("info", path).out


def test_damage_to_the_signal_outside_every_step_is_a_doubt_in_a_copy_too(run, path):
    sql(path, "DELETE FROM blocks WHERE id = 1")
    assert damage_in(path) == [("signal_damaged", "blocks")]
    assert run("export", path, path.with_name("b.swallow"), "--deidentify", "--with-voice").status == 0
    assert damage_in(path.with_name("b.swallow")) == [("original_damaged", "blocks")]


@pytest.mark.parametrize("table", [table for table in file_format.TABLES if table != "extent"])
def test_every_table_shows_a_lost_last_row_and_a_moved_one(path, table):
    with Session(path) as session:
        session.add([NOTE])
    if table == "gaps":
        path = frozen("session-4.swallow", path.parent)
    moved = Path(shutil.copy(path, path.with_name("moved.swallow")))
    sql(path, f"DELETE FROM {table} WHERE id = (SELECT max(id) FROM {table})")
    sql(moved, f"UPDATE {table} SET id = id + 1 WHERE id = (SELECT max(id) FROM {table})")
    for each in (path, moved):
        with Session(each) as session:
            assert table in [damage.fields.get("table") for damage in session.find_damage()]


def test_a_last_row_that_a_pages_count_of_cells_hides_shows_and_no_edit_is_written_over_it(path):
    patch(path, page_of(path, "marks") + 3, (2).to_bytes(2))
    assert damage_in(path) == [("rows_damaged", "marks", 3)]
    with Session(path) as session, pytest.raises(RecordingError, match="it is damaged"):
        session.add([mark("note", 1)])


def test_the_rows_after_one_that_is_no_text_are_recovered(path):
    replace_bytes(path, b'"kind":"bolus"', b'"kind":"\xe2olus"')
    with Session(path) as session:
        assert ([each.kind for each in session.marks], session.damaged) == (["end", "note"], ["marks"])


@pytest.mark.parametrize(
    ("at", "new"),
    [
        (0, b"R"),
        (16, b"\x20"),
        (28, (3).to_bytes(4)),
        (63, b"\0"),
        (63, b"\3"),
        (60, b"\1"),
        (20, b"\x20"),
        (68, b"R"),
        (0, bytes(4096)),
    ],
    ids=[
        "signature",
        "page size",
        "page count",
        "version 0",
        "version 3",
        "huge version",
        "reserved",
        "application",
        "all",
    ],
)
def test_a_damaged_first_page_costs_nothing_and_switches_no_check_off(path, at, new):
    whole = seen_in(path)
    patch(path, at, new)
    assert is_recovered_whole(path, whole)
    replace_bytes(path, b'"last"', b'"lost"')
    assert damage_in(path) == [("first_page_damaged", "headers"), ("rows_damaged", "marks", 3)]


@pytest.mark.parametrize(
    ("old", "new"), [(b"TABLE marks", b"TABLE larks"), (b"TABLE edits (", b"TABLE edits )"), (b":1000.0", b":1001.0")]
)
def test_a_damaged_description_of_a_table_or_of_the_stream_costs_nothing(path, old, new):
    whole = seen_in(path)
    replace_bytes(path, old, new)
    assert is_recovered_whole(path, whole)


def test_a_damaged_or_stale_extent_costs_nothing_and_is_not_written_anew(run, path):
    at = page_of(path, "extent")
    stale = path.read_bytes()[at : at + 4096]
    with Session(path) as session:
        session.add([NOTE])
    whole = seen_in(path)
    for page in (stale, bytes(4096)):
        patch(path, at, page)
        assert is_recovered_whole(path, whole)
        with Session(path) as session, pytest.raises(RecordingError, match="Import it to a new session"):
            session.add([NOTE])
    assert run("import", path, path.with_name("b.swallow")).status == 0
    assert damage_in(path.with_name("b.swallow")) == [("original_damaged", "headers")]


def test_a_cut_off_session_is_not_written_to(path):
    os.truncate(path, path.stat().st_size - 8192)
    before = path.read_bytes()
    with Session(path) as session, pytest.raises(RecordingError, match="Import it"):
        session.add([NOTE])
    assert path.read_bytes() == before


def test_a_lock_is_not_taken_for_damage(path):
    with Session(path) as session, closing(sqlite3.connect(path)) as other:
        session._database.execute("PRAGMA busy_timeout = 0")
        other.execute("BEGIN EXCLUSIVE")
        for read in (session.reload, session.gaps):
            with pytest.raises(RecordingError, match="has locked"):
                read()
        other.rollback()
        assert session.find_damage() == []


@pytest.mark.parametrize(
    ("content", "cause"),
    [(None, "does not exist"), (b"", "is empty"), (b"x", "is not a Swallowscope"), (b"SQLite format 3\0", "cut off")],
)
def test_what_is_no_session_is_called_what_it_is(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "a.swallow").write_bytes(content)
    with pytest.raises(RecordingError, match=cause):
        Session(tmp_path / "a.swallow")


def test_another_programs_database_is_called_that(tmp_path):
    sql(tmp_path / "a.swallow", "CREATE TABLE theirs (x)")
    with pytest.raises(RecordingError, match="an SQLite database, but not"):
        Session(tmp_path / "a.swallow")


@pytest.mark.parametrize("name", OLDER)
def test_an_older_session_opens_whole_and_its_first_edit_adds_checksums_and_changes_nothing_else(tmp_path, name):
    path = frozen(name, tmp_path)
    outcome, is_told, said, samples = seen_in(path)
    assert (is_told, path.read_bytes()) == (False, (FROZEN / name).read_bytes())
    with Session(path) as other, Session(path) as session:
        session.add([NOTE])
        other.reload()
        assert (other.entries[-1], other.damaged) == (NOTE, [])
    after = seen_in(path)
    assert after[2][3].pop().value == NOTE
    assert (*after[:3], after[3].tobytes()) == (outcome, False, said, samples.tobytes())
    sql(path, "UPDATE marks SET body = replace(body, '00,', '01,')")
    with Session(path) as session:
        assert (session.damaged, session.is_checksummed) == (["marks"], False)


@pytest.mark.parametrize(
    ("version", "old", "new", "part"),
    [
        (1, b'"pas":4', b'"qas":4', "edits"),
        (1, b"factprotocol", b"factqrotocol", "edits"),
        (1, b'"verdict":"safe","reason"', b'"verdict":"safe","season"', "results"),
        (2, b'"volume_ml":150.0,"posture"', b'"wolume_ml":150.0,"posture"', "marks"),
        (2, b'"kind":"void"', b'"kind":"woid"', "marks"),
        (2, b'"kind":"wet_voice","at"', b'"kind":"vet_voice","at"', "edits"),
        (2, b'"left_ml":10', b'"meft_ml":10', "edits"),
        (2, b'"kind":"cough","onset":7000,"offset":7500,', b'"kind":"bough","onset":7000,"offset":7500,', "results"),
        (3, b'"offset":2000,"pas":5', b'"offset":2000,"pas":1', "edits"),
    ],
)
def test_a_word_that_no_release_wrote_is_damage_which_no_upgrade_vouches_for(tmp_path, version, old, new, part):
    path = frozen(f"session-{version}.swallow", tmp_path)
    replace_bytes(path, old, new)
    with Session(path) as session:
        assert session.damaged == [part]
        with pytest.raises(RecordingError, match="it is damaged"):
            session.add([NOTE])


@pytest.mark.parametrize(("key", "parts"), [("is_guess", []), ("is_guesr", ["edits"])])
def test_an_older_sessions_account_of_its_reading_is_checked(run, tmp_path, key, parts):
    path = frozen("session-2.swallow", tmp_path)
    body = f'{{"decisions": [{{"subject": "rate", "value": "1", "source": "x", "{key}": true}}], "warnings": ["w"]}}'
    sql(path, f"INSERT INTO edits VALUES (NULL, NULL, 'fact', 'reading', '{body}', '')")
    assert [each["part"] for each in run("info", path, "--json").json["damage"]] == parts


@pytest.mark.parametrize("change", ["samples = 4000", "blocks = 8", "closed = 5"])
def test_an_older_sessions_extent_is_checked_against_its_signal(tmp_path, change):
    path = frozen("session-3.swallow", tmp_path)
    sql(path, f"UPDATE extent SET {change}")
    with Session(path) as session:
        assert (session.samples, session.gaps(), session.damaged) == (8000, [], ["headers"])


def result_by_starts(run, path, *options):
    protocol = path.with_name("protocol.json")
    protocol.write_text(one_sip().protocol.model_dump_json(), encoding="utf-8")
    return run("analyze", path, "--protocol", protocol, "--starts", "10", "--listened", "--json", *options).json[
        "result"
    ]


@pytest.mark.parametrize("is_damaged", [False, True])
def test_an_export_of_a_damaged_session_raises_a_question(run, tmp_path, is_damaged):
    path = one_sip().plus(mark("note", 14, "last")).save(tmp_path / "a.swallow")
    if is_damaged:
        replace_bytes(path, b"last", b"lost")
    assert run("export", path, tmp_path / "a.edf").status == 0
    assert ("sign_in_text" in result_by_starts(run, tmp_path / "a.edf")["codes"]) == is_damaged


@pytest.mark.parametrize("closed", [True, False])
def test_a_step_cannot_end_with_a_recording_that_was_interrupted(run, tmp_path, closed):
    path = one_sip().save(tmp_path / "a.swallow", closed=closed)
    assert ("end_is_lost" in result_by_starts(run, path)["codes"]) != closed


def test_no_table_teaches_a_score_whose_correction_may_be_lost(run, tmp_path):
    path = one_sip().plus(label(11, 12, pas=1), NOTE).save(tmp_path / "a.swallow")
    replace_bytes(path, b"a note", b"a mote")
    assert run("features", path, "--out", tmp_path / "a.csv").status == 0
    assert run("export", path, tmp_path / "b.csv", "--swallows").status == 0
    features, swallows = (pd.read_csv(tmp_path / name) for name in ("a.csv", "b.csv"))
    assert (features["pas"].isna().all(), swallows["unsettled"].str.contains("damaged").all()) == (True, True)


def test_the_log_of_a_crashed_recording_is_not_merged_into_a_session_that_was_copied_over_it(run, path, tmp_path):
    with closing(sqlite3.connect(tmp_path / "other.db")) as other:
        other.executescript("PRAGMA journal_mode = WAL; CREATE TABLE t (x); INSERT INTO t VALUES (1)")
        shutil.copy(tmp_path / "other.db-wal", tmp_path / "b.swallow-wal")
    copy = Path(shutil.copy(path, tmp_path / "b.swallow"))
    for _ in range(2):
        assert "left from another recording" in run("info", copy).err
    assert not file_format.is_being_recorded(copy)
    assert copy.read_bytes() == path.read_bytes()
