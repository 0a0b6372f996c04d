import csv
import json
import os
import re
import struct

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pyedflib
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from nptdms import ChannelObject, TdmsFile, TdmsWriter
from scipy import io
from scipy.io import savemat
from scipy.signal import resample_poly

from app.exchange.labels.label_tables import attach_labels
from app.exchange.labels.options import LabelOptions
from app.exchange.opening import open_recording
from app.exchange.read_options import ReadOptions
from app.reports.writers.exporting import export_samples
from app.session.annotations import Fact, Mark
from app.session.reader import Session
from app.session.recording import RecordingError
from tests.app.exchange.test_text import FORMS, lvm
from tests.support import synthetic as s
from tests.support.exams import scored_label
from tests.support.recordings import InMemory

X = np.random.default_rng(0).normal(0, 0.1, (4001, 2))


def load(path, **options):
    with open_recording(path, ReadOptions(**options)) as recording:
        return recording, recording.array()


def read_edf(path):
    with pyedflib.EdfReader(str(path)) as edf:
        return np.column_stack([edf.readSignal(0), edf.readSignal(1)])


INDEPENDENT = {
    "csv": (lambda path: np.loadtxt(path, delimiter=",", skiprows=1)[:, 1:], 0),
    "npy": (np.load, 0),
    "mat": (lambda path: io.loadmat(path)["data"], 0),
    "tdms": (lambda path: TdmsFile.read(path).as_dataframe().to_numpy(), 0),
    "wav": (lambda path: np.frombuffer(path.read_bytes().rpartition(b"data")[2][4:], "<f4").reshape(-1, 2), 1e-7),
    "edf": (read_edf, 2e-5),
}


@pytest.mark.parametrize("suffix", INDEPENDENT)
@pytest.mark.parametrize("rate_hz", [10_000, 20e6 / 666])
def test_an_export_reads_back_by_another_reader_and_by_ours_with_its_gap(tmp_path, suffix, rate_hz):
    path, (reader, tolerance) = tmp_path / f"out.{suffix}", INDEPENDENT[suffix]
    export_samples(InMemory(X, rate_hz, "si ap", gaps=[(100, 150)], unit="m/s²"), path, [])
    assert reader(path)[150 : len(X)] == pytest.approx(X[150:], abs=tolerance)
    recording, x = load(path, **({"rate_hz": rate_hz, "channels": "si,ap", "units": "m/s2"} if suffix == "npy" else {}))
    assert (len(x), np.isnan(x[:, 0]).nonzero()[0].tolist()) == (len(X), list(range(100, 150)))
    assert recording.info.rate_hz == pytest.approx(rate_hz, rel=1e-9)
    assert [(c.role, c.unit) for c in recording.info.channels] == [("si", "m/s²"), ("ap", "m/s²")]


def test_edf_holds_marks_and_swallows(run, session_file, tmp_path):
    with Session(session_file) as session:
        session.add([Mark(at=12_345, kind="note", text="Zoë")])
    assert run("analyze", session_file, "--save").status == run("export", session_file, tmp_path / "a.edf").status == 0
    with pyedflib.EdfReader(str(tmp_path / "a.edf")) as edf:
        onsets, _, texts = edf.readAnnotations()
        assert edf.getNSamples().tolist() == [300_000] * 2
    assert onsets[list(texts).index("Zoë")] == pytest.approx(1.2345)
    assert sum(text.startswith("swallow, ") and "simulated" in text for text in texts) == 7


def test_a_failed_export_leaves_the_old_file_and_no_draft(tmp_path):
    (tmp_path / "a.edf").write_text("old")
    with pytest.raises(RecordingError, match="too large"):
        export_samples(InMemory(X * 1e12), tmp_path / "a.edf", [], overwrite=True)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.edf", "old")]


