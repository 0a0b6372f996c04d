"""Which columns of a table hold the Penetration-Aspiration Scale (PAS), and what each row scored."""

import re
from dataclasses import dataclass, field

from app.exchange.cautions import Caution
from app.exchange.decisions import Choice, Question, Remarks, Subject, quoted
from app.exchange.decoding import is_missing, to_number
from app.exchange.interpreting.names import has_word, words
from app.exchange.labels.options import LabelOptions
from app.exchange.labels.time_columns import is_time_column
from app.exchange.spreadsheet import Sheet
from app.session.labels import Rating
from app.session.recording import RecordingError
from hardware.options import Option

_PAS = r"pas|p a s|pas ?score|penetration (?:and )?aspiration|pen ?asp|rosenbek|p ?a (?:scale|score)"
_FILLER = r"score|scores|scale|rating|value|level|swallow|the|of|by|1 8|1 to 8"
_AGREED = r"final|consensus|agreed|adjudicated|resolved|gold|reference"
_AGREED_RATER = re.compile(r"(consensus|final|agreed|adjudicated)([ _-](scores?|ratings?|pas))?", re.IGNORECASE)
# Columns that are named after the scale, but hold something else.
_NO_SCORE = (
    r"comments?|notes?|date|time|onset|offset|frame|confidence|certainty|flag|binary|bin|cat|category|class|group"
    r"|abnormal|normal|unsafe|safe|yn|complete|agree|agreement|diff|difference|cut|cutoff|threshold|ge|gt|sd|count"
    r"|predicted|pred|model|previous|prev|prior|old|baseline|history|participant|patient|overall|mean|median|min|id"
    r"|yes|y n|present|presence|absent|timing|amount|depth|sum|total|avg|average|conf|certain|sure|delta|range|spread"
)
# Scores of different occasions or boluses: the worse of these is not this swallow's.
_OCCASION = r"pre|post|before|after|visit|day|week|month|trial|bolus|thin|thick|nectar|honey|puree|solid|liquid|ml|t|v"
_PAS_IN_TEXT = r"(?:(?<![A-Za-z])(?i:pas)|(?<=[a-z])PAS)(?i:[ _:=(#-]|score|level|of|was|is)*"
_YES_OR_NO = ("y", "n", "yes", "no", "true", "false")
_RATER = r"rater|judge|reviewer|r"
_SCORE_LIKE = r"scores?|rating|grade|rater|judge|reviewer|r|penetration|aspiration|label|text|annotation"


@dataclass(frozen=True)
class ScoreColumns:
    """One column, or one for each rater."""

    sheet: Sheet
    names: list[str]
    raters: list[str] = field(default_factory=list)  # for the rows in which no agreed score was written

    def scores(self, line: int) -> dict[str, int]:
        """Return the row's scores by column, without empty cells. The raters' count only if there is no other."""
        for names in (self.names, self.raters):
            by_column = {name: _score(self.sheet, line, name) for name in names}
            found = {name: score for name, score in by_column.items() if score}
            if found:
                return found
        return {}

    def worst(self, line: int, remarks: Remarks) -> int | None:
        """Return the row's worst score, which is the one that counts, and warn if the raters differ."""
        scores = self.scores(line)
        if len(set(scores.values())) > 1:
            listed = ", ".join(f"{score} in {name!r}" for name, score in scores.items())
            remarks.warn(Caution.SCORES_IN_ROW_DIFFER(table=self.sheet.path.name, line=line, scores=listed))
        return max(scores.values(), default=None)

    def ratings(self, line: int, rater: str, remarks: Remarks) -> tuple[list[Rating], Rating | None]:
        """Return each rater's rating in the row, and their consensus if there is one.

        `rater` is whom the row names, and owns a lone column.
        """
        counting = self.worst(line, remarks)
        is_agreed = bool(self.raters) or any(has_word(name, _AGREED) for name in self.names)
        if len(self.names) == 1 and not is_agreed:
            return [scored(rater, counting)] if counting else [], None
        ratings = []
        for name in self.raters if is_agreed else self.names:
            try:
                if pas := _score(self.sheet, line, name):
                    ratings.append(scored(_qualifier(name) or name, pas))
            except RecordingError as error:  # the row has an agreed score, or `worst` would have raised
                remarks.warn(Caution.RATING_LEFT_OUT(problem=error))
        has_consensus = is_agreed and bool(self.scores(line).keys() & set(self.names))
        return ratings, scored(rater, counting) if has_consensus else None


