"""MATLAB files: which variables are the signal, and which describe it."""

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from app.exchange.decisions import Question
from app.session.recording import RecordingError
from tests.support import lab_files
from tests.support.lab_files import AP, COUNT, ML, OTHER, SI

T = COUNT / 2000
BOTH = np.column_stack([AP, SI])
SWAPPED = np.column_stack([SI, AP])
EMG = {"x": np.tile(OTHER, 2), "fs": 4000.0, "unit": "uV"}


def cells(*values):
    array = np.empty(len(values), object)
    array[:] = values
    return array


def structs(*elements):
    return np.array([tuple(element.values()) for element in elements], [(key, object) for key in elements[0]])


def save_7_3(path, variables):
    """As MATLAB lays out numbers, text and structs in HDF5."""

    def add(group, name, value):
        if isinstance(value, dict):
            inner = group.create_group(name)
            for key in value:
                add(inner, key, value[key])
        elif isinstance(value, str):
            group[name] = np.array([[ord(letter)] for letter in value], "u2")
            group[name].attrs["MATLAB_class"] = np.bytes_("char")
        else:
            group[name] = np.atleast_2d(value).T

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            add(file, name, value)


@pytest.fixture
def read(tmp_path):
    def read(variables, save=savemat, **options):
        save(tmp_path / "a.mat", variables)
        return lab_files.read(tmp_path / "a.mat", **options)

    return read


PLAIN = {
    "another struct's fs": {"emg": EMG, "acc": {"ap": AP, "si": SI, "fs": 2000.0}},
    "fs outside": {"emg": EMG, "acc": {"ap": AP, "si": SI}, "fs": 2000.0},
    "its own fs first": {"fs": 4000.0, "emg": OTHER, "acc": {"ap": AP, "si": SI, "fs": 2000.0}},
    "nested": {"s": {"video": {"rate": 60.0}, "emg": EMG, "neck": {"si": SI, "ap": AP, "info": {"Fs": 2000.0}}}},
    "a header": {"hdr": {"SampleRate": 2000.0}, "stim": {"rate": 500.0}, "AP": AP, "SI": SI},
    "named rates": {"fs_emg": 4000.0, "fs_acc": 2000.0, "frameRate": 60.0, "AP": AP, "SI": SI},
    "a rate for the audio": {"audioFs": 44_100.0, "Fs": 2000.0, "AP": AP, "SI": SI},
    "a filter": {"filter": {"fs": 500.0, "order": 4.0}, "fs": 2000.0, "AP": AP, "SI": SI},
    "a struct an axis": {"ap": {"data": AP, "fs": 2000.0}, "si": {"data": SI, "fs": 2000.0}},
    "in kHz": {"fs_kHz": 2.0, "ap": AP, "si": SI},
    "as text": {"fs": "2 kHz", "ap": AP, "si": SI},
    "a step in ms": {"dt_ms": 0.5, "ap": AP, "si": SI},
    "whole numbers": {"fs": np.uint16(2000), "ap": AP, "si": SI},
    "time in ms": {"time": T * 1000, "fs": 2000.0, "ap": AP, "si": SI},
    "time with its unit": {"t": T * 1e6, "time_unit": "us", "ap": AP, "si": SI},
    "another's time": {"emg": {"x": OTHER, "t": T / 2}, "acc": {"ap": AP, "si": SI, "t": T}},
    "times by name": {"t_emg": T / 2, "emg": OTHER, "t_acc": T, "acc_ap": AP, "acc_si": SI},
    "a matrix": {"acc": BOTH, "Fs": 2000.0, "onsets": np.array([0.1, 0.15]), "emg": OTHER},
    "a matrix of rows": {"data": np.vstack([T, AP, SI])},
    "x and y": {"accX": AP, "accY": SI, "volume_ml": np.full(400, 5.0), "fs": 2000.0},
    "labelled": {"data": SWAPPED, "labels": "SI,AP", "srate": 2000.0},
    "Simulink": {"out": {"time": T, "signals": {"values": BOTH, "dimensions": 2.0}}},
}


