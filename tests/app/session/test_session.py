import os
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.documents import read_document
from app.exam.protocol import load_protocol
from app.exchange.opening import open_recording
from app.gui.settings import Settings
from app.model_files import load_model
from app.screening.analysis import stored_findings
from app.screening.devices.rigs import load_rig
from app.session.annotations import Fact, Mark
from app.session.labels import Label
from app.session.reader import DAMAGED, Session
from app.session.recording import RecordingError
from app.session.writer import SessionWriter
from hardware.stream import Block, Gap
from tests.support.recordings import InMemory

FROZEN = Path(__file__).parents[2] / "frozen"


@pytest.fixture(scope="module")
def samples(simulated_file):
    with Session(simulated_file) as session:
        return session.array()


def sql(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement).fetchall()


@given(start=st.integers(-10, 301_000), count=st.integers(0, 9000))
def test_any_span_reads_as_that_slice(simulated_file, samples, start, count):
    with Session(simulated_file) as session:
        assert np.array_equal(session.array(start, start + count), samples[max(start, 0) : max(start + count, 0)])


def test_a_flipped_bit_makes_its_block_a_gap_and_the_rest_opens(session_file, samples):
    ((data,),) = sql(session_file, "SELECT data FROM blocks WHERE id = 40")
    content = bytearray(session_file.read_bytes())
    content[content.index(data[-200:-100])] ^= 1
    session_file.write_bytes(content)
    with Session(session_file) as session:
        assert session.gaps() == [Gap(100_000, 102_500, DAMAGED)]
        assert np.array_equal(session.array(102_500), samples[102_500:])


def test_a_session_that_is_closed_under_a_reader_does_not_pass_for_damaged(session_file):
    with Session(session_file) as session:
        next(blocks := session.read())
    with pytest.raises(RecordingError, match="closed while it was being read"):
        list(blocks)


def test_a_cut_off_session_keeps_what_is_left(session_file, samples):
    os.truncate(session_file, session_file.stat().st_size // 2)
    with Session(session_file) as session:
        (gap,) = session.gaps()
        assert (gap.start, gap.stop) == (pytest.approx(145_000, abs=10_000), 300_000)
        assert np.array_equal(session.array(0, gap.start), samples[: gap.start])


@settings(max_examples=80)
@given(seed=st.integers(0, 10**6))
def test_damage_anywhere_gives_right_samples_and_gaps_or_a_clear_error(simulated_file, samples, tmp_path_factory, seed):
    rng, content = np.random.default_rng(seed), bytearray(simulated_file.read_bytes())
    at, count = int(len(content) * rng.random() ** 4), int(rng.choice([1, 30, 5000]))
    content[at : at + count] = rng.bytes(count)
    (path := tmp_path_factory.getbasetemp() / "damaged.swallow").write_bytes(content)
    try:
        session = open_recording(path)
    except RecordingError:
        assert at < 40_960  # only damage to the first pages may cost the whole
        return
    with session:
        read = session.array(0, len(samples))
    assert np.array_equal(read[~np.isnan(read)], samples[: len(read)][~np.isnan(read)])
    assert np.isnan(read).mean() < 0.1 or at < 40_960


def test_a_newer_format_is_refused_by_name_and_left_alone(session_file):
    sql(session_file, "PRAGMA user_version = 7")
    before = session_file.read_bytes()
    with pytest.raises(RecordingError, match="format version 7"):
        Session(session_file)
    assert session_file.read_bytes() == before


@pytest.mark.parametrize("statement", ["UPDATE blocks SET start = 0", "DELETE FROM blocks", "DELETE FROM edits"])
def test_raw_data_and_history_cannot_be_rewritten(session_file, statement):
    with pytest.raises(sqlite3.IntegrityError, match="append-only"):
        sql(session_file, statement)


def test_typed_text_stays_text(session_file):
    text = "'); DROP TABLE blocks; --<b>Zoë&07"
    with Session(session_file) as session:
        session.add([Fact(name="participant", value=text), Mark(at=1, kind="note", text=text)])
    with Session(session_file) as session:
        assert (session.participant, session.marks[0].text, session.gaps()) == (text, text, [])


def test_a_recording_is_synced_readable_meanwhile_and_never_shared(tmp_path):
    path, info = tmp_path / ("a#c %41.swallow" if os.name == "nt" else "a?b#c %41.swallow"), InMemory([0.0]).info
    writer = SessionWriter.create(path, info)
    writer.append([Block(0, np.ones((5, 1))), Gap(5, 8, "lost"), Block(8, np.ones((2, 1)))])
    assert writer._database.execute("PRAGMA synchronous").fetchall() == [(2,)]
    with Session(path) as session:
        assert (session.samples, session.gaps(), session.interrupted) == (10, [Gap(5, 8, "lost")], True)
    with pytest.raises(RecordingError, match="Another program"):
        SessionWriter.create(path, info, overwrite=True)
    writer.close()
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(os.name != "posix", reason="it needs POSIX permissions")
@pytest.mark.parametrize("interrupted", [False, True])
def test_read_only_media_open_and_refuse_edits_plainly(tmp_path, interrupted):
    writer = SessionWriter.create(tmp_path / "a.swallow", InMemory([0.0]).info)
    writer.append([Block(0, np.ones((5, 1)))])
    if not interrupted:
        writer.close()
    with tempfile.TemporaryDirectory() as folder:
        for part in tmp_path.glob("a.swallow*"):
            if not part.name.endswith("-shm"):
                Path(shutil.copy(part, folder)).chmod(0o444)
        Path(folder).chmod(0o555)
        user = os.geteuid()
        os.seteuid(user or 65534)  # root may write anywhere
        try:
            with Session(Path(folder, "a.swallow")) as session:
                assert session.array().sum() == 5
                with pytest.raises(RecordingError, match="Cannot save"):
                    session.add([Label(onset=0, offset=1)])
        finally:
            os.seteuid(user)
    if interrupted:
        writer.close()


def test_the_frozen_files_of_format_version_1_open_whole(tmp_path):
    with Session(Path(shutil.copy(FROZEN / "session-1.swallow", tmp_path))) as session:
        assert (session.samples, session.participant, session.warnings) == (5000, "P01", [])
        assert [(gap.start, gap.stop) for gap in session.gaps()] == [(4500, 4600)]
        assert [(label.onset, label.pas, label.rater) for label in session.labels] == [(2100, 4, "R1")]
        assert [mark.title for mark in session.marks] == ["bolus", "note: Zoë"]
        assert (len(session.history()), session.facts["protocol"]["name"]) == (4, "Thin-liquid sip screen")
        assert next(session.read()).samples[:2].tolist() == [[-60, 9], [-59, 57]]
        (swallow,) = stored_findings(session).swallows
    prediction = load_model(FROZEN / "model-1.json").classifiers[0].predict(swallow.features)
    assert (prediction.p_unsafe, prediction.votes) == (pytest.approx(swallow.p_unsafe), swallow.votes)
    assert load_rig(FROZEN / "rig-1.json").sensor.whitening == {"ap": (1, -0.5)}
    assert len(load_protocol(str(FROZEN / "protocol-1.json")).sequence) == 4
    assert read_document(Settings, FROZEN / "settings-1.json", ValueError, 1).rater == "R1"
