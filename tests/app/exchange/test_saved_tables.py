"""What spreadsheets, scripts and loggers do to a table of samples on saving it."""

import numpy as np
import pytest
from scipy.io import savemat

from app.exchange.decisions import Question
from app.session.recording import RecordingError
from tests.support import lab_files
from tests.support.lab_files import AP, COUNT, ROWS, SI, stamps, table

T = COUNT / 1000
PLAIN = "Time (s),AP (g),SI (g)"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "a.txt").write_text(text, encoding="utf-8")
        return lab_files.read(tmp_path / "a.txt", **options)

    return read


def printed(form):
    return "".join(form.format(k=k, ap=ap, si=si) + "\n" for k, ap, si in zip(COUNT, AP, SI, strict=True))


IN_MILLIVOLTS = {
    "one unit above two names": table("Rate,1000\nUnit,mV\nAP,SI", AP, SI),
    "one unit, padded by Excel": table("Unit,mV,\nTime,AP,SI", T, AP, SI),
    "one unit above a clock and names": table("Einheit;mV;\nZeit;AP;SI", T, AP, SI, delimiter=";", decimal=","),
    "a unit for one axis": table("Time,AP (mV),SI", T, AP, SI),
    "a column of units": table("Time,AP,SI,Unit", T, AP, SI, ["mV"] * ROWS),
    "a column of units each": table("Time,AP,Unit,SI,Unit", T, AP, ["mV"] * ROWS, SI, ["mV"] * ROWS),
    "JSON": printed('{{"ms": {k}, "si": {si}, "ap": {ap}, "unit": "mV"}}'),
    "a unit at the line's end": printed("ms: {k}  X: {ap}  Y: {si}  mV "),
    "names with spaces": table("Time [s] Acc SI [mV] Acc AP [mV]", T, SI, AP, delimiter=" "),
}


@pytest.mark.parametrize("form", IN_MILLIVOLTS)
def test_a_unit_is_found_wherever_it_is_stated(read, form):
    assert read(IN_MILLIVOLTS[form]).is_signal(1000, "mV")


@pytest.mark.parametrize(
    "head",
    [
        "Channel 1: SI\nChannel 2: AP\nTime (s),CH1 (mV),CH2 (mV)",
        "X = superior-inferior, Y = anterior-posterior\nt,X (mV),Y (mV)",
        "AP: ai1\nSI: ai0\nt,Dev1/ai0 (mV),Dev1/ai1 (mV)",
        "# column 1: time (s)\n# column 2: SI (mV)\n# column 3: AP (mV)",
    ],
)
def test_roles_in_a_legend_are_a_question_and_never_go_by_order(read, head):
    with pytest.raises(Question, match="--channels"):
        read(table(head, T, SI, AP))
    assert read(table(head, T, SI, AP), channels="si,ap").is_signal(1000, "mV")


@pytest.mark.parametrize("row", ["{k} ms,{ap} mV,{si} mV", "{k};{ap}mV;{si}mV"])
def test_units_in_the_cells_are_refused(read, row):
    with pytest.raises(RecordingError, match="in its column's name"):
        read("Time,AP,SI\n" + printed(row), rate_hz=1000)