def test_swallows_export_as_csv_json_and_audacity_labels_without_formulas(run, session_file, tmp_path):
    with Session(session_file) as session:
        session.add([Fact(name="participant", value="=cmd|'/c calc'!A1")])
    assert [run("export", session_file, tmp_path / f"s.{x}", "--swallows").status for x in ("csv", "json", "txt")] == [
        0
    ] * 3
    rows = list(csv.DictReader((tmp_path / "s.csv").read_text().splitlines()))
    assert {(row["participant"], row["trained_on"], bool(row["pas"])) for row in rows} == {
        ("'=cmd|'/c calc'!A1", "simulated", True)
    }
    onsets = [swallow["onset_s"] for swallow in json.loads((tmp_path / "s.json").read_text())["swallows"]]
    track = [line.split("\t") for line in (tmp_path / "s.txt").read_text().splitlines()]
    assert (
        [float(row["onset_s"]) for row in rows]
        == onsets
        == [float(a) for a, _, text in track if text.startswith("swallow")]
    )


def test_a_deidentified_copy_keeps_signal_and_scores_and_no_identifying_byte(run, session_file, tmp_path):
    with Session(session_file) as session:
        facts = {
            "participant": "SECRET",
            "started_at": "2031-05-06T07:08:09",
            "examiner": "SECRET",
            "age": 97,
        }
        session.add([Fact(name=name, value=value) for name, value in facts.items()])
        session.add(
            [
                Mark(at=1, kind="note", text="SECRET"),
                scored_label(onset=1, offset=9, pas=8, rater="SECRET", bolus="SECRET"),
            ]
        )
        x, scores = session.array(), [label.pas for label in session.labels]
    assert run("export", session_file, tmp_path / "d.swallow", "--deidentify", "--participant", "D1").status == 0
    assert not re.search(rb"SECRET|20\d\d-\d\d-\d\dT|sim-3", (tmp_path / "d.swallow").read_bytes())
    copy, values = load(tmp_path / "d.swallow")
    assert (copy.facts, [label.pas for label in copy.labels]) == ({"age": 90, "participant": "D1"}, scores)
    assert np.array_equal(values, x)


@pytest.mark.parametrize("name", ["a.wav", "a.FLAC"])
def test_intact_files_scale_to_one_and_clip_there(tmp_path, name):
    soundfile.write(tmp_path / name, X, 8000, "PCM_16")
    recording, x = load(tmp_path / name)
    assert x == pytest.approx(X, abs=2**-15)
    assert (recording.info.rate_hz, recording.info.channels[0].clip_level) == (8000, 32767 / 32768)


def test_a_wav_header_that_claims_too_much_is_read_as_far_as_it_goes(tmp_path):
    soundfile.write(path := tmp_path / "a.wav", X, 8000, "PCM_16")
    content = path.read_bytes()
    path.write_bytes(
        content[:4] + struct.pack("<I", 2**32 - 9) + content[8:40] + struct.pack("<I", 2**32 - 99) + content[44:4044]
    )
    recording, x = load(path)
    assert (len(x), "cut off" in recording.warnings[0]) == (1000, True)


def write_tdms(path, groups):
    with TdmsWriter(str(path), index_file=True) as writer:
        for part in (slice(0, 2000), slice(2000, None)):
            writer.write_segment(
                [ChannelObject(g, "AP", X[part, k].copy(), {"wf_increment": 1e-4}) for k, g in enumerate(groups)]
            )


def test_tdms_takes_all_data_ignores_a_stale_index_and_survives_a_cut(tmp_path):
    write_tdms(tmp_path / "a.tdms", ["Log - All Data"])
    stale = (tmp_path / "a.tdms_index").read_bytes()
    write_tdms(path := tmp_path / "a.tdms", ["Log - Decimated Data_Level1", "Log - All Data"])
    (tmp_path / "a.tdms_index").write_bytes(stale)
    os.truncate(path, path.stat().st_size - 804)
    recording, x = load(path)
    assert np.array_equal(x[:, 0], X[:3900, 1])
    assert "cut off" in recording.warnings[0]


def test_several_groups_or_variables_must_be_chosen_from(tmp_path):
    write_tdms(tmp_path / "a.tdms", ["one", "two"])
    io.savemat(tmp_path / "a.mat", {"one": X[:, 0], "s": {"two": X[:, 1], "Fs": 4000}})
    for name, wanted in (("a.tdms", "two"), ("a.mat", "s.two")):
        with pytest.raises(RecordingError, match=r"--variable.*one.*two"):
            load(tmp_path / name)
        assert np.array_equal(load(tmp_path / name, variable=wanted)[1][:, 0], X[:, 1])


