"""When each labelled swallow is: which pair of time columns counts, and in what unit."""

import re

from app.exchange.decisions import Choice, Question, Remarks, Subject, quoted
from app.exchange.decoding import is_missing, to_number
from app.exchange.interpreting.names import has_word, seconds_per_unit, words
from app.exchange.interpreting.quantities import NUMBER, hertz_in, parse_rate, seconds_in, split_quantity
from app.exchange.interpreting.stated_rates import read_rate_name
from app.exchange.labels.options import UNITS, LabelOptions
from app.exchange.labels.time_columns import TimeColumns, edge_of, is_plain, pairs_of_columns, subject_of
from app.exchange.readers.layout import to_seconds
from app.exchange.spreadsheet import Sheet
from app.session.recording import RecordingError
from hardware.options import Option, Phrase

_NOT_SWALLOWS = r"cough\w*|speech|rest|apnoea|apnea|breath\w*|noise|baseline|date"
_SIDE_BY_SIDE = r"\d+|rater|judge|reviewer"
_TIME_CODE = re.compile(r"(\d\d?):([0-5]\d):([0-5]\d)([:;])(\d\d?)")
_KHALIFA_COLUMNS = {"file num", "swallow num"}
_KHALIFA_FPS = 60.0
_FEWEST_FRAMES = 4  # not from the papers: 0.13 s of video, which is shorter than any swallow
_SAME_TIME_S = 0.05  # a video frame or two

# Not from the papers: far outside any swallow's length, so a sign of a wrong unit.
SHORTEST_SWALLOW_S = 0.02
LONGEST_SWALLOW_S = 30.0

Times = dict[int, tuple[float | None, float | None]]  # by line, in seconds


def find_timing(sheet: Sheet, options: LabelOptions, rate_hz: float, remarks: Remarks) -> "Timing":
    """Choose the columns and the unit of these rows' times, and read them.

    The pair of columns that is named for swallows counts, else the plain one, else those that agree.
    """
    pairs = pairs_of_columns(sheet.names, options)
    filled = [pair for pair in pairs if any(not is_missing(row[pair.onset]) for row in sheet.rows.values())] or pairs
    if len({pair.subject for pair in filled}) > 1 and any(has_word(pair.subject, _SIDE_BY_SIDE) for pair in filled):
        raise RecordingError(
            f"{sheet.path} has several swallows or raters side by side. Give each a row, "
            f"or name one's onset, offset and pas with {Option.LABEL_COLUMNS}."
        )
    best = [pair for pair in filled if has_word(pair.subject, r"swallow\w*")]
    best = best or [pair for pair in filled if not pair.subject] or filled
    readings = _readings(sheet, best, options, rate_hz)
    chosen, timing = next(iter(readings.items()))
    is_other_event = has_word(chosen.subject, _NOT_SWALLOWS) and "onset" not in options.columns
    is_outranked = (
        not is_plain(chosen.subject)
        and "onset" not in options.columns
        and any(edge_of(name) == "onset" and is_plain(subject_of(name)) for name in sheet.names)
    )
    if is_other_event or is_outranked or not all(_agree(timing.times, other.times) for other in readings.values()):
        problem = f"{sheet.path}: it is not clear which columns time the swallows."
        raise Question(problem, "label-columns", (pair.choice for pair in pairs))
    is_given = "onset" in options.columns
    is_guess = not is_given and bool(chosen.subject) and not has_word(chosen.subject, r"swallow\w*")
    columns = f"{chosen.onset!r} and {chosen.end!r}"
    remarks.decide(
        Subject.LABEL_TIMES(), columns, Option.LABEL_COLUMNS if is_given else "their names", is_guess=is_guess
    )
    others = dict.fromkeys(pair.onset for pair in filled if pair.subject != chosen.subject and pair not in best)
    if is_guess or others:
        unread = f", not by {quoted(others)}" if others else ""
        remarks.warn(Phrase(f"The swallows are timed by {columns}{unread}. ", Option.LABEL_COLUMNS, " chooses."))
    if shifts := [name for name in sheet.names if name not in (chosen.onset, chosen.end) and _is_shift(sheet, name)]:
        remarks.warn(
            f"The times are read as they stand, without {quoted(shifts)}. If they are a video's, add it first."
        )
    timing.report_to(remarks)
    return timing


def _is_shift(sheet: Sheet, name: str) -> bool:
    """Return whether a column holds one time shift for the whole recording, such as `sync_offset_s`."""
    values = {to_number(row[name], sheet.decimal) for row in sheet.rows.values()} - {None}
    return has_word(name, r"sync\w*|lag|shift|(video|time|clock) (offset|delay)") and len(values) == 1 and values != {0}