@pytest.mark.parametrize("form", PLAIN)
@pytest.mark.parametrize("save", [savemat, save_7_3], ids=["5", "7.3"])
def test_a_signal_is_timed_by_its_own_rate(read, form, save):
    assert read(PLAIN[form], save).is_signal(2000)


def spike2(title, values):
    return {
        "title": title,
        "interval": 0.0005,
        "scale": 1e-4,
        "units": "mV",
        "length": 400.0,
        "values": values[:, None],
    }


IN_MILLIVOLTS = {
    "one unit": {"ap": AP, "si": SI, "fs": 2000, "units": "mV"},
    "a unit each": {"ap": AP, "si": SI, "fs": 2000, "ap_unit": "mV", "si_unit": "mV", "emg_unit": "uV"},
    "a list for vectors": {"ap": AP, "si": SI, "fs": 2000, "channels": cells("ap", "si"), "units": cells("mV", "mV")},
    "in the names": {"ap_mV": AP, "si_mV": SI, "fs": 2000},
    "not another's": {"emg": EMG, "acc": {"ap": AP, "si": SI, "fs": 2000, "unit": "mV"}},
    "cells": {"data": SWAPPED.T, "chan_names": cells("SI", "AP"), "chan_units": cells("mV", "mV"), "fs": 2000},
    "with time": {"data": np.c_[T * 1e3, SWAPPED], "columns": cells("t", "SI", "AP"), "units": cells("ms", "mV", "mV")},
    "importdata": {"data": np.c_[T, SWAPPED], "colheaders": cells("Time (s)", "SI (mV)", "AP (mV)")},
    "a header": {"data": SWAPPED, "header": cells("SI (mV)", "AP (mV)"), "fs": 2000},
    "any name for the names": {"data": SWAPPED, "axes": cells("SI", "AP"), "unit": "mV", "fs": 2000},
    "BIOPAC": {
        "data": np.c_[OTHER, SWAPPED],
        "labels": ["EMG100C", "SI     ", "AP     "],
        "units": ["Volts", "mV   ", "mV   "],
        "isi": 0.5,
        "isi_units": "ms",
        "start_sample": 0,
    },
    "Spike2": {"neck_Ch1": spike2("SI", SI), "neck_Ch2": spike2("AP", AP), "neck_Ch3": spike2("EMG", OTHER)},
    "a struct a channel": {
        "channels": structs(
            {"name": "SI", "data": SI, "units": "mV", "samples_per_second": 2000.0},
            {"name": "EMG", "data": EMG["x"], "units": "uV", "samples_per_second": 4000.0},
            {"name": "AP", "data": AP, "units": "mV", "samples_per_second": 2000.0},
        )
    },
    "EEGLAB": {
        "EEG": {
            "data": SWAPPED.T,
            "srate": 2000,
            "times": T * 1e3,
            "unit": "mV",
            "chanlocs": structs({"labels": "SI"}, {"labels": "AP"}),
        }
    },
    "FieldTrip": {
        "data": {
            "trial": cells(SWAPPED.T, None)[:1],
            "time": cells(T, None)[:1],
            "label": cells("SI", "AP"),
            "fsample": 2000,
            "hdr": {"chanunit": cells("mV", "mV")},
        }
    },
}


@pytest.mark.parametrize("form", IN_MILLIVOLTS)
def test_names_and_units_are_taken_from_the_variables_beside_a_signal(read, form):
    assert read(IN_MILLIVOLTS[form]).is_signal(2000, "mV")


