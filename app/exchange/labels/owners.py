"""Which rows of a label table are this recording's and this participant's."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path, PureWindowsPath

from app.exchange.cautions import Caution
from app.exchange.decisions import Choice, Question, Remarks, Subject, quoted
from app.exchange.interpreting.names import has_word, words
from app.exchange.labels.blocks import which_block
from app.exchange.labels.kinds import names_event
from app.exchange.labels.options import LabelOptions
from app.exchange.labels.time_columns import is_time_column
from app.exchange.spreadsheet import Sheet
from app.session.fields import FACT_NAMES
from app.session.recording import RecordingError
from app.wording import counted, fold
from hardware.options import Option, Phrase

RATER_COLUMN = r"(rater|judge|reviewer|scorer|annotator|coder)( id| name| initials)?"
_FILE = r"(?:(?:source|data|signal|wav|acc\w*|audio|sound) )?(?:file|recording|wav)(?: ?(?:name|id|path))?|fname|path"
_NUMBERED = r"(?: ?(?:id|code|no|nr|num|number))"
_PERSON = (
    r"(?:participante?|subject|subj|sub|patient|pat|pt|ppt|person|volunteer|proband|teilnehmer|sujet|paciente)"
    rf"{_NUMBERED}?|pid|mrn"
)
_RECORD = rf"(?:record|study|case){_NUMBERED}"  # most often the participant, but it may count anything
_OCCASION = (
    rf"(?:visit|session|run|take|day|week|time ?point|(?:exam|visit|recording|study|test) date){_NUMBERED}?"
    r"|redcap event name"
)
_FILE_ENDING = r"(?i)\.(wav|flac|csv|txt|lvm|tdms|mat|[eb]df|acq|npy|swallow|avi|mp4|mov|mkv|mpg|dcm)$"
_UNNAMED = ("", "same", "idem")
_FACTS = "|".join(map(words, FACT_NAMES))
_PART_OF_STUDY = rf"(?:trial|{_FACTS}|texture|task|condition|block|volume){_NUMBERED}?"
_NOT_CODES = rf"rater|judge|tier|label|text|swallow|trial|event|task|phase|{_FACTS}"


@dataclass(frozen=True)
class OwnRows:
    sheet: Sheet
    participant: str  # whom the rows name
    by_file: bool  # whether the table says which file each row is of
    by_participant: bool  # whether it says which person
    other_files_warning: str  # empty unless rows of other files were left out


def own_rows(sheet: Sheet, recording: Path, participant: str, options: LabelOptions, remarks: Remarks) -> OwnRows:
    """Keep the rows of this recording, participant and visit. `participant` is the recording's code, if it has one."""
    person = find_person_column(sheet, participant, options)
    above = None if person or "participant" in options.columns else _code_above(sheet, participant, remarks)
    if person:
        source = Option.LABEL_COLUMNS if "participant" in options.columns else "its name or its cells"
        remarks.decide(Subject.LABEL_PARTICIPANT(), repr(person), source)
        sheet = _filled(sheet, person)
    file = _file_column(sheet, recording, options)
    sheet, other_files_warning = _rows_of_file(sheet, file, recording, options, remarks) if file else (sheet, "")
    chosen_column, _, chosen_code = (options.rows or "").partition("=")
    is_renumbered = bool(person and participant and chosen_code) and fold(chosen_column) == fold(person)
    code = participant if is_renumbered else above or ""
    if person and not is_renumbered:
        sheet, code = _rows_of_participant(sheet, person, participant, remarks)
    if options.rows is not None:
        sheet = _chosen_rows(sheet, options.rows, remarks)
    # A recording is of one visit. The rows of another would put its swallows into this one.
    if not file and (options.rows is None or is_renumbered) and (mixed := _find_occasions(sheet)):
        cure = f"Give {Option.PARTICIPANT} {chosen_code}, and {Option.LABEL_ROWS} for the occasion."
        raise RecordingError(f"{mixed.problem} {cure}") if is_renumbered else mixed
    return OwnRows(sheet, code, bool(file), bool(person) or above is not None, other_files_warning)


