"""Which scored swallows reach training, and as what."""

from pathlib import Path

import pytest

from app.research.classifiers.cohort import roles_in, select
from app.research.feature_table import FeatureTable
from app.research.gathering import gather
from models.safety.model_file import ModelError


def row(pas=1, participant="P1", onset_s=1.0, **more):
    known = {"participant": participant, "recording": "a", "onset_s": onset_s, "pas": pas}
    return known | {"source": "real", "recipe": "hrca", "ap_std": 1.0, "si_std": 2.0, "ml_std": 3.0} | more


def missed(pas=8, participant="P1"):
    return {"participant": participant, "recording": "a", "onset_s": 0.5, "pas": pas, "source": "real"}


def refusal(rows, missed=(), failures=(), **options):
    with pytest.raises(ModelError) as refused:
        select(FeatureTable(rows, list(missed), list(failures)), **options)
    return str(refused.value)


def test_a_score_of_three_or_more_is_unsafe_unless_another_cut_is_chosen():
    table = FeatureTable([row(pas, onset_s=pas) for pas in range(1, 9)])
    assert select(table).examples.unsafe.tolist() == [False] * 2 + [True] * 6
    assert [int(select(table, pas_cut=cut).examples.unsafe.sum()) for cut in (2, 6, 8)] == [7, 3, 1]
    assert (select(table).pas_cut, select(table, pas_cut=6).pas_cut) == (3, 6)
    for cut in (1, 9):
        assert (
            refusal(table.rows, pas_cut=cut)
            == f"--pas-cut is the lowest score that counts as unsafe: 2 to 8, not {cut}."
        )


def test_rows_are_in_order_of_person_recording_and_time():
    rows = [
        row(1, "P2", ap_std=2.0),
        row(2, recording="b", onset_s=0.1),
        row(3),
        row(4, onset_s=0.7),
        row(5, onset_s=None),
        row(6, recording=None, onset_s=9),
    ]
    cohort = select(FeatureTable(rows))
    assert [r["pas"] for r in cohort.rows] == [6, 5, 4, 3, 2, 1]
    assert cohort.examples.participants.tolist() == ["P1"] * 5 + ["P2"]
    assert (cohort.examples.features[0], cohort.roles, cohort.recipe, cohort.notes) == (
        {"ap_std": 1, "si_std": 2},
        ("ap", "si"),
        "hrca",
        [],
    )


def test_what_is_left_out_is_counted_by_cause():
    rows = [row(onset_s=k) for k in range(1, 9)]
    rows += [row(None), row(onset_s=9, fault_ml="clipping on M-L"), row(onset_s=10, ap_std=None)]
    rows += [row(onset_s=11 + k, fault_si="mostly voice", ap_std=None) for k in range(2)]
    rows.append(missed() | {"onset_s": 20, "fault_ap": "cut by a gap", "recipe": "hrca"})
    cohort = select(FeatureTable(rows, [missed(), missed(None)], ["b.swallow is damaged"]))
    assert (len(cohort.rows), cohort.usable) == (14, cohort.rows[1:10])
    assert cohort.notes == [
        "Left out 2 scored swallows: mostly voice.",
        "Left out 1 scored swallow: labelled, but missed by the detector.",
        "Left out 1 scored swallow: a feature is missing.",
        "Left out 1 scored swallow: cut by a gap.",
        "Not read: b.swallow is damaged",
    ]


def test_a_feature_that_more_than_one_row_in_ten_lacks_is_not_used():
    rows = [row(ap_mean=None if k < 2 else 0.0) for k in range(10)]
    assert (len(select(FeatureTable(rows)).usable), list(select(FeatureTable(rows)).examples.features[0])) == (
        10,
        ["ap_std", "si_std"],
    )


def test_edges_that_people_set_are_owned_up_to():
    rows = [row(origin=origin, onset_s=k) for k, origin in enumerate(("detected", "corrected", "added"))]
    assert select(FeatureTable(rows)).notes == [
        "Measured between edges that a person set: 2 swallows. The bedside has only the detector's edges, so the "
        "figures may flatter. "
        "A table that the features command makes with the detector's edges shows by how much."
    ]


