"""One row a swallow: who, when, the score, other facts, and features named `<role>_<feature>`."""

import hashlib
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from app.exam.boluses import field_cells, reviewed_boluses
from app.exam.disagreements import EDITS_DAMAGED, unsettled, unsettled_warnings
from app.exam.judging import EdgeJudge
from app.exam.swallows import Edges, ReviewedSwallow, review_swallows
from app.exchange.decisions import remembered_warnings
from app.exchange.file_messages import about
from app.exchange.spreadsheet import write_sheet
from app.research.participants import person_key
from app.screening.pipeline.detectors import name_of
from app.screening.pipeline.engine import Engine
from app.screening.pipeline.verdicts import measuring_by
from app.session.annotations import OtherEvent, Swallow
from app.session.fields import BUILT_IN
from app.session.recording import Recording, describe_gaps, in_blocks_of
from app.wording import counted, fold
from hardware.stream import Gap
from models.events.detector_file import TrainedDetector

Row = dict[str, Any]

SIGNAL_ID = "signal_id"  # a column: a hash of the recording's samples
PARTICIPANT_FACTS = ("age", "sex", "group")

LEADING = ("participant", "recording", "onset_s", "offset_s", "pas")
_CATEGORIES = ("participant", "sex", "group", *(f.name for f in BUILT_IN if f.kind == "category"))
_SEXES = {"female": "f", "woman": "f", "male": "m", "man": "m"}
_RATE_TOLERANCE = 0.05


@dataclass
class FeatureTable:
    rows: list[Row] = field(default_factory=list)
    missed: list[Row] = field(default_factory=list)  # labelled swallows that were neither detected nor measured
    failures: list[str] = field(default_factory=list)  # files that could not be read
    warnings: list[str] = field(default_factory=list)

    def extend(self, other: "FeatureTable") -> None:
        """Add another table to this one. A swallow given twice counts once, in whatever case its codes are written."""
        distinct = _without_copies(other.rows)
        if copies := len(other.rows) - len(distinct):
            self.warnings.append(f"Left out {counted(copies, 'swallow')} that the same table has already given.")
        fresh = _not_among(self.rows, distinct)
        if repeated := len(distinct) - len(fresh):
            self.warnings.append(f"Left out {counted(repeated, 'swallow')} that another input has already given.")
        self.rows += fresh
        self.missed += _not_among(self.missed, other.missed)
        self.failures += other.failures
        self.warnings += other.warnings

    def unify_spellings(self) -> None:
        """Give each participant's code and each category one spelling, with warnings of the changes.

        P07 and p7 are one participant, who would otherwise be on both sides of a fold. So too for other facts.
        """
        for name in _CATEGORIES:
            first: dict[str, str] = {}
            changed: dict[str, str] = {}
            for row in (*self.rows, *self.missed):
                text = row.get(name)
                if isinstance(text, str):
                    row[name] = first.setdefault(_meaning(name, text), text)
                    if row[name] != text:
                        changed[text] = row[name]
            examples: dict[str, tuple[str, str]] = {}
            for text, kept in changed.items():
                examples.setdefault("differ in case" if fold(text) == fold(kept) else "mean the same", (text, kept))
            for how, (text, kept) in examples.items():
                self.warnings.append(f"Spellings of {name} that {how} count as one: {text!r} as {kept!r}.")

    def add_facts(self, facts: dict[str, Row]) -> list[str]:
        """Add the facts from `read_participant_facts` to the rows, and return warnings.

        An empty cell leaves what a session says.
        """
        for row in self.rows:
            given = facts.get(fold(row["participant"]), {})
            row |= {name: row.get(name) if value is None else value for name, value in given.items()}
        unknown = sorted({row["participant"] for row in self.rows if fold(row["participant"]) not in facts})
        return [f"The table of facts has no row for {', '.join(map(repr, unknown))}."] if unknown else []

    def missed_warnings(self) -> list[str]:
        return [
            f"{row['recording']}: the detector missed the labelled swallow at {row['onset_s']:.2f} s."
            for row in (*self.rows, *self.missed)
            if row.get("origin") in ("added", "missed") and row.get("onset_s") is not None
        ]

    @property
    def is_simulated(self) -> bool:
        return any(row.get("source") == "simulated" for row in self.rows)

    @property
    def columns(self) -> list[str]:
        """The names of the columns: the facts, then the features."""
        return sorted(dict.fromkeys([*LEADING, *(name for row in self.rows for name in row)]), key=is_feature)

    def write(self, path: Path, *, overwrite: bool) -> None:
        write_sheet(path, self.columns, self.rows, overwrite=overwrite)


def is_feature(name: str) -> bool:
    return bool(re.match(r"(ap|si|ml|mic)_.", name))


def is_measured(row: Row) -> bool:
    """Return whether the row has features, or a fault in their place. A label that the detector missed has neither."""
    return any(is_feature(name) or name.startswith("fault_") for name in row)


def source_of(recording: Recording) -> str:
    """Return "simulated" or "real", for the column `source`."""
    return "simulated" if recording.info.origin == "simulator" else "real"


def recording_row(
    recording: Recording, values: Row, warnings: Iterable[str], facts: Iterable[str] = ()
) -> FeatureTable:
    """Return a table whose one row is the whole recording. Without a participant's code it goes by its file's name."""
    path = recording.path
    row: Row = {"participant": recording.participant or path.stem, "recording": path.name}
    row |= {name: recording.facts.get(name) for name in facts}
    row |= {"source": source_of(recording), "rate_hz": recording.info.rate_hz}
    if not recording.participant:
        warnings = [*warnings, f"It has no participant code, and counts as the participant {path.stem!r}."]
    return FeatureTable([row | values], warnings=[about(path, warning) for warning in warnings])


