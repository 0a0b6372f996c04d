"""The text that recorders and microcontrollers write."""

import numpy as np
import pytest

from app.exchange.decisions import Question
from tests.app.exchange.test_text import lvm
from tests.support import lab_files
from tests.support.lab_files import AP, COUNT, OTHER, SI, rows, stamps, table

T = COUNT / 2000


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "a.txt").write_bytes(text.encode("cp1252"))
        return lab_files.read(tmp_path / "a.txt", **options)

    return read


def labchart(*columns, interval="0.0005 s", day="46085.5", titles="SI\tAP", units="mV\tmV", decimal=".", comments=None):
    head = [
        f"Interval=\t{interval}",
        *([f"ExcelDateTime=\t{day}\t04/03/2026 12:00:00"] if day else []),
        "TimeFormat=\tStartOfBlock",
        "DateFormat=\t",
        f"ChannelTitle=\t{titles}",
        "Range=\t10.000 V\t10.000 V",
        *([f"UnitName=\t{units}", "TopValue=\t2.0\t2.0", "BottomValue=\t-2.0\t-2.0"] if units else []),
    ]
    lines = rows(*columns, delimiter="\t", decimal=decimal)
    for row, text in (comments or {}).items():
        lines[row] += f"\t{text} "
    return "\r\n".join([*(line.replace(".", decimal) for line in head), *lines, ""])


def biopac(*columns, step="0.5 msec/sample", heading="sec\tCH1\tCH2\t", counts="\t400\t400\t", names="SI\nmV\nAP\nmV"):
    head = f"C:\\data\\neck 2.acq\n{step}\n{len(names.splitlines()) // 2} channels\n{names}\n{heading}\n{counts}"
    delimiter = "," if "," in heading else "\t"
    return table(head, *columns, [""], delimiter=delimiter, decimal="," if "," in step else ".")


