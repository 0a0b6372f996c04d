import json

import pytest
from pydantic import ValidationError

from app.session.fields import Field, FieldError, declaration, fields_in
from app.session.labels import Label, Rating
from app.session.old_labels import read_label


@pytest.mark.parametrize("fields", [{"pas": 7}, {"pas": None}, {"onst": 7}, {"consistancy": "thin"}])
def test_what_a_label_would_ignore_is_refused(fields):
    with pytest.raises(ValidationError, match=next(iter(fields))):
        Label(onset=0, offset=10, **fields)
    with pytest.raises(ValidationError, match=next(iter(fields))):
        Label(onset=0, offset=10, ratings=[Rating(pas=2)]).changed(**fields)


@pytest.mark.parametrize("fields", [{"score": 7}, {"pas": 9}, {"pas": 2.5}, {"answers": {"pas": 0}}])
def test_a_rating_refuses_a_misspelt_field_and_a_score_off_the_scale(fields):
    with pytest.raises(ValidationError, match=r"score|from 1 to 8"):
        Rating(rater="A").changed(**fields)


@pytest.mark.parametrize(
    "declared",
    [
        {"name": "verdict"},
        {"name": "ap_mean"},
        {"name": "Two words"},
        {"name": "cup", "limits": (0, 1)},
        {"name": "cup", "kind": "number", "choices": ["a"]},
        {"name": "cup", "is_save": True},
    ],
)
def test_a_declaration_that_cannot_work_is_refused(declared):
    with pytest.raises(ValidationError):
        Field(**declared)


def test_a_recording_cannot_declare_a_built_in_field_anew():
    with pytest.raises(FieldError, match="'bolus' is declared twice"):
        fields_in({"fields": declaration([Field(name="bolus", is_safe=True)])})


def test_the_deletion_of_a_scored_swallow_in_version_1_is_read_as_its_raters():
    row = {"id": "a", "onset": 1, "offset": 9, "pas": 4, "bolus": "", "consistency": "thin", "rater": "R1"}
    assert read_label(json.dumps(row)).ratings == (Rating(rater="R1", pas=4),)
    deleted = read_label(json.dumps(row | {"is_swallow": False}))
    assert deleted.ratings == (Rating(rater="R1", pas=4, is_swallow=False),)
    assert deleted.facts == {"consistency": "thin"}