def find_person_column(sheet: Sheet, participant: str, options: LabelOptions) -> str:
    """Return the column that names the participant, or "" if there is none.

    Prefer one that holds the recording's code, else the one with the plainest name.
    """
    given = options.column(sheet, "participant")
    if given is not None:
        return given
    filled = [name for name in sheet.names if any(row[name] for row in sheet.rows.values())]
    people = [name for name in filled if re.fullmatch(_PERSON, words(name))]
    records = [name for name in filled if re.fullmatch(_RECORD, words(name))]
    records += [name for name in filled if words(name) == "id" and _holds_participant_numbers(sheet, name, participant)]
    # Any other column counts if it holds codes, and is not the raters'.
    others = [name for name in filled if not re.search(r"rater|judge|tier|label|text", words(name))]
    for name in people + records + others:
        held = {fold(row[name]) for row in sheet.rows.values()} & {fold(participant)} - {""}
        if held and (name in people + records or not all(code.isdecimal() for code in held)):
            return name
    codes = [name for name in filled if not has_word(name, _NOT_CODES) and _holds_codes(sheet, name, participant)]
    candidates = people or records or codes
    candidates = [name for name in candidates if words(name) == "participant"] or candidates
    if len({tuple(fold(row[name]) for row in sheet.rows.values()) for name in candidates}) > 1:
        problem = f"{sheet.path} has several columns that may name the participant."
        raise Question(problem, "label-columns", (Choice(f"participant={name}") for name in candidates))
    return next(iter(candidates), "")


def _file_column(sheet: Sheet, recording: Path, options: LabelOptions) -> str:
    name = options.column(sheet, "file")
    if name is None:
        name = _find_file_column(sheet, recording)
    return name if name and any(row[name] for row in sheet.rows.values()) else ""


def _rows_of_file(
    sheet: Sheet, name: str, recording: Path, options: LabelOptions, remarks: Remarks
) -> tuple[Sheet, str]:
    """Return the rows that name the recording under `name`, and a warning of the others."""
    sheet = _filled(sheet, name)
    own = {row[name] for row in sheet.rows.values() if _names_file(row[name], recording)}
    if len({PureWindowsPath(cell).parent.name.casefold() for cell in own} - {""}) > 1:
        own = {cell for cell in own if fold(PureWindowsPath(cell).parent.name) == fold(recording.resolve().parent.name)}
    remarks.decide(Subject.LABEL_FILE(), repr(name), Option.LABEL_COLUMNS if "file" in options.columns else "its cells")
    if not own:
        remarks.warn(Caution.NO_ROW_OF_FILE(table=sheet.path.name, file=recording.name, name=name))
    kept = _rows_with(sheet, name, set(map(fold, own)))
    others = len(sheet.rows) - len(kept.rows)
    if not own or not others:
        return kept, ""
    remarks.decide(Subject.OTHER_FILES_ROWS(), f"{others} left out", f"the column {name!r}")
    return kept, Caution.ROWS_OF_OTHERS(count=counted(others, "row"), others="other files", name=name)


def _rows_of_participant(sheet: Sheet, name: str, participant: str, remarks: Remarks) -> tuple[Sheet, str]:
    own = {fold(participant)} - {""}
    found = {fold(row[name]): row[name] for row in sheet.rows.values() if row[name]}
    matching = {code for code in found if participant and words(code) == words(fold(participant))}
    matching = matching or {code for code in found if _is_same_code(code, participant)}
    if matching - own:
        remarks.warn(
            Caution.CODE_SPELT_OTHERWISE(
                participant=participant, codes=quoted(found[code] for code in sorted(matching - own))
            )
        )
    if len(found) > 1 and not matching:
        several = f"{sheet.path} has rows of several participants, under {name!r}."
        if participant:  # the lab's code is to stay, so the table's own must not take its place
            choices = (Choice(f"{name}={code}", f"if that is {participant}") for code in found.values())
            raise Question(f"{several} None is {participant!r}.", "label-rows", choices)
        raise Question(several, "participant", map(Choice, found.values()))
    is_record_number = re.fullmatch(_RECORD, words(name)) and all(code.isdecimal() for code in found)
    if found and own and not matching:
        problem = Caution.ROWS_OF_ANOTHER(
            table=sheet.path, name=name, codes=quoted(found.values()), participant=participant
        )
        if not is_record_number or participant.isdecimal():
            raise Question(str(problem), "label-columns", [Choice("participant=", "if that is the same person")])
        remarks.warn(problem)
    kept = matching or set(found)
    code = found[min(kept)] if kept and not is_record_number else ""
    if len(found) > 1:
        sheet = _only(sheet, name, kept, "other participants", remarks)
    return sheet, code


