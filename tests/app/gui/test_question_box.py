"""A result's questions in review, answered with real clicks and keys."""

import pytest

from tests.support.exams import at, event, mark, saliva, sips

pytestmark = pytest.mark.slow


def at_the_result(user, case, path):
    page = user.review(case.save(path))
    page.tabs.show_tab(page.tabs.result_tab)
    return page


def test_a_possible_cough_inside_a_swallow_is_settled_by_a_key_that_spares_the_swallow(newcomer, tmp_path):
    newcomer.window.settings.examiner = "E1"
    page = at_the_result(newcomer, sips().plus(event("possible_cough", 12.2)), tmp_path / "a.swallow")
    assert newcomer.sees("Was it a cough")
    assert "possible cough" in [page.tabs.marks.table.text(k)[1].lower() for k in range(6)]
    newcomer.click_at(page.signals.lanes, 12.9)
    newcomer.press("Del")  # meant for the swallow, perhaps
    assert (page.review.exam.result.outcome, len(page.review.exam.swallows)) == ("inconclusive", 4)
    newcomer.press("Del")
    assert (page.review.exam.result.outcome, len(page.review.exam.swallows)) == ("no_sign", 4)
    newcomer.press("Ctrl+Z", "F2")
    assert [(seen.kind, seen.onset) for seen in page.review.exam.observations] == [("cough", at(12.2))]


def test_confirming_lifts_nothing_and_each_question_has_its_own_answer(newcomer, tmp_path):
    case = saliva(2).plus(event("possible_swallow", 30), event("movement", 34), mark("note", 12, "<b>no cough"))
    page = at_the_result(newcomer, case, tmp_path / "a.swallow")
    panel = page.exam_panel
    newcomer.type("E1", panel.examiner)
    newcomer.click("Confirm counts and signs")
    assert panel.outcome.word.text() == "INCONCLUSIVE"
    newcomer.press("Alt+Y")  # the count is on show, and takes no yes
    newcomer.click("Next question")
    assert newcomer.sees("“<b>no cough (12.0 s)”")
    newcomer.press("Alt+N")
    newcomer.type("4", panel.question.number)
    newcomer.press("Return")
    assert (panel.outcome.word.text(), panel.question.isVisible()) == ("COUNT ABOVE THE CUT-OFF", False)
    newcomer.click("Details")
    assert newcomer.sees("Answered 4, by E1.")
    panel.table.setCurrentCell(0, 0)
    newcomer.click("Take back")
    assert page.review.exam.result.codes == ["sign_in_text"]
