"""The scored swallows that training or evaluation can use, out of sessions and feature tables."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from app.exchange.file_messages import AboutFile
from app.problems import Fault
from app.reports.feature_names import feature_in_message
from app.research.feature_table import (
    FeatureTable,
    Row,
    features_of,
    is_feature,
    is_measured,
    mixture_warnings,
    repeat_warnings,
)
from app.session.stored_messages import from_released_words
from app.wording import counted
from dsp_core.recipe_names import DEFAULT_RECIPE, RECIPES
from hardware.options import Option, Phrase
from hardware.roles import SENSOR_ROLES
from models.events.detector_file import TrainedDetector
from models.safety.examples import Examples, role_of
from models.safety.model_file import DEFAULT_DETECTOR, PAPERS_SENSORS, ModelError

_UNSTATED_RECIPE = "nikjoo"  # of a table that names none; such tables were made for the first default
_FEWEST_TELLING = 8  # features: so many are equal only in one signal

MISSED = "labelled, but missed by the detector"


@dataclass(frozen=True, eq=False)
class Cohort:
    rows: list[Row]  # every scored swallow, those spoiled or missed too, each participant's in order of time
    faults: list[str]  # why each row is not among `examples`, or ""
    examples: Examples
    roles: tuple[str, ...]
    recipe: str
    pas_cut: int
    source: Literal["simulated", "real", "unstated"]
    notes: list[str]
    unscored: list[Row]  # nothing is learned from these, but the bedside gives them verdicts too

    @property
    def usable(self) -> list[Row]:
        return [row for row, fault in zip(self.rows, self.faults, strict=True) if not fault]


def select(
    table: FeatureTable,
    *,
    pas_cut: int = 3,
    roles: Sequence[str] | None = None,
    recipe: str | None = None,
    needed: Collection[str] = (),
) -> Cohort:
    """Build a cohort from the table's scored swallows.

    By default the roles are the axes A-P and S-I, as far as the data has them. `needed` are feature names.
    """
    if pas_cut not in range(2, 9):
        raise ModelError(Phrase(Option.PAS_CUT, f" is the lowest score that counts as unsafe: 2 to 8, not {pas_cut}."))
    scored = [row for row in table.rows if row.get("pas")]
    missed = [row for row in table.missed if row.get("pas")]
    if not scored:
        raise ModelError(" ".join(["No detected swallow has a PAS score. Score some in review.", *table.failures[:1]]))
    if nameless := next((row for row in scored + missed if not row.get("participant")), None):
        raise ModelError(f"{nameless['recording']} has a swallow with no participant code, which the folds need.")
    _check_one_code_each(scored)
    common_recipe(scored, recipe)  # the plainest cause of missing features
    detector_of(scored)
    roles = _check_roles(scored, roles)
    rows = _by_participant(scored + missed)
    faults = [_fault(row, roles) for row in rows]
    names = _complete_features([row for row, fault in zip(rows, faults, strict=True) if not fault], roles)
    for k, row in enumerate(rows):
        if not faults[k] and any(row.get(name) is None for name in names):
            faults[k] = "a feature is missing"
    usable = [row for row, fault in zip(rows, faults, strict=True) if not fault]
    left_out = [
        f"Left out {counted(count, 'scored swallow')}: {fault}."
        for fault, count in Counter(filter(None, faults)).most_common()
    ]
    if not usable or not names:
        raise ModelError(" ".join(["No scored swallow is usable.", *left_out[:3]]))
    if absent := [name for name in needed if name not in names]:
        raise ModelError(f"The data lacks features that the model needs: {', '.join(map(feature_in_message, absent))}.")
    notes = [*left_out, *(AboutFile.FILE_NOT_READ(text=failure) for failure in table.failures)]
    notes += mixture_warnings(scored, ["detector"]) + repeat_warnings(scored)
    if by_people := sum(row.get("origin") in ("corrected", "added") for row in usable):
        notes.append(
            f"Measured between edges that a person set: {counted(by_people, 'swallow')}. The bedside has only the "
            "detector's edges, so the figures may flatter. "
            "A table that the features command makes with the detector's edges shows by how much."
        )
    if any(not row.get("recipe") for row in scored):
        notes.append(f"A table states no recipe, so its features are taken as those of {common_recipe(rows, recipe)}.")
    examples = Examples(
        [{name: row[name] for name in names} for row in usable],
        np.array([row["pas"] >= pas_cut for row in usable]),
        np.array([row["participant"] for row in usable]),
    )
    return Cohort(
        rows=rows,
        faults=faults,
        examples=examples,
        roles=tuple(roles),
        recipe=common_recipe(rows, recipe),
        pas_cut=pas_cut,
        source=_common_source(rows),
        notes=notes,
        unscored=[row for row in table.rows if not row.get("pas")],
    )


def time_order(row: Row) -> tuple[str, str, float]:
    return row["participant"], row.get("recording") or "", row.get("onset_s") or 0


def _by_participant(rows: list[Row]) -> list[Row]:
    """Return the rows with the participants in an order that their features give, so that no figure rests on codes."""
    people = defaultdict(list)
    for row in sorted(rows, key=time_order):
        people[row["participant"]].append(row)
    ordered = sorted(people.values(), key=lambda own: sorted(sorted(features_of(row)) for row in own))
    return [row for own in ordered for row in own]


def roles_in(table: FeatureTable) -> set[str]:
    return {role_of(name) for row in table.rows for name in _features_in(row)}


def detector_of(rows: list[Row]) -> str:
    """Return the name of the detector that found these swallows. A table that names none was made with the default."""
    named = sorted({row.get("detector") or DEFAULT_DETECTOR for row in rows})
    if len(named) > 1:
        raise ModelError(
            f"Swallows of different detectors cannot be mixed: {' and '.join(named)}. See {Option.DETECTOR}."
        )
    return named[0]


def sensor_kinds_of(rows: list[Row]) -> tuple[str, ...]:
    """Return the kinds of sensor that recorded these swallows. A table that names none is of the papers' kind."""
    kinds = {row.get("sensor_kind") or PAPERS_SENSORS[0] for row in rows}
    return tuple(sorted(kinds | set(PAPERS_SENSORS) if kinds & set(PAPERS_SENSORS) else kinds))


