"""Make a label of each row that is a swallow: its edges, its scores and what was given."""

import re
from dataclasses import replace

from app.exchange.decisions import Remarks, quoted, shorten
from app.exchange.interpreting.names import has_word, words
from app.exchange.labels.kinds import kind_columns
from app.exchange.labels.options import LabelOptions
from app.exchange.labels.owners import RATER_COLUMN, check_one_recording
from app.exchange.labels.scores import find_score_columns, score_in_text, texts_with_scores
from app.exchange.labels.tiers import TRACK_COLUMNS
from app.exchange.labels.times import LONGEST_SWALLOW_S, SHORTEST_SWALLOW_S, Times
from app.exchange.spreadsheet import Sheet
from app.session.labels import Label, Rating
from app.session.recording import Recording, RecordingError
from app.wording import Option, counted

# For each text of a label: the exact name of its column, and the names that will do otherwise.
_TEXT_COLUMNS = {
    "bolus": ("bolus", r"bolus (id|no|nr|num|number|name|label|type|size|volume|ml|volume ml)"),
    "consistency": ("consistency", r"(bolus )?(consistency|texture|viscosity)|iddsi( level)?"),
    "posture": ("posture", r"(head )?(posture|position)"),
    "rater": ("rater", RATER_COLUMN),
}
_OVERRUN_S = 0.05  # a label may end this much after the recording, by rounding


def read_swallows(
    recording: Recording, sheet: Sheet, all_times: Times, options: LabelOptions, remarks: Remarks
) -> dict[int, Label]:
    """Return a label for each row that has a span of time, by line."""
    rate_hz = recording.info.rate_hz
    times = _usable_times(sheet, all_times, recording, remarks)
    sheet = replace(sheet, rows={line: sheet.rows[line] for line in times})
    check_one_recording(sheet, times, options)
    scores = find_score_columns(sheet, options, remarks)
    texts = {field: _text_column(sheet, field, options, remarks) for field in _TEXT_COLUMNS}
    kinds = kind_columns(sheet, options)
    if not scores.names and "pas" not in options.columns:
        kinds = texts_with_scores(sheet, kinds, remarks)
    labels = {}
    for line, (onset_s, offset_s) in times.items():
        row = sheet.rows[line]
        details = {field: row[name] for field, name in texts.items() if name}
        rater = details.get("rater") or (sheet.title if has_word(sheet.title, "rater|judge|reviewer") else "")
        ratings, consensus = scores.ratings(line, rater, remarks)
        tier = "".join(row[name] for name in kinds if has_word(name, "tier"))
        if not scores.names and "pas" not in options.columns:
            pas = max((score_in_text(row[name], tier) or 0 for name in kinds), default=0) or None
            rater = tier if pas and has_word(tier, r"rater|judge|r") else rater
            ratings = [Rating(rater=rater, pas=pas)] if pas else []
        labels[line] = Label(
            onset=round(onset_s * rate_hz),
            offset=round(min(offset_s * rate_hz, recording.samples)),
            bolus=details.get("bolus", ""),
            consistency=details.get("consistency", ""),
            posture=details.get("posture", ""),
            rater=rater,
            ratings=tuple(ratings),
            consensus=consensus,
        )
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
            remarks.warn(f"{place}: the swallow runs past the recording's end, and is cut there.")
        usable[line] = (onset_s, offset_s)
    if untimed:
        remarks.warn(f"Left out {counted(len(untimed), 'row')} with no span of time: line {shorten(untimed)}.")
    lengths_s = [offset_s - onset_s for onset_s, offset_s in usable.values()]
    if odd := [length_s for length_s in lengths_s if not SHORTEST_SWALLOW_S <= length_s <= LONGEST_SWALLOW_S]:
        remarks.warn(
            f"A labelled swallow lasts {odd[0]:.3g} s, which none does. Check the unit: see {Option.LABEL_UNIT}."
        )
    return usable


def _text_column(sheet: Sheet, field: str, options: LabelOptions, remarks: Remarks) -> str:
    given = options.column(sheet, field)
    if given is not None:
        return given
    exact, near = _TEXT_COLUMNS[field]
    found = [name for name in sheet.names if words(name) == exact]
    found = found or [name for name in sheet.names if re.fullmatch(near, words(name))]
    if len({tuple(row[name] for row in sheet.rows.values()) for name in found}) > 1:
        remarks.warn(
            f"The {field} may be in any of {quoted(found)}, so none is read. "
            f"{Option.LABEL_COLUMNS} {field}=NAME chooses."
        )
        return ""
    if found:
        remarks.decide(f"{field} of the labels", repr(found[0]), "its name")
    return next(iter(found), "")
