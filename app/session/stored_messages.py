"""How a message is kept in a session: its code, its fields, and its words as they were shown."""

import re
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from app.problems import Fault
from dsp_core.detection.doubts import Unclear
from dsp_core.messages import Code, Message, code_named


class _Uncoded(Code):
    AS_STORED = "{text}"  # a sentence from a format without codes, on which no decision rests


# Sessions before format 4, and feature tables of that time, hold only these words. They are frozen: do not reword.
_RELEASED_WORDS: dict[str, Code] = {
    r"(?P<channel>[^;]+) is flat": Fault.FLAT,
    r"clipping on (?P<channel>[^;]+)": Fault.CLIPPED,
    r"(?P<channel>[^;]+) is flat for part of the swallow": Fault.PARTLY_FLAT,
    r"mostly voice": Fault.MOSTLY_VOICE,
    r"(?P<mains_hz>\d+) Hz mains hum on (?P<channel>[^;]+)": Fault.MAINS_HUM,
    r"(?P<channel>[^; ]+) [^;]*may be detached": Fault.DETACHED,
    r"too faint to measure on (?P<channel>[^;]+)": Fault.TOO_FAINT,
    r"the unit of (?P<channel>[^;]+) is (?P<unit>[^;]*), not g[^;]*": Fault.UNIT_NOT_G,
    r"too brief to measure": Fault.TOO_BRIEF,
    r"cut by a gap": Fault.CUT_BY_GAP,
    r"cut by the start of the recording": Fault.CUT_BY_START,
    r"cut by the end of the recording": Fault.CUT_BY_END,
    r"a cough in it": Fault.COUGH_IN_IT,
    r"the model has no classifier for these channels": Fault.OTHER_CHANNELS,
    r"the rate, [^;]+ is below the model's [^;]+": Fault.RATE_TOO_LOW,
    r"features outside the model's training range.*": Fault.OUT_OF_RANGE,
    r"the model failed \((?P<error>.*)\)": Fault.MODEL_FAILED,
    r"tap-like": Unclear.TAP_LIKE,
    r"under a cough": Unclear.UNDER_A_COUGH,
    r"amid movement": Unclear.AMID_MOVEMENT,
    r"under a word": Unclear.UNDER_A_WORD,
    r"faint": Unclear.FAINT,
    r"or a cough, cut short": Unclear.CUT_COUGH,
    r"the trained detector is unsure": Unclear.DETECTOR_UNSURE,
}


def from_released_words(text: str) -> Message:
    """Return the message that an earlier format stored as this sentence. Its words stay as they were."""
    for pattern, code in _RELEASED_WORDS.items():
        if found := re.fullmatch(pattern, text):
            return Message(code, found.groupdict(), text)
    return Message(_Uncoded.AS_STORED, {}, text)


def _read(stored: object) -> Message:
    match stored:
        case Message():
            return stored
        case str():
            return from_released_words(stored)
        case {"code": str(key), "fields": dict(fields), "text": str(text)} if code := code_named(key):
            return Message(code, fields, text)
    raise ValueError("it is no message that this version knows")


def _written(message: Message) -> dict[str, Any]:
    message = _read(message)
    return {"code": message.code.key, "fields": dict(message.fields), "text": str(message)}


StoredMessage = Annotated[Message, PlainValidator(_read), PlainSerializer(_written)]