def find_score_columns(sheet: Sheet, options: LabelOptions, remarks: Remarks) -> ScoreColumns:
    """Choose the columns of PAS scores: the agreed or exactly named one, else the raters'.

    A yes-or-no column is never one.
    """
    given = options.column(sheet, "pas")
    if given is not None:
        remarks.decide(Subject.LABEL_SCORES(), repr(given) if given else "none", Option.LABEL_COLUMNS)
        return ScoreColumns(sheet, [given] if given else [])
    named = [name for name in sheet.names if has_word(name, _PAS)]
    exact = [name for name in named if not _qualifier(name) and not re.search(r"[<>≥≤?]", name)]
    usable = [name for name in named if (name in exact or _holds_scores(sheet, name)) and not _is_flag(sheet, name)]
    filled = [name for name in usable if _cells(sheet, name)]
    agreed = [name for name in filled if has_word(name, _AGREED)]
    agreed = agreed or [name for name in sheet.names if len(filled) > 1 and _is_bare_consensus(sheet, name)]
    chosen = agreed or [name for name in exact if name in filled] or filled
    raters = [name for name in filled if name not in chosen and (agreed or has_word(name, _RATER))]
    if shifted := [name for name in chosen if has_word(name, "0 (to )?7")]:
        problem = f"{sheet.path}: {shifted[0]!r} counts from 0, and the PAS from 1. Add 1 to each score, and rename it."
        raise Question(problem, "label-columns", [Choice("pas=", "no scores")])
    columns = ScoreColumns(sheet, chosen, raters)
    rated = [columns.scores(line) for line in sheet.rows]
    if any(len(set(scores.values())) > 1 and any(has_word(n, _OCCASION) for n in scores) for scores in rated):
        problem = f"{sheet.path} has several columns of scores, which are not raters'."
        raise Question(problem, "label-columns", (Choice(f"pas={name}") for name in chosen))
    if chosen:
        remarks.decide(Subject.LABEL_SCORES(), quoted(chosen), "their names" if len(chosen) > 1 else "its name")
    if len(chosen) > 1:
        remarks.warn(Caution.SEVERAL_SCORE_COLUMNS(names=quoted(chosen)))
    if raters:
        remarks.warn(Caution.AGREED_SCORES_COUNT(names=quoted(chosen), raters=quoted(raters)))
    unread = [name for name in sheet.names if name not in (*chosen, *raters) and _cells(sheet, name)]
    unread = [name for name in unread if name in named or _looks_like_scores(sheet, name, is_alone=not chosen)]
    if (
        unread
        and not chosen
        and any(names_scale(cell) and not _qualifier(cell) for row in sheet.heading for cell in row)
    ):
        problem = f"{sheet.path} has PAS above its columns' names. For several raters, name them as in pas_rater1."
        raise Question(problem, "label-columns", [*(Choice(f"pas={name}") for name in unread), Choice("pas=", "none")])
    if unread:
        instead = f" The scores are those of {quoted(chosen)}." if chosen else ""
        remarks.warn(Caution.COLUMNS_NOT_SCORES(names=quoted(unread), instead=instead))
    return columns


def scored(rater: str, pas: int | None) -> Rating:
    return Rating(rater=rater).changed(pas=pas)


def score_in_text(text: str, tier: str = "") -> int | None:
    """Return the score in a label such as `swallow, PAS 3`, or in a bare digit on a tier of scores, or None.

    Of several scores, the worst counts.
    """
    if names_scale(tier) and re.fullmatch("[1-8]", text):
        return int(text)
    return max(_scores_in(text), default=None)


def names_consensus(rater: str) -> bool:
    return bool(_AGREED_RATER.fullmatch(rater.strip()))


def names_scale(name: str) -> bool:
    return has_word(name, _PAS)