def _readings(
    sheet: Sheet, pairs: list[TimeColumns], options: LabelOptions, rate_hz: float
) -> dict[TimeColumns, "Timing"]:
    """Read each pair. One whose unit is unclear yields to a clear one of its subject, as the same times may stand in
    several units."""
    readings = {}
    questions = {}
    for pair in sorted(pairs, key=lambda pair: has_word(pair.onset, "frames?|pal|ntsc")):
        try:
            readings[pair] = _read_pair(sheet, pair, options, rate_hz)
        except Question as question:
            questions[pair] = question
    for pair, unanswered in questions.items():
        if pair.subject not in [read.subject for read in readings]:
            raise unanswered
    return readings


def _agree(a: Times, b: Times) -> bool:
    pairs = [pair for line in a for pair in zip(a[line], b[line], strict=True)]
    return all(x == y or (x is not None and y is not None and abs(x - y) <= _SAME_TIME_S) for x, y in pairs)


def _read_pair(sheet: Sheet, pair: TimeColumns, options: LabelOptions, rate_hz: float) -> "Timing":
    timing = Timing(sheet, pair, options, rate_hz)
    lengths_s = [stop - start for start, stop in timing.times.values() if start is not None and stop is not None]
    if timing.is_guess and max(lengths_s, default=0) > LONGEST_SWALLOW_S:
        problem = f"{sheet.path}: {pair.onset!r} names no unit, and in seconds a swallow would last {max(lengths_s):g}."
        raise Question(problem, "label-unit", map(Choice, UNITS))
    if timing.is_guess and 0 < max(lengths_s, default=0) < SHORTEST_SWALLOW_S:
        raise RecordingError(
            f"{sheet.path}: {pair.onset!r} names no unit, and in seconds no swallow would last over "
            f"{max(lengths_s):.2g}. Put the unit in its name, as in onset_min, or format Excel's cells as times."
        )
    if timing.is_borrowed and pair.end_field == "duration" and min(lengths_s, default=0) > LONGEST_SWALLOW_S:
        raise RecordingError(
            f"{sheet.path}: {pair.end!r} names no unit, and in that of {pair.onset!r} each swallow would last "
            f"{min(lengths_s):g} s or more. Put the unit in its name, as in duration_ms."
        )
    if timing.may_group_thousands and not all(length_s >= SHORTEST_SWALLOW_S for length_s in lengths_s):
        timing.swap_decimal_mark()  # 2,500 ms is no two and a half
    return timing


def _unit_named(text: str) -> str | None:
    if has_word(text, "frames?"):
        return "frames"
    if has_word(text, "samples?|index|idx"):
        return "samples"
    spelled = {1e-9: "nanoseconds", 1e-6: "microseconds", 1e-3: "milliseconds", 60.0: "minutes", 3600.0: "hours"}
    unit_s = seconds_per_unit(re.sub(r"(?i)\bt[_ ]?min\b", "", text))
    return spelled.get(unit_s, "seconds") if unit_s else None


def _unit_of_table(sheet: Sheet) -> str:
    """Return the unit of time from a column of units or a title such as `All times in ms`, or else ""."""
    columns = [name for name in sheet.names if re.fullmatch("(time )?units?", words(name))]
    texts = [row[name] for row in sheet.rows.values() for name in columns]
    for row in sheet.heading:
        texts += re.findall(r"(?i)\b(?:times? (?:are )?in|units?:?)\s+([^\W\d]+)(?![.:]?\w)", " ".join(row))
    units = set(filter(None, map(_unit_named, texts)))
    if len(units) > 1:
        raise RecordingError(f"{sheet.path} gives its times in several units: {quoted(sorted(units))}. Use one.")
    return next(iter(units), "")


