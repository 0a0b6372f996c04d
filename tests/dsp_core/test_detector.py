import numpy as np
import pytest

from dsp_core.detection.cmeans import find_spans, fuzzy_cmeans
from dsp_core.detection.doubts import Unclear
from dsp_core.detection.frames import FRAME_SAMPLES
from dsp_core.detection.rest import _running_maximum
from models.events.whole_signal import find_events
from tests.support import references
from tests.support import synthetic as s

RATE = s.RATE


@pytest.fixture
def rng():
    return np.random.default_rng(5)


def spans(x, kind="swallow", rate_hz=RATE):
    return [(event.onset / rate_hz, event.offset / rate_hz) for event in find_events(x, rate_hz) if event.kind == kind]


def are_near(found, expected):
    return len(found) == len(expected) and np.allclose(found, expected, atol=0.3)


def test_the_spline_papers_swallows_are_captured_at_5_to_30_db():
    captured = false = 0
    for seed in range(24):
        x, _, truth = s.spline_paper(seed, 5 + 5 * (seed % 6))
        found = spans(x)
        shares = np.array([[max(0, min(b, d) - max(a, c)) / (b - a) for c, d in found] for a, b in truth])
        captured, false = captured + np.sum(shares.max(axis=1) > 0.9), false + np.sum(shares.max(axis=0) == 0)
    assert captured >= 0.97 * 120
    assert false <= 0.02 * 120


@pytest.mark.parametrize(("scale", "offset"), [(1e-6, 0), (1e5, -3e6), (-1, 9.81)])
def test_scale_and_offset_change_nothing(rng, scale, offset):
    x = s.scene(rng, 12, (3, s.swallow(rng)), (8, s.swallow(rng, 2)))
    assert are_near(spans(x), [(3, 4), (8, 10)])
    assert spans(x * scale + offset) == spans(x)


def test_a_swallow_is_found_on_whichever_axis_has_it(rng):
    x = np.column_stack([np.zeros(8 * RATE), s.scene(rng, 8), s.scene(rng, 8, (4, s.swallow(rng)))])
    assert are_near(spans(x), [(4, 5)])


def test_a_weak_swallow_is_found_soon_after_a_strong_one(rng):
    assert are_near(
        spans(s.scene(rng, 10, (3, s.swallow(rng, 1, 0.1)), (5, s.swallow(rng, 1, 0.01)))), [(3, 4), (5, 6)]
    )


@pytest.mark.parametrize("reach", range(1, 11))
def test_the_running_maximum_is_that_of_each_window(rng, reach):
    values = rng.random(30)
    expected = np.lib.stride_tricks.sliding_window_view(values, reach).max(axis=1)
    _running_maximum(values, reach)
    assert np.array_equal(values[: len(expected)], expected)


def quiet_frames_before_the_report(x):
    swallow = next(event for event in find_events(x, RATE) if event.kind == "swallow")
    return swallow.frames - swallow.offset // FRAME_SAMPLES


def test_a_swallow_that_stillness_follows_is_reported_before_its_ending_quiet_has_passed(rng):
    assert quiet_frames_before_the_report(s.scene(rng, 8, (3, s.swallow(rng)))) <= 7


def stir(hz, size):
    return size * np.sin(2 * np.pi * hz * np.arange(RATE // 10) / RATE)


@pytest.mark.parametrize(("hz", "size"), [(12, 0.004), (300, 0.012)], ids=["movement", "sound"])
def test_it_is_not_if_anything_stirs_in_the_preview(rng, hz, size):
    x = s.scene(rng, 8, (3, s.swallow(rng)), (4.46, stir(hz, size)))
    assert spans(x)[0][1] < 4.2
    assert quiet_frames_before_the_report(x) >= 13


def test_an_early_report_does_not_cut_off_a_last_movement_after_a_short_lull(rng):
    x = s.scene(rng, 8, (3, s.swallow(rng)), (4.35, stir(12, 0.004)))
    assert spans(x)[0][1] > 4.45


def test_swallows_in_a_row_are_counted(rng):
    onsets = 2 + 1.9 * np.arange(12)
    assert are_near(spans(s.scene(rng, 27, *((at, s.swallow(rng)) for at in onsets))), [(at, at + 1) for at in onsets])


def test_a_swallow_one_second_into_a_short_recording_is_found(rng):
    assert are_near(spans(s.scene(rng, 8, (1, s.swallow(rng, 0.8)))), [(1, 1.8)])


def test_swallows_cut_by_the_start_and_the_end_say_so(rng):
    x = s.scene(rng, 12, (0, s.swallow(rng, 2)), (5, s.swallow(rng)), (10, s.swallow(rng, 2)))[RATE:-RATE]
    assert [event.cut_at for event in find_events(x, RATE)] == ["start", None, "end"]


def test_a_drifting_noise_floor_is_followed(rng):
    x = rng.normal(size=90 * RATE) * np.geomspace(0.002, 0.04, 90 * RATE)
    x += s.scene(rng, 90, (5, s.swallow(rng, 1, 0.01)), (80, s.swallow(rng, 1, 0.1)), noise=0)
    assert are_near(spans(x), [(5, 6), (80, 81)])


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: [],
        lambda rng: [(0, s.pulse(20))],
        lambda rng: [(0, s.hum(20, 50))],
        lambda rng: [(0, s.hum(20, 60, 0.3))],
        lambda rng: [(0, s.head_motion(rng, np.arange(20 * RATE) / RATE, "si"))],
        lambda rng: [(3, s.chin_tuck()), (9, s.chin_tuck("linear")), (15, s.chin_tuck("jerk", 0.5, 0))],
    ],
    ids=["rest", "pulse", "50 Hz", "60 Hz", "head motion", "chin tucks"],
)
def test_what_is_no_swallow_gives_no_event(rng, make):
    assert find_events(s.scene(rng, 20, *make(rng)), RATE) == []