def texts_with_scores(sheet: Sheet, kinds: list[str], remarks: Remarks) -> list[str]:
    """Return the text columns to read scores from, in a table with no column of scores.

    These are the columns of kinds, and any other whose cells are all like `PAS 3`. A longer note may tell of
    another swallow, so it is only pointed out.
    """
    read = list(kinds)
    for name in sheet.names:
        cells = _cells(sheet, name)
        if name not in read and cells and all(re.fullmatch(f"{_PAS_IN_TEXT}[1-8]", cell) for cell in cells):
            remarks.decide(Subject.LABEL_SCORES(), repr(name), "its cells")
            read.append(name)
        mentions = [cell for cell in cells if re.search(rf"{_PAS_IN_TEXT}\d", cell)]
        if unread := [cell for cell in mentions if name not in read or not _scores_in(cell)]:
            remarks.warn(Caution.TEXTS_NOT_SCORES(name=name, texts=quoted(unread)))
        several = [cell for cell in mentions if len(_scores_in(cell)) > 1]
        if name in read and several:
            remarks.warn(Caution.SEVERAL_SCORES_IN_TEXT(texts=quoted(several)))
    return read


def _scores_in(text: str) -> set[int]:
    """Return the PAS scores that a text states. `PAS 2-6` and `PAS 2 or 6` give none."""
    return set(map(int, re.findall(rf"{_PAS_IN_TEXT}([1-8])(?!\d|[.,/-]\d| ?(?:or|to|/) ?\d)", text)))


def _qualifier(name: str) -> str:
    return " ".join(re.sub(rf"\b({_PAS}|{_FILLER})\b", "", words(name)).split())


def _cells(sheet: Sheet, name: str) -> list[str]:
    return [row[name] for row in sheet.rows.values() if not is_missing(row[name])]


def _is_flag(sheet: Sheet, name: str) -> bool:
    """Return whether a column may hold yes or no rather than scores.

    `penetration_aspiration` may mean the scale or the event. With no score above 1, nothing tells which.
    """
    is_scale = has_word(name, "pas|p a s|scale|scores?|rosenbek")
    return not is_scale and {cell.casefold() for cell in _cells(sheet, name)} <= {"0", "1", *_YES_OR_NO}


def _is_bare_consensus(sheet: Sheet, name: str) -> bool:
    """Return whether a column named only as a consensus, beside the raters' columns, holds scores.

    With no score above 1, it may only say whether they agreed.
    """
    numbers = {to_number(cell, sheet.decimal) for cell in _cells(sheet, name)}
    return bool(re.fullmatch(_AGREED, _qualifier(name))) and numbers <= set(range(1, 9)) and bool(numbers - {1})


def _holds_scores(sheet: Sheet, name: str) -> bool:
    if has_word(name, _NO_SCORE) or _qualifier(name) == "rater" or re.search(r"[<>≥≤?]|___|choice=", name):
        return False
    cells = _cells(sheet, name)
    is_flag = "0" in cells and set(cells) <= {"0", "1"}
    return not is_flag and (not cells or any(re.match(r"(?i)(pas\W*)?\d", cell) for cell in cells))


def _looks_like_scores(sheet: Sheet, name: str, *, is_alone: bool) -> bool:
    """Return whether a column looks as if it holds scores.

    With no column of scores (`is_alone`), any column of small whole numbers may be it.
    """
    if not all(to_number(cell, sheet.decimal) in range(9) for cell in _cells(sheet, name)):
        return False
    if all(names_scale(row.get("tier", "")) for row in sheet.rows.values() if not is_missing(row[name])):
        return False  # `score_in_text` reads those
    is_known = has_word(name, r"num|number|no|id|instance|bolus|trial|iddsi|ml|fps") or is_time_column(name)
    return (has_word(name, _SCORE_LIKE) and words(name) != "rater") or (is_alone and not is_known)


def _score(sheet: Sheet, line: int, name: str) -> int | None:
    """Return a cell's PAS score, or None. Also read `PAS 3`, and REDCap's `3 - Enters the airway`."""
    worded = re.fullmatch(r"(?i)(?:pas\W*)(\d)|(\d) ?[-,:=.)\N{EN DASH}] ?(?!or\b)[^\W\d].*", sheet.rows[line][name])
    score = float(worded[1] or worded[2]) if worded else sheet.number(line, name)
    if score is not None and score not in range(1, 9):
        raise RecordingError(f"{sheet.path}, line {line}: a PAS score is a whole number from 1 to 8, not {score:g}.")
    return None if score is None else int(score)