def repeat_warnings(rows: Sequence[Row]) -> list[str]:
    """Return a warning of rows that may be one swallow, but that `FeatureTable.extend` cannot take for copies."""
    counts = Counter((_person(row), row.get("onset_s"), features_of(row)) for row in rows if len(features_of(row)) > 1)
    repeats = sum(counts.values()) - len(counts)
    if not repeats:
        return []
    return [
        f"The participant and every feature of an earlier row recur in {counted(repeats, 'row')}. Each counts as a "
        "swallow of its own. If they are copies, or each rater's scores, keep one row a swallow."
    ]


def mixture_warnings(rows: Sequence[Row], tested: Collection[str] = ()) -> list[str]:
    """Return warnings of differences in how rows were measured, which can pass for an effect.

    Differences in the columns in `tested` are meant.
    """
    mixtures = []
    rates_hz = [row["rate_hz"] for row in rows if row.get("rate_hz")]
    if "rate_hz" not in tested and rates_hz and max(rates_hz) > (1 + _RATE_TOLERANCE) * min(rates_hz):
        mixtures.append(f"rates from {min(rates_hz):.6g} to {max(rates_hz):.6g} Hz")
    for name in ("detector", "source", "sensor_kind"):
        kinds = sorted({row[name] for row in rows if row.get(name)})
        if name not in tested and len(kinds) > 1:
            mixtures.append(f"the {name.replace('_', ' ')}s {' and '.join(kinds)}")
    return [
        f"The data mixes {mixture}. That alone changes the features, and can pass for a difference between groups."
        for mixture in mixtures
    ]


def tabulate(
    recording: Recording, recipe: str, *, whose_edges: Edges = "reviewed", detector: TrainedDetector | None = None
) -> FeatureTable:
    """Return a table of the swallows as reviewed, measured by `recipe`.

    With the labels' edges, it holds only the labelled ones.
    """
    rate_hz = recording.info.rate_hz
    engine = Engine(recording.info, measuring_by(recipe), detector=detector)
    events = []
    gaps = []
    signal = hashlib.sha256()
    for item in in_blocks_of(round(2 * rate_hz), recording.read()):
        events += engine.push(item)
        if isinstance(item, Gap):
            gaps.append(item)
        else:
            signal.update(item.samples.astype(recording.info.dtype).tobytes())
    events += engine.finish()
    warnings = [*recording.warnings, *remembered_warnings(recording, about_labels=True), *describe_gaps(gaps, rate_hz)]
    differences = unsettled([*recording.labels, *recording.rejections], rate_hz)
    warnings += unsettled_warnings(len(differences))
    detections = [event for event in events if isinstance(event, Swallow)]
    judge = EdgeJudge(recording, measuring_by(recipe), [event for event in events if isinstance(event, OtherEvent)])
    swallows = review_swallows(detections, [*recording.labels, *recording.rejections], judge, whose_edges)
    labelled = {label.id for label in recording.labels}
    boluses = reviewed_boluses(recording.marks, recording.entries, rate_hz)

    def row(swallow: ReviewedSwallow) -> Row:
        facts = {
            "participant": recording.participant,
            "recording": recording.path.name,
            "onset_s": swallow.onset / rate_hz,
            "offset_s": swallow.offset / rate_hz,
            **{name: recording.facts.get(name) for name in PARTICIPANT_FACTS},
            **field_cells(swallow.label, boluses, recording.fields),
            "source": source_of(recording),
            "recipe": recipe,
            "detector": name_of(detector),
            "rate_hz": rate_hz,
            "sensor_kind": recording.info.sensor_kind,
            SIGNAL_ID: f"s{signal.hexdigest()[:16]}",  # the letter keeps it text in a spreadsheet
            "origin": swallow.origin,
        }
        if swallow.label.id in differences:  # so that the table still says so when it is trained on later
            facts["unsettled"] = "; ".join(differences[swallow.label.id])
        if "edits" in recording.damaged:
            facts |= {"pas": None, "unsettled": EDITS_DAMAGED}
        if swallow.judged is None:
            return facts
        for role in recording.info.sensors:
            fault = swallow.judged.faults.get(role)
            facts |= {f"fault_{role}": fault and str(fault), f"fault_{role}_code": fault and fault.code.key}
        return facts | swallow.judged.features

    return FeatureTable(
        rows=[row(s) for s in swallows.counted if whose_edges != "labels" or s.label.id in labelled],
        missed=[row(swallow) for swallow in swallows.missed],
        warnings=[about(recording.path, warning) for warning in dict.fromkeys(warnings)],
    )


def _meaning(name: str, text: str) -> str:
    if name == "participant":
        return person_key(text)
    return _SEXES.get(fold(text), fold(text)) if name == "sex" else fold(text)


def _not_among(known: list[Row], rows: list[Row]) -> list[Row]:
    people = {_person(row) for row in rows}
    identities = {_identity(row) for row in known if _person(row) in people}
    return [row for row in rows if not identities or _identity(row) not in identities]


def _without_copies(rows: list[Row]) -> list[Row]:
    """Return the rows with each swallow only once.

    Rows without an onset or a feature all stay: nothing shows that two of them are one swallow.
    """
    first: dict[object, Row] = {}
    for line, row in enumerate(rows):
        is_placed = row.get("onset_s") is not None and features_of(row)
        first.setdefault(_identity(row) if is_placed else line, row)
    return list(first.values())


def _person(row: Row) -> str:
    return person_key(row.get("participant") or "")


def _identity(row: Row) -> tuple[object, ...]:
    return _person(row), row.get("onset_s"), row.get("pas"), features_of(row)


def features_of(row: Row) -> frozenset[tuple[str, float]]:
    return frozenset((name, value) for name, value in row.items() if is_feature(name) and value is not None)