def check_one_recording(sheet: Sheet, spans_s: dict[int, tuple[float, float]], options: LabelOptions) -> None:
    """Raise a Question if rows of different trials overlap in time, as they may be of different recordings.

    One rater's rows of two trials cannot be the same swallow. Each trial then has a recording of its own.
    """
    if options.rows is not None:
        return
    raters = {line: [sheet.rows[line][name] for name in _rater_columns(sheet)] for line in spans_s}
    in_order = sorted(spans_s, key=lambda line: (raters[line], spans_s[line]))
    for a, b in pairwise(in_order):
        if raters[a] != raters[b] or spans_s[b][0] >= sum(spans_s[a]) / 2:
            continue
        for name in sheet.names:
            values = {fold(sheet.rows[line][name]) for line in (a, b)} - {""}
            if len(values) > 1 and re.fullmatch(_PART_OF_STUDY, words(name)):
                problem = (
                    f"{sheet.path}: lines {a} and {b} overlap in time but differ under {name!r}, "
                    "so they may be of different recordings."
                )
                choices = [Choice(f"{name}={row[name]}") for row in sheet.rows.values() if row[name]]
                raise Question(problem, "label-rows", [*choices, Choice(f"{name}=", "all")])


def _rater_columns(sheet: Sheet) -> list[str]:
    return [name for name in sheet.names if re.fullmatch(RATER_COLUMN, words(name))]


def is_code(text: str, like: str = "") -> bool:
    """Return whether the text is a participant's code such as P01, or differs from `like` only in its number."""
    stem = re.sub(r"\d+", "#", fold(text))
    is_alike = bool(like) and "#" in stem and stem != "#" and stem == re.sub(r"\d+", "#", fold(like))
    return is_alike or bool(re.fullmatch(r"(p|pt|sub|subj)[-_ ]?#", stem))


def names_person(name: str) -> bool:
    return bool(re.fullmatch(f"{_PERSON}|{_RECORD}", words(name)))


def code_in_title(text: str) -> str:
    """Return the participant's code in a title such as `P01`, `Participant P01` or `Subject: 7`, or else ""."""
    match = re.fullmatch(r"(?:(\D+)[ :=#]+)?(\S*\d\S*)", text)
    if match is None:
        return ""
    lead, code = match.groups()
    is_participant = names_person(lead) if lead else is_code(code)
    return code if is_participant else ""


def _is_same_code(written: str, participant: str) -> bool:
    """Return whether two spellings are the same participant's code.

    BIDS puts `sub-` before a code, and a spreadsheet drops the zeros of 007.
    """
    plain = [re.sub(r"\b0+(?=\d)", "", words(fold(code).removeprefix("sub-"))) for code in (written, participant)]
    return bool(plain[0]) and plain[0] == plain[1]


def _holds_codes(sheet: Sheet, name: str, participant: str) -> bool:
    like = participant or ("S1" if words(name) in ("id", "code") else "")
    return all(is_code(row[name], like) for row in sheet.rows.values() if row[name])


def _holds_participant_numbers(sheet: Sheet, name: str, participant: str) -> bool:
    """Return whether a column numbers people, rather than rows or swallows.

    Rows are numbered from the start, and swallows repeat for each rater.
    """
    cells = [row[name] for row in sheet.rows.values() if row[name]]
    repeats = 1 < len(set(cells)) < len(cells) and not any(has_word(other, "rater|judge") for other in sheet.names)
    return repeats or (participant in cells and not {"0", "1"} & set(cells))


def _code_above(sheet: Sheet, participant: str, remarks: Remarks) -> str | None:
    """Return the code in a title such as `Participant: P01`, or None if there is no such title."""
    for row in sheet.heading:
        cells = [part.strip(" #") for cell in row for part in re.split("[:=]", cell) if part.strip()]
        for key, code in pairwise(cells):
            if re.fullmatch(_PERSON, words(key)):
                if participant and not _is_same_code(code, participant):
                    problem = f"The heading of {sheet.path} names the participant {code!r}, not {participant!r}."
                    raise Question(problem, "label-columns", [Choice("participant=", "if that is the same person")])
                remarks.decide(Subject.LABEL_PARTICIPANT(), "as written", "the table's heading")
                return code if re.search(r"\d", code) else ""  # a name is not a code
    return None


def _chosen_rows(sheet: Sheet, choice: str, remarks: Remarks) -> Sheet:
    """Keep the rows that a choice such as `visit=2` names."""
    wanted, equals, value = choice.partition("=")
    name = next((name for name in sheet.names if fold(name) == fold(wanted)), None)
    if name is None or not equals:
        raise RecordingError(
            Phrase(Option.LABEL_ROWS, f" takes COLUMN=VALUE for one of {quoted(sheet.names)}, not {choice!r}.")
        )
    if not value:
        return sheet
    chosen = _only(_filled(sheet, name), name, {fold(value)}, "other values", remarks)
    if not chosen.rows:
        raise RecordingError(f"{sheet.path} has no row of this recording with {choice}.")
    remarks.decide(Subject.LABEL_ROWS(), choice, Option.LABEL_ROWS)
    return chosen


