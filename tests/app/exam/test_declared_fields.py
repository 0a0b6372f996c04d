"""Fields that no source file names go wherever the built-in ones go."""

import csv
import json
from contextlib import contextmanager

import pytest
from pydantic import ValidationError

import swallowscope as ss
from app.exam.history import all_changes
from app.exam.rater import Rater
from app.exam.review import Review
from app.exchange.labels.choices import LabelChoices, save_labels
from app.model_files import load_model
from app.reports.tables import export_recording
from app.research.feature_table import tabulate
from app.research.sharing.copying import deidentify_recording
from app.research.table_reading import read_table
from app.screening.analysis import stored_findings
from app.session.annotations import Fact
from app.session.fields import BUILT_IN, Field, declaration
from app.session.labels import Rating
from app.session.reader import Session
from app.session.recording import RecordingError
from tests.support.exams import Case, at, judge_safe, label, swallow
from tests.support.raters import differences

UTENSIL = Field(name="utensil", kind="category", choices=("cup", "spoon"), is_safe=True)
BATCH = Field(name="batch")
RESIDUE = Field(name="residue", is_rated=True, kind="integer", limits=(0, 4), highest_counts=True, is_safe=True)
HYOID = Field(name="hyoid_onset_frame", is_rated=True, kind="integer")
REMARK = Field(name="remark", is_rated=True)
OWN = (UTENSIL, BATCH, RESIDUE, HYOID, REMARK)

TABLE = """onset_s,offset_s,rater,PAS,Utensil,batch,residue,Hyoid onset frame,remark
12.0,13.0,A,5,Spoon,SECRET 7,1,,
12.0,13.0,B,5,,,0,,SECRET word
14.0,15.0,A,2,NA,,3,425,
"""


@pytest.fixture
def path(tmp_path):
    case = Case("saliva-count", [swallow(12), swallow(14), swallow(17)], pace_s=1)
    return case.save(tmp_path / "a.swallow", participant="P1", fields=declaration(OWN))


def add_table(path, text=TABLE):
    table = path.with_name("labels.csv")
    table.write_text(text, encoding="utf-8")
    save_labels(path, LabelChoices(table), "")


@contextmanager
def reviewing(path):
    with Session(path) as session:
        yield Review(session, stored_findings(session), judge_safe)


def values(path):
    with Session(path) as session:
        assert not session.damaged
        return [[each.value(field) for field in OWN] for each in session.labels]


def answers(label):
    return {rating.rater: rating.answers for rating in label.ratings}


def exported(path, suffix, **options):
    out = path.with_name(f"out{suffix}")
    with Session(path) as session:
        export_recording(session, out, load_model(), swallows=True, overwrite=True, **options)
    text = out.read_text(encoding="utf-8")
    return json.loads(text)["swallows"] if suffix == ".json" else list(csv.DictReader(text.splitlines()))


def test_declared_fields_go_from_a_table_through_a_split_and_a_merge_into_every_export(path):
    add_table(path)
    first, second = ["spoon", "SECRET 7", 1, None, "SECRET word"], [None, None, 3, 425, None]
    assert values(path) == [first, second]
    with reviewing(path) as review:
        review.split(review.exam.swallows[0], at(12.5))
        assert values(path) == [first, ["spoon", "SECRET 7", None, None, None], second]
        review.merge(review.exam.swallows[0])
        review.merge(review.exam.swallows[0])
    merged = ["spoon", "SECRET 7", 3, 425, "SECRET word"]
    assert values(path) == [merged]

    as_text = list(map(str, merged))
    row = exported(path, ".csv")[0]
    assert [row[field.name] for field in OWN] == as_text
    assert "residue 1 by A" in row["all_ratings"]
    as_json = exported(path, ".json")[0]
    assert [as_json[field.name] for field in OWN] == merged
    assert {rating["rater"]: rating["residue"] for rating in as_json["ratings"]} == {"A": 1, "B": 0}
    with Session(path) as session:
        table = tabulate(session, load_model().recipe, whose_edges="labels")
        assert "utensil spoon" in all_changes(session)[-2].text
    assert [table.rows[0][field.name] for field in OWN] == merged
    table.write(path.with_name("features.csv"), overwrite=False)
    assert [read_table(path.with_name("features.csv")).rows[0][field.name] for field in OWN] == as_text

    # No other column or key of these tables can be written over by a field.
    for name in {*row, *as_json, *as_json["ratings"][0], *table.columns} - {f.name for f in (*BUILT_IN, *OWN)}:
        if name != "volume_ml":  # a label may state it, in place of its bolus's mark
            with pytest.raises(ValidationError, match="means something else"):
                Field(name=name)


def test_python_reads_a_table_into_the_fields_that_a_session_declares(path):
    table = path.with_name("labels.csv")
    table.write_text("onset_s,offset_s,utensil,residue\n12.0,13.0,cup,2\n", encoding="utf-8")
    ss.read(path, labels=table).save(path.with_name("copy.swallow"))  # a warning about either column would fail it
    assert values(path.with_name("copy.swallow")) == [["cup", None, 2, None, None]]


