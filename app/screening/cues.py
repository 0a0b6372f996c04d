"""The marks of the guided placement check, in which the person sits still, swallows and coughs on cue."""

from collections.abc import Iterable
from typing import Literal

from app.session.annotations import POSSIBLE_COUGH, Mark

CHECK = "check"  # a kind of mark. Its details name the `cue`, and the one that ends a cue has its `outcome` too
SKIPPED = "skipped"  # an outcome

Cue = Literal["still", "swallow", "cough"]

LONGEST_CUE_S = 10.0
_BOUT_S = 2.0  # how long a cued cough may outlast its cue


def is_cued_cough(kind: str, onset: int, offset: int, marks: Iterable[Mark], rate_hz: float) -> bool:
    """Return whether this is a cough, or a possible one, that was asked for. It is no sign, and no doubt."""
    if kind not in ("cough", POSSIBLE_COUGH):
        return False
    checks = [mark for mark in marks if mark.kind == CHECK]
    for asked, ended in zip(checks, [*checks[1:], None], strict=False):
        if asked.details.get("cue") != "cough" or "outcome" in asked.details:
            continue
        stop = asked.at + LONGEST_CUE_S * rate_hz
        if ended:
            stop = asked.at - 1 if ended.details.get("outcome") == SKIPPED else min(stop, ended.at)
        if asked.at <= onset <= stop and offset <= stop + _BOUT_S * rate_hz:
            return True
    return False