def test_mat_7_3_is_read_by_role_names_with_its_time_vector(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["SI"], file["AP"], file["t"], file["other"] = X[None, :, 1], X[:, :1], np.arange(4001)[None] / 4000, X.T
    recording, x = load(tmp_path / "a.mat")
    assert (recording.info.rate_hz, list(recording.info.sensors), x.tolist()) == (4000, ["ap", "si"], X.tolist())


def write_with_pyedflib(path, kind, limit):
    header = {"label": "AP", "dimension": "mV", "sample_frequency": 1000, "physical_max": 1, "physical_min": -1}
    with pyedflib.EdfWriter(str(path), 1, kind) as writer:
        writer.setSignalHeader(0, header | {"digital_max": limit - 1, "digital_min": -limit})
        writer.writeSamples([X[:4000, 0].copy()])
        writer.writeAnnotation(1.5, -1, "sip")


def test_bdf_is_read_with_its_annotations(tmp_path):
    write_with_pyedflib(tmp_path / "a.bdf", pyedflib.FILETYPE_BDFPLUS, 2**23)
    recording, x = load(tmp_path / "a.bdf")
    assert x[:, 0] == pytest.approx(X[:4000, 0], abs=3e-7)
    assert ([(mark.at, mark.text) for mark in recording.marks], recording.info.channels[0].unit) == (
        [(1500, "sip")],
        "mV",
    )


def test_a_discontinuous_edf_has_gaps(tmp_path):
    write_with_pyedflib(path := tmp_path / "a.edf", pyedflib.FILETYPE_EDFPLUS, 2**15)
    path.write_bytes(re.sub(rb"\+3(\.0*)?\x14\x14", b"+8\\1\x14\x14", path.read_bytes().replace(b"EDF+C", b"EDF+D")))
    assert np.isnan(load(path)[1][:, 0]).nonzero()[0].tolist() == list(range(3000, 8000))


def test_a_pickle_in_an_npy_is_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}], object))
    with pytest.raises(RecordingError, match="array of numbers"):
        load(tmp_path / "a.npy", rate_hz=1000)


@pytest.fixture(scope="module")
def intact_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    for suffix in ("npy", "tdms", "wav", "edf"):
        export_samples(InMemory(X[:300]), folder / f"a.{suffix}", [(0.01, None, "x")])
    texts = [FORMS[form] for form in ("titles", "semicolons", "quoted", "stamps over midnight", "SignalExpress")]
    texts += [lvm(40) + lvm(40, "10:00:02"), "onset_s,offset_s,pas\n0.001,0.002,3\n0.003,0.004,\n"]
    return [(path.suffix, path.read_bytes()) for path in sorted(folder.iterdir())] + [
        (".csv", text.encode()) for text in texts
    ]