@pytest.mark.parametrize(
    ("variables", "option"),
    [
        ({"emg": EMG, "acc": {"ap": AP, "si": SI}}, "rate"),
        ({"video": {"fs": 60.0}, "ap": AP, "si": SI}, "rate"),
        ({"filter": {"fs": 500.0}, "ap": AP, "si": SI}, "rate"),
        ({"fs": 2000.0, "rate": 1000.0, "ap": AP, "si": SI}, "rate"),
        ({"fs": 1000.0, "time_s": T, "ap": AP, "si": SI}, "rate"),
        ({"fs": 20_000.0, "fs_new": 2000.0, "ap": AP, "si": SI}, "rate"),
        ({"fs": 2.0, "ap": AP, "si": SI}, "rate"),
        ({"trial1": {"ap": AP, "fs": 2000}, "trial2": {"ap": ML, "fs": 2000}}, "variable"),
        ({"one": {"ap": AP, "fs": 2000}, "two": {"ap": ML, "si": SI, "fs": 2000}}, "variable"),
        ({"ap": AP, "si": SI, "fs": 2000, "units": cells("g", "mV")}, "units"),
    ],
)
def test_what_a_workspace_leaves_open_is_a_question(read, variables, option):
    with pytest.raises(Question) as asked:
        read(variables)
    assert asked.value.option == option


@pytest.mark.parametrize("form", [{"do_compression": True}, {"format": "4"}, {"oned_as": "column"}])
def test_every_older_version_is_read_as_scipy_wrote_it(read, form):
    variables = {"si": SI, "ap": AP, "fs": 2000.0, "units": "mV"}
    assert read(variables, lambda path, found: savemat(path, found, **form)).is_signal(2000, "mV")


def test_a_cut_off_file_says_so(read, tmp_path):
    read(PLAIN["in kHz"])
    (tmp_path / "a.mat").write_bytes((tmp_path / "a.mat").read_bytes()[:-100])
    with pytest.raises(RecordingError, match="cut off"):
        lab_files.read(tmp_path / "a.mat")


def labchart(blocks, rates_hz, titles=("SI ", "AP "), **more):
    """`blocks` has each channel's samples, or None where it was switched off."""
    lengths = np.array([[0 if x is None else len(x) for x in block] for block in blocks])
    ends = lengths.cumsum().reshape(lengths.shape)
    return {
        "data": np.concatenate([x for block in blocks for x in block if x is not None]),
        "datastart": np.where(lengths, ends - lengths + 1.0, -1).T,
        "dataend": np.where(lengths, ends, -1.0).T,
        "samplerate": np.array(rates_hz, float).T,
        "titles": list(titles),
        "unittext": ["V ", "mV"],
        "unittextmap": np.full(lengths.T.shape, 2.0),
        "tickrate": np.max(rates_hz, axis=1)[:, None],
        "blocktimes": 740_000 + 10 * np.arange(len(blocks)) / 86_400,
    } | more


def test_labcharts_vector_is_parted_into_channels_at_their_own_rates(read):
    variables = labchart([[SI, None, EMG["x"], AP]], [[2000, 0, 4000, 2000]], ("SI ", "Ch2", "EMG", "AP "))
    found = read(variables)
    assert found.is_signal(2000, "mV")
    assert "'Ch2'" in found.warnings
    assert "'EMG' at 4000 Hz" in found.warnings


def test_labcharts_blocks_are_placed_by_their_clocks_with_comments_as_marks(read):
    comments = {"com": np.array([[-1, 1, 100, 1, 1], [2, 2, 20, 1, 2]], float), "comtext": ["sip  ", "cough"]}
    found = read(labchart([[SI, AP], [SI, AP]], [[2000, 2000]] * 2, **comments))
    assert found.gaps == [(400, 20_000)]
    assert found.marks == [(100, "sip"), (20_000, "Block 2"), (20_020, "cough")]
    assert np.array_equal(found.values["ap"][20_000:], AP)


def test_labcharts_blocks_at_other_rates_are_chosen_from(read):
    variables = labchart([[OTHER, ML], [SI, AP]], [[1000, 1000], [2000, 2000]])
    with pytest.raises(Question, match="run2"):
        read(variables)
    assert read(variables, variable="run2").is_signal(2000, "mV")


def test_labcharts_whole_numbers_are_scaled(read):
    counts = [np.round(x * 1e5 - 7).astype("i2") for x in (SI, AP)]
    scale = {"scaleunits": np.full((2, 1), 1e-5), "scaleoffset": np.full((2, 1), 7.0)}
    assert read(labchart([counts], [[2000, 2000]], **scale)).is_signal(2000, "mV")
