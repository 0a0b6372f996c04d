"""What a reader warns of, as codes. A name in capitals within braces is an `Option`, worded for each front end."""

from string import Formatter
from typing import Any

from dsp_core.messages import Code, Message, code_named
from hardware.options import Option, Phrase


class _Cautioned(Message, Phrase):
    """A message that keeps its options apart from its words, so that another front end can word it afresh."""


class Caution(Code):
    def __call__(self, **fields: Any) -> Message:
        formatter = Formatter()
        parts = []
        for text, name, form, conversion in formatter.parse(self.value):
            value = Option[name] if name and name.isupper() else fields[name] if name else ""
            is_kept_apart = isinstance(value, Option | Phrase) and not conversion
            parts += [text, value if is_kept_apart else format(formatter.convert_field(value, conversion), form or "")]
        return _Cautioned(self, fields, Phrase(*parts))

    # Of signals.
    CHANNELS_WITHOUT_ROLE = "Not analysed, for want of a role: {count}, {names}."
    MAPPED_ROLES_GUESSED = "The mapping's roles for {names} were only a guess. {CHANNELS} sets them."
    UNIT_OVERRULED = "{source} makes {name!r} {unit}, though the file says {stated}."
    ROLE_OVERRULED = "{source} makes {name!r} {role}, though its name says {stated}."
    UNLIKELY_AXIS = "{source} makes {name!r} {role}, though it does not look like an accelerometer's."
    ROLES_GUESSED = "The channels ({names}) name no roles, and are taken as {roles}. {CHANNELS} sets them."
    MAPPED_UNIT_GUESSED = "The mapping's unit, {unit}, was only a guess. {UNITS} sets it."
    UNIT_GUESSED = "The file states no unit, so it is taken as {unit}. {UNITS} sets it."
    UNIT_INCONVERTIBLE = "{name!r} is in {unit}, which cannot be turned into g, so its swallows get no verdict."
    MATCHED_BY_NAME = "The mapping {difference}. They are matched by name."
    MAPPED_RATE_GUESSED = "The mapping's rate, {hz:.6g} Hz, was only a guess. {RATE} sets it."
    UNEVEN_TIME_COLUMN = "The time column does not advance evenly, so it is ignored."
    UNLIKELY_RATE = "{problem} {RATE} sets another."
    RATE_OVERRULED = "{given} is used, though the file gives {hz:.6g} Hz."
    RATE_FROM_ROUNDED_STEP = (
        "The rate, {hz:.6g} Hz, comes from a rounded step of {step_s:g} s. Give the true one with {RATE_HZ}."
    )
    RATE_FROM_COARSE_TIMES = (
        "The rate, {hz:.6g} Hz, comes from coarse times and may be off by {percent:.2g}%. Give the true one with "
        "{RATE_HZ}."
    )
    CHANNELS_WITHOUT_RATE = "Left out, for want of a rate: {names}."
    ALIGNED_BY_ROW = "The time column of {names} counts from elsewhere. The channels are aligned by row."
    CHANNELS_START_APART = "Not all channels start together: {names} by {seconds:.6g} s {when}."
    RESAMPLED = (
        "Resampled from {from_hz:.6g} to {to_hz:.6g} Hz: {names}. {CHANNELS} chooses the channels, and {RATE} one of "
        "their rates."
    )
    CHANNELS_AT_OTHER_RATE = (
        "Channels at another rate than {hz:.6g} Hz are left out: {names} at {own_hz:.6g} Hz. {CHANNELS} gives them a "
        "role."
    )
    FIRST_COLUMN_COUNTS = "The first column counts up, so it is taken as a counter. {CHANNELS} overrides that."
    FIRST_COLUMN_IS_TIME = "The first column only rises, so it is taken as time. {CHANNELS} overrides that."
    READ_AS_KHALIFA = "Read as the Khalifa data set, at {hz:g} Hz."
    OPTIONS_IGNORED = "A session states its own rate, channels, units and rig, so those options are ignored."
    EMPTY_CHANNELS = "Empty channels are left out: {names}."
    MARKS_UNREADABLE = "Its marks are damaged, and are left out."
    PAUSES_UNKNOWN = (
        "The file does not say how long it paused between its {count} blocks. They are joined, with a mark at each."
    )
    RECORDS_MISCOUNTED = "The file is cut off, or its header miscounts. Its whole records are read."
    NO_RANGE = "The header gives {name!r} no range, so its values are bare counts."
    SEGMENTS_DIFFER = (
        "The segments differ in their channels. Those of the first are read; where one is absent is a gap."
    )
    OTHER_VARIABLES = "Other variables are left out: {names}. {VARIABLE} chooses what is read."
    SOUND_CUT_OFF = "The file is cut off: it holds less than its header claims. What is there is read."
    EXTRA_BYTES = "The file holds {count} bytes more than its header counts. They are left out."
    SOUND_NOT_CLOSED = (
        "Its header counts {stated} samples, but it holds {found}, as when a recorder is not stopped properly. All of"
        " them are read."
    )
    SEGMENT_CUT_OFF = "The file's last segment is cut off. Its whole samples are read."
    OTHER_GROUPS = "Other groups are left out: {names}. {VARIABLE} chooses one."
    ROWS_OF_STATISTICS = "Rows of statistics are no samples, and are left out: {names}."
    COLUMNS_LACKING = "The header names columns that the rows lack: {names}."
    TOO_MANY_NOTES = "Only the first {count} of its comments become marks."
    SAMPLES_MISCOUNTED = "Its header counts {stated} samples, but it holds {found}."
    ROWS_UNREADABLE = "{count} rows cannot be read, the first being {first}."
    LAST_ROW_CUT_OFF = "The last row is cut off, and is left out."
    EMPTY_COLUMNS = "Empty columns are left out: {names}."
    GUESSED_ON_IMPORT = "Guessed when the recording was imported: {kinds}."

    # Of tables.
    NOT_UTF_8 = "{file} is not UTF-8, so its letters are read as Windows-1252. If they look wrong, save it as UTF-8."
    FIELD_UNCLEAR = "The {field} may be in any of {names}, so none is read. {LABEL_COLUMNS} {field}=NAME chooses."
    ROWS_OF_OTHER_KIND = "Left out {count} whose kind is not a swallow: {texts}."
    ROWS_KEPT_AS_MARKS = "Kept only as marks, since their kind is not a swallow: {texts}."
    KIND_ASSUMED = "Taken for swallows, though they do not say so: {texts}."
    DELETED_SWALLOW_LABELLED = "The swallow at {at_s:.2f} s was deleted in review. Its label now counts."
    EVENTS_WITHOUT_TIME = "No time within the recording is given for {count}: line {lines}."
    NO_ROW_OF_FILE = "No row of {table} names {file} under {name!r}, so it has no labels."
    CODE_SPELT_OTHERWISE = "Taken for {participant!r}: {codes}."
    ROWS_OF_ANOTHER = "Every row of {table} has {name} {codes}, not {participant!r}."
    ROWS_OF_OTHERS = "Left out {count} of {others}, by the column {name!r}."
    TABLE_WITHOUT_SWALLOWS = "{table} gives this recording no swallow."
    ROWS_OUTSIDE_BLOCK = "Left out {count} outside {rows}."
    SCORE_REPLACED = "The table's PAS {new} replaces the session's {old} {place}."
    SCORE_OF_ANOTHER_RATER = (
        "The table's PAS {new} at {at_s:.2f} s is kept as another rater's. The session's {old} still counts."
    )
    SWALLOWS_LABELLED_AGAIN = "The table describes {count} of the session's labelled swallows again. Each counts once."
    ROWS_OF_ONE_SWALLOW = "{count} rows describe the swallow at {at_s:.2f} s. {outcome}"
    SCORES_IN_ROW_DIFFER = "{table}, line {line}: the raters differ ({scores}). The worse score counts."
    RATING_LEFT_OUT = "{problem} That rating is left out."
    SEVERAL_SCORE_COLUMNS = "Scores are read from {names}, and the worse counts. {LABEL_COLUMNS} pas=NAME takes one."
    AGREED_SCORES_COUNT = "The scores of {names} count. Where there is none, the worse of {raters} does."
    COLUMNS_NOT_SCORES = "Not read as PAS scores: {names}.{instead} {LABEL_COLUMNS} pas=NAME chooses."
    TEXTS_NOT_SCORES = "Not read as PAS scores, under {name!r}: {texts}."
    SEVERAL_SCORES_IN_TEXT = "Of several scores in one text, the worse counts: {texts}."
    SHEETS_OF_ANOTHER = "These sheets are read, but may be another person's: {titles}."
    OTHER_LABEL_SHEETS = "Only the sheet {title!r} is read, not {titles}."
    LABEL_PAST_END = "{place}: the swallow runs past the recording's end, and is cut there."
    ROWS_WITHOUT_SPAN = "Left out {count} with no span of time: line {lines}."
    UNLIKELY_LABEL_LENGTH = (
        "A labelled swallow lasts {seconds:.3g} s, which none does. Check the unit: see {LABEL_UNIT}."
    )
    LABEL_STATISTICS = "Left out {count} of statistics: line {lines}."
    CODES_FOR_NO_SCORE = "Taken as not scored, under {name!r}: {codes}."
    ELAN_OFFSET_ADDED = "ELAN's time line begins {seconds:g} s into {file}, so that is added to each time."
    ELAN_OFFSET_IGNORED = "ELAN has an offset for {files}. The times are read without it, so check them."
    TIME_COLUMNS_GUESSED = "The swallows are timed by {names}{unread}. {LABEL_COLUMNS} chooses."
    SHIFT_IGNORED = "The times are read as they stand, without {names}. If they are a video's, add it first."
    LABEL_UNIT_OVERRULED = "{LABEL_UNIT} {unit} is used, though the header of {name!r} says {stated}."
    SAMPLES_AT_TABLES_RATE = "The labels count samples at the table's {hz:g} Hz, not the recording's rate."
    DECIMALS_ARE_SECONDS = "{name!r} has decimals, so it is read as seconds. {LABEL_UNIT} frames overrides that."
    FPS_OVERRULED = "{FPS} {fps:g} is used, though the table gives {stated}."
    OTHER_SHEETS = "Of {table}, only the sheet {title!r} is read, not {titles}."
    SHEETS_LEFT_OUT = "Sheets that are hidden or lack the columns are left out: {titles}."
    UNNAMED_COLUMNS = "Columns without a name are left out: number {numbers}."
    ROWS_STRUCK_THROUGH = "Rows that are struck through are left out: line {lines}."
    CELLS_STRUCK_THROUGH = "Single cells that are struck through are read all the same: line {lines}."
    FORMULAS_WITHOUT_VALUES = (
        "The formulas in {names} hold no values, so those cells count as empty. Open {table} in a spreadsheet program"
        " and save it."
    )


def stored_warning(warning: str) -> dict[str, Any] | list[str]:
    """Return a warning as a session keeps it. One of an older release has no code."""
    parts = Phrase(warning).stored()
    return {"code": warning.code.key, "parts": parts} if isinstance(warning, Message) else parts


def warning_from_stored(stored: dict[str, Any] | list[str] | str) -> str:
    if not isinstance(stored, dict):
        return Phrase.from_stored(stored)
    code = code_named(stored["code"])
    phrase = Phrase.from_stored(stored["parts"])
    return _Cautioned(code, {}, phrase) if code else phrase