@pytest.mark.slow
@settings(max_examples=500)
@given(seed=st.integers(0, 10**7))
def test_a_mutated_file_gives_a_result_or_a_clear_error(intact_files, tmp_path_factory, seed):
    rng = np.random.default_rng(seed)
    suffix, original = intact_files[rng.integers(len(intact_files))]
    content = bytearray(original)
    for _ in range(rng.integers(1, 5)):
        at = int(len(content) * rng.random() ** 2)
        pieces = [b"", rng.bytes(2), b"\n", b",", b'"', b"-", b"9" * 12, b"e308", b"\t", b"nan", b"X_Value\t"]
        content[at : at + int(rng.choice([0, 1, 2, 20, 9999]))] = pieces[rng.integers(len(pieces))]
    (path := tmp_path_factory.getbasetemp() / f"mutated{suffix}").write_bytes(content)
    try:
        if original.startswith(b"onset"):
            recording = InMemory(X)
            attach_labels(recording, path, LabelOptions())
            assert all(label.onset <= label.offset for label in recording.labels)
        else:
            with open_recording(path, ReadOptions(rate_hz=10_000 if suffix == ".npy" else None)) as recording:
                assert sum(item.stop - item.start for item in recording.read()) == recording.samples
    except RecordingError as error:
        assert path.name in str(error)  # noqa: PT017


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("onset_s,offset_s,PAS,bolus\n1.5,2.25,4,sip 1\n", []),
        ("Scores\n\nBolus;PAS score;End (s);Start (s)\nsip 1;4;2,25;1,5\n", []),
        ("start_sample\tend_sample\tpas\tbolus\n15000\t22500\t4\tsip 1\n", []),
        ("onset,offset,pas,bolus\ns,s,,\n1.5,2.25,4,sip\xa01\0\n", []),
        ("onset_ms,offset_ms,pas,bolus\n1500,2250,4.0,sip 1\n", []),
        ("start frame,end frame,pas,bolus\n90,135,4,sip 1\n", ["--fps", 60]),
        ("start,end,pas,bolus\n90,135,4,sip 1\n", ["--label-unit", "frames", "--fps", 60]),
        ("file,start,end,pas,bolus\nb.npy,0.1,0.2,1,x\nC:\\data\\a.npy,1.5,2.25,4,sip 1\n", []),
        ([["Visit 1"], ["onset (s)", "offset (s)", "PAS", "bolus"], [1.5, 2.25, 4, "sip 1"]], []),
    ],
)
def test_label_tables_are_read_by_column_name(run, tmp_path, table, options):
    np.save(tmp_path / "a.npy", np.tile(X, (10, 1)))
    if isinstance(table, str):
        (labels := tmp_path / "labels.csv").write_text(table, encoding="utf-16")
    else:
        workbook = openpyxl.Workbook()
        for row in table:
            workbook.active.append(row)
        workbook.save(labels := tmp_path / "labels.xlsx")
    assert (
        run("import", tmp_path / "a.npy", tmp_path / "a.swallow", "--rate", 10_000, "--labels", labels, *options).status
        == 0
    )
    assert [(x.onset, x.offset, x.pas, x.facts.get("bolus", "")) for x in load(tmp_path / "a.swallow")[0].labels] == [
        (15_000, 22_500, 4, "sip 1")
    ]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("start,end\n90,135\n", "--label-unit"),
        ("start_frame,end_frame\n9,13\n", "--fps"),
        ("onset_s,offset_s\n90,135\n", "past the recording's end"),
        ("onset_s,offset_s\n2,1\n", "line 2"),
        ("onset_s,offset_s,pas\n1,2,9\n", "1 to 8"),
        ("onset_s,offset_s\nsoon,2\n", "'soon'"),
        ("a,b\n1,2\n", "onset"),
    ],
)
def test_a_bad_label_table_is_refused_and_nothing_is_written(run, session_file, tmp_path, table, cause):
    (tmp_path / "labels.csv").write_text(table)
    assert run("import", session_file, tmp_path / "a.swallow", "--labels", tmp_path / "labels.csv").refuses(cause)
    assert not (tmp_path / "a.swallow").exists()


@pytest.mark.parametrize(
    ("table", "options", "said"),
    [
        ("onset_s,offset_s,pas,participant\n3,4,5,A\n9,10,1,B", ["--participant", "a"], ""),
        ("onset_s,offset_s,pas,rater\n3.1,4,1,R1\n2.9,4,5,R2", [], "worse score"),
        ("onset_s,offset_s,pas,type\n3,4,5,tapioca\n9,10,,Coughing", [], "not a swallow"),
        ("start,end,pas\n0:03.0,0:04,5", [], ""),
        ("onset_min,offset_min,pas\n0.05,0.06666667,5", [], ""),
    ],
)
def test_a_label_table_gives_only_this_participants_swallows_once(run, tmp_path, table, options, said):
    np.save(tmp_path / "a.npy", np.random.default_rng(0).normal(size=12_000))
    (tmp_path / "labels.csv").write_text(table)
    arguments = [
        "import",
        tmp_path / "a.npy",
        tmp_path / "a.swallow",
        "--rate",
        1000,
        "--labels",
        tmp_path / "labels.csv",
    ]
    if options:
        assert run(*arguments).refuses("several participants")
    assert said in run(*arguments, *options).err
    assert [(x.onset, x.offset, x.pas) for x in load(tmp_path / "a.swallow")[0].labels] == [(3000, 4000, 5)]


