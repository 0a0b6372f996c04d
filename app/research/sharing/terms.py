"""The words that name nobody, and so may leave as they were typed. Each is a pattern for a whole text in lower case."""

import re
from collections.abc import Iterable
from functools import cache

from app.exam import placement
from app.exam.boluses import ACTIONS, UNDO
from app.exam.felt_swallows import FELT
from app.exam.observations import OBSERVED, SIGNS
from app.exam.protocol import IDDSI, shipped_protocols
from app.exam.questions import Topic
from app.exchange.interpreting.names import G_PER_UNIT, VOLTS_PER_UNIT
from app.exchange.labels.other_events import LABELLED
from app.screening.cues import CHECK, SKIPPED
from app.screening.pipeline.detectors import BUILT_IN
from app.screening.quality.monitor import ADVICE
from app.wording import fold
from hardware.roles import ROLE_NAMES
from hardware.sensor import SENSOR_NAMES
from hardware.stream import COUNTS, UNCALIBRATED


def _any_of(*words: str) -> str:
    return "|".join(re.escape(fold(word)) for word in words)


def _phrases_of(words: Iterable[str]) -> str:
    word = "|".join(words)
    return rf"({word})([ _-]({word}))*"


SEX = r"[fmxdw]|female|male|woman|man|other|diverse|intersex|non-?binary|unknown"
CONSISTENCY = r"(iddsi ?|level )?[0-7]|" + _phrases_of(
    [*IDDSI, "saliva|dry|water|liquid|fluid|thick|nectar|honey|pudding|pur[eé]ed?|paste|solid|cookie|barium"]
)
POSTURE = _phrases_of(
    [
        "neutral|upright|sitting|seated|standing|supine|lying|reclined|side|chin|head|tuck|down|up|back|left|right|turn|tilt"
    ]
)
BOLUS = r"\d{1,3}(\.0|[a-z])?"  # a longer number may be a date
UNIT = _any_of(*G_PER_UNIT, *VOLTS_PER_UNIT, UNCALIBRATED, COUNTS)
DETECTOR = _any_of(*BUILT_IN)
MEMBER = r"time|frequency|information|wavelet|other|m-l|microphone"
VERSION = r"\d+(\.\d{1,2}){1,2}"
EVENT = _any_of(*OBSERVED)
TOPIC = _any_of(*Topic)
MARK = _any_of(*ACTIONS, UNDO, *SIGNS, FELT, CHECK, LABELLED) + "|simulated|note|sync|rest|consistency|posture|volume"
SYNC = r"ttl|key|pulse|trigger"
CUE = _any_of(*placement.CUES)
CUE_OUTCOME = _any_of(
    *(placement.GOOD, placement.MISSED, placement.UNSURE, placement.MISTAKEN, placement.NO_SIGNAL, SKIPPED, *ADVICE)
)

# A message's fields that the app makes of numbers and its own words. Any other leaves only as one of OWN_NAMES.
COMPOSED_FIELDS = (
    *("at_s", "times", "signs", "sounds", "swallows", "events", "steps", "step_name", "which", "sure", "unclear"),
    *("found", "noticed", "when", "exceptions", "mains_hz", "features", "names", "kind"),
)
OWN_NAMES = _any_of(*ROLE_NAMES.values(), *SENSOR_NAMES.values(), "the signal") + f"|{UNIT}"


@cache
def protocol_texts() -> str:
    """Return the pattern for the texts of the protocols that come with the app."""
    protocols = shipped_protocols()
    texts = [text for each in protocols for text in (each.name, each.description, each.source, each.caution)]
    return _any_of(*texts, *(step.prompt for each in protocols for step in each.steps))
