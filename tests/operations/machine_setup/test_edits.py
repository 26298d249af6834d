import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.errors import InputError
from app.operations.machine_setup import grid
from app.operations.machine_setup.machine_edits import copy_machine, remove_machine, rename_machine
from app.operations.machine_setup.map_files import change_sources
from app.operations.machine_setup.step_list import arrange
from app.operations.setup.drafts import Edit
from app.operations.setup.station_text import StationText
from app.simulator.plant import STATIONS
from app.station import parse_station

PATH = ("units", "U1", "steps")
LISTED = """[units.U1]
steps = [  # as the PLC has them
  {},  # note 0
  # above 1, [with] "signs"
  { open = ["#A]"] }  # note 1
  , { open = ["B"], deactivate = [
     "1.head_end"] }  # note 2
  # the end
]  # last
stroke = "5 in"
"""
HEADED = """[units.U1]
[[units.U1.steps]]  # note 0

# above 1
[[units.U1.steps]]
open = ["#A]"]  # note 1

[[units.U1.steps]]  # note 2
open = ["B"]
[units.U1.steps.positions]
V = 0.5

# tags
[units.U1.tags]
link = "plc"
"""


@pytest.mark.parametrize("text", [LISTED, HEADED, LISTED.replace("\n", "\r\n")], ids=["listed", "headed", "windows"])
@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([0, 1, 2, {"open": ["N"]}, {}]), min_size=1, max_size=5, unique_by=repr))
def test_steps_take_their_comments_with_them(text, entries):
    file = StationText(text)
    old, others = file.get(PATH), {key: each for key, each in file.get(PATH[:2]).items() if key != "steps"}
    arrange(file, PATH, entries)
    steps = [old[each] if isinstance(each, int) else each for each in entries]
    assert file.get(PATH[:2]) == others | {"steps": steps}
    kept = [each for each in entries if isinstance(each, int)]
    assert [int(part[0]) for part in file.text.split("# note ")[1:]] == kept
    assert ("# above 1" in file.text) == (1 in kept)
    assert all((each in file.text) == (each in text) for each in ("# as the", "# the end", "# last", "# tags", "\r\n"))


def test_an_alternates_own_steps_move_with_the_units():
    file = StationText('[units.U1]\nsteps = [{}, {open = ["A"]}]\nalternates.x.steps = [{open = ["B"]}, {}]\n')
    grid.rearrange_steps(file, "U1", [1, 0])
    assert file.get(("units", "U1", "alternates", "x", "steps")) == [{}, {"open": ["B"]}]


def demo(name):
    tables = {f"{name}/{each.name}": each.read_bytes() for each in (STATIONS / name).glob("*.csv")}
    return Edit(StationText((STATIONS / f"{name}.toml").read_text()), tables, {})


def station_of(edit):
    return parse_station(edit.file.text, "station.toml", tables=edit.tables)


def test_a_copy_has_the_model_and_none_of_the_tags():
    edit = demo("ridge")
    before = edit.file.text
    copy_machine(edit, "U1", "U9")
    units = station_of(edit).units
    assert (units["U9"].compressor, len(units["U9"].tags)) == (units["U1"].compressor, 0)
    remove_machine(edit, "U9")
    assert edit.file.text.split() == before.split()
    with pytest.raises(InputError, match="such as u4"):
        copy_machine(edit, "U1", "u2")


def test_sections_follow_a_machine_that_is_renamed_or_removed():
    edit = demo("ridge")
    rename_machine(edit, "U2", "North")
    remove_machine(edit, "U1")
    assert list(station_of(edit).units) == edit.file.get(("dispatch", "units")) == ["North", "U3"]


def test_a_new_map_does_not_replace_that_of_a_copy():
    edit, path = Edit(StationText('[units.C1]\ntype = "centrifugal"\n'), {}, {}), ("units", "C1", "map")
    change_sources(edit, path, {}, {"rise": ("C:\\maps\\head.csv", b"first")})
    change_sources(edit, path, {}, {"rise": ("head.csv", b"second")})
    assert edit.tables == {"maps/C1/head.csv": b"second"}
    copy_machine(edit, "C1", "C2")
    change_sources(edit, path, {}, {"rise": ("head.csv", b"third")})
    heads = [edit.tables[edit.file.get(("units", each, "map", "head"))] for each in ("C1", "C2")]
    assert heads == [b"third", b"second"]
    remove_machine(edit, "C2")
    assert list(edit.tables.values()) == [b"third"]


@pytest.mark.parametrize("end", ["# no line break", "# blank lines\n\n\n"])
def test_moving_a_step_leaves_the_end_of_the_file_alone(end):
    file = StationText(f"steps = [\n  {{}},\n  {{ a = 1 }},\n]\n{end}")
    arrange(file, ("steps",), [1, 0])
    assert file.text == f"steps = [\n  {{ a = 1 }},\n  {{}},\n]\n{end}"