@pytest.mark.parametrize(
    ("sources", "source"),
    [(["real", "real"], "real"), (["real", None], "unstated"), (["real", "simulated"], "simulated")],
)
def test_data_is_real_only_if_all_of_it_says_so(sources, source):
    assert select(FeatureTable([row(source=own) for own in sources])).source == source


def test_the_recipe_is_the_one_stated_and_never_a_mix():
    unstated = FeatureTable([row(recipe=None)])
    assert [select(unstated, recipe=wanted).recipe for wanted in (None, "hrca2")] == ["nikjoo", "hrca2"]
    for wanted, taken in ((None, "nikjoo"), ("hrca", "hrca")):
        assert select(unstated, recipe=wanted).notes == [
            f"A table states no recipe, so its features are taken as those of {taken}."
        ]
    assert refusal([row()], recipe="nikjoo") == (
        "Features of different recipes cannot be mixed: hrca and nikjoo. "
        "Use one throughout: "
        "the features command's recipe option chooses a table's."
    )
    assert refusal([row(recipe="mine")]) == "The recipe must be one of hrca2, nikjoo, hrca, not 'mine'."


def test_the_channels_are_the_two_axes_unless_chosen_or_absent():
    assert select(FeatureTable([row()]), roles=["ml"]).examples.features == [{"ml_std": 3}]
    assert select(FeatureTable([row(ap_std=None)])).roles == ("si",)
    assert select(FeatureTable([row(ap_std=None, si_std=None, mic_std=1)])).roles == ("mic", "ml")
    assert roles_in(FeatureTable([row(si_std=None)])) == {"ap", "ml"}


def test_unfit_data_is_refused_by_cause():
    unscored = "No detected swallow has a PAS score. Score some in review."
    assert refusal([row(None)], [missed()], ["First.", "Second."]) == f"{unscored} First."
    for rows, lost in (([row(participant="")], []), ([row()], [missed(participant=None)])):
        assert refusal(rows, lost) == "a has a swallow with no participant code, which the folds need."
    assert refusal([row()], roles=["ap", "xy", "z"]) == "--channels takes ap, si, ml and mic, not 'xy'."
    assert refusal([row()], roles=["mic"]) == "The data has no mic channel. Choose others with --channels."
    differ = "The channels differ: b has no si. Leave it out, or choose others with --channels."
    assert refusal([row(), row(recording="b", si_std=None)]) == differ
    volts = "the unit of A-P is V"
    assert refusal([row(fault_ap=volts)]) == f"The units differ: in a, {volts}. Import it again with --rig or --units."
    assert (
        refusal([row()], needed=["ap_std", "ap_a", "ap_b"])
        == "The data lacks features that the model needs: ap_a, ap_b."
    )
    spoiled = [row(onset_s=k, fault_ap=fault) for k, fault in enumerate("wxyz")]
    assert refusal(spoiled) == "No scored swallow is usable. " + " ".join(
        f"Left out 1 scored swallow: {f}." for f in "wxy"
    )
    sparse = [row(ap_std=None, si_std=None), row()]
    assert refusal(sparse) == "No scored swallow is usable."


def test_sessions_are_measured_by_the_recipe_of_the_tables_beside_them(tmp_path, monkeypatch):
    asked = []

    def tabulate_all(openers, recipe, *, detector, progress):
        asked.append((openers, recipe, progress))
        return FeatureTable([row(participant="p1", onset_s=5)])

    monkeypatch.setattr("app.research.gathering.tabulate_all", tabulate_all)
    monkeypatch.setattr("app.research.gathering.FileOpener", lambda path: path)
    (tmp_path / "t.csv").write_text("participant,pas,recipe,ap_std\nP1,2,hrca,0.5\n")
    session = Path("a.SWALLOW")
    table = gather([session, tmp_path / "t.csv"], None, print)
    assert [(r["participant"], r["pas"]) for r in table.rows] == [("P1", 2), ("P1", 1)]
    for recipe in (None, "nikjoo"):
        gather([session], recipe, print)
    assert asked == [([session], recipe, print) for recipe in ("hrca", "hrca2", "nikjoo")]


def test_rows_without_a_recordings_name_come_first_and_are_named_by_nothing():
    assert [r["pas"] for r in select(FeatureTable([row(1, recording="1"), row(2, recording=None)])).rows] == [2, 1]
    assert refusal([row(), row(recording=None, si_std=None)]).startswith("The channels differ:  has no si")
