from markupsafe import escape

from app.web.rendering.templates import kit
from app.web.streaming.regions import SentRegions


def page(heading, *parts):
    return {"main": heading + "".join(f'<p id="{name}">{kit(None).region(name, text)}</p>' for name, text in parts)}


def test_only_the_marked_part_that_changed_is_sent_again():
    sent = SentRegions()
    first = page("Stations", ("a", "1"), ("b", "2"))
    assert sent.changes(first) == first
    assert sent.changes(first) == {}
    assert sent.changes(page("Stations", ("a", "1"), ("b", "3"))) == {"b": "3"}


def test_any_change_around_the_parts_sends_the_whole():
    sent = SentRegions()
    for whole in (page("A", ("a", "1")), page("B", ("a", "2")), page("B", ("a", "2"), ("b", "2")), page("B")):
        assert sent.changes(whole) == whole


def test_parts_that_share_an_id_go_with_the_whole():
    sent = SentRegions()
    for text in "12":
        assert sent.changes(whole := page("A", ("a", text), ("a", "0"))) == whole


def test_users_text_cannot_mark_a_part():
    sent, typed = SentRegions(), "<!--region status-->x<!--region -->"
    sent.changes(page("A", ("a", "")))
    assert sent.changes(page("A", ("a", typed))) == {"a": escape(typed)}
