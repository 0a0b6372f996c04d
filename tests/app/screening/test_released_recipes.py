"""What users stored with the first release keeps its meaning."""

from pathlib import Path

import numpy as np
import pytest

from app.model_files import load_model
from app.research.classifiers.cohort import select
from app.research.feature_table import FeatureTable, is_feature, tabulate
from app.research.table_reading import read_table
from app.screening.analysis import analyze
from tests.support import synthetic as s
from tests.support.exams import scored_label
from tests.support.recordings import InMemory

FROZEN = Path(__file__).parents[2] / "frozen"


def recording():
    """The signal behind `features-1.csv`: four channels, and a word within the second swallow."""
    rng = np.random.default_rng(0)
    sway = s.head_motion(rng, np.arange(10 * s.RATE) / s.RATE, "ap")
    channels = [
        s.scene(rng, 10, (0, sway), (4, s.swallow(rng)), (7, s.swallow(rng, 2)), (7.8, s.voice(rng, 0.4)))
        for _ in range(4)
    ]
    made = InMemory(np.column_stack(channels), roles="ap si ml mic")
    made.labels = [
        scored_label(id="1", onset=40_000, offset=50_000, pas=1),
        scored_label(id="2", onset=70_000, offset=90_000, pas=8),
    ]
    made.facts = {"participant": "P01"}
    return made


@pytest.mark.parametrize("recipe", ["nikjoo", "hrca"])
def test_a_released_recipe_gives_the_features_that_it_gave(recipe):
    stored = [row for row in read_table(FROZEN / "features-1.csv").rows if row["recipe"] == recipe]
    fresh = tabulate(recording(), recipe, whose_edges="labels").rows
    assert len(stored) == 2
    for then, now in zip(stored, fresh, strict=True):
        features = {name: value for name, value in now.items() if is_feature(name)}
        assert features == pytest.approx({name: then[name] for name in filter(is_feature, then)}, rel=1e-6, abs=1e-12)


def test_a_table_that_names_no_recipe_is_still_taken_as_nikjoo():
    rows = [row | {"recipe": None} for row in read_table(FROZEN / "features-1.csv").rows[:2]]
    assert select(FeatureTable(rows)).recipe == "nikjoo"


@pytest.mark.parametrize(("version", "recipe"), [(1, "nikjoo"), (2, "hrca2")])
def test_a_model_of_each_format_version_judges_through_its_own_recipe(version, recipe):
    model = load_model(FROZEN / f"model-{version}.json")
    first = analyze(recording(), model).swallows[0]
    assert (model.recipe, len(first.votes)) == (recipe, 3)
    assert first.features.items() <= tabulate(recording(), recipe, whose_edges="detector").rows[0].items()


def test_a_model_of_version_2_gives_the_probability_that_it_gave():
    classifier = load_model(FROZEN / "model-2.json").classifiers[0]
    typical = {name: seen.unsafe_median for name, seen in classifier.training.items()}
    assert classifier.predict(typical).p_unsafe == pytest.approx(0.93950795)
