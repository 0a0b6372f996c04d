"""What a label table tells besides swallows: other events, such as coughs, and the words in its rows."""

import re
from collections.abc import Collection, Iterator, Mapping

from app.exchange.cautions import Caution
from app.exchange.decisions import Remarks, shorten
from app.exchange.interpreting.names import has_word, words
from app.exchange.labels.scores import names_scale
from app.exchange.labels.times import Times
from app.exchange.notes import NO, YES, Note, is_for_comments, mentions_sign, said_under
from app.exchange.spreadsheet import Sheet
from app.session.annotations import Mark
from app.session.recording import Recording
from app.wording import counted

LABELLED = "labelled"  # the kind of mark from which a detector learns


def read_other_events(recording: Recording, texts: Mapping[int, str], times: Times, remarks: Remarks) -> list[Mark]:
    """Return a mark for each line of `texts`, with that text, and its end as the detail `offset`."""
    rate_hz = recording.info.rate_hz
    marks = []
    untimed = []
    for line, text in texts.items():
        onset_s, offset_s = times.get(line, (None, None))
        if onset_s is None or onset_s >= recording.duration_s:
            untimed.append(str(line))
            continue
        offset = round((offset_s or onset_s) * rate_hz)
        marks.append(Mark(at=round(onset_s * rate_hz), kind=LABELLED, text=text, details={"offset": offset}))
    if untimed:
        count = counted(len(untimed), "other event")
        remarks.warn(Caution.EVENTS_WITHOUT_TIME(count=count, lines=shorten(untimed)))
    return marks


def read_texts(sheet: Sheet, times: Times, kinds: Collection[str]) -> tuple[list[Note], list[str]]:
    """Return the rows' words: as notes where a row has a time, and else as comments. `kinds` are columns."""
    notes: list[Note] = []
    comments = [" ".join(row) for row in sheet.heading if mentions_sign(" ".join(row))]
    for line, row in sheet.rows.items():
        onset_s, offset_s = times.get(line, (None, None))
        for text in dict.fromkeys(filter(None, _texts_in(row, kinds))):
            if onset_s is None:
                comments.append(text)
            else:
                notes.append((onset_s, (offset_s or onset_s) - onset_s, text))
    return notes, comments


def _texts_in(row: Mapping[str, str], kinds: Collection[str]) -> Iterator[str]:
    """Yield a row's kind and comments, and whatever else may tell of a sign."""
    tier = "".join(cell for name, cell in row.items() if has_word(name, "tier"))
    for name, cell in row.items():
        if has_word(name, "tier|file"):
            continue
        is_score = names_scale(name) and (has_word(name, "pas|scale|score") or cell.casefold() not in YES)
        title = "" if is_score else tier if name in kinds and mentions_sign(tier) else name
        text = said_under(title, cell or ("yes" if tier and title == tier else ""))
        is_free = (name in kinds or is_for_comments(name)) and cell.casefold() not in (*YES, *NO)
        if mentions_sign(text) or (is_free and re.sub(r"\b(swallow\w*|pas|\d+)\b", "", words(text)).strip()):
            yield text
