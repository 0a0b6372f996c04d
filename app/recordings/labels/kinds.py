"""Which rows of a label table are swallows, rather than coughs, words or other events."""

import re
from dataclasses import replace
from typing import Literal

from app.recordings.decisions import Remarks, quoted
from app.recordings.labels.options import LabelOptions
from app.recordings.labels.scores import score_in_text
from app.recordings.names import has_word, words
from app.recordings.spreadsheet import Sheet
from app.wording import counted

Kind = Literal["swallow", "other", "unknown"]

_KIND_COLUMN = (
    r"(?:(?:event|trial|label|annotation|segment|marker|sound) ?)?(?:label|event|kind|type|class|category)s?"
    r"|(?:event|marker|label) name|text|annotation|description|activity|behaviou?r|marker|default|tier(?: name)?"
)
_SWALLOW = r"swallow\w*|sw|swal|degluti\w*|déglutition|schluck\w*|gulp"
_NEGATED = (
    r"\b(?:no|non|not|not a|pre|post|before|after|between|without|false|failed|attempted) ?swallow"
    r"|rejected in review"
)
_OTHER_EVENT = (
    r"(?:cough|speech|speak|talk|voice|vocali[sz]ation|noise|movement|motion|nod|tap|throat|artefact|artifact|rest"
    r"|sneez|sneeze|yawn|chew|breath|breathe|laugh|hum|head|turn|silence|silent|baseline|pause|background|sync"
    r"|calibration|unanalysed)(?:s|e?d|\w?ing)?"
)
# What is swallowed, or how. `tap water` and `head turn, thin` are swallows.
_BOLUS = (
    r"water|saliva|dry|wet|sips?|bolus|thin|thick|nectar|honey|pur[eé]e|pudding|solid|liquid|barium|iddsi|ml|cup|spoon"
    r"|straw|syrup|yog\w+|cookie|cracker|juice|drink\w*|aspiration|penetration|effortful|tuck"
)
_NO = ("0", "no", "n", "false")


def kind_columns(sheet: Sheet, options: LabelOptions) -> list[str]:
    given = options.column(sheet, "kind")
    if given is not None:
        return [given] if given else []
    return [name for name in sheet.names if re.fullmatch(_KIND_COLUMN, words(name))]


def rows_of_swallows(sheet: Sheet, options: LabelOptions, remarks: Remarks) -> Sheet:
    """Where some rows say that they are swallows, a row that says something else is none, unless it has a score."""
    columns = kind_columns(sheet, options)
    kinds = {line: _kind_of_row(row, columns) for line, row in sheet.rows.items()}
    if "kind" not in options.columns:
        kinds |= _kinds_by_flag(sheet)
    is_explicit = any(has_word(row[name], _SWALLOW) for row in sheet.rows.values() for name in columns)
    rows = {}
    left_out = []
    unknown = []
    for line, row in sheet.rows.items():
        text = " ".join(filter(None, (row[name] for name in columns)))
        is_scored = any(has_word(name, "pas") and cell[:1].isdecimal() for name, cell in row.items())
        is_doubtful = kinds[line] == "unknown" and bool(text) and not is_scored
        if kinds[line] == "other" or (is_doubtful and is_explicit):
            left_out.append(f"{text or f'line {line}'}{', scored' if is_scored else ''}")
            continue
        rows[line] = row
        if is_doubtful:
            unknown.append(text)
    if columns:
        source = "--label-columns" if "kind" in options.columns else "its name"
        remarks.decide("kind of the labels", quoted(name for name in columns), source)
    if left_out:
        listed = quoted(dict.fromkeys(left_out))
        remarks.warn(f"Left out {counted(len(left_out), 'row')} whose kind is not a swallow: {listed}.")
    if unknown:
        remarks.warn(f"Taken for swallows, though they do not say so: {quoted(dict.fromkeys(unknown))}.")
    return replace(sheet, rows=rows)


def _kind_of_row(row: dict[str, str], columns: list[str]) -> Kind:
    """A label's own text counts for more than the name of its tier."""
    tiers = [row[name] for name in columns if has_word(name, "tier")]
    texts = [row[name] for name in columns if not has_word(name, "tier")]
    own = [_kind_of_text(text) for text in texts]
    of_tier = [_kind_of_text(tier) for tier in tiers]
    if any(has_word(text, _SWALLOW) and kind == "swallow" for text, kind in zip(texts, own, strict=True)):
        return "swallow"
    if "other" in own + of_tier:
        return "other"
    is_scored = any(score_in_text(text, "".join(tiers)) for text in texts)
    # A tier of boluses or tasks spans more than the swallows in it.
    if is_scored or any(has_word(tier, _SWALLOW) for tier in tiers):
        return "swallow"
    if any(has_word(tier, "bolus|trials?|tasks?|consistency|notes?|comments?") for tier in tiers):
        return "unknown"
    return "swallow" if "swallow" in own else "unknown"


def _kind_of_text(text: str) -> Kind:
    plain = words(text)
    if re.search(_NEGATED, plain):
        return "other"
    if has_word(text, _SWALLOW):
        return "swallow"
    if has_word(text, _BOLUS) and not re.search(r"\b(cough(s|ing)?(?! syrup)|speech|throat|noise|artefact)\b", plain):
        return "swallow"
    return "other" if has_word(text, _OTHER_EVENT) else "unknown"


def _kinds_by_flag(sheet: Sheet) -> dict[int, Kind]:
    """From a column such as `is_swallow`, or from ELAN's export with a column for each tier."""
    flags = [name for name in sheet.names if re.fullmatch(r"(is )?swallow(s|ed)?", words(name))]
    if len(flags) != 1:
        return {}
    cells = {line: row[flags[0]].casefold() for line, row in sheet.rows.items()}
    is_numbering = any(cell.isdecimal() and int(cell) > 1 for cell in cells.values())
    events = [name for name in sheet.names if re.fullmatch(_OTHER_EVENT, words(name))]
    kinds: dict[int, Kind] = {}
    for line, cell in cells.items():
        is_another = not cell and any(sheet.rows[line][name].casefold() not in ("", *_NO) for name in events)
        if is_another or (cell in _NO and not is_numbering):
            kinds[line] = "other"
    return kinds
