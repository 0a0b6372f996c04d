"""Which rows of a label table are swallows, rather than coughs, words or other events."""

import re
from dataclasses import replace
from typing import Literal

from app.exchange.cautions import Caution
from app.exchange.decisions import Remarks, Subject, quoted
from app.exchange.interpreting.names import has_word, words
from app.exchange.labels.options import LabelOptions
from app.exchange.labels.scores import score_in_text
from app.exchange.notes import NO, YES
from app.exchange.spreadsheet import Sheet
from app.session.fields import FACT_NAMES
from app.wording import counted
from hardware.options import Option

RowKind = Literal["swallow", "other", "unknown"]

_KIND_COLUMN = (
    r"(?:(?:event|trial|label|annotation|segment|marker|sound) ?)?(?:label|event|kind|type|class|category)s?"
    r"|(?:event|marker|label) name|text|annotation|description|activity|behaviou?r|marker|default|tier(?: name)?"
    r"|ereignis|typ|événement|evento|tipo"
)
_SWALLOW = r"swallow\w*|sw|swal|deglu[tcz]i\w*|déglutition|schluck\w*|gulp"
_NEGATED = (
    r"\b(?:no|non|not|not a|pre|post|before|after|between|without|false|failed|attempted|possible) ?swallow"
    r"|rejected in review"
    r"|swallow (?:cue|command|instruction|prompt)|(?:cue|command|instruction|prompt|told|asked) (?:to )?swallow"
    r"|^(?:bolus|cup|spoon|straw|water|sip) (?:given|to|in|delivery|delivered|administ\w+|presentation|hold|offered)\b"
)
_OTHER_EVENT = (
    r"(?:cough|speech|speak|talk|voice|vocali[sz]ation|noise|movement|motion|nod|tap|throat|artefact|artifact|rest"
    r"|sneez|sneeze|yawn|chew|breath|breathe|laugh|hum|head|turn|silence|silent|baseline|pause|background|sync"
    r"|calibration|unanalysed|burp|belch|hiccup|sniff|gasp|inhale|exhale|fixation)(?:s|e?d|\w?ing)?"
    r"|husten|räuspern|sprechen|ruhe|toux|parole|repos|tos|tosse|habla|reposo"
)
# What is swallowed, or how. `tap water` and `head turn, thin` are swallows.
_BOLUS = (
    r"water|saliva|dry|wet|sips?|bolus|thin|thick|nectar|honey|pur[eé]e|pudding|solid|liquid|barium|iddsi|ml|cup|spoon"
    r"|straw|syrup|yog\w+|cookie|cracker|juice|drink\w*|aspiration|penetration|effortful|tuck"
)
# Unlike a turn of the head, these are no swallow even in a row that has a score.
_NEVER_SWALLOWS = r"\b(cough(s|ing)?(?! syrup)|speech|voice|throat|noise|art[ei]fact|^chew\w*)\b"
# Columns that tell of a swallow, and may mention a cough or a turn of the head in doing so.
_DETAILS = (
    r"comments?|notes?|remarks?|response|signs?|symptoms?|outcome|result|position|man\w+vre|maneuver|strategy"
    rf"|{'|'.join(map(words, FACT_NAMES))}|file\w*|recording|instrument"
)
_RULED_OUT = r"excluded?|reject(ed)?|discard(ed)?|ignored?|invalid|deleted?|removed?|omit(ted)?|drop(ped)?|unusable"


def kind_columns(sheet: Sheet, options: LabelOptions) -> list[str]:
    given = options.column(sheet, "kind")
    if given is not None:
        return [given] if given else []
    return [name for name in sheet.names if re.fullmatch(_KIND_COLUMN, words(name)) or _holds_kinds(sheet, name)]


