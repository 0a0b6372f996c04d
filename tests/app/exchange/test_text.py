import lvmio
import numpy as np
import pytest

from app.exchange.cautions import Caution
from app.exchange.decisions import remembered_warnings
from app.exchange.interpreting.names import role_in, unit_in
from app.exchange.interpreting.tracks import split_at_bad_cells
from app.exchange.opening import open_recording
from app.exchange.read_options import ReadOptions
from app.session.recording import RecordingError
from hardware.stream import Block

X = np.random.default_rng(0).normal(size=(60, 2)).round(5)
ROWS = [f"{k / 2000:.4f},{a},{b}" for k, (a, b) in enumerate(X)]
CLEAN = "\n".join(["Time (s),AP (g),SI (g)", *ROWS, ""])


@pytest.fixture
def read(tmp_path):
    def read(content, name="données ü.CSV", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        with open_recording(tmp_path / name, ReadOptions(**options)) as recording:
            recording.x, recording.found_gaps = recording.array(), [(g.start, g.stop) for g in recording.gaps()]
            return recording

    return read


FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "code page": ("Étude n° 1\n" + CLEAN).encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "quoted": "\n".join(",".join(f'"{cell}"' for cell in line.split(",")) for line in CLEAN.splitlines()),
    "quoted decimal commas": "\n".join(
        ",".join(f'"{c.replace(".", ",")}"' for c in line.split(",")) for line in CLEAN.splitlines()
    ),
    "titles": "Study 12, visit 3\nOperator,AB\n,,\n\n" + CLEAN,
    "comments": "# made by a script\n# " + CLEAN + "# end\n",
    "empty rows": CLEAN.replace("\n", "\n\n", 9).replace("\n0.0100", "\n,,\n0.0100") + ",,\n\n",
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "text column": CLEAN.replace("\n", ",rest\n"),
    "units row": "\n".join(["time,A-P,S-I", "s,g,g", *ROWS]),
    "repeated header": CLEAN.replace("\n0.0100", "\nTime (s),AP (g),SI (g)\n0.0100"),
    "minus sign": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "milliseconds": "\n".join(["time_ms,ap_g,si_g", *(f"{k / 2},{a},{b}" for k, (a, b) in enumerate(X))]),
    "stamps over midnight": "\n".join(
        [
            "Timestamp,ap_g,si_g",
            *(
                f"{np.datetime64('2026-01-01T23:59:59.99') + np.timedelta64(500 * k, 'us')},{a},{b}"
                for k, (a, b) in enumerate(X)
            ),
        ]
    ),
    "rate in a title": "\n".join(["Sampling rate: 2 kHz", "ap_g,si_g", *(f"{a},{b}" for a, b in X)]),
    "SignalExpress": "\n".join(
        [
            "channel names:",
            "AP (g)\tSI (g)",
            "start times:",
            "1/2/2020 10:00:00.1",
            "dt:",
            "0.000500",
            "data:",
            *(f"{a:E}\t{b:E}" for a, b in X),
        ]
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_text_as_people_save_it_gives_the_clean_files_samples(read, form):
    found = read(FORMS[form])
    assert np.array_equal(found.x, X)
    assert (found.info.rate_hz, list(found.info.sensors), found.warnings) == (2000, ["ap", "si"], [])


@pytest.mark.parametrize("cell", ["", "NaN", "inf", "#N/A", "error", "1e999", "1e30", "-9.9e37"])
@pytest.mark.parametrize("at", [0, 17])
def test_a_bad_cell_is_a_gap_that_shifts_nothing(read, cell, at):
    rows = [f"{a},{cell if k == at else b}" for k, (a, b) in enumerate(X)]
    found = read("\n".join(["ap,si", *rows]), rate_hz=2000)
    assert found.found_gaps == [(at, at + 1)]
    assert np.array_equal(found.x[at + 1 :], X[at + 1 :])


def test_a_spreadsheet_error_in_the_first_time_cell_drops_no_row(read):
    assert np.array_equal(read(CLEAN.replace("0.0000,", "#DIV/0!,")).x, X)


def test_a_line_of_words_between_timed_rows_is_no_sample(read):
    found = read(CLEAN.replace("\n0.0100", "\nsip given\n0.0100"))
    assert (found.x.tolist(), found.info.rate_hz) == (X.tolist(), 2000)


def test_a_stray_byte_leaves_the_rest_of_a_utf_8_file_as_it_is(read):
    found = read(CLEAN.replace("AP (g)", "AP é? (g)").encode().replace(b"?", b"\xeb"))
    assert found.info.channels[0].name == "AP éë (g)"


def test_a_blank_line_in_a_lone_column_is_an_empty_cell(read):
    assert read("\n".join(["ap", *map(str, X[:9, 0]), "", *map(str, X[10:, 0]), "", ""]), rate_hz=2000).found_gaps == [
        (9, 10)
    ]


def test_a_jump_in_time_is_a_gap_of_its_length(read):
    found = read("\n".join(["t,ap,si", *ROWS[:20], *ROWS[27:]]))
    assert (found.found_gaps, found.info.rate_hz, found.samples) == ([(20, 27)], 2000, 60)


def test_a_cut_off_last_row_is_left_out_with_a_warning(read):
    found = read(CLEAN[: CLEAN.rindex(",")])
    assert (found.samples, found.warnings) == (59, ["The last row is cut off, and is left out."])


def test_host_stamps_that_repeat_give_the_rate_and_only_a_lasting_jump_is_a_gap(read):
    taken_s = np.delete(np.arange(20_000), slice(12_000, 13_000)) / 1925
    stamped_s = np.ceil(taken_s / 0.015) * 0.015
    stamped_s[(stamped_s > 2) & (stamped_s < 2.3)] = 2.3  # the host stalls, and catches up
    found = read("\n".join(["time,ap", *(f"{t:.3f},{k % 7}" for k, t in enumerate(stamped_s))]))
    assert found.info.rate_hz == pytest.approx(1925, abs=6)
    assert found.found_gaps == [(12_000, pytest.approx(13_000, abs=30))]


@pytest.mark.parametrize(
    ("content", "options", "cure"),
    [
        ("ap,si\n1.5,2\n2.5,1\n", {}, "--rate"),
        ("12,5\n13,7\n11,2\n", {"rate_hz": 1000}, "--channels"),
        ("AP 1,AP 2\n1.5,2\n", {"rate_hz": 1000}, "--channels"),
        (CLEAN, {"channels": "ap,si,ml"}, "there are 2"),
        (CLEAN, {"channels": "ap,up"}, "not 'up'"),
        (CLEAN, {"units": "furlongs"}, "--units"),
        ("t,ap,si\n0,1.5 g,1\n0.1,2.5 g,2\n", {}, "unlike '2.5 g'"),
        ("ap,si\n", {"rate_hz": 1000}, "no column of numbers"),
        ("1.5," * 300 + "\n" + "2.5," * 300, {"rate_hz": 1000}, "limit is 256"),
        ("1" * 100_000, {}, "longer than"),
        ("t,ap\n0,1\n0.001,2\n0.002,1\n0.003,1\n1e12,3\n", {}, "the limit is"),
    ],
    ids=range(11),
)
def test_what_is_ambiguous_or_too_large_is_refused_with_the_cure(read, content, options, cure):
    with pytest.raises(RecordingError, match=cure):
        read(content, **options)


def test_a_lone_comma_is_settled_by_the_header_or_the_channels(read):
    assert read("ap\n12,5\n13,7\n", rate_hz=1000).x.tolist() == [[12.5], [13.7]]
    assert read("12,5\n13,7\n", rate_hz=1000, channels="ap,si").x.tolist() == [[12, 5], [13, 7]]


def test_every_guess_comes_with_a_warning(read):
    found = read("\n".join(ROWS))
    assert np.array_equal(found.x, X)
    assert ["taken as time" in found.warnings[0], "ap, si" in found.warnings[1], "taken as g" in found.warnings[2]] == [
        True
    ] * 3


def test_a_warning_keeps_its_code_in_a_session(read):
    found = read("\n".join(ROWS))
    codes = [Caution.FIRST_COLUMN_IS_TIME, Caution.ROLES_GUESSED, Caution.UNIT_GUESSED]
    assert [[warning.code for warning in each] for each in (found.warnings, remembered_warnings(found))] == [codes] * 2


@pytest.mark.parametrize(
    ("name", "role", "unit"),
    [
        ("AP", "ap", None),
        ("Anterior-Posterior (g)", "ap", "g"),
        ("accelSI_mV", "si", "mV"),
        ("M/L [m/s^2]", "ml", "m/s²"),
        ("Microphone (Volts)", "mic", "V"),
        ("Voltage - Dev1_ai0", None, "V"),
        ("Volume (ml)", None, None),
        ("tap", None, None),
    ],
)
def test_roles_and_units_come_from_names(name, role, unit):
    assert (role_in(name), unit_in(name)) == (role, unit)


def lvm(rows, start="10:00:00", delta="0,000488", x_column=True):
    header = (
        f"Channels\t1\nDate\t2026/01/02\nTime\t{start}\nY_Unit_Label\tg\nX0\t0\nDelta_X\t{delta}\n***End_of_Header***\n"
    )
    body = (f"{f'{k / 2048:.6f}' if x_column else ''}\t{k % 5}.5\n".replace(".", ",") for k in range(rows))
    return (
        "LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\t\n\n"
        + header
        + "X_Value\tAP\tComment\n"
        + "".join(body)
    )


def test_lvm_agrees_with_lvmio(read):
    found = read(lvmio.format_lvm({"AP": X[:, 0].tolist(), "SI": X[:, 1].tolist()}), "a.lvm")
    assert np.array_equal(found.x, X)


def test_lvms_rounded_step_is_corrected_by_its_x_column_or_else_warned_of(read):
    assert read(lvm(3000), "a.lvm").info.rate_hz == 2048
    assert "rounded step" in read(lvm(3000, x_column=False), "a.lvm").warnings[0]


@pytest.mark.parametrize("x_column", [True, False])
def test_appended_lvm_runs_are_placed_by_their_clocks(read, x_column):
    runs = [lvm(2048, start, "4,8828125E-4", x_column) for start in ("10:00:00", "10:00:01", "10:00:04,5")]
    found = read("\n".join(runs), "a.lvm")
    assert (found.found_gaps, found.samples) == ([(4096, 9216)], 9216 + 2048)


def test_a_number_too_large_to_use_is_not_called_unreadable():
    _, gap, _ = split_at_bad_cells(Block(0, np.array([[9e29], [1e30], [0.0]])), [0])
    assert (gap.start, gap.stop, "too large (1e30 or more)" in gap.reason) == (1, 2, True)
