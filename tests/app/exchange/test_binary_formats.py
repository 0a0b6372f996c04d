"""TDMS, EDF, BDF, WAV and AcqKnowledge files that are not as tidy as our own exports."""

import struct
import sys

import numpy as np
import pytest
import soundfile
from nptdms import ChannelObject, GroupObject, TdmsWriter

from app.exchange.decisions import Question
from app.exchange.opening import open_recording
from app.exchange.readers import contents
from app.session.recording import RecordingError
from tests.support.lab_files import AP, COUNT, ML, OTHER, SI, edf, read

T = COUNT / 2000
NOON = np.datetime64("2026-03-04T12:00:00", "us")


def later(seconds):
    return NOON + np.round(1e6 * np.asarray(seconds)).astype("timedelta64[us]")


def wave(name, values, start_s=0.0, **more):
    properties = {"wf_increment": 0.0005, "wf_start_time": later(start_s), "unit_string": "g"} | more
    return ChannelObject("log", name, values, properties)


def bare(name, values, **properties):
    return ChannelObject("log", name, values, properties)


@pytest.fixture
def tdms(tmp_path):
    def tdms(*segments, **options):
        with TdmsWriter(str(tmp_path / "a.tdms")) as writer:
            for segment in segments:
                writer.write_segment(segment)
        return read(tmp_path / "a.tdms", **options)

    return tdms


AXES = [bare("AP", AP), bare("SI", SI)]
TDMS = {
    "a step in us": [[wave(*pair, wf_increment=500.0, wf_xunit_string="µs") for pair in (("AP", AP), ("SI", SI))]],
    "a unit in the axis' name": [
        [wave(*pair, wf_increment=0.5, wf_xname="Time (ms)") for pair in (("AP", AP), ("SI", SI))]
    ],
    "writes that follow on": [
        [wave("AP", AP[k : k + 100], k / 2000), wave("SI", SI[k : k + 100], k / 2000)] for k in range(0, 400, 100)
    ],
    "a start written again": [[wave("AP", AP[k : k + 100]), wave("SI", SI[k : k + 100])] for k in range(0, 400, 100)],
    "a channel a write": [[wave("SI", SI)], [wave("AP", AP)]],
    "multiplexed": [[wave("AP", AP), wave("SI", SI, 20e-6)]],
    "stamps": [[bare("Time", later(T)), *AXES]],
    "stamps last": [[*AXES, bare("When", later(T))]],
    "time in ms": [[bare("Time", T * 1000, unit_string="ms"), *AXES]],
    "a default step": [
        [bare("Time", T, wf_increment=1.0), bare("AP", AP, wf_increment=1.0), bare("SI", SI, wf_increment=1.0)]
    ],
    "a clock each": [[bare("t1", T), bare("AP", AP), bare("t2", T), bare("SI", SI)]],
    "a property": [[GroupObject("log", {"Sample Rate (kHz)": 2.0, "Video rate": 60}), *AXES]],
    "a default step and a property": [
        [GroupObject("log", {"Fs": 2000}), bare("AP", AP, wf_increment=1.0), bare("SI", SI, wf_increment=1.0)]
    ],
    "a slower channel first": [
        [wave("Temp", OTHER[:2], wf_increment=0.1, unit_string="degC"), wave("AP", AP), wave("SI", SI)]
    ],
    "a group a channel": [
        [ChannelObject(name, name, x, {"wf_increment": 0.0005}) for name, x in (("SI", SI), ("AP", AP))]
    ],
}


@pytest.mark.parametrize("form", TDMS)
def test_tdms_is_timed_however_the_lab_wrote_it(tdms, form):
    assert tdms(*TDMS[form]).is_signal(2000)


@pytest.mark.parametrize("key", ["Unit", "units", "NI_UnitDescription"])
def test_a_tdms_unit_may_be_in_another_property_or_the_groups(tdms, key):
    own = [bare(name, values, **{key: "mV"}) for name, values in (("AP", AP), ("SI", SI))]
    assert tdms(own, rate_hz=2000).is_signal(2000, "mV")
    assert tdms([GroupObject("log", {key: "mV"}), *AXES], rate_hz=2000).is_signal(2000, "mV")


