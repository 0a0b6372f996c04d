import os
import sqlite3
import time
from contextlib import closing

import numpy as np
import pytest

from app.exchange.opening import open_recording
from app.exchange.read_options import ReadOptions
from app.screening import overview as overview_module
from app.screening import overview_cache
from app.screening.live.traces import Traces
from app.screening.overview import overview
from app.session.annotations import Fact
from app.session.writer import SessionWriter, write_session
from hardware.stream import Block, Channel, Gap, StreamInfo

CODES = np.random.default_rng(0).integers(-3000, 3000, (6000, 2)).astype("<i2")
AS_AP = ReadOptions(rate_hz=1000, channels="ap,-")


def stream(scaling=(0.0, 0.001)):
    channels = tuple(Channel(name=role, role=role, unit="g", scaling=scaling) for role in ("ap", "si"))
    return StreamInfo(rate_hz=1000, channels=channels, dtype="<i2", origin="device")


def look(path, options=None):
    """The overview, and whether the recording had to be read for it."""
    time.sleep(0.06)  # a file that has only just changed is not cached
    shares = []
    with open_recording(path, options) as recording:
        return overview(recording, shares.append), len(shares) > 1


def top(found):
    return np.nanmax(found.raw["ap"].extremes)


@pytest.fixture
def session(tmp_path):
    path = tmp_path / "P0417.swallow"
    write_session(path, stream(), [Fact(name="participant", value="P0417"), Block(0, CODES)])
    return path


@pytest.mark.parametrize("scaling", [(0.0, 0.001), (1.0, -0.001), (0.1, 1e-3, 1e-9), (0.0, 0.0, 1e-6)])
def test_each_bin_holds_the_extremes_of_its_samples_and_a_gap_holds_none(tmp_path, monkeypatch, scaling):
    monkeypatch.setattr(overview_module, "_BLOCK_VALUES", 554)
    items = [Block(0, CODES[:2003]), Gap(2003, 2507, "unplugged"), Block(2507, CODES[2507:])]
    write_session(tmp_path / "a.swallow", stream(scaling), items)
    found, _ = look(tmp_path / "a.swallow")
    values = np.polynomial.polynomial.polyval(CODES[:, 1].astype(float), scaling)
    values[2003:2507] = np.nan
    expected = [extreme.reduce(values.reshape(-1, 10), axis=1) for extreme in (np.fmin, np.fmax)]
    np.testing.assert_allclose(found.raw["si"].extremes, expected, rtol=1e-6, atol=1e-9)


def test_the_outline_is_like_that_of_the_live_traces(session):
    traces = Traces(stream(), 6)
    traces.push_raw(Block(0, CODES))
    found, _ = look(session)
    assert found.units == traces.units
    times_s, values = found.raw["ap"].outline(0, 6, 12)
    live_times_s, live_values = traces.raw["ap"].outline(0, 6, 12)
    np.testing.assert_allclose(times_s, live_times_s)
    np.testing.assert_allclose(values, live_values)
    assert len(found.raw["ap"].outline(7, 8)[0]) == 0


def test_a_very_long_recording_gets_wider_bins(session, monkeypatch):
    monkeypatch.setattr(overview_module, "_MOST_BINS", 100)
    envelope = look(session)[0].raw["ap"]
    assert envelope.extremes.shape == (2, 100)
    assert envelope.bin_s == pytest.approx(0.06)


def test_the_second_look_reads_the_cache_which_is_private_and_names_nobody(session, home):
    before = session.read_bytes()
    first, was_read = look(session)
    second, was_read_again = look(session)
    assert (was_read, was_read_again) == (True, False)
    np.testing.assert_array_equal(first.raw["ap"].extremes, second.raw["ap"].extremes)
    (entry,) = (home / "overviews").iterdir()
    assert b"P0417" not in entry.name.encode() + entry.read_bytes()
    assert os.name == "nt" or (entry.stat().st_mode | entry.parent.stat().st_mode) & 0o077 == 0
    assert session.read_bytes() == before


def test_a_block_damaged_since_the_last_look_shows_as_a_gap(session):
    look(session)
    with closing(sqlite3.connect(session)) as database, database:
        database.execute("DROP TRIGGER no_update_blocks")
        database.execute("UPDATE blocks SET crc = crc + 1 WHERE id = 2")
    found, _ = look(session)
    assert np.isnan(found.raw["ap"].outline(0.53, 0.75)[1]).all()


def test_a_growing_session_shows_its_new_samples(tmp_path):
    with closing(SessionWriter.create(tmp_path / "a.swallow", stream(), [Block(0, CODES)])) as writer:
        assert top(look(writer.path)[0]) < 3
        writer.append([Block(6000, np.full((100, 2), 9000, "<i2"))])
        assert top(look(writer.path)[0]) == 9


def test_one_changed_sample_and_other_options_are_both_noticed(tmp_path):
    path = tmp_path / "a.npy"
    x = np.zeros((6000, 2))
    x[500] = 1, 2
    np.save(path, x)
    assert top(look(path, AS_AP)[0]) == 1
    assert top(look(path, ReadOptions(rate_hz=1000, channels="-,ap"))[0]) == 2
    x[500] = 3
    np.save(path, x)
    assert top(look(path, AS_AP)[0]) == 3


@pytest.mark.parametrize("spoil", [lambda data: data[:100], lambda data: data[:900] + b"spoilt" + data[906:]])
def test_a_corrupt_entry_is_made_again(session, home, spoil):
    first, _ = look(session)
    (entry,) = (home / "overviews").iterdir()
    entry.write_bytes(spoil(entry.read_bytes()))
    second, was_read = look(session)
    assert was_read
    np.testing.assert_array_equal(first.raw["ap"].extremes, second.raw["ap"].extremes)
    assert not look(session)[1]


def test_a_cache_that_cannot_be_written_costs_only_time(session, home):
    home.write_text("a file where the folder should be")
    assert top(look(session)[0]) == pytest.approx(CODES[:, 0].max() / 1000)


def test_the_entry_used_longest_ago_makes_room(tmp_path, home, monkeypatch):
    monkeypatch.setattr(overview_cache, "MOST_BYTES", 25_000)  # two entries
    for name in "abc":
        write_session(tmp_path / f"{name}.swallow", stream(), [Block(0, CODES)])
    assert [look(tmp_path / f"{name}.swallow")[1] for name in "abacab"] == [True, True, False, True, False, True]
    assert len(list((home / "overviews").iterdir())) == 2
