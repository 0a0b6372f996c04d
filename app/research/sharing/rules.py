"""What may leave in a de-identified copy, field by field. A field or a kind of row that is not listed here stays."""

import re
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from app.exam.history import FIRST_RESULT
from app.exam.observations import is_unscreened
from app.exam.protocol import Protocol, Rule, Step
from app.exchange.labels.other_events import LABELLED
from app.model_files import load_model
from app.problems import Question
from app.research.detectors.detector_examples import event_term
from app.research.sharing import terms
from app.research.sharing.key import Key
from app.research.sharing.own_fields import SharedFields
from app.session import annotations as a
from app.session.labels import Label, Rating
from app.session.reader import DAMAGED
from app.session.writer import AnalysisStart
from dsp_core.messages import Message, word
from hardware.rig import Rig
from hardware.roles import ROLE_NAMES
from hardware.sensor import AxisScale, Sensor
from hardware.stream import Channel, Gap, StreamInfo
from hardware.wiring import Input, Wiring
from models.safety.model_file import Card, Model

NOT_KEPT = "the reason is not kept"

_OLDEST = 90  # a greater age is rare enough to identify
_NUMBER_DETAILS = ("step", "iddsi", "volume_ml", "seconds", "with_recording", "pulse", "offset")
_TERM_DETAILS = {"posture": terms.POSTURE, "cue": terms.CUE, "outcome": terms.CUE_OUTCOME}
_REMARK = "The original has a remark on how its source was read, which is not kept."

Change = Callable[[Any], Any] | None  # from a field's value to the copy's. None: it is held back