def test_a_raters_own_answers_follow_their_split_and_merge_and_stay_hidden_from_another(path):
    with reviewing(path) as review:
        rater = Rater(review, "A", is_blind=True)
        rater.change(rater.exam.swallows[0], residue=1, remark="first", utensil="CUP")
        rater.change(rater.exam.swallows[1], residue=2, hyoid_onset_frame=9, remark="second")
        rater.split(rater.exam.swallows[0], at(12.5))
        assert [answers(s.label)["A"] for s in rater.exam.swallows[:2]] == [{"residue": 1, "remark": "first"}, {}]
        rater.merge(rater.exam.swallows[0])
        rater.merge(rater.exam.swallows[0])
    assert values(path) == [["cup", None, 2, 9, "first"]]
    assert [exported(path, ".csv", blind_rater=name)[0]["residue"] for name in "AB"] == ["2", ""]


def test_raters_who_differ_are_to_be_settled_and_meanwhile_only_a_highest_counts(path):
    header = "onset_s,offset_s,pas_rater1,pas_rater2,residue_rater1,residue_rater2,rater 1 remark,rater 2 remark"
    add_table(path, f"{header}\n12.0,13.0,2,2,1,3,early,late\n")
    assert values(path) == [[None, None, 3, None, None]]
    with reviewing(path) as review:
        assert differences(review) == [["residue 1 or 3", "remark early or late"]]
        review.side_with("rater 1", review.exam.swallows[0])
        assert differences(review) == []
    assert values(path) == [[None, None, 1, None, "early"]]


@pytest.mark.parametrize(
    "table",
    [
        "onset_s,offset_s,rater,pas,residue\n12.0,13.0,A,6,4\n12.0,13.0,consensus,2,1\n",
        "onset_s,offset_s,pas_rater1,pas_final,residue_rater1,residue\n12.0,13.0,6,2,4,1\n",
        "onset_s,offset_s,pas_rater1,pas_final,residue_rater1,residue_consensus\n12.0,13.0,6,2,4,1\n",
    ],
)
def test_a_tables_agreed_answer_counts(path, table):
    add_table(path, table)
    with Session(path) as session:
        (only,) = session.labels
    assert only.consensus.answers == {"pas": 2, "residue": 1}
    assert list(answers(only).values()) == [{"pas": 6, "residue": 4}]


def test_a_second_table_leaves_what_it_does_not_say(path):
    add_table(path, "onset_s,offset_s,rater,pas,residue,utensil\n12.0,13.0,A,2,1,cup\n")
    add_table(path, "onset_s,offset_s,rater,pas\n12.0,13.0,A,4\n")
    add_table(path, "onset_s,offset_s,rater,remark\n12.0,13.0,A,late\n")
    with Session(path) as session:
        (only,) = session.labels
    assert (only.facts, answers(only)) == ({"utensil": "cup"}, {"A": {"pas": 4, "residue": 1, "remark": "late"}})


def test_only_fields_that_are_declared_safe_leave_in_a_deidentified_copy(path):
    add_table(path)
    copy = path.with_name("copy.swallow")
    with Session(path) as session:
        deidentify_recording(session, copy, with_voice=True)
    assert values(copy) == [["spoon", None, 1, None, None], [None, None, 3, None, None]]
    assert not [word for word in (b"SECRET", b"batch", b'"remark"', b"hyoid") if word in copy.read_bytes()]


@pytest.mark.parametrize(("column", "cell"), [("residue", "5"), ("residue", "1.5"), ("utensil", "straw")])
def test_a_cell_that_its_field_does_not_take_is_refused_with_its_line(path, column, cell):
    with pytest.raises(RecordingError, match=f"line 2: {column} must be .*{cell}"):
        add_table(path, f"onset_s,offset_s,{column}\n12.0,13.0,{cell}\n")


def test_a_misspelt_field_is_never_stored(path):
    with reviewing(path) as review:
        for editor in (review, Rater(review, "A", is_blind=False)):
            with pytest.raises(ValidationError, match="residu"):
                editor.change(editor.exam.swallows[0], residu=1)
        for wrong in (label(1, 2, facts={"utensl": "cup"}), label(1, 2, ratings=[Rating(answers={"residue": 9})])):
            with pytest.raises(RecordingError, match="none of the session's fields"):
                review.edit([wrong])
    assert values(path) == []


def test_a_stored_field_that_nobody_declared_is_damage_and_the_rest_is_kept(path):
    add_table(path, "onset_s,offset_s,pas,residue\n12.0,13.0,5,1\n")
    with Session(path) as session:
        session.add([Fact(name="fields", value=None)])
    with Session(path) as session:
        assert (session.damaged, answers(session.labels[0])) == (["edits"], {"": {"pas": 5}})
