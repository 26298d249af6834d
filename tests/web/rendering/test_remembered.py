from markupsafe import Markup

from app.operations.commands.actors import Role
from app.web.rendering import remembered
from app.web.rendering.templates import kit


def test_text_is_escaped_even_after_the_same_characters_were_drawn_as_markup():
    ui = kit(None)
    assert "<b>x</b>" in ui.chip(Markup("<b>x</b>"))
    assert "&lt;b&gt;x" in ui.chip("<b>x</b>")


def test_a_control_drawn_for_one_role_is_not_given_to_another():
    def switch(role, enabled):
        return kit(None, role).switch("Step", True, "PUT", "/x", "Go", body={"enabled": enabled}, right="operate")

    assert "data-denied" not in switch(Role.OPERATOR, True)
    assert "data-denied" in switch(Role.VIEWER, True)
    assert switch(Role.OPERATOR, True) != switch(Role.OPERATOR, 1)


def test_a_macro_runs_once_for_equal_arguments_until_too_many_others_have_come():
    calls = []
    draw = remembered.remembered(lambda number: calls.append(number) or Markup(number))
    assert [draw(-1), draw(-1), calls] == ["-1", "-1", [-1]]
    for number in range(remembered.MOST_REMEMBERED):
        draw(number)
    draw(-1)
    assert calls.count(-1) == 2
