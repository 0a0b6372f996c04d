"""One row a swallow: who, when, the score, other facts, and features named `<role>_<feature>`."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from app.exam.boluses import field_cells, reviewed_boluses
from app.exam.disagreements import unsettled, unsettled_warnings
from app.exam.judging import EdgeJudge
from app.exam.swallows import Edges, ReviewedSwallow, review_swallows
from app.exchange.decisions import Remarks, quoted, remembered_warnings
from app.exchange.decoding import is_missing
from app.exchange.file_messages import about, file_of, message_of, naming
from app.exchange.interpreting.names import words
from app.exchange.labels.options import LabelOptions
from app.exchange.labels.scores import find_score_columns
from app.exchange.spreadsheet import Sheet, read_sheet, write_sheet
from app.research.batches import Opener, for_each_recording
from app.screening.pipeline.detectors import name_of
from app.screening.pipeline.engine import Engine
from app.screening.pipeline.verdicts import measuring_by
from app.session.annotations import OtherEvent, Swallow
from app.session.fields import BUILT_IN
from app.session.file_format import SUFFIX
from app.session.recording import Recording, RecordingError, describe_gaps, in_blocks_of
from app.wording import counted, fold
from dsp_core.errors import UserError
from dsp_core.recipe_names import RECIPES
from hardware.stream import Gap
from models.events.detector_file import TrainedDetector

Row = dict[str, Any]

PARTICIPANT_FACTS = ("age", "sex", "group")

_LEADING = ("participant", "recording", "onset_s", "offset_s", "pas")
_NEEDS = "a participant column, and features named like ap_mean"
_FOLDED_FACTS = (
    "source",
    "recipe",
    "origin",
    "sensor_kind",
)  # our own words, which a copy in capitals must still match
_KNOWN_COLUMNS = (*_LEADING, *PARTICIPANT_FACTS, *_FOLDED_FACTS, "detector", "rate_hz", *(f.name for f in BUILT_IN))
_CATEGORIES = ("participant", "sex", "group", *(f.name for f in BUILT_IN if f.kind == "category"))
_SEXES = {"female": "f", "woman": "f", "male": "m", "man": "m"}
_OLDEST_YEARS = 125  # beyond it, and below 0, lie the codes for a missing age, such as 999 and -99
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

        P07 and p07 are one participant, who would otherwise be on both sides of a fold. So too for other facts.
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
        self.rows = [_with_facts(row, facts.get(fold(row["participant"]), {})) for row in self.rows]
        unknown = sorted({row["participant"] for row in self.rows if fold(row["participant"]) not in facts})
        return [f"The table of facts has no row for {', '.join(map(repr, unknown))}."] if unknown else []

    def missed_warnings(self) -> list[str]:
        return [
            f"{row['recording']}: the detector missed the labelled swallow at {row['onset_s']:.2f} s."
            for row in (*self.rows, *self.missed)
            if row.get("origin") in ("added", "missed") and row.get("onset_s") is not None
        ]

    @property
    def columns(self) -> list[str]:
        """The names of the columns: the facts, then the features."""
        return sorted(dict.fromkeys([*_LEADING, *(name for row in self.rows for name in row)]), key=is_feature)

    def write(self, path: Path, *, overwrite: bool) -> None:
        write_sheet(path, self.columns, self.rows, overwrite=overwrite)


def is_feature(name: str) -> bool:
    return bool(re.match(r"(ap|si|ml|mic)_.", name))


def source_of(recording: Recording) -> str:
    """Return "simulated" or "real", for the column `source`."""
    return "simulated" if recording.info.origin == "simulator" else "real"


def distinct_recordings(rows: Sequence[Row]) -> tuple[list[Row], list[str]]:
    """Drop the copies from rows that are one recording each, and return the rest with warnings.

    Equal features can only come of the same signal.
    """
    first: dict[object, Row] = {}
    warnings = []
    for row in rows:
        kept = first.setdefault(_features(row) or id(row), row)
        if kept is not row:
            warnings.append(f"Left out {row['recording']}: it holds the same signal as {kept['recording']}.")
    return list(first.values()), warnings


def repeat_warnings(rows: Sequence[Row]) -> list[str]:
    """Return a warning of rows that may be one swallow, but that `FeatureTable.extend` cannot take for copies."""
    counts = Counter((_person(row), row.get("onset_s"), _features(row)) for row in rows if len(_features(row)) > 1)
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
    for item in in_blocks_of(round(2 * rate_hz), recording.read()):
        events += engine.push(item)
        if isinstance(item, Gap):
            gaps.append(item)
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
            "origin": swallow.origin,
        }
        if swallow.label.id in differences:  # so that the table still says so when it is trained on later
            facts["unsettled"] = "; ".join(differences[swallow.label.id])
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


def tabulate_all(
    openers: Sequence[Opener],
    recipe: str,
    *,
    whose_edges: Edges = "reviewed",
    detector: TrainedDetector | None = None,
    jobs: int | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> FeatureTable:
    job = partial(tabulate, recipe=recipe, whose_edges=whose_edges, detector=detector)
    parts, failures = for_each_recording(job, openers, jobs=jobs, progress=progress)
    table = FeatureTable(failures=failures)
    for part in parts:
        table.extend(part)
    return table


def check_recipe(recipe: str) -> None:
    if recipe not in RECIPES:
        raise UserError(f"The recipe must be one of {', '.join(RECIPES)}, not {recipe!r}.")


def expand_folders(inputs: Iterable[Path]) -> list[Path]:
    """Replace each folder with the sessions in it, at any depth. A file that is named twice counts once."""
    paths: dict[Path, Path] = {}
    for path in inputs:
        found = sorted(p for p in path.rglob("*") if p.suffix.lower() == SUFFIX) if path.is_dir() else [path]
        if not found:
            raise RecordingError(f"The folder {path} holds no {SUFFIX} session. Import its recordings first.")
        paths |= {file.resolve(): file for file in found}
    return list(paths.values())


def read_table(path: Path) -> FeatureTable:
    return table_from_sheet(read_sheet(path, _is_header, _NEEDS))


def table_from_sheet(sheet: Sheet) -> FeatureTable:
    path = sheet.path
    if not _is_header(sheet.names):
        raise RecordingError(f"{path} needs {_NEEDS}.")
    names = {name: _standard_column_name(name) for name in sheet.names}
    if doubled := [name for name, key in names.items() if list(names.values()).count(key) > 1]:
        raise RecordingError(f"{path}: the columns {quoted(doubled)} differ only in spelling. Keep one of each.")
    remarks = Remarks(warnings=list(sheet.warnings))
    # The table's other columns are kept as facts, so there is none to warn of.
    own = replace(sheet, names=[name for name in sheet.names if not is_feature(names[name])])
    scores = find_score_columns(own, LabelOptions(), remarks if "pas" not in names.values() else Remarks())
    rows = []
    for line, cells in sheet.rows.items():
        row: Row = {"recording": path.name}
        for name, key in names.items():
            is_number = is_feature(key) or key in ("onset_s", "offset_s", "age", "rate_hz")
            row[key] = sheet.number(line, name) if is_number else _fact(key, cells[name])
        row |= {key: fold(row[key]) for key in _FOLDED_FACTS if row.get(key)}
        rows.append(row | {"pas": scores.worst(line, remarks)})
    warnings = remarks.warnings + _drop_impossible_ages(rows, path)
    disputed = sum(bool(row.get("unsettled")) for row in rows)
    warnings += [f"{path}: {warning}" for warning in unsettled_warnings(disputed)]
    codes = {str(row["participant"]) for row in rows if row["participant"]}
    if unsure := sorted(filter(is_missing, codes)):
        warnings.append(f"{path}: {quoted(unsure)} counts as one participant's code. If it means unknown, give theirs.")
    return FeatureTable(rows, warnings=warnings)


def read_tables(paths: Iterable[Path]) -> FeatureTable:
    """Read feature tables and join them into one. A bad file is named, and the rest go on."""
    table = FeatureTable()
    for path in paths:
        try:
            table.extend(read_table(path))
        except UserError as error:
            message = message_of(error)  # each names the table
            table.failures.append(message if file_of(message) else naming(path, message))
    return table


def read_participant_facts(path: Path, warnings: list[str] | None = None) -> dict[str, Row]:
    """Return facts by participant code, from a table with one row each. What is left out of it goes to `warnings`."""
    sheet = read_sheet(path, lambda names: "participant" in map(words, names), "a participant column")
    keys = {name: words(name) if words(name) in ("participant", *PARTICIPANT_FACTS) else name for name in sheet.names}
    keys = {name: key for name, key in keys.items() if key not in _LEADING[1:]}  # those are a swallow's own
    rows = []
    for line, cells in sheet.rows.items():
        row: Row = {}
        for name, key in keys.items():
            row[key] = sheet.number(line, name) if key == "age" else _fact(key, cells[name])
        rows.append(row)
    age_warnings = _drop_impossible_ages(rows, path)
    facts: dict[str, Row] = {}
    for row in rows:
        code = str(row.pop("participant") or "")
        if facts.setdefault(fold(code), row) != row:
            raise RecordingError(f"{path} has two rows for {code!r}, which differ. Keep one.")
    if warnings is not None:
        warnings += sheet.warnings + age_warnings
    return facts


def _with_facts(row: Row, facts: Row) -> Row:
    return row | {name: row.get(name) if value is None else value for name, value in facts.items()}


def _fact(name: str, cell: str) -> str | None:
    """Return the cell's text, or None if it is empty or marked as missing.

    R and spreadsheets write NA and the like for an empty cell. But "none" may be a category, and "NA" a code.
    """
    is_meant = name == "participant" or (fold(cell) == "none" and not _is_app_column(name))
    return None if not cell or (is_missing(cell) and not is_meant) else cell


def _is_app_column(name: str) -> bool:
    return name in (*_FOLDED_FACTS, "detector", "bolus", "unsettled") or name.startswith("fault_")


def _drop_impossible_ages(rows: list[Row], path: Path) -> list[str]:
    """Set each impossible age to None, and return a warning if there was any."""
    wrong = [row for row in rows if not 0 <= (row.get("age") or 0) <= _OLDEST_YEARS]
    ages = ", ".join(dict.fromkeys(f"{row['age']:g}" for row in wrong))
    for row in wrong:
        row["age"] = None
    return [f"{path}: an age of {ages} years is taken as unknown, in {counted(len(wrong), 'row')}."] if wrong else []


def _meaning(name: str, text: str) -> str:
    return _SEXES.get(fold(text), fold(text)) if name == "sex" else fold(text)


def _standard_column_name(name: str) -> str:
    """Return our spelling of a column that we know. Any other stays as it is."""
    feature = re.sub(r"[ -]+", "_", name.lower())
    if is_feature(feature):
        return feature
    plain = words(name).replace(" ", "_")
    return plain if plain in _KNOWN_COLUMNS or plain.startswith("fault_") else name


def _is_header(names: list[str]) -> bool:
    return "participant" in map(_standard_column_name, names) and any(
        is_feature(_standard_column_name(name)) for name in names
    )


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
        is_placed = row.get("onset_s") is not None and _features(row)
        first.setdefault(_identity(row) if is_placed else line, row)
    return list(first.values())


def _person(row: Row) -> str:
    return fold(row.get("participant") or "")


def _identity(row: Row) -> tuple[object, ...]:
    return _person(row), row.get("onset_s"), row.get("pas"), _features(row)


def _features(row: Row) -> frozenset[tuple[str, float]]:
    return frozenset((name, value) for name, value in row.items() if is_feature(name) and value is not None)
