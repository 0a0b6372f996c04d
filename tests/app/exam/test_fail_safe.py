"""No harm to a recording improves its result."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.problems import Fault
from app.screening.quality.survey import BlindSpot
from hardware.stream import Gap
from tests.support.exams import (
    RATE_HZ,
    at,
    event,
    frequency,
    saliva,
    sips,
    water,
)


@st.composite
def cases(draw):
    """Mostly near a pass, since only there can a fault do harm."""
    verdicts = st.sampled_from(["safe"] * 6 + ["unsafe", "undetermined", None])
    case = draw(
        st.one_of(
            st.builds(sips, verdicts, verdicts, verdicts, verdicts),
            st.builds(saliva, st.integers(1, 5)),
            st.builds(water, st.integers(2, 9), st.floats(8, 20)),
            st.builds(frequency, st.integers(3, 6)),
        )
    )
    kinds = st.sampled_from(["cough", "possible_cough", "possible_swallow", "movement", "speech"])
    case.plus(*draw(st.lists(st.builds(event, kinds, st.floats(0, case.seconds - 1)), max_size=2)))
    return case.with_lab_model() if draw(st.booleans()) else case


@pytest.mark.slow
@settings(max_examples=300)
@given(case=cases(), harm=st.sampled_from(["gap", "flat", "dropped", "damage", "stop", "cough"]), data=st.data())
def test_no_gap_damage_dropped_event_or_added_cough_makes_a_result_more_favourable(case, harm, data):
    before = case.result.outcome
    start = data.draw(st.integers(0, at(case.seconds) - 1))
    stop = min(at(case.seconds), start + data.draw(st.integers(1, 8000)))
    if harm == "dropped" or (case.events and data.draw(st.booleans())):  # right over something that was seen
        hit = data.draw(st.sampled_from(case.events or [event("noise", 0)]))
        start, stop = hit.onset, hit.offset
    if harm in ("gap", "flat", "dropped"):  # it hides every event that lies wholly within it
        case.events = [seen for seen in case.events if seen.offset > stop or seen.onset < start]
    if harm == "gap":
        case.plus(Gap(start, stop, ""))
    elif harm == "flat":
        case.plus(BlindSpot(start, stop, Fault.FLAT(channel="A-P")))
    elif harm == "dropped":
        case.plus(event("unanalysed", start / RATE_HZ, (stop - start) / RATE_HZ))
    elif harm == "cough":
        case.plus(event("cough", start / RATE_HZ))
    elif harm == "stop":  # by a crash, which leaves its tail unscreened
        case.events = [seen for seen in case.events if seen.offset <= start]
        case.stopped_at(start / RATE_HZ).plus(
            event("unanalysed", max(0, start / RATE_HZ - 12), min(12, start / RATE_HZ))
        )
    elif case.events:
        case.events.pop(data.draw(st.integers(0, len(case.events) - 1)))
    after = case.exam(damaged=["marks"] if harm == "damage" else []).result.outcome
    assert after != "no_sign" or before == "no_sign"
    assert harm != "cough" or before != "refer" or after == "refer"
