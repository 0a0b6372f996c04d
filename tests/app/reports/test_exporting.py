import tracemalloc
from datetime import datetime

import edfio
import numpy as np
import pyedflib
import pytest
from scipy.io import loadmat

from app.exchange.opening import open_recording
from app.reports.writers import matlab
from app.reports.writers.exporting import export_samples
from app.session.recording import Recording, RecordingError
from app.session.writer import write_session
from hardware.stream import Block, Gap
from tests.support.recordings import InMemory

X = np.random.default_rng(0).normal(0, 0.01, (30_011, 3))  # a prime, so that the last EDF record is padded


def test_csv_gives_back_every_double_bit_for_bit(tmp_path):
    doubles = np.frombuffer(np.random.default_rng(1).bytes(8 * 30_000), np.float64)
    awkward = [0.0, -0.0, 5e-324, 1e-5, 1e-7, 1e16, 1e22, 1e23, np.finfo(float).max, np.inf, -np.inf]
    x = np.concatenate([awkward, doubles[np.isfinite(doubles)]])
    export_samples(InMemory(x, 3000), tmp_path / "a.csv", [])
    rows = [line.split(b",") for line in (tmp_path / "a.csv").read_bytes().split(b"\r\n")[1:-1]]
    assert np.array([float(value) for _, value in rows]).tobytes() == x.tobytes()
    assert [float(time_s) for time_s, _ in rows] == [k / 3000 for k in range(len(x))]


def test_our_own_reader_gives_a_csv_back_exactly(tmp_path):
    export_samples(InMemory(X, gaps=[(5, 9)]), tmp_path / "a.csv", [])
    with open_recording(tmp_path / "a.csv") as recording:
        np.testing.assert_array_equal(recording.array(), InMemory(X, gaps=[(5, 9)]).array())


def test_scipy_reads_every_value_of_a_mat_file(tmp_path):
    recording = InMemory(X, gaps=[(100, 150), (9000, 9001)])
    export_samples(recording, tmp_path / "a.mat", [])
    found = loadmat(tmp_path / "a.mat", squeeze_me=True)
    np.testing.assert_array_equal(found["data"], recording.array())
    assert (found["fs"], list(found["units"])) == (10_000, ["g"] * 3)


def test_a_recording_too_long_for_a_mat_variable_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(matlab, "_MOST_VALUES", X.size - 1)
    monkeypatch.delattr(Recording, "array")  # before anything is loaded
    with pytest.raises(RecordingError, match="too long"):
        export_samples(InMemory(X), tmp_path / "a.mat", [])


@pytest.mark.parametrize("rate_hz", [51.2, 1925, 10_000, 20e6 / 666])
def test_edf_keeps_each_value_to_half_a_step_whatever_its_size(tmp_path, rate_hz):
    x = X * [1, 1e8, 0] + [0, 0, -2.5]
    export_samples(InMemory(x, rate_hz), tmp_path / "a.edf", [])
    with pyedflib.EdfReader(str(tmp_path / "a.edf")) as edf:
        for column, expected in enumerate(x.T):
            half_step = (np.ptp(expected) * 1.001 + 1e-3) / 2**17
            assert np.abs(edf.readSignal(column)[: len(x)] - expected).max() <= half_step
            assert edf.getSampleFrequency(column) == pytest.approx(rate_hz, rel=1e-9)


@pytest.mark.parametrize("offset", [0, 100])
def test_a_small_signal_fills_edfs_range(tmp_path, offset):
    x = offset + X[:, 0] * (1e-1 if offset else 1e-3)
    export_samples(InMemory(x), tmp_path / "a.edf", [])
    with pyedflib.EdfReader(str(tmp_path / "a.edf")) as edf:
        assert np.abs(edf.readSignal(0)[: len(x)] - x).max() < np.ptp(x) / 100_000


def test_two_other_readers_find_the_date_and_every_note_of_an_edf(tmp_path):
    recording = InMemory(X, gaps=[(10_000, 15_000)])
    recording.facts["started_at"] = "2031-05-06T07:08:09.5+02:00"
    crowd = [(2.5 + k / 1e4, None, f"note {k}") for k in range(80)]
    export_samples(recording, tmp_path / "a.edf", [(1e-5, 0.25, "Zoë\x14coughs\0\ntwice"), *crowd, (9.0, None, "late")])
    texts = ["Zoë coughs twice", "Gap: made for a test", *(text for *_, text in crowd)]
    texts += ["Padding to a whole record", "late"]
    with pyedflib.EdfReader(str(tmp_path / "a.edf")) as edf:
        onsets_s, durations_s, found = edf.readAnnotations()
        assert edf.getStartdatetime() == datetime(2031, 5, 6, 7, 8, 9)
    assert list(found) == texts == [note.text for note in edfio.read_edf(tmp_path / "a.edf").annotations]
    assert (list(onsets_s[:2]), list(durations_s[:2])) == ([1e-5, 1.0], [0.25, 0.5])


def test_memory_for_edf_does_not_grow_with_the_recording(tmp_path):
    peaks = []
    for repeats in (1, 2, 20):  # the first also imports
        session = tmp_path / f"{repeats}.swallow"
        write_session(session, InMemory(X).info, [Gap(0, 5, "late"), Block(5, np.tile(X, (repeats, 1)))])
        with open_recording(session) as recording:
            tracemalloc.start()
            export_samples(recording, session.with_suffix(".edf"), [])
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
    assert peaks[2] < 1.25 * peaks[1]