def test_a_time_or_index_column_with_no_name_is_not_counted_as_a_channel(run, tmp_path):
    time, x = np.arange(100) / 2000, np.random.default_rng(0).normal(size=(100, 2))
    savemat(tmp_path / "a.mat", {"data": np.c_[time, x], "fs": 2000})
    pd.DataFrame({"time": time, "ap": x[:, 0], "si": x[:, 1]}).to_csv(tmp_path / "a.csv")
    for name in ("a.mat", "a.csv"):
        assert run("export", tmp_path / name, tmp_path / "x.npy", "--channels", "ap,si", "--force").status == 0
        assert np.array_equal(np.load(tmp_path / "x.npy"), x)
    assert "though its name says ap" in run("info", tmp_path / "a.csv", "--channels", "si,ap").err


def test_a_label_table_in_a_code_page_is_read_with_a_warning(run, session_file, tmp_path):
    (tmp_path / "labels.csv").write_text("onset_s,offset_s,bolus\n0.1,0.2,purée\n", encoding="cp1252")
    assert (
        "Windows-1252" in run("import", session_file, tmp_path / "a.swallow", "--labels", tmp_path / "labels.csv").err
    )
    assert load(tmp_path / "a.swallow")[0].labels[0].facts["bolus"] == "purée"


def test_the_khalifa_layout_is_imported_and_scored_by_one_command_each(run, tmp_path):
    rng = np.random.default_rng(0)
    for part in ("signals", "labels"):
        (tmp_path / "set" / part).mkdir(parents=True)
    for name, rows in (("ns011a_1", "ns011a,1,1,120,180,60,x\n"), ("ns012a_1", "")):
        columns = [s.scene(rng, 8, *[(2, s.swallow(rng))] * bool(rows)) for _ in range(4)]
        np.save(tmp_path / f"set/signals/{name}.npy", resample_poly(np.column_stack(columns), 2, 5))
        (tmp_path / f"set/labels/{name}.csv").write_text(
            "participant,file_num,swallow_num,start,end,duration,fnames\n" + rows
        )
    assert run("import", tmp_path / "set", tmp_path / "sessions").status == 0
    first, second = (load(path)[0] for path in sorted((tmp_path / "sessions").iterdir()))
    assert (first.participant, second.participant, list(first.info.sensors)) == (
        "ns011a",
        "ns012a",
        ["mic", "ap", "si", "ml"],
    )
    assert ([(label.onset, label.offset) for label in first.labels], second.labels) == ([(8000, 12_000)], [])
    assert run("benchmark", tmp_path / "set", "--json").json["stream"]["f1"] == 1


@pytest.mark.parametrize(
    ("name", "rate_hz", "shape", "first", "last"),
    [
        ("lvm/short.lvm", 25_600, (10, 2), 0.914018, 1.212775),
        ("lvm/multi_time_column.lvm", 51_200, (3, 2), -0.035229, 0.467541),
        ("lvm/delta_x_2048hz.lvm", 2048, (3000, 1), 0, 3),
        ("lvm/comma_separator.lvm", 200_000, (4, 4), -0.003, 0.2515),
        ("lvm/one_header_gap.lvm", 1, (9, 1), 1, 9),
        ("lvm/with_empty_fields.lvm", 1000, (7, 3), -0.011923, -0.020074),
        ("tdms/raw1.tdms", 50_000, (2000, 7), -0.1840266121, 5.074922941),
        ("tdms/daqmx_polynomial_voltage.tdms", 1000, (10, 1), 3.648018064, 3.647897893),
        ("signalexpress/Digital_Input.tdms", 2000, (20_000, 1), 0, 1),
        ("edf/test_utf8.edf", 128, (89_344, 1), 6.247302968, -0.1329213397),
        ("mat/testhdf5_7.4_GLNX86.mat", None, (9, 1), 0, 6.283185307),
        ("wav/test-8000Hz-be-3ch-5S-24bit.wav", 8000, (5, 3), -1, 2.384185791e-07),
    ],
)
def test_real_files_give_their_known_values(shared, name, rate_hz, shape, first, last):
    recording, x = load(shared / "formats" / name, rate_hz=None if rate_hz else 1)
    assert (recording.info.rate_hz, x.shape) == (rate_hz or 1, shape)
    assert (x[0, 0], x[-1, -1]) == pytest.approx((first, last))