FORMS = {
    "LabChart": labchart(T, SI, AP),
    "LabChart, no time": labchart(SI, AP),
    "LabChart, decimal commas": labchart(T, SI, AP, decimal=","),
    "LabChart, in ms": labchart(T, SI, AP, interval="0.5 ms"),
    "LabChart, in µs": labchart(T, SI, AP, interval="500 µs"),
    "LabChart, a selection": labchart(T + 123.4, SI, AP),
    "LabChart, date and time": labchart(["04/03/2026"] * 400, stamps(2000), SI, AP),
    "LabChart, seconds of the day": labchart(["3/4/2026"] * 400, T + 43_200, SI, AP),
    "LabChart, a channel off": labchart(T, SI, ["NaN"] * 400, AP, titles="SI\tChannel 2\tAP", units="mV\t*\tmV"),
    "LabChart, a # in a title": labchart(T, SI, AP, titles="SI #1\tAP #2"),
    "LabChart, commas": labchart(T, SI, AP).replace("\t", ","),
    "LabChart, no range": labchart(T, SI, AP, units="").replace("10.000 V", "200.00 mV"),
    "BIOPAC": biopac(T, SI, AP),
    "BIOPAC, minutes": biopac((T / 60).round(6), SI, AP, heading="min\tCH1\tCH2\t"),
    "BIOPAC, milliSec": biopac(T * 1000, SI, AP, heading="milliSec\tCH3\tCH16\t"),
    "BIOPAC, no time": biopac(SI, AP, heading="CH1\tCH2\t", counts="400\t400\t"),
    "BIOPAC, no counts": biopac(T, SI, AP, counts=""),
    "BIOPAC, no heading": biopac(SI, AP, heading="", counts=""),
    "BIOPAC, commas": biopac(T, SI, AP, heading="sec,CH1,CH2,", counts=",400,400,"),
    "BIOPAC, decimal commas": biopac(T, SI, AP, step="0,5 msec/sample"),
    "BIOPAC, a rate": biopac(T, SI, AP, step="2000 samples/sec"),
    "BIOPAC, worded counts": biopac(T, SI, AP, counts="\t400 samples\t400 samples\t"),
    "BIOPAC, a slow channel": biopac(
        T,
        *(SI, ["0.25" if k % 8 == 0 else "" for k in COUNT], AP),
        heading="sec\tCH1\tCH2\tCH3\t",
        counts="\t400\t50\t400\t",
        names="SI\nmV\nRSP\nVolts\nAP\nmV",
    ),
    "BIOPAC, no unit for one": biopac(
        T, SI, AP, OTHER, heading="sec\tCH1\tCH2\tCH3\t", counts="\t400\t400\t400\t", names="SI\nmV\nAP\nmV\nspare\n "
    ),
    "Spike2": table('"Time"\t"1 SI (mV)"\t"2 AP (mV)"\t"31 Keyboard"', T, SI, AP, 0 * T, delimiter="\t"),
    "PicoScope": table("Time,AP,SI\n(ms),(mV),(mV)\n\n", T * 1000, AP, SI),
    "WinDaq": table(
        '"WinDaq","Samples per sec.",2000\n"Relative Time","Date","Time Stamp UTC","AP","SI","Chn 1 Events"\n'
        '"sec","","","mV","mV",""',
        *(T, ["03/04/26"] * 400, ["10:00:00"] * 400, AP, SI, [""] * 400),
    ),
    "Gulf Coast": table(
        ";Title, logger\n;Version, 1\n;SampleRate, 2000,Hz\n;Deadband, 0, counts\n;Units, mV\n;Headers, time,AP,SI",
        *(T, AP, SI),
    )
    + ";shutdown: switched off\n",
    "MCC": table(
        "Device: USB-1608\nChannel Count: 2\nScan Rate: 2000\nSample Count: 400\nSample,Date/Time,AP (mV),SI (mV)",
        *(COUNT + 1, [s[:-6] + s[-3:] for s in stamps(2000, "{:%m/%d/%Y %I:%M:%S.%f %p}")], AP, SI),
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_recorders_export_gives_its_samples_rate_and_units(read, form):
    found = read(FORMS[form])
    assert found.is_signal(2000, "mV")
    assert found.gaps == []


def test_labcharts_comments_are_marks_and_its_blocks_are_placed_by_their_clocks(read):
    first = labchart(T, SI, AP, comments={0: "#* start", 100: "#1 sip 5 ml #* cough"})
    second = labchart(T, SI, AP, day=f"{46085.5 + 10 / 86_400:.11f}", comments={20: "#2 gorgée"})
    found = read(first + second)
    assert found.gaps == [(400, 20_000)]
    assert found.marks == [(0, "start"), (100, "sip 5 ml"), (100, "cough"), (20_000, "Block 2"), (20_020, "gorgée")]
    assert np.array_equal(found.values["ap"][20_000:], AP)


@pytest.mark.parametrize("other", [{"interval": "0.001 s"}, {"units": "V\tV"}, {"titles": "AP\tSI"}])
def test_blocks_recorded_with_other_settings_are_not_joined(read, other):
    text = labchart(OTHER, OTHER, **other) + labchart(SI, AP)
    with pytest.raises(Question, match=r"--variable: run1.*run2"):
        read(text)
    assert read(text, variable="run2").is_signal(2000, "mV")


def test_labcharts_blocks_without_headers_are_parted_where_time_starts_again(read):
    found = read(table("", np.tile(T, 2), np.tile(AP, 2), np.tile(SI, 2), delimiter="\t"))
    assert (found.rate_hz, found.gaps) == (2000, [(400, 401)])


def lines(form, *columns):
    return "\n".join(form.format(*row) for row in zip(*columns, strict=True)) + "\n"


MONITOR = [stamp[:12] for stamp in stamps(2000)]
SERIAL = {
    "stamps": lines("{} -> {},{}", MONITOR, AP, SI),
    "stamps, tabs": lines("{} -> {}\t{}", MONITOR, AP, SI),
    "stamps, spaces": lines("{} -> {} {}", MONITOR, AP, SI),
    "stamps, a greeting": "09:59:59.000 -> ADXL345 found at 0x53\n" + lines("{} -> {}, {}", MONITOR, AP, SI),
    "stamps, names": "09:59:59.990 -> si,ap\n" + lines("{} -> {},{}", MONITOR, SI, AP),
    "bracketed stamps": lines("[2026-03-04 {}] {};{}", MONITOR, AP, SI),
    "PlatformIO": lines("{} > {},{}", MONITOR, AP, SI),
    "CoolTerm": lines("2026-03-04 {}\t{},{}", MONITOR, AP, SI),
    "Android": lines("{} {},{}", MONITOR, AP, SI),
    "plotter": lines("si:{},ap:{}", SI, AP),
    "plotter, tabs": lines("X:{}\tY:{}", AP, SI),
    "equals": lines("ax = {} | ay = {}", AP, SI),
    "units": lines("X: {} g  Y: {} g", AP, SI),
    "stamps and names": lines("{} -> AP: {} SI: {}", MONITOR, AP, SI),
    "a counter": lines("n={} x={} y={}", COUNT, AP, SI),
    "a clock": lines("t:{},x:{},y:{}", COUNT * 500, AP, SI),
    "names as cells": lines("AP,{},SI,{}", AP, SI),
    "names as words": lines("SI {} AP {}", SI, AP),
    "a tag": lines("$ACC,{},{}", AP, SI),
    "a prefix": lines("Accel: {}, {}", AP, SI),
    "decimal commas": lines("X: {}  Y: {}", AP, SI).replace(".", ","),
    "brackets": lines("({}, {})", AP, SI),
    "JSON": lines('{{"si": {}, "ap": {}}}', SI, AP),
    "PuTTY": "=~=~=~=~= PuTTY log 2026.03.04 10:00:00 =~=~=~=~=\nInitializing...\n" + lines("{},{}", AP, SI),
    "begun in mid-line": "32\n" + lines("{},{}", AP, SI),
}


@pytest.mark.parametrize("form", SERIAL)
def test_a_serial_monitors_log_gives_its_values_and_not_its_stamps(read, form):
    found = read(SERIAL[form], rate_hz=2000)
    assert found.is_signal(2000)
    assert len(found.names) == 2


def test_an_lvm_comment_is_a_mark_and_runs_at_other_rates_are_not_joined(read):
    assert read(lvm(100).replace("\t3,5\n", "\t3,5\tsip\\2C thin\n", 1)).marks == [(3, "sip, thin")]
    with pytest.raises(Question, match="run2"):
        read(lvm(100, x_column=False) + lvm(100, "10:00:05", "0,001000", x_column=False))
