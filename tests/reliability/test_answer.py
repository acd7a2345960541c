"""The warnings of an answer, and their kinds."""

from mechrel import Answer, StudyResult, distribution, failure_probability
from mechrel.notices import Concern, Notice
from mechrel.trees import from_tree, to_tree

PLAIN = Answer(0.1, (0.05, 0.2), "estimated", "monte_carlo")
ROUGH = Notice(Concern.SAMPLING, "It is rough.")


def test_warnings_are_plain_sentences_with_their_kinds_beside_them():
    answer = PLAIN.warned(ROUGH).warned(Notice(Concern.FORM, "It is curved."))
    assert answer.warnings == ("It is rough.", "It is curved.")
    assert answer.warning_kinds == ("sampling", "form")
    assert {type(each) for each in (*answer.warnings, *answer.warning_kinds)} == {str}
    assert [notice.kind for notice in answer.notices] == [Concern.SAMPLING, Concern.FORM]
    assert from_tree(Answer, to_tree(answer)) == answer
    assert answer.without_warnings() == PLAIN


def test_an_answer_that_was_built_without_kinds_keeps_its_warnings():
    by_hand = Answer(0.1, (0.05, 0.2), "estimated", "monte_carlo", {}, {}, ("Mine.",))
    assert [notice.text for notice in by_hand.notices] == ["Mine."]
    assert by_hand.warned(ROUGH).warnings == ("Mine.", "It is rough.")
    assert by_hand.warned(ROUGH).warning_kinds == ("limit_state", "sampling")


def test_only_the_warnings_about_form_itself_are_of_its_kind():
    variables = {name: distribution("normal", mean=0, std=1) for name in "ab"}
    circle = failure_probability(lambda a, b: 9 - a**2 - b**2, variables, methods=["sorm"], cov=0.1)
    kinds = {(notice.text.split()[0], notice.kind) for notice in circle.notices}
    assert kinds == {("FORM", Concern.FORM), ("SORM", Concern.METHOD)}


def test_a_study_gives_the_kinds_that_its_summary_has():
    released = {"warnings": ["It is rough."]}
    assert StudyResult(released, None, None).warning_kinds == []
    assert StudyResult(released | {"warning_kinds": ["sampling"]}, None, None).warning_kinds == ["sampling"]
