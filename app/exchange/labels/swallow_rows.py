"""Make a label of each row that is a swallow: its edges, its scores and what was given."""

from dataclasses import replace

from app.exchange.cautions import Caution
from app.exchange.decisions import Remarks, shorten
from app.exchange.interpreting.names import has_word
from app.exchange.labels.field_columns import find_column, find_field_columns, with_fields_of_row, without_field_columns
from app.exchange.labels.kinds import kind_columns
from app.exchange.labels.options import LabelOptions
from app.exchange.labels.owners import RATER_COLUMN, check_one_recording
from app.exchange.labels.scores import find_score_columns, score_in_text, scored, texts_with_scores
from app.exchange.labels.tiers import TRACK_COLUMNS
from app.exchange.labels.times import LONGEST_SWALLOW_S, SHORTEST_SWALLOW_S, Times
from app.exchange.spreadsheet import Sheet
from app.session.labels import Label
from app.session.recording import Recording, RecordingError
from app.wording import counted
from hardware.options import Option

_OVERRUN_S = 0.05  # a label may end this much after the recording, by rounding


def read_swallows(
    recording: Recording, sheet: Sheet, all_times: Times, options: LabelOptions, remarks: Remarks
) -> dict[int, Label]:
    """Return a label for each row that has a span of time, by line."""
    rate_hz = recording.info.rate_hz
    times = _usable_times(sheet, all_times, recording, remarks)
    sheet = replace(sheet, rows={line: sheet.rows[line] for line in times})
    check_one_recording(sheet, times, options)
    rest = without_field_columns(sheet, recording.fields, options)
    scores = find_score_columns(rest, options, remarks)
    columns = find_field_columns(sheet, recording.fields, options, remarks)
    rater_column = find_column(sheet, "rater", RATER_COLUMN, options, remarks)
    kinds = kind_columns(rest, options)
    if not scores.names and "pas" not in options.columns:
        kinds = texts_with_scores(rest, kinds, remarks)
    labels = {}
    for line, (onset_s, offset_s) in times.items():
        row = sheet.rows[line]
        rater = row[rater_column] if rater_column else ""
        rater = rater or (sheet.title if has_word(sheet.title, "rater|judge|reviewer") else "")
        ratings, consensus = scores.ratings(line, rater, remarks)
        tier = "".join(row[name] for name in kinds if has_word(name, "tier"))
        if not scores.names and "pas" not in options.columns:
            pas = max((score_in_text(row[name], tier) or 0 for name in kinds), default=0) or None
            rater = tier if pas and has_word(tier, r"rater|judge|r") else rater
            ratings = [scored(rater, pas)] if pas else []
        label = Label(
            onset=round(onset_s * rate_hz),
            offset=round(min(offset_s * rate_hz, recording.samples)),
            rater=rater,
            ratings=tuple(ratings),
            consensus=consensus,
        )
        labels[line] = with_fields_of_row(label, sheet, line, columns)
    return labels


def _usable_times(sheet: Sheet, times: Times, recording: Recording, remarks: Remarks) -> dict[int, tuple[float, float]]:
    """Check the times, and leave out a track's point marks and rows with none, such as REDCap's about the person."""
    has_points = set(TRACK_COLUMNS) <= set(sheet.names) or bool({"tmin", "duration"} & set(sheet.names))
    usable = {}
    untimed = []
    for line, (onset_s, offset_s) in times.items():
        place = f"{sheet.path}, line {line}"
        if (onset_s is None and offset_s is None) or (has_points and offset_s in (None, onset_s)):
            untimed.append(str(line))
            continue
        if onset_s is None or offset_s is None or not 0 <= onset_s < offset_s:
            problem = f"{place}: a swallow needs an onset of 0 or more, and a later offset."
            raise RecordingError(" ".join([problem, *sheet.warnings]))
        if onset_s >= recording.duration_s:
            raise RecordingError(
                f"{place}: the onset, {onset_s:g} s, is past the recording's end at {recording.duration_s:g} s. "
                f"Check the unit: {Option.LABEL_UNIT} seconds, milliseconds, samples or frames."
            )
        if offset_s > recording.duration_s + _OVERRUN_S:
            if offset_s - onset_s > LONGEST_SWALLOW_S:
                raise RecordingError(
                    f"{place}: the swallow would last {offset_s - onset_s:g} s, past the recording's end. "
                    "Write both of its times in one form: Excel takes 1:05 for hours and minutes."
                )
            remarks.warn(Caution.LABEL_PAST_END(place=place))
        usable[line] = (onset_s, offset_s)
    if untimed:
        remarks.warn(Caution.ROWS_WITHOUT_SPAN(count=counted(len(untimed), "row"), lines=shorten(untimed)))
    lengths_s = [offset_s - onset_s for onset_s, offset_s in usable.values()]
    if odd := [length_s for length_s in lengths_s if not SHORTEST_SWALLOW_S <= length_s <= LONGEST_SWALLOW_S]:
        remarks.warn(Caution.UNLIKELY_LABEL_LENGTH(seconds=odd[0]))
    return usable
