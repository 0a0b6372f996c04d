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

_PLAIN_LABEL = r"(swallow\w*|sw)?( ?\d+)?( ?pas \d)?"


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


def read_texts(
    sheet: Sheet, times: Times, kinds: Collection[str], labelled: Collection[int]
) -> tuple[list[Note], list[str]]:
    """Return the rows' words: as notes where a row has a time, and else as comments.

    `kinds` are the columns of kinds, and `labelled` the lines that became labels.
    """
    notes: list[Note] = []
    comments = [" ".join(row) for row in sheet.heading if mentions_sign(" ".join(row))]
    for line, row in sheet.rows.items():
        onset_s = times.get(line, (None, None))[0]
        texts = dict.fromkeys(filter(None, _texts_in(row, kinds, is_label=line in labelled)))
        if onset_s is None:
            comments += texts
        else:
            notes += [(onset_s, None, text) for text in texts]
    return notes, comments


def _texts_in(row: Mapping[str, str], kinds: Collection[str], *, is_label: bool) -> Iterator[str]:
    """Yield a row's kind and comments, and whatever else may tell of a sign, but not what its label holds already."""
    tier = "".join(cell for name, cell in row.items() if has_word(name, "tier"))
    for name, cell in row.items():
        title = tier if name in kinds and (mentions_sign(tier) or names_scale(tier)) else name
        is_score = names_scale(title) and (has_word(title, "pas|scale|score") or cell.casefold() not in YES)
        if is_score and not is_label and re.fullmatch("[1-8]", cell):
            yield f"PAS {cell}, in a row that gave no label"
        elif not has_word(name, "tier|file"):
            text = said_under("" if is_score else title, cell or ("yes" if title == tier else ""))
            is_held = is_label and name in kinds and re.fullmatch(_PLAIN_LABEL, words(text))
            is_free = (name in kinds or is_for_comments(name)) and cell.casefold() not in (*YES, *NO)
            if mentions_sign(text) or (is_free and not is_held):
                yield text