class Timing:
    """One pair of columns, read in the unit that the sheet's rows show. `times` are those rows'."""

    def __init__(self, sheet: Sheet, pair: TimeColumns, options: LabelOptions, rate_hz: float) -> None:
        self._sheet = sheet
        self._pair = pair
        self._options = options
        self._rate_hz = rate_hz
        self._remarks = Remarks()  # its own, until it is the chosen one
        self._decimal = sheet.decimal
        is_khalifa = set(map(words, sheet.names)) >= _KHALIFA_COLUMNS
        self._fps = options.fps or (_KHALIFA_FPS if is_khalifa else None)
        cells = [row[name] for row in sheet.rows.values() for name in (pair.onset, pair.end)]
        self._cells = [cell for cell in cells if re.search(r"\d", cell)]
        self.is_guess = False  # whether seconds were taken for want of a unit
        self.is_borrowed = False  # whether one column took its partner's unit
        self._unit_s: dict[str, float] = {}
        self.times = self.read(sheet)

    @property
    def may_group_thousands(self) -> bool:
        is_grouped = all(re.fullmatch(r"\d{1,3}([.,]\d{3})*", cell) for cell in self._cells)
        return is_grouped and max(self._unit_s.values(), default=1.0) < 0.1

    def swap_decimal_mark(self) -> None:
        self._decimal = "," if self._decimal == "." else "."
        self.times = self.read(self._sheet)

    def report_to(self, remarks: Remarks) -> None:
        """Add its decisions and warnings to `remarks`, and any later ones too."""
        remarks.decisions += self._remarks.decisions
        for warning in self._remarks.warnings:
            remarks.warn(warning)
        self._remarks = remarks

    def read(self, sheet: Sheet) -> Times:
        """Read any rows of the same table, from the same columns and in the same unit."""
        times: Times = {}
        for line, row in sheet.rows.items():
            if not re.search(r"\d", row[self._pair.onset] + row[self._pair.end]):  # such as a footnote, or a total
                times[line] = (None, None)
                continue
            onset_s = self._seconds(row[self._pair.onset], line, self._pair.onset)
            end_s = self._seconds(row[self._pair.end], line, self._pair.end)
            if self._pair.end_field == "duration" and onset_s is not None and end_s is not None:
                end_s += onset_s
            times[line] = (onset_s, end_s)
        return times

    def _seconds(self, cell: str, line: int, name: str) -> float | None:
        if is_missing(cell):
            return None
        colons = len(re.findall("[:;]", cell))
        if re.search(r"(?i)ss[:;]ff\b", name) and 0 < colons < 3:
            cell = "00:" * (3 - colons) + re.sub(r"^\d\b", r"0\g<0>", cell)  # a time code without its hours
        if code := _TIME_CODE.fullmatch(cell):
            return self._from_time_code(code, line, name)
        if (clock_s := to_seconds(cell)) is not None:
            self._remarks.decide(Subject.UNIT(name=name), "minutes and seconds", "its colons")
            return clock_s
        quantity = split_quantity(cell, self._decimal)
        if quantity and (unit_s := seconds_in(quantity[1])):
            return quantity[0] * unit_s
        if quantity is None or quantity[1] or to_number(cell, self._decimal) is None:
            raise RecordingError(f"{self._sheet.path}, line {line}: {name} must be a number, not {cell!r}.")
        if name not in self._unit_s:
            self._unit_s[name] = self._choose_unit(name)
        return quantity[0] * self._unit_s[name]

    def _choose_unit(self, name: str) -> float:
        """Return the length in seconds of a column's unit. A column that names none has that of its partner."""
        partner = self._pair.end if name == self._pair.onset else self._pair.onset
        stated = self._stated_unit(name)
        if stated is None and (name == self._pair.end or self._pair.end_field == "offset"):
            stated = self._stated_unit(partner)
            self.is_borrowed = stated is not None and not self._options.unit
        stated = stated or _unit_named(_unit_of_table(self._sheet))
        given = self._options.unit
        if given and self._options.is_unit_saved:
            self._check_saved_unit(name, given, stated)
        if given:
            if stated not in (None, given):
                self._remarks.warn(
                    Phrase(Option.LABEL_UNIT, f" {given} is used, though the header of {name!r} says {stated}.")
                )
            unit = str(given)
            self._remarks.decide(Subject.UNIT(name=name), unit, Option.LABEL_UNIT)
        elif stated:
            unit = stated
            self._remarks.decide(Subject.UNIT(name=name), unit, "the header")
        else:
            unit = self._unstated_unit(name)
        if unit == "frames":
            return 1 / self._frames_a_second(name)
        return 1 / self._samples_a_second() if unit == "samples" else seconds_in(unit) or 1.0

    def _check_saved_unit(self, name: str, saved: str, stated: str | None) -> None:
        """Ask if a mapping's unit does not fit this table: it states another, or has fractions of what is counted."""
        numbers = filter(None, (to_number(cell, self._sheet.decimal) for cell in self._cells))
        has_fractions = saved in ("frames", "samples") and not all(number.is_integer() for number in numbers)
        if stated not in (None, saved) or (stated is None and has_fractions):
            problem = f"{self._sheet.path}: {name!r} does not seem to be in {saved}, as the mapping has it."
            raise Question(problem, "label-unit", map(Choice, UNITS))

    def _samples_a_second(self) -> float:
        """Return the rate at which the labels count samples: the table's if it states one, else the recording's.

        The table may have been made from a copy at another rate.
        """
        sheet = self._sheet
        written = set()  # each text that may be a rate, with the unit that holds where it names none
        for name in sheet.names:
            meaning = read_rate_name(name)
            if meaning and meaning.is_sure and hertz_in(meaning.unit):
                written |= {(row[name], meaning.unit) for row in sheet.rows.values()}
        written |= {(text, "Hz") for text in re.findall(rf"(?i){NUMBER} ?k?Hz", f"{self._pair.onset} {self._pair.end}")}
        stated = set(filter(None, (parse_rate(text, sheet.decimal, unit) for text, unit in written)))
        if len(stated) > 1:
            raise RecordingError(f"{sheet.path} counts samples, and states several rates: {quoted(sorted(stated))}.")
        rate_hz = next(iter(stated), self._rate_hz)
        if rate_hz != self._rate_hz:
            self._remarks.warn(f"The labels count samples at the table's {rate_hz:g} Hz, not the recording's rate.")
        return rate_hz

    def _stated_unit(self, name: str) -> str | None:
        header = f"{name} {self._sheet.units.get(name, '')}"
        if re.search(r"(?i)\b(mm|min|m)[.:](ss|sec|s)\b(?!\.)", header) and not self._options.unit:
            raise Question(f"{self._sheet.path}: {name!r} names minutes and seconds, but lacks a colon.", "label-unit")
        return _unit_named(header)

    def _unstated_unit(self, name: str) -> str:
        sheet = self._sheet
        is_bids = (self._pair.onset, self._pair.end) == ("onset", "duration") and (
            "trial_type" in sheet.names or sheet.path.name.endswith("events.tsv")
        )
        if is_bids or self._pair.onset in ("tmin", "xmin"):
            self._remarks.decide(
                Subject.UNIT(name=name), "seconds", "the layout of BIDS" if is_bids else "Praat's layout"
            )
            return "seconds"
        numbers = [to_number(cell, sheet.decimal) for cell in self._cells]
        is_whole = all(number is not None and number.is_integer() for number in numbers)
        if is_whole and self._fps:
            self._remarks.decide(Subject.UNIT(name=name), "frames", "its whole numbers and the rate of frames")
            return "frames"
        if is_whole and not has_word(self._pair.onset, "time") and not self._fits_only_seconds():
            raise Question(
                f"{sheet.path}: {name!r} holds whole numbers and names no unit.",
                "label-unit",
                map(Choice, UNITS),
            )
        if self._options.fps:
            self._remarks.warn(
                Phrase(
                    f"{name!r} has decimals, so it is read as seconds. ", Option.LABEL_UNIT, " frames overrides that."
                )
            )
        self._remarks.decide(Subject.UNIT(name=name), "seconds", "its name and its numbers", is_guess=True)
        self.is_guess = True
        return "seconds"

    def _fits_only_seconds(self) -> bool:
        """Return whether the times can only be seconds, such as 2.0 to 3.0.

        No swallow is so few frames or samples long.
        """
        sheet = self._sheet
        if not all(sheet.decimal in cell for cell in self._cells):
            return False
        for row in sheet.rows.values():
            onset, end = (to_number(row[name], sheet.decimal) or 0 for name in (self._pair.onset, self._pair.end))
            if (end if self._pair.end_field == "duration" else end - onset) > _FEWEST_FRAMES:
                return False
        return True

    def _frames_a_second(self, name: str) -> float:
        """Return the frame rate: as given, else from a column of the table, else from ELAN's PAL or NTSC format."""
        columns = [column for column in self._sheet.names if re.fullmatch("(video )?(fps|frame ?rate)", words(column))]
        stated = {self._sheet.number(line, column) for line in self._sheet.rows for column in columns} - {None}
        if not stated and has_word(name, "pal"):
            stated = {25.0}
        elif not stated and has_word(name, "ntsc"):
            stated = {29.97}
        fps = self._fps or (next(iter(stated)) if len(stated) == 1 else None)
        if not fps or not 0 < fps < 1e5:
            raise Question(f"{self._sheet.path} counts video frames, at a rate that it does not state.", "fps")
        if stated - {fps}:
            self._remarks.warn(Phrase(Option.FPS, f" {fps:g} is used, though the table gives {quoted(stated)}."))
        return fps

    def _from_time_code(self, code: re.Match[str], line: int, name: str) -> float:
        """Convert a time code of hours, minutes, seconds and frames to seconds.

        A semicolon marks NTSC's code, which skips numbers to keep time.
        """
        from timecode import Timecode

        fps = self._frames_a_second(name)
        if int(code[5]) >= round(fps):
            raise RecordingError(
                Phrase(f"{self._sheet.path}, line {line}: {code[0]} has too many frames for ", Option.FPS, f" {fps:g}.")
            )
        skips_numbers = (code[4] == ";" or has_word(name, "ntsc")) and round(fps) in (30, 60)
        counted_as = {30: "29.97", 60: "59.94"}[round(fps)] if skips_numbers else str(round(fps))
        frames = Timecode(counted_as, code[0].replace(";", ":")).frame_number
        self._remarks.decide(Subject.UNIT(name=name), f"a time code at {fps:g} frames a second", "its colons")
        return float(frames) / (round(fps) / 1.001 if skips_numbers else fps)