def split_by_kind(sheet: Sheet, options: LabelOptions, remarks: Remarks) -> tuple[Sheet, dict[int, str]]:
    """Return the rows of swallows and, by line, the text of each row that is another event or is ruled out.

    Where some rows say that they are swallows, a row that says something else is none, unless it has a score.
    """
    columns = kind_columns(sheet, options)
    kinds = {line: _kind_of_row(row, columns) for line, row in sheet.rows.items()}
    flagged = {} if "kind" in options.columns else _flagged_rows(sheet)
    # Praat fills the time between two labels with an interval that has no text.
    has_fillers = bool({"tmin", "xmin"} & set(sheet.names)) and any(row.get("text") for row in sheet.rows.values())
    is_explicit = any(has_word(row[name], _SWALLOW) for row in sheet.rows.values() for name in columns)
    rows = {}
    events = {}
    left_out = []
    unknown = []
    for line, row in sheet.rows.items():
        text = " ".join(filter(None, (row[name] for name in columns)))
        is_scored = any(has_word(name, "pas") and cell[:1].isdecimal() for name, cell in row.items())
        is_doubtful = kinds[line] == "unknown" and bool(text) and not is_scored
        is_other = kinds[line] == "other" and (not is_scored or re.search(f"{_NEVER_SWALLOWS}|{_NEGATED}", words(text)))
        is_filler = has_fillers and not any(row[name].strip("?") for name in columns if not has_word(name, "tier"))
        is_no_swallow = line in flagged or is_other or (is_doubtful and is_explicit)
        if is_filler and line not in flagged:
            continue
        if is_no_swallow:
            events[line] = text
            if line in flagged:
                left_out.append(f"line {line}, by {flagged[line]}")
            elif is_scored:
                left_out.append(f"{text}, scored")
        else:
            rows[line] = row
            if is_doubtful or (is_explicit and not text and not is_scored):
                unknown.append(text or f"line {line}")
    if columns:
        source = Option.LABEL_COLUMNS if "kind" in options.columns else "its name"
        remarks.decide(Subject.LABEL_KIND(), quoted(name for name in columns), source)
    if left_out:
        listed = quoted(dict.fromkeys(left_out))
        remarks.warn(Caution.ROWS_OF_OTHER_KIND(count=counted(len(left_out), "row"), texts=listed))
    if unknown:
        remarks.warn(Caution.KIND_ASSUMED(texts=quoted(dict.fromkeys(unknown))))
    return replace(sheet, rows=rows), events


def names_event(text: str) -> bool:
    """Return whether the text names a swallow, a bolus or another known event."""
    return _kind_of_text(text) != "unknown"


def names_swallow(text: str) -> bool:
    return has_word(text, _SWALLOW) and _kind_of_text(text) == "swallow"


def _holds_kinds(sheet: Sheet, name: str) -> bool:
    """Return whether a column, whatever its name, has both swallows and other events, each in a few words."""
    if has_word(name, _DETAILS):
        return False
    texts = {row[name] for row in sheet.rows.values() if row[name][:1].isalpha()}
    return {"swallow", "other"} <= {_kind_of_text(text) for text in texts if len(text.split()) <= 3}


def _kind_of_row(row: dict[str, str], columns: list[str]) -> RowKind:
    """Classify a row as a swallow, another event or unknown.

    A label's own text counts for more than the name of its tier.
    """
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


def _kind_of_text(text: str) -> RowKind:
    plain = words(text)
    if re.search(_NEGATED, plain):
        return "other"
    if has_word(text, _SWALLOW):
        return "swallow"
    event = re.sub(r"(?:(?<=pas \d)| with| then| followed by| no) .*", "", plain)  # the rest tells what went with it
    if has_word(text, _BOLUS) and not re.search(_NEVER_SWALLOWS, event if has_word(event, _BOLUS) else plain):
        return "swallow"
    telling_part = event if score_in_text(text) else plain
    return "other" if has_word(telling_part, _OTHER_EVENT) else "unknown"


def _flagged_rows(sheet: Sheet) -> dict[int, str]:
    """Return the rows that a column such as `is_swallow` or `exclude` rules out, each with that column.

    ELAN's export has a column for each tier, and leaves that of the swallows empty in the rows of other events.
    """
    events = [name for name in sheet.names if re.fullmatch(_OTHER_EVENT, words(name))]
    flagged: dict[int, str] = {}
    for name in sheet.names:
        cells = {line: row[name].casefold() for line, row in sheet.rows.items()}
        if re.fullmatch(rf"(is )?({_RULED_OUT})", words(name)):
            flagged |= {line: name for line, cell in cells.items() if cell in YES}
        elif has_word(name, "status|quality|qc|decision|comments?|notes?|remarks?"):
            flagged |= {line: name for line, cell in cells.items() if re.fullmatch(_RULED_OUT, cell)}
        elif re.fullmatch(r"(is )?(included?|valid|keep|usable)", words(name)):
            flagged |= {line: name for line, cell in cells.items() if cell in NO}
        elif re.fullmatch(r"(is )?swallow(s|ed)?", words(name)):
            is_numbering = any(cell.isdecimal() and int(cell) > 1 for cell in cells.values())
            for line, cell in cells.items():
                is_another = not cell and any(sheet.rows[line][event].casefold() not in ("", *NO) for event in events)
                if is_another or (cell in NO and not is_numbering):
                    flagged[line] = name
    return flagged