LABCHART = "Interval=\t0.001 s\nTimeFormat=\tTimeOfDay\nDateFormat=\tM/d/yyyy\nChannelTitle=\tAP\tSI\nUnitName=\tg\tg"
TIMED = {
    "Excel's days": table(PLAIN.replace(" (s)", ""), 45356.5 + T / 86_400, AP, SI),
    "MATLAB's days": table(PLAIN.replace(" (s)", ""), [f"{739316.5 + t / 86_400:.10f}" for t in T], AP, SI),
    "minutes that pass the hour": table(PLAIN, stamps(1000, "{:%M:%S.%f}", "2026-03-04T10:59:59.8"), AP, SI),
    "a clock of 12 hours": table(PLAIN, stamps(1000, "{:%I:%M:%S.%f}", "2026-03-04T12:59:59.8"), AP, SI),
    "LabChart's date after its time": table(LABCHART, 36_000 + T, ["3/5/2024"] * ROWS, AP, SI, delimiter="\t"),
    "LabVIEW's waveforms": table(
        "waveform\t[0]\t[1]\ndelta t\t0.001\t0.001\n\ntime\tY[0]\tY[1]", stamps(1000), AP, SI, delimiter="\t"
    ),
    "names in JSON": '# {"sampling rate": 1000, "column": ["nSeq","I1","A1","A2"]}\n' + printed("{k}\t0\t{ap}\t{si}\t"),
    "pandas with no names": table("# fs: 1000\n,0,1", COUNT, AP, SI),
    "each line in one cell": f'"{PLAIN}"\n'.replace("(s)", "(ms)") + printed('"{k},{ap},{si}"'),
    "empty cells after each line": f"{PLAIN};;\n".replace("(s)", "(ms)") + printed("{k},{ap},{si};;"),
    "a closing semicolon": "# fs: 1000\n" + printed("{ap},{si};"),
}


@pytest.mark.parametrize("form", TIMED)
def test_the_samples_are_read_with_their_rate_and_no_gap(read, form):
    found = read(TIMED[form])
    assert found.is_signal(1000)
    assert found.gaps == []


@pytest.mark.parametrize(
    "text",
    [
        table(PLAIN, T, AP, SI) + "\nMean,0.001,0.002\nSD,0.05,0.05\n",
        table("fs: 1000\nAP (g),SI (g)", AP, SI) + "\nMean,SD\n0.001,0.05\n",
    ],
)
def test_statistics_below_the_table_are_no_samples(read, text):
    found = read(text)
    assert found.is_signal(1000)
    assert "left out: 'Mean', 'SD'" in found.warnings


@pytest.mark.parametrize(("digits", "rate_hz", "start_s"), [(5, 1000, 60), (5, 2048, 70), (6, 4000, 80), (4, 500, 70)])
def test_times_that_lose_a_digit_as_they_grow_make_no_gaps_and_hide_none(read, digits, rate_hz, start_s):
    count = np.arange(round((100.5 - start_s) * rate_hz))
    kept = np.delete(count, slice(2 * rate_hz, 3 * rate_hz))
    times = [f"{start_s + k / rate_hz:.{digits}g}" for k in kept]
    found = read(table("t,AP (g)", times, np.resize(AP, len(kept))))
    assert found.rate_hz == rate_hz
    assert found.gaps == [(2 * rate_hz, pytest.approx(3 * rate_hz, abs=5))]


def test_times_in_single_precision_make_no_gaps(tmp_path):
    times = (8162 + np.arange(61_000) / 2000).astype(np.float32)  # they grow coarser at 8192
    savemat(tmp_path / "a.mat", {"t": times, "ap": np.resize(AP, len(times))})
    found = lab_files.read(tmp_path / "a.mat")
    assert (found.rate_hz, found.gaps) == (2000, [])


def test_a_decimal_comma_that_first_shows_late_is_not_a_thousands_mark(read):
    values = np.concatenate([np.zeros(1500), (1000 * AP).round(1) + 0.001])
    found = read(table("AP (mg);SI (mg)", values, values, delimiter=";", decimal=","), rate_hz=1000)
    np.testing.assert_allclose(found.values["ap"], values)


def test_commas_between_both_cells_and_decimals_are_refused(read):
    with pytest.raises(RecordingError, match="semicolons or tabs"):
        read("AP,SI\n" + printed("{ap:.5f},{si:.5f}").replace(".", ","), rate_hz=1000)


def test_a_round_start_time_hides_no_gap(read):
    kept = np.delete(COUNT, 200)
    assert read(table(PLAIN, 1.7e9 + kept / 1000, AP[kept], SI[kept])).gaps == [(200, 201)]