class Rules:
    """Makes the copy's version of each part of one recording."""

    def __init__(self, key: Key, own_fields: SharedFields) -> None:
        self._key = key
        self._own_fields = own_fields
        self.by_kind: dict[type, dict[str, Change] | None] = {
            **self._of_stream(),
            **self._of_people(),
            **self._of_analyses(),
            **self._of_protocols(),
        }

    def copy(self, value: Any) -> Any:
        """Return what may leave of a value, or None. A row is built anew from its listed fields."""
        match value:
            case Message():
                return _rebuilt(value)
            case None | int() | float() | str():
                return value
            case tuple() | list():
                return tuple(map(self.copy, value))
            case dict():
                return {name: self.copy(part) for name, part in value.items()}
            case Model() if value == load_model():  # it is public
                return value
        changes = self.by_kind.get(type(value))
        if changes is None:
            return None
        value = self._prepared(value)
        return type(value)(**{name: change(getattr(value, name)) for name, change in changes.items() if change})

    def personal_facts(self, facts: dict[str, Any]) -> dict[str, Any]:
        age = facts.get("age")
        return {
            "age": min(age, _OLDEST) if isinstance(age, int | float) else None,
            "sex": self._key.term("sex", facts.get("sex") or "", terms.SEX),
            "group": self._key.term("group", facts.get("group") or ""),
        }

    def _prepared(self, row: Any) -> Any:
        """Change those fields whose rule depends on another field of the row."""
        match row:
            case a.Mark():
                return row.model_copy(update={"text": _mark_text(row)})
            case a.OtherEvent() if is_unscreened(row):
                return row.model_copy(update={"kind": a.UNANALYSED})
        return row

    def _kept(self, names: str) -> dict[str, Change]:
        """Return the rule for fields that hold numbers, the app's own words, or rows with rules of their own."""
        return dict.fromkeys(names.split(), self.copy)

    def _term(self, kind: str, known: str = "") -> Change:
        return partial(self._key.term, kind, known=known)

    def _of_stream(self) -> dict[type, dict[str, Change] | None]:
        kept = self._kept
        stream: dict[str, Change] = {
            "channels": lambda channels: tuple(map(self.copy, _named_by_role(channels))),
            "details": None,
            "remarks": lambda remarks: (_REMARK,) if remarks else (),
        }
        return {
            StreamInfo: kept("rate_hz dtype origin rig") | stream,
            Channel: kept("name role scaling clip_level") | {"unit": self._term("unit", terms.UNIT)},
            Rig: kept("format version named_for sensor wiring") | {"name": lambda _: "Rig"},
            Sensor: kept("kind part supply_v gain coupling whitening tilt"),
            AxisScale: kept("zero per_g"),
            Wiring: kept("inputs terminal_mode range_v rate_hz mains_hz sync sync_line") | {"device": None},
            Input: kept("role number inverted"),
            Gap: kept("start stop unsure_before") | {"reason": lambda why: why if why == DAMAGED else NOT_KEPT},
        }

    def _of_people(self) -> dict[type, dict[str, Change] | None]:
        kept = self._kept
        key = self._key
        entry: dict[str, Change] = {"id": key.disguised}
        event: dict[str, Change] = {"kind": self._term("event", terms.EVENT)}
        mark: dict[str, Change] = {"kind": self._term("mark", terms.MARK), "details": self._details}
        label: dict[str, Change] = {"facts": self._own_fields.values, "rater": key.rater}
        rating: dict[str, Change] = {"answers": self._own_fields.values, "rater": key.rater}
        answer: dict[str, Change] = {
            "id": self._term("answer", rf"({terms.TOPIC})( \d+)?"),
            "topic": self._term("topic", terms.TOPIC),
            "about": lambda about: about if re.fullmatch(r"[\d ]*", about) else "",
            "by": None,
        }
        given: dict[str, Change] = {"id": lambda name: name if name == FIRST_RESULT else key.disguised(name)}
        return {
            a.Mark: kept("at text") | mark,
            Label: entry | kept("onset offset is_swallow ratings consensus") | label,
            Rating: kept("onset offset is_swallow offered is_blind rough_edges settled_scores") | rating,
            a.AddedSign: entry | event | kept("at"),
            a.Dismissal: entry | event | kept("onset offset"),
            a.BolusNote: entry | kept("start left_ml is_unfinished") | {"void_reason": lambda why: why and NOT_KEPT},
            a.Answer: kept("value") | answer,
            a.Clip: entry
            | kept("sync frame_rate_hz deinterlace is_aligned frame_s length_s")
            | dict.fromkeys(["path", "name"], lambda _: "a video that was not shared"),
            a.SyncPoint: kept("video_s signal_s"),
            a.GivenResult: given | kept("result basis") | {"examiner": None},
            a.Result: kept("outcome reasons confirmed classifier_used measures"),
            a.AddedNote: None,
        }

    def _of_analyses(self) -> dict[type, dict[str, Change] | None]:
        kept = self._kept
        detector: dict[str, Change] = {"detector": self._term("detector", terms.DETECTOR)}
        start: dict[str, Change] = {"stamp": None, "software": self._term("version", terms.VERSION)}
        model: dict[str, Change] = {"name": self._term("model"), "classifiers": lambda _: ()}
        return {
            AnalysisStart: kept("model") | detector | start,
            Model: kept("format version revision recipe lowest_rate_hz lowest_band_hz sensors card") | detector | model,
            Card: kept("trained_on participants swallows unsafe_swallows unsafe_from_pas")
            | dict.fromkeys(["notes", "fingerprints", "predates_fingerprints", "hashed_codes"]),
            a.Swallow: kept("onset offset decided verdict reason p_unsafe features faults") | {"votes": self._votes},
            a.OtherEvent: kept("kind onset offset reason"),
        }

    def _of_protocols(self) -> dict[type, dict[str, Change] | None]:
        kept = self._kept
        texts = {name: self._term(name, terms.protocol_texts()) for name in ("description", "source", "caution")}
        return {
            Protocol: kept("format version rest_s steps rule")
            | texts
            | {"name": self._term("protocol", terms.protocol_texts())},
            Step: kept("times iddsi volume_ml seconds")
            | {"prompt": self._term("prompt", terms.protocol_texts()), "posture": self._term("posture", terms.POSTURE)},
            Rule: kept(
                "signs_refer least_swallows refer_up_to_per_minute least_ml_per_s refer_from_unsafe least_usable"
            ),
        }

    def _details(self, details: dict[str, Any]) -> dict[str, Any]:
        return {
            name: self._key.term(name, value, _TERM_DETAILS[name]) if name in _TERM_DETAILS else value
            for name, value in details.items()
            if name in _TERM_DETAILS or (name in _NUMBER_DETAILS and isinstance(value, int | float | None))
        }

    def _votes(self, votes: dict[str, str]) -> dict[str, str]:
        return {self._key.term("member", name, terms.MEMBER): vote for name, vote in votes.items()}


def _named_by_role(channels: Iterable[Channel]) -> list[Channel]:
    return [
        channel.model_copy(update={"name": ROLE_NAMES[channel.role] if channel.role else f"column {number}"})
        for number, channel in enumerate(channels, start=1)
    ]


def _mark_text(mark: a.Mark) -> str:
    if mark.kind in (LABELLED, "simulated"):
        return event_term(mark.text)
    return mark.text if mark.kind == "sync" and re.fullmatch(terms.SYNC, mark.text.lower()) else ""


def _rebuilt(message: Message) -> Message:
    """Return the message worded afresh, from its code and those of its fields that hold nothing that was typed."""
    kept = {name: value if _is_own(name, value) else "(not kept)" for name, value in message.fields.items()}
    try:
        text = word(message.code, kept)
    except (KeyError, ValueError):  # an earlier release stored fewer fields
        text = message.code.key.replace("_", " ")
    if "step_name" in kept:
        text = f"{kept['step_name']}: {text}{'' if isinstance(message.code, Question) else '.'}"
    return Message(message.code, kept, text)


def _is_own(name: str, value: object) -> bool:
    is_name = re.fullmatch(terms.OWN_NAMES, str(value).lower())
    return isinstance(value, int | float | None) or name in terms.COMPOSED_FIELDS or bool(is_name)