def unused_detector_warnings(rows: list[Row], wanted: TrainedDetector | None) -> list[str]:
    """Return a warning if the wanted detector is not the one that made the table.

    A table's swallows are already found, so asking for another detector changes nothing.
    """
    if not wanted or not rows or detector_of(rows) == wanted.identity:
        return []
    return [
        f"The detector {wanted.identity} is not used on the table, whose swallows the detector {detector_of(rows)} "
        f"found. Give the recordings, or make the table again with that detector."
    ]


def common_recipe(rows: list[Row], wanted: str | None) -> str:
    stated = sorted({row["recipe"] for row in rows if row.get("recipe")} | ({wanted} if wanted else set()))
    if len(stated) > 1:
        raise ModelError(
            f"Features of different recipes cannot be mixed: {' and '.join(stated)}. "
            f"Use one throughout: the features command's recipe option chooses a table's."
        )
    if stated and stated[0] not in RECIPES:
        raise ModelError(f"The recipe must be one of {', '.join(RECIPES)}, not {stated[0]!r}.")
    if stated:
        return stated[0]
    return _UNSTATED_RECIPE if rows else DEFAULT_RECIPE


def _check_one_code_each(rows: list[Row]) -> None:
    """Refuse one signal under two codes, which would put its person on both sides of a fold."""
    owners: dict[object, str] = {}
    for row in rows:
        code, features = row["participant"], features_of(row)
        if len(features) >= _FEWEST_TELLING and (first := owners.setdefault(features, code)) != code:
            raise ModelError(
                f"{first} and {code} have the very same swallow, in {row.get('recording')}. "
                "Give that person one code, or leave the copy out."
            )


def _common_source(rows: list[Row]) -> Literal["simulated", "real", "unstated"]:
    """Return the source of the whole: simulated if any row is, real only if every row says so, or else unstated."""
    sources = {row.get("source") for row in rows}
    if "simulated" in sources:
        return "simulated"
    return "real" if sources == {"real"} else "unstated"


def _check_roles(rows: list[Row], wanted: Sequence[str] | None) -> list[str]:
    present: dict[str, set[str]] = {}
    for row in filter(features_of, rows):
        present.setdefault(row.get("recording") or "", set()).update(map(role_of, _features_in(row)))
    anywhere = set().union(*present.values())
    roles = list(wanted or [role for role in ("ap", "si") if role in anywhere] or sorted(anywhere))
    if strange := [role for role in roles if role not in SENSOR_ROLES]:
        raise ModelError(Phrase(Option.CHANNELS, f" takes ap, si, ml and mic, not {strange[0]!r}."))
    if absent := [role for role in roles if role not in anywhere]:
        raise ModelError(f"The data has no {absent[0]} channel. Choose others with {Option.CHANNELS}.")
    for name, found in present.items():
        if lacking := [role for role in roles if role not in found]:
            raise ModelError(
                f"The channels differ: {name} has no {lacking[0]}. Leave it out, "
                f"or choose others with {Option.CHANNELS}."
            )
    return roles


def _fault(row: Row, roles: Sequence[str]) -> str:
    if not is_measured(row):
        return MISSED
    role = next((role for role in roles if row.get(f"fault_{role}")), None)
    if role is None:
        return ""
    fault = str(row[f"fault_{role}"])
    if (row.get(f"fault_{role}_code") or from_released_words(fault).code.key) == Fault.UNIT_NOT_G.key:
        raise ModelError(
            f"The units differ: in {row['recording']}, {fault}. Import it again with {Option.RIG} or {Option.UNITS}."
        )
    return fault


def _features_in(row: Row) -> list[str]:
    return [name for name, value in row.items() if is_feature(name) and value is not None]


def _complete_features(rows: list[Row], roles: Sequence[str]) -> list[str]:
    """Return the features of these roles that at least nine rows in ten have."""
    counts = Counter(name for row in rows for name in _features_in(row))
    return [name for name, count in counts.items() if role_of(name) in roles and count >= 0.9 * len(rows)]
