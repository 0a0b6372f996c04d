"""Make a mark of each row that is another event than a swallow, such as a cough. A detector learns from them too."""

from collections.abc import Mapping, Sequence

from app.exchange.decisions import Remarks, shorten
from app.exchange.labels.times import Times
from app.session.annotations import Mark
from app.session.recording import Recording
from app.wording import counted

LABELLED = "labelled"  # the kind of these marks


def read_other_events(
    recording: Recording, texts: Mapping[int, str], readings: Sequence[Times], remarks: Remarks
) -> list[Mark]:
    """Return a mark for each line of `texts`, with that text, and its end as the detail `offset`.

    Where raters' times stand side by side there is a reading for each, and the first that has a time counts.
    """
    rate_hz = recording.info.rate_hz
    marks = []
    untimed = []
    for line, text in texts.items():
        onset_s, offset_s = next((times[line] for times in readings if times[line][0] is not None), (None, None))
        if onset_s is None or onset_s >= recording.duration_s:
            untimed.append(str(line))
            continue
        offset = round((offset_s or onset_s) * rate_hz)
        marks.append(Mark(at=round(onset_s * rate_hz), kind=LABELLED, text=text, details={"offset": offset}))
    if untimed:
        count = counted(len(untimed), "other event")
        remarks.warn(f"Left out {count} with no time within the recording: line {shorten(untimed)}.")
    return marks
