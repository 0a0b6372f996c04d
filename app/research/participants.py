"""Who a participant's code stands for. A split that holds people out is only as good as this."""

import re

from app.exchange.decoding import is_missing
from app.wording import fold


def person_key(code: str) -> str:
    """Return what all spellings of one code share: P07, p-7 and sub-P07 are one person.

    A spreadsheet drops the zeros of 007, and BIDS puts `sub-` before a code.
    """
    parts = re.findall(r"\d+|[^\d\s_-]+", fold(code).removeprefix("sub-"))
    return " ".join(part.lstrip("0") or "0" for part in parts) or fold(code)


def may_be_anybody(code: str) -> bool:
    """Return whether the code is empty, or a word that people write where they have none."""
    return is_missing(fold(code)) or fold(code) in ("unknown", "anonymous", "?")
