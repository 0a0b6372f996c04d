"""When each labelled swallow is: which pair of time columns counts, and in what unit."""

import re
from dataclasses import replace

from app.exchange.cautions import Caution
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
from hardware.options import FrontEnd, Option, Phrase, front_end

_NOT_SWALLOWS = r"cough\w*|speech|rest|apnoea|apnea|breath\w*|noise|baseline|date"
_SIDE_BY_SIDE = r"\d+|rater|judge|reviewer"
_GROUPED = re.compile(r"\d{0,3}([.,]\d{3})*")
_TIME_CODE = re.compile(r"(\d\d?):([0-5]\d):([0-5]\d)([:;])(\d\d?)")
_FPS_IN_TITLE = (
    r"(?i)(\d+(?:[.,]\d+)?) ?(?:fps|frames? ?(?:/|per|a) ?s)|(?:fps|frame ?rate)(?: \(\w+\))?[ :=]+(\d+(?:[.,]\d+)?)"
)
_STANDARD_FPS = {"pal": 25.0, "ntsc": 29.97}  # ELAN's formats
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
        if len({pair.subject for pair in best}) == 1 and any(seconds_per_unit(pair.onset) == 60 for pair in best):
            raise RecordingError(f"{sheet.path} has minutes beside seconds. Join them with a colon, as 1:03.5.")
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
        remarks.warn(Caution.TIME_COLUMNS_GUESSED(names=columns, unread=unread))
    if shifts := [name for name in sheet.names if name not in (chosen.onset, chosen.end) and _is_shift(sheet, name)]:
        remarks.warn(Caution.SHIFT_IGNORED(names=quoted(shifts)))
    if options.fps and "fps" not in options.saved and not timing.counts_frames and front_end() is not FrontEnd.WINDOW:
        raise RecordingError(
            f"The times in {sheet.path} are not read as frames, so {Option.FPS} has no effect. "
            f"Leave it out, or choose frames with {Option.LABEL_UNIT}."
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
    """Read a pair of columns, unless the swallows' lengths show that the unit is not what it seems."""
    timing = Timing(sheet, pair, options, rate_hz)
    lengths_s = [stop - start for start, stop in timing.times.values() if start is not None and stop is not None]
    longest_s = max(lengths_s, default=0)
    if timing.is_guess and longest_s > LONGEST_SWALLOW_S:
        problem = f"{sheet.path}: {pair.onset!r} names no unit, and in seconds a swallow would last {longest_s:g}."
        raise Question(problem, "label-unit", map(Choice, UNITS))
    cells = (row[name] for row in sheet.rows.values() for name in (pair.onset, pair.end))
    if 0 < longest_s < SHORTEST_SWALLOW_S and not timing.is_guess and all(map(_GROUPED.fullmatch, cells)):
        other_mark = "," if sheet.decimal == "." else "."  # 2,500 ms is no two and a half
        return Timing(replace(sheet, decimal=other_mark), pair, options, rate_hz)
    is_too_long = timing.is_borrowed and min(lengths_s, default=0) > LONGEST_SWALLOW_S
    if is_too_long or (0 < longest_s < SHORTEST_SWALLOW_S and not options.unit):
        raise RecordingError(
            f"{sheet.path}: by {pair.onset!r} and {pair.end!r}, a swallow would last {longest_s:.3g} s. Put the unit "
            "in each name, as in duration_ms, or format Excel's cells as times."
        )
    return timing


def _unit_named(text: str) -> str | None:
    if has_word(text, "frames?"):
        return "frames"
    if has_word(text, "samples?|index|idx"):
        return "samples"
    spelled = {1e-9: "nanoseconds", 1e-6: "microseconds", 1e-3: "milliseconds", 60.0: "minutes", 3600.0: "hours"}
    unit_s = seconds_per_unit(re.sub(r"(?i)\bt[_ ]?min\b", "", text))
    return spelled.get(unit_s, "seconds") if unit_s else None


def _unit_of_column(sheet: Sheet, name: str) -> str | None:
    header = f"{name} {sheet.units.get(name, '')}"
    if re.search(r"(?i)\b(mm|min|m)[.,:](ss|sec|s)\b(?!\.)", header):
        raise RecordingError(f"{sheet.path}: {name!r} holds minutes and seconds. Write them with a colon, as 1:03.5.")
    return _unit_named(header)


def _unit_of_table(sheet: Sheet) -> str | None:
    """Return the unit of time from a column of units or a title such as `All times in ms`, if any."""
    columns = [name for name in sheet.names if re.fullmatch("(time )?units?", words(name))]
    texts = [row[name] for row in sheet.rows.values() for name in columns]
    for row in sheet.heading:
        texts += re.findall(r"(?i)\b(?:times? (?:are )?in|units?:?)\s+([^\W\d]+)(?![.:]?\w)", " ".join(row))
    units = set(filter(None, map(_unit_named, texts)))
    if len(units) > 1:
        raise RecordingError(f"{sheet.path} gives its times in several units: {quoted(sorted(units))}. Use one.")
    return next(iter(units), None)


class Timing:
    """One pair of columns, read in the unit that the sheet's rows show. `times` are those rows'."""

    def __init__(self, sheet: Sheet, pair: TimeColumns, options: LabelOptions, rate_hz: float) -> None:
        self._sheet = sheet
        self._pair = pair
        self._options = options
        self._rate_hz = rate_hz
        self._remarks = Remarks()  # its own, until it is the chosen one
        self._is_khalifa = set(map(words, sheet.names)) >= _KHALIFA_COLUMNS
        cells = [row[name] for row in sheet.rows.values() for name in (pair.onset, pair.end)]
        self._numbers = [to_number(cell, sheet.decimal) for cell in cells if re.search(r"\d", cell)]
        self.counts_frames = False
        self.is_guess = False  # whether seconds were taken for want of a unit
        self.is_borrowed = False  # whether one column took its partner's unit
        self._unit_s: dict[str, float] = {}
        self.times = self.read(sheet)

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
        quantity = split_quantity(cell, self._sheet.decimal)
        if quantity and (unit_s := seconds_in(quantity[1])):
            return quantity[0] * unit_s
        if quantity is None or quantity[1] or to_number(cell, self._sheet.decimal) is None:
            raise RecordingError(f"{self._sheet.path}, line {line}: {name} must be a number, not {cell!r}.")
        if name not in self._unit_s:
            self._unit_s[name] = self._choose_unit(name)
        return quantity[0] * self._unit_s[name]

    def _choose_unit(self, name: str) -> float:
        """Return the length in seconds of a column's unit. A column that names none has that of its partner."""
        sheet = self._sheet
        stated = _unit_of_column(sheet, name)
        if stated is None and (name == self._pair.end or self._pair.end_field == "offset"):
            stated = _unit_of_column(sheet, self._pair.end if name == self._pair.onset else self._pair.onset)
            self.is_borrowed = stated is not None and not self._options.unit
        stated = stated or _unit_of_table(sheet)
        given = self._options.unit
        if stated and given == "seconds" and any(":" in row[self._pair.onset] for row in sheet.rows.values()):
            given = None  # it answers for the onsets that Excel took for hours, not for a duration_ms beside them
        is_whole = all(number is not None and number.is_integer() for number in self._numbers)
        is_unlike = stated != given if stated else given in ("frames", "samples") and not is_whole
        if given and is_unlike and "unit" in self._options.saved:
            problem = f"{sheet.path}: {name!r} does not seem to be in {given}, as the mapping has it."
            raise Question(problem, "label-unit", map(Choice, UNITS))
        if given and stated and is_unlike:
            self._remarks.warn(Caution.LABEL_UNIT_OVERRULED(unit=given, name=name, stated=stated))
        unit, source = (
            (given, Option.LABEL_UNIT)
            if given
            else (stated, "the header")
            if stated
            else self._unstated_unit(name, is_whole)
        )
        self._remarks.decide(Subject.UNIT(name=name), unit, source, is_guess=self.is_guess)
        if unit == "frames":
            return 1 / self._frames_a_second(name)
        return 1 / self._samples_a_second() if unit == "samples" else seconds_in(unit) or 1.0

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
            self._remarks.warn(Caution.SAMPLES_AT_TABLES_RATE(hz=rate_hz))
        return rate_hz

    def _unstated_unit(self, name: str, is_whole: bool) -> tuple[str, str]:
        """Return the unit of a column that names none, and what shows it."""
        sheet = self._sheet
        is_bids = "trial_type" in sheet.names or sheet.path.name.endswith("events.tsv")
        if self._pair.onset in ("tmin", "xmin") or (
            is_bids and (self._pair.onset, self._pair.end) == ("onset", "duration")
        ):
            return "seconds", "the layout of BIDS" if is_bids else "Praat's layout"
        if is_whole and (self._options.fps or self._is_khalifa):
            return "frames", "its whole numbers and the rate of frames"
        ends = zip(self._numbers[::2], self._numbers[1::2], strict=False)
        lengths = [(end or 0) - (onset or 0) * (self._pair.end_field == "offset") for onset, end in ends]
        has_points = all(sheet.decimal in row[name] for row in sheet.rows.values() if row[name][:1].isdecimal())
        if (
            is_whole
            and not has_word(self._pair.onset, "time")
            and not (has_points and max(lengths, default=0) <= _FEWEST_FRAMES)
        ):
            raise Question(
                f"{sheet.path}: {name!r} holds whole numbers and names no unit.", "label-unit", map(Choice, UNITS)
            )
        if self._options.fps:
            self._remarks.warn(Caution.DECIMALS_ARE_SECONDS(name=name))
        self.is_guess = True
        return "seconds", "its name and its numbers"

    def _frames_a_second(self, name: str) -> float:
        """Return the frame rate: as given, else as the table states it. A mapping's is asked about if they differ."""
        self.counts_frames = True
        sheet = self._sheet
        columns = [column for column in sheet.names if re.fullmatch("(video )?(fps|frame ?rate)", words(column))]
        titles = " ".join(cell for row in (*sheet.heading, sheet.names) for cell in row)
        written = [row[column] for row in sheet.rows.values() for column in columns]
        written += ["".join(found) for found in re.findall(_FPS_IN_TITLE, titles)]
        stated = {number for text in written if (number := to_number(text.replace(",", "."), "."))}
        stated = stated or {fps for standard, fps in _STANDARD_FPS.items() if has_word(name, standard)}
        fps = self._options.fps or (min(stated) if len(stated) == 1 else _KHALIFA_FPS if self._is_khalifa else None)
        if not fps or not 0 < fps < 1e5:
            raise Question(f"{sheet.path} counts video frames, at a rate that it does not state.", "fps")
        if stated - {fps} and "fps" in self._options.saved:
            choices = [
                *(Choice(f"{own:g}", "the table's") for own in sorted(stated)),
                Choice(f"{fps:g}", "the mapping's"),
            ]
            raise Question(f"{sheet.path} states another frame rate than the mapping.", "fps", choices)
        if stated - {fps}:
            self._remarks.warn(Caution.FPS_OVERRULED(fps=fps, stated=quoted(stated)))
        return fps

    def _from_time_code(self, code: re.Match[str], line: int, name: str) -> float:
        """Convert a time code of hours, minutes, seconds and frames to seconds.

        A semicolon marks NTSC's code, which skips numbers to keep time.
        """
        fps = self._frames_a_second(name)
        if int(code[5]) >= round(fps):
            raise RecordingError(
                Phrase(f"{self._sheet.path}, line {line}: {code[0]} has too many frames for ", Option.FPS, f" {fps:g}.")
            )
        skips_numbers = (code[4] == ";" or has_word(name, "ntsc")) and round(fps) in (30, 60)
        minutes = 60 * int(code[1]) + int(code[2])
        frames = (60 * minutes + int(code[3])) * round(fps) + int(code[5])
        if skips_numbers:  # two of every 30, at each minute but the tenths
            frames -= round(fps) // 15 * (minutes - minutes // 10)
        self._remarks.decide(Subject.UNIT(name=name), f"a time code at {fps:g} frames a second", "its colons")
        return frames / (round(fps) / 1.001 if skips_numbers else fps)
