"""Changes by key, in every style of TOML, against the same change made to plain tables."""

import copy
import random
import re
import tomllib

import pytest

from app.errors import InputError
from app.operations.setup.statements import lines_of_keys, statements_of
from app.operations.setup.station_text import StationText, value_at
from app.simulator.plant import STATIONS

STYLES = '''\
# The file
name   = 'North'   # aligned
gas.methane = 95  # dotted
gas."C6+" = 5

# About the link
[links.plc]
  url = "opc.tcp://plc:4840"  # indented
  heartbeat = { node = 's="DB1"."[#Beat]"', x.y = 1, x.z = 2 }
# scan = "1 s"

# About U1
[units.U1]
advice = """two
[lines] = # of "text"
"""
steps = [
  {},  # full
  { open = ["H"] },  # less
]
[[units.U1.stages]]
[[units.U1.stages.cylinders]]
bore = "14 in"
[[units.U1.stages.cylinders]]
bore = "12 in"
head_end.clearance = "20 %"

# About U2
[ units . "U2" ]
type = "centrifugal"

# Out of order
[units.U1.tags]
link = "plc"
'''
VALUES = ["1 in", 'a "b" \\ é\t\x1b', 3, 2.5, False, [], ["H", "C"], {"a": 1, "b c": {"d": [1]}}, [{"a": 1}, {}]]


def changed(change, text=STYLES):
    file = StationText(text)
    change(file)
    return file.text


@pytest.mark.parametrize(
    ("path", "value", "old", "new"),
    [
        (("name",), "South", "'North'", '"South"'),
        (("name",), "North", "", ""),
        (("gas", "methane"), 94.5, "95", "94.5"),
        (("gas", "ethane"), 1, '"C6+" = 5\n', '"C6+" = 5\ngas.ethane = 1\n'),
        (("id",), "n", '"C6+" = 5\n', '"C6+" = 5\nid = "n"\n'),
        (("links", "plc", "write"), True, "z = 2 }\n", "z = 2 }\n  write = true\n"),
        (("units", "U1", "steps", 1, "open"), ["C"], '["H"]', '["C"]'),
        (("units", "U1", "stages", 0, "cylinders", 1, "bore"), "9 in", "12 in", "9 in"),
        (("units", "U1", "stages", 0, "cylinders", 0, "rod"), "3 in", '"14 in"\n', '"14 in"\nrod = "3 in"\n'),
        (("units", "U1", "tags", "speed"), {"node": "s=N"}, 'k = "plc"\n', 'k = "plc"\nspeed = { node = "s=N" }\n'),
        (("links", "b", "url"), "u", "\n# About U1", '\n[links.b]\nurl = "u"\n\n# About U1'),
        (("units", "U2"), None, '# About U2\n[ units . "U2" ]\ntype = "centrifugal"\n\n', ""),
        (("units", "U1", "steps", 1), None, '  { open = ["H"] },  # less\n', ""),
    ],
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_change_touches_nothing_else(path, value, old, new, line_end):
    text = changed(lambda file: file.set(path, value), STYLES.replace("\n", line_end))
    assert text == STYLES.replace(old, new).replace("\n", line_end)


def test_a_table_that_is_removed_leaves_the_comments_of_the_next():
    text = changed(lambda file: file.remove(("links",)))
    assert re.findall("^# .*", text, re.M) == ["# The file", "# About U1", "# About U2", "# Out of order"]


def test_a_key_is_renamed_in_every_heading():
    assert changed(lambda file: file.rename(("units", "U1"), "K1")) == STYLES.replace("units.U1", "units.K1")
    assert changed(lambda file: file.rename(("gas",), "g")) == STYLES.replace("gas.", "g.")
    with pytest.raises(InputError, match=r"units\.U2 already"):
        changed(lambda file: file.rename(("units", "U1"), "U2"))


@pytest.mark.parametrize("into", ["", 'units = { A = { type = "x" } }\n', "[units.U1]\nold = 1\n[gas]\nsg = 1\n"])
def test_a_table_is_taken_from_another_file(into):
    text = changed(lambda file: file.graft(("units", "U1"), STYLES), into)
    assert tomllib.loads(text)["units"]["U1"] == tomllib.loads(STYLES)["units"]["U1"]
    assert ("# less" in text) == ("{ A" not in into)


@pytest.mark.parametrize("path", [("name", "inner"), ("units", "U1", "steps", 5), ("gas", 0)])
def test_a_path_that_does_not_fit_is_refused(path):
    with pytest.raises(InputError, match="does not fit"):
        changed(lambda file: file.set(path, 1))


def test_a_text_that_is_not_toml_is_left_alone():
    with pytest.raises(InputError, match=r"Correct the text first\. Line 1"):
        changed(lambda file: file.set(("a",), 1), "name = North")


def paths_in(value, path=()):
    for key, inner in value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ():
        yield (*path, key)
        yield from paths_in(inner, (*path, key))


def without_empty(value):
    if isinstance(value, dict):
        return {key: kept for key, inner in value.items() if (kept := without_empty(inner)) not in ({}, [])}
    return list(map(without_empty, value)) if isinstance(value, list) else value


@pytest.mark.parametrize("seed", range(30))
def test_random_changes_give_what_they_give_on_plain_tables(seed):
    chance = random.Random(seed)
    file = StationText(STYLES if seed > 2 else (STATIONS / f"{('ridge', 'prairie', 'mine')[seed]}.toml").read_text())
    for number in range(12):
        expected, value = tomllib.loads(file.text), copy.deepcopy(chance.choice(VALUES))
        path = chance.choice([("name",), *paths_in(expected)])
        old, parent = value_at(expected, path), value_at(expected, path[:-1])
        if old is not None and chance.random() < 0.2:
            file.remove(path)
            del parent[path[-1]]
        elif isinstance(old, dict) and chance.random() < 0.8:
            file.set((*path, f"new {number}"), value)
            old[f"new {number}"] = value
        elif isinstance(old, list) and chance.random() < 0.8:
            file.append(path, {"a": value})
            old.append({"a": value})
        elif isinstance(path[-1], str):
            file.set(path, value)
            parent[path[-1]] = value
        assert without_empty(tomllib.loads(file.text)) == without_empty(expected)
        assert "".join(each.text for each in statements_of(file.text)) == file.text


def test_each_key_is_found_at_its_line_and_a_missing_one_at_its_table():
    expected = {
        "name": "name ",
        'gas."C6+"': 'gas."C6+"',
        "links.plc.heartbeat.node": "  heartbeat",
        "links.plc.scan": "[links.plc]",
        "units.U1.steps[2].open": "  { open",
        "units.U1.stages[1].cylinders[2].bore": 'bore = "12',
        "units.U1.stages[1].cylinders[2].head_end.pockets": "head_end.",
        "units.U2.map": "[ units",
        "units.U1.tags.speed": "[units.U1.tags]",
    }
    found, lines = lines_of_keys(STYLES, [*expected, "network"]), STYLES.split("\n")
    assert {key: lines[found[key] - 1][: len(start)] for key, start in expected.items()} == expected
    assert found["network"] is None


def test_an_entry_of_a_list_changes_beside_its_comments():
    text = 'range = [\n  "500 psig", # low\n  "850 psig", # high\n]\n'
    assert changed(lambda file: file.set(("range",), ["500 psig", "800 psig"]), text) == text.replace("850", "800")


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_last_line_without_a_line_break_stays_so(line_end):
    text = f"a = 1{line_end}# the end"
    assert changed(lambda file: file.set(("a",), 2), text) == text.replace("1", "2")
