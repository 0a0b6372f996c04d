import pytest

from app.session.labels import Label, Rating


@pytest.mark.parametrize("fields", [{"pas": 7}, {"pas": None}, {"onst": 7}])
def test_a_change_that_a_label_would_ignore_is_refused(fields):
    with pytest.raises(TypeError, match=next(iter(fields))):
        Label(onset=0, offset=10, pas=2).changed(**fields)


def test_a_change_that_a_rating_would_ignore_is_refused():
    with pytest.raises(TypeError, match="score"):
        Rating(rater="A").changed(score=7)