def test_a_tdms_channel_under_its_input_has_the_role_of_its_given_name(tdms):
    inputs = [wave("Dev1/ai0", SI, NI_ChannelName="SI"), wave("Dev1/ai1", AP, NI_ChannelName="AP")]
    assert tdms(inputs).is_signal(2000)


def test_an_appended_tdms_run_begins_at_its_start_time(tdms):
    found = tdms([wave("AP", AP)], [wave("AP", ML, 60)], [wave("AP", SI, 60, wf_start_offset=1.0)])
    assert found.gaps == [(400, 120_000), (120_400, 122_000)]
    assert np.array_equal(found.values["ap"][120_000:120_400], ML)


@pytest.mark.parametrize("other", [{"wf_increment": 0.001}, {"unit_string": "V"}])
def test_tdms_runs_with_other_settings_are_chosen_from(tdms, other):
    runs = [[wave("AP", AP), wave("SI", SI)], [wave("AP", ML, 9, **other), wave("SI", ML, 9, **other)]]
    with pytest.raises(Question, match=r"run1.*run2"):
        tdms(*runs)
    assert tdms(*runs, variable="run1").is_signal(2000)


@pytest.mark.parametrize("late", [{"start_s": 0.05}, {"wf_start_offset": 0.05}])
def test_tdms_channels_that_start_apart_are_aligned(tdms, late):
    found = tdms([wave("AP", AP), wave("SI", SI, **late)])
    assert np.array_equal(found.values["ap"][100:400], AP[100:])
    assert np.array_equal(found.values["si"][100:400], SI[:300])
    assert "0.05 s later" in found.warnings


@pytest.fixture
def from_bytes(tmp_path):
    def from_bytes(name, content, **options):
        (tmp_path / name).write_bytes(content)
        return read(tmp_path / name, **options)

    return from_bytes


SIGNALS = [("SI", "g", SI), ("AP", "g", AP)]
FAST = np.tile(OTHER, 4)


@pytest.mark.parametrize(
    "content",
    [
        edf(SIGNALS, record_s="0,1", low="-0,1", high="0,1"),
        edf(SIGNALS, record_s="0.1", low="-1E-1", high="+.1"),
        edf(SIGNALS, record_s="0.1", bits=24),
        edf([("EMG", "uV", FAST), *SIGNALS, ("SpO2", "%", OTHER[:2])], record_s="0.1"),
        edf(SIGNALS, record_s="0.1").replace(b"2       0.1", b"-1      0.1"),
        edf(SIGNALS, record_s="0.1").replace(b"X X X X ", b"X X X Zo\xeb", 1).replace(b"\xeb ", b"\xeb", 1),
    ],
    ids=["decimal commas", "exponents", "BDF", "other rates", "never closed", "Latin-1"],
)
def test_edf_is_scaled_by_its_header_however_that_is_written(from_bytes, content):
    assert from_bytes("a.edf", content).is_signal(2000, tolerance=2e-6)


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_edf_notes_are_marks_in_either_encoding(from_bytes, encoding):
    content = edf([("AP", "µV", AP)], notes=[(0.1, "gorgée".encode(encoding))])
    found = from_bytes("a.edf", content)
    assert (found.marks, found.units) == ([(100, "gorgée")], {"ap": "uV"})


def test_an_edf_channel_without_a_range_is_not_in_g(from_bytes):
    found = from_bytes("a.edf", edf(SIGNALS, low="0", high="0"))
    assert found.units == {"si": "counts", "ap": "counts"}
    assert "no range" in found.warnings


def test_of_an_edfs_rates_the_user_picks(from_bytes):
    content = edf([("Mic", "V", FAST), *SIGNALS], record_s="0.1")
    assert from_bytes("a.edf", content).rate_hz == 8000
    assert from_bytes("a.edf", content, rate_hz=2000).is_signal(2000, tolerance=2e-6)
    assert from_bytes("a.edf", content, channels="-,si,ap").is_signal(2000, tolerance=2e-6)
    with pytest.raises(Question, match=r"8000.*2000"):
        from_bytes("a.edf", content, rate_hz=3000)