def _find_occasions(sheet: Sheet) -> Question | None:
    """Return the question to ask, if the rows are of several occasions or people."""
    time_columns = list(filter(is_time_column, sheet.names))
    timed = [row for row in sheet.rows.values() if any(row[name] for name in time_columns)]
    for name in sheet.names:
        is_redcaps = words(name) == "event name" and "record id" in map(words, sheet.names)
        names_files = all(re.search(_FILE_ENDING, row[name]) for row in timed)
        names_people = _holds_personal_names(name, [row[name] for row in timed if row[name]])
        is_date = words(name) in ("date", "datum") and not _rater_columns(sheet)  # else it may be that of scoring
        if is_redcaps or is_date or names_files or names_people or re.fullmatch(_OCCASION, words(name)):
            values = {fold(row[name]): row[name] for row in timed if row[name]}
            if len(values) > 1:
                choices = [*(Choice(f"{name}={value}") for value in values.values()), Choice(f"{name}=", "all")]
                several = "people" if names_people else "occasions"
                return Question(f"{sheet.path} has rows of several {several}, under {name!r}.", "label-rows", choices)
    return None


def _holds_personal_names(name: str, cells: list[str]) -> bool:
    """Return whether a column holds people's names, which are never stored as codes.

    A bare `Name` does not settle it: a sound editor lists its markers under that.
    """
    if re.fullmatch(rf"(?:{_PERSON}) (?:name|initials)|(?:sur|last |family |nach)name", words(name)):
        return True
    are_words = not any(re.search(r"\d", cell) or names_event(cell) for cell in cells)
    return words(name) in ("name", "nom", "nombre") and are_words and len(set(cells)) < len(cells)


def _find_file_column(sheet: Sheet, recording: Path) -> str:
    named = [name for name in sheet.names if re.fullmatch(_FILE, words(name))]
    others = [name for name in sheet.names if not re.search(r"label|text|type|kind|event|tier|rater", words(name))]
    is_telling = len(recording.stem) > 1 and not recording.stem.isdecimal()  # else any cell may match by chance
    for name in named + (others if is_telling else []):
        if any(_names_file(row[name], recording) for row in sheet.rows.values()):
            return name
    return next((name for name in named if any(row[name] for row in sheet.rows.values())), "")


def _names_file(cell: str, recording: Path) -> bool:
    """Return whether the cell names the recording's file, with or without its folder and its extension.

    The extension may be that of another export of it.
    """
    name = PureWindowsPath(cell.casefold()).name
    return (
        recording.stem.casefold() in (name, re.sub(r"\.[a-z]\w{1,7}$", "", name)) or name == recording.name.casefold()
    )


def _filled(sheet: Sheet, name: str) -> Sheet:
    """Give every row the column's one value, if that is written at the top. Any other empty cell is a question."""
    named = {line: row[name] for line, row in sheet.rows.items() if fold(row[name]) not in _UNNAMED}
    if len(set(map(fold, named.values()))) == 1 and min(sheet.rows) in named:
        value = named[min(named)]
        return replace(sheet, rows={line: row | {name: value} for line, row in sheet.rows.items()})
    times = list(filter(is_time_column, sheet.names))
    if named and any(line not in named and any(row[time] for time in times) for line, row in sheet.rows.items()):
        firsts = {line: named[line] for before, line in pairwise([0, *named]) if named.get(before) != named[line]}
        raise which_block(f"some rows have nothing under {name!r}. Fill it in, or choose a block.", sheet, firsts)
    return sheet


def _only(sheet: Sheet, name: str, values: set[str], others: str, remarks: Remarks) -> Sheet:
    kept = _rows_with(sheet, name, values)
    if count := len(sheet.rows) - len(kept.rows):
        remarks.warn(Caution.ROWS_OF_OTHERS(count=counted(count, "row"), others=others, name=name))
    return kept


def _rows_with(sheet: Sheet, name: str, values: set[str]) -> Sheet:
    return replace(sheet, rows={line: row for line, row in sheet.rows.items() if fold(row[name]) in values})


def names_someone(text: str, like: str) -> bool:
    """Return whether a title holds a code such as P01, or one that differs from `like` only in its number."""
    return any(is_code(word, like) for word in [text, *re.split(r"[\s,:_]+", text)])


def holds_for_everyone(rows: str) -> bool:
    """Return whether a choice of rows, such as `visit=2`, means the same in every person's table."""
    column, _, value = rows.partition("=")
    return not value or bool(re.fullmatch(f"{_OCCASION}|{_PART_OF_STUDY}|{RATER_COLUMN}", words(column)))
