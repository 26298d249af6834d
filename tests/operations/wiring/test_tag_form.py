"""The rows of the tags form, to the station file and back."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.errors import InputError
from app.operations.setup.station_text import StationText
from app.operations.wiring.tag_form import KEYS, fill_tags, row_of
from app.station.recip.unit import ROLES

TAGS = ("units", "U1", "tags")
TEXT = """\
[units.U1]
type = "reciprocating"

[units.U1.tags]
link = "plc"
# Rescaled in March.
suction_pressure = { node = "s=Ps", unit = "psig", scale = 1e-1, column = "PS", max = 900 }  # PT-101
speed = { node = "s=N", unit = "rpm", raw_range = [0, 27648], range = [0, 1200.0] }
step_loads = { nodes = ["s=A", "s=B"], unit = "hp" }
"""


def filled(**fields):
    file = StationText(TEXT)
    form = {f"{role}.{key}": typed for role in ROLES for key, typed in row_of(file.get((*TAGS, role))).items()}
    fill_tags(file, "U1", "plc", ROLES, form | {name.replace("__", "."): typed for name, typed in fields.items()})
    return file


def test_a_form_saved_as_it_was_drawn_changes_nothing():
    assert filled().text == TEXT


def test_a_changed_row_keeps_its_comments_and_the_keys_that_the_form_lacks():
    assert filled(suction_pressure__node="s=P1").text == TEXT.replace("s=Ps", "s=P1")


def test_a_cleared_row_goes_unless_it_has_a_historian_column():
    tags = filled(suction_pressure__node="", speed__node=" ").get(TAGS)
    assert tags["suction_pressure"] == {"unit": "psig", "scale": 0.1, "column": "PS", "max": 900}
    assert "speed" not in tags


def test_a_node_replaces_a_list_of_nodes():
    assert filled(step_loads__node="s=L{step}").get((*TAGS, "step_loads")) == {"unit": "hp", "node": "s=L{step}"}


@pytest.mark.parametrize(
    ("typed", "kept"),
    [
        ("4000 to 20000", [4000, 20000]),
        ("4000-20000", [4000, 20000]),
        ("[-40, 212.5]", [-40, 212.5]),
        ("-40 .. -10", [-40, -10]),
        ("0; 2,5", [0, 2.5]),
        ("wide", "wide"),
    ],
)
def test_a_range_is_read_as_people_write_it(typed, kept):
    assert filled(speed__range=typed).get((*TAGS, "speed", "range")) == kept


@given(st.sampled_from(KEYS), st.text(max_size=12) | st.text("0123456789.,-e to", max_size=12))
def test_whatever_is_typed_is_refused_or_stays_in_its_own_row(key, typed):
    try:
        file = filled(**{f"speed__{key}": typed})
    except InputError:
        assert not typed.strip().isprintable()
    else:
        others = [line for line in TEXT.splitlines() if not line.startswith("speed")]
        assert [line for line in file.text.splitlines() if not line.startswith("speed")] == others