def test_a_tap_is_left_for_a_person_to_settle(rng):
    x = s.scene(rng, 20, (3, s.tap()), (7, s.tap(2, 30)), (11, s.tap(0.2, 300)))
    assert [(event.kind, event.reason) for event in find_events(x, RATE)] == [
        ("possible_swallow", Unclear.TAP_LIKE)
    ] * 3


def test_speech_and_coughs_are_events_of_their_own_also_in_hum(rng):
    x = s.scene(rng, 16, (0, s.hum(16, size=0.01)), (3, s.voice(rng)), (7, s.cough(rng)), (11, s.swallow(rng)))
    assert [(event.kind, round(event.onset / RATE)) for event in find_events(x, RATE)] == [
        ("speech", 3),
        ("cough", 7),
        ("swallow", 11),
    ]


def test_fuzzy_cmeans_agrees_with_bezdeks_updates(rng):
    values = np.r_[rng.normal(1, 0.3, 300), rng.normal(4, 1, 60)]
    (centres, high), (expected_centres, membership) = fuzzy_cmeans(values), references.cmeans(values)
    assert centres == pytest.approx(expected_centres)
    assert high == pytest.approx(membership[:, 1], abs=1e-7)


def test_sequential_cmeans_reaches_a_weak_swallow_that_the_plain_form_misses(rng):
    variance = rng.uniform(1, 1.3, 200)
    variance[30:45], variance[100:110] = 2500, 50
    assert find_spans(variance, sequential=False) == [(30, 45)]
    assert find_spans(variance, sequential=True) == [(30, 45), (100, 110)]


@pytest.mark.parametrize(("start_s", "stop_s"), [(0, 4), (11, 12), (11, 17), (8, 24)])
def test_a_dropout_changes_nothing_that_is_found_after_it(start_s, stop_s):
    rng = np.random.default_rng(0)
    x = s.scene(rng, 36, *((stop_s + at_s, s.swallow(rng)) for at_s in (3, 9)))
    whole = spans(x)
    x[start_s * RATE : stop_s * RATE] = 0
    assert [event.kind for event in find_events(x, RATE)] == ["swallow"] * 2
    assert np.allclose(spans(x), whole, atol=0.1)


def test_bursts_in_a_signal_with_no_noise_are_found():
    rng, x = np.random.default_rng(0), np.zeros(20 * RATE)
    for at_s in (3, 7, 11, 15):
        x[at_s * RATE : (at_s + 1) * RATE] = s.swallow(rng, 1)
    assert [round(sum(span) / 2 - 0.5) for span in spans(x)] == [3, 7, 11, 15]


def cut_coughs(x):
    return [(event.kind, event.onset / RATE) for event in find_events(x, RATE) if event.reason is Unclear.CUT_COUGH]


@pytest.mark.parametrize("kept_s", [0.04, 0.08, 0.1])
def test_a_cough_that_either_end_of_the_signal_cuts_short_is_left_to_a_person(rng, kept_s):
    x = s.scene(rng, 8, (4, s.cough(rng)))
    assert cut_coughs(x[: round((4 + kept_s) * RATE)]) == [("possible_swallow", pytest.approx(4, abs=0.05))]
    assert cut_coughs(x[round((4.35 - kept_s) * RATE) :]) == [("possible_swallow", 0)]
    assert cut_coughs(x) == []


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_hum_that_stops_with_the_signal_is_no_cut_cough(rng, mains_hz):
    x = s.scene(rng, 5, (0, np.sin(2 * np.pi * mains_hz * np.arange(5 * RATE) / RATE)))
    assert [cut_coughs(x[cut : -1 - 3 * cut]) for cut in range(0, 200, 13)] == [[]] * 16