def test_slow_axes_are_not_passed_off_as_fast_ones(from_bytes):
    with pytest.raises(Question, match="resampling would hide"):
        from_bytes("a.edf", edf([("Mic", "V", FAST), ("AP", "g", AP[:20])], record_s="0.1"))


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "FLOAT"])
@pytest.mark.parametrize("counted", [0, 120, 2**31 - 1, 2**32 - 1])
@pytest.mark.parametrize("kind", ["WAV", "WAVEX"])
def test_a_wav_whose_recorder_died_is_read_to_its_end(from_bytes, tmp_path, subtype, counted, kind):
    soundfile.write(tmp_path / "whole.wav", np.c_[AP, SI], 2000, subtype, format=kind)
    content = bytearray((tmp_path / "whole.wav").read_bytes())
    at = content.index(b"data") + 4
    content[at : at + 4] = struct.pack("<I", counted)
    content[4:8] = struct.pack("<I", min(counted + at - 4, 2**32 - 1))
    found = from_bytes("a.wav", content + b"\1")
    assert found.is_signal(2000, tolerance=4e-5)
    assert counted == 2**32 - 1 or "its header" in found.warnings.lower()


def test_tags_after_a_wavs_samples_are_no_samples(from_bytes, tmp_path):
    soundfile.write(tmp_path / "whole.wav", np.c_[AP, SI], 2000, "DOUBLE")
    content = (tmp_path / "whole.wav").read_bytes() + b"iXML" + struct.pack("<I", 64) + bytes(64)
    assert from_bytes("a.wav", content).is_signal(2000)


def acq(channels, marks):
    """In the layout of AcqKnowledge 3.7, by BIOPAC's application note 156. `channels` are (name, unit, divider, x)."""
    content = struct.pack("<hIihhhd", 0, 38, 4096, len(channels), 0, 0, 0.5).ljust(4096, b"\0")
    for number, (name, unit, divider, x) in enumerate(channels):
        head = struct.pack("<ih40s22x20siddh", 256, number, name.encode(), unit.encode(), len(x), 1e-5, 0.0, number)
        content += head.ljust(250, b"\0") + struct.pack("<h4x", divider)
    content += struct.pack("<hh", 4, 0) + struct.pack("<hh", 2, 2) * len(channels)
    for tick in COUNT:
        content += b"".join(struct.pack("<h", round(x[tick // n] * 1e5)) for _, _, n, x in channels if tick % n == 0)
    notes = b"".join(struct.pack("<i6xh", at, len(text)) + text.encode() + b"\0" for at, text in marks)
    return content + struct.pack("<ii", len(notes), len(marks)) + notes + b"\x44\x33\x22\x11" + bytes(6)


def test_an_acqknowledge_file_gives_its_channels_units_and_marks(from_bytes):
    content = acq([("SI", "mV", 1, SI), ("RSP", "Volts", 4, OTHER[:100]), ("AP", "mV", 1, AP)], [(120, "sip")])
    found = from_bytes("a.acq", content)
    assert found.is_signal(2000, "mV")
    assert found.marks == [(120, "sip")]
    assert "'RSP' at 500 Hz" in found.warnings
    for broken in (content[:5500], b"not one at all" * 50):
        with pytest.raises(RecordingError, match=r"cut off|damaged"):
            from_bytes("a.acq", broken)


def test_running_out_of_memory_is_not_called_damage(from_bytes, monkeypatch):
    monkeypatch.setattr(contents.SampleTable, "checked_rows", lambda *_: np.empty(2**55))
    with pytest.raises(RecordingError, match="not enough memory") as refused:
        from_bytes("a.edf", edf(SIGNALS))
    assert "damaged" not in str(refused.value)


def test_an_acq_file_names_the_package_that_it_needs(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "bioread.reader", None)
    (tmp_path / "a.acq").write_bytes(bytes(range(256)))
    with pytest.raises(RecordingError, match="pip install bioread"):
        open_recording(tmp_path / "a.acq")
