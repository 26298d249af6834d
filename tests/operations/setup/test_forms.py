"""From what is typed or pasted to the file's keys, and two people's changes put together."""

import random
from contextlib import suppress

import pytest

from app.errors import InputError
from app.operations.setup.fields import Field, fill
from app.operations.setup.merging import merged_tables, merged_text
from app.operations.setup.pasted_analysis import MOST_CHARACTERS, read_analysis
from app.operations.setup.site_form import standard_pressure_pa
from app.operations.setup.station_text import StationText

BORE = Field(("bore",), "Bore", units=("in", "mm"))
ANALYSIS = {"methane": 92.5, "ethane": 4.125, "carbon_dioxide": 3.0, "C6+": 0.375}
PASTED = [
    "Methane\t92.5\r\nEthane\t4.125\r\nCarbon dioxide\t3\r\nC6+\t0.375\r\n",
    "Well 7\nName\tWt %\tMol %\nC1\t80\t92,5\nC2\t9\t4,125\nCO₂\t8\t3\nC6+\t3\t0,375\nTotal\t100\t100",
    "C1\tC2\tCO2\tH2S\tC6+\n92.5\t4.125\t3\t0\t0.375",
    "C1 C2 CO2 C6+\n92.5 4.125 3 0.375",
    "No.;Name;Mol-%\n1;Methane (C1);92,5 %\n2;C2 - Ethane;4,125 %\n3;CO2;3 %\n4;Hexanes (C6+);0,375 %\n5;H2S;<0,01",
    'Name,Mole %\nmethane,92.5\nethane,4.125\n"Carbon Dioxide, CO2",3\nC6+,0.375\nHelium,',
    "Name GPM Mol %\nMethane  0 92.5\nC2 Ethane 1.1 4.125\nCarbon Dioxide 0 3.0\nC6+  0.2  0.375\nOxygen 0 ND",
    "methane = 92,5\nethane: 4,125\nCO2 30000 ppm\nC6+ 0,375",
    "Name\tFormula\tmol%\nMethane\tCH4\t92.5\nEthane\tC2H6\t4.125\nCarbon dioxide\tCO2\t3\nC6+\t\t0.375",
]


def filled(text, field, form):
    file = StationText(text)
    fill(file, [field], form)
    return file.text


@pytest.mark.parametrize(
    ("text", "form", "expected"),
    [
        ("", {"bore": " 400 "}, 'bore = "400 mm"\n'),
        ('display_units = "us"\n', {"bore": "16,5"}, 'display_units = "us"\nbore = "16,5 in"\n'),
        ('bore = "1 ft"\n', {"bore": "2"}, 'bore = "2 ft"\n'),
        ("", {"bore": "2", "unit.bore": "ft"}, 'bore = "2 ft"\n'),
        ('bore = "1 ft"\n', {"bore": "wide"}, 'bore = "wide"\n'),
        ("bore = '1  ft'\n", {"bore": "1"}, "bore = '1  ft'\n"),
        ('bore = "1 ft"\n', {"bore": "3", "was.bore": "3 ft"}, 'bore = "1 ft"\n'),
        ('bore = "1 ft"\n', {}, 'bore = "1 ft"\n'),
        ('bore = "1 ft"\n', {"bore": ""}, ""),
    ],
)
def test_a_bare_number_takes_the_unit_beside_it_and_only_changes_are_written(text, form, expected):
    assert filled(text, BORE, form) == expected


@pytest.mark.parametrize(
    ("kind", "typed", "written"),
    [
        ("integer", "7", "7"),
        ("integer", "7.5", '"7.5"'),
        ("number", "0,65", "0.65"),
        ("list", "H 1, C", '["H 1", "C"]'),
    ],
)
def test_what_fits_its_kind_is_written_as_that_and_the_rest_as_typed(kind, typed, written):
    assert filled("", Field(("a",), "A", kind), {"a": typed}) == f"a = {written}\n"


@pytest.mark.parametrize(
    ("written", "shown"),
    [("14.7 psig", ("14.7 psig", "psia")), ("14.7 psi", ("14.7 psi", "psia")), ("-1 bara", ("-1", "bara"))],
)
def test_a_refused_kind_of_unit_does_not_become_the_fields_own(written, shown):
    file = StationText(f'display_units = "us"\np = "{written}"\n')
    assert Field(("p",), "P", units=("psia", "kPaa")).shown(file, is_wrong=True) == shown


@pytest.mark.parametrize(
    ("typed", "ends", "shown"),
    [
        ("250-400", ["250 barg", "400 barg"], ("250 to 400", "barg")),
        ("17,5, 27", ["17,5 barg", "27 barg"], ("17,5 to 27", "barg")),
        ("250 to 400 psig", ["250 psig", "400 psig"], ("250 to 400", "psig")),
        ("250 psig - 30 bara", ["250 psig", "30 bara"], ("250 psig to 30 bara", "barg")),
    ],
)
def test_a_range_is_typed_as_people_say_it_and_is_shown_so_that_saving_changes_nothing(typed, ends, shown):
    field = Field(("r",), "R", "range", ("psig", "barg"))
    file = StationText(filled("", field, {"r": typed}))
    assert (file.get(("r",)), field.shown(file)) == (ends, shown)
    assert field.value(*shown) == ends


def test_a_box_that_is_unticked_is_told_from_one_that_is_not_on_the_form():
    box = Field(("a",), "A", "boolean")
    assert filled("a = true\n", box, {"was.a": "true"}) == "a = false\n"
    assert filled("a = true\n", box, {}) == "a = true\n"
    assert filled("", box, {"was.a": "false"}) == ""


@pytest.mark.parametrize(("elevation_m", "pressure_pa"), [(0, 101325), (2000, 79495), (5000, 54020)])
def test_the_pressure_is_that_of_the_us_standard_atmosphere_of_1976(elevation_m, pressure_pa):
    assert standard_pressure_pa(elevation_m) == pytest.approx(pressure_pa, abs=1)


@pytest.mark.parametrize("text", PASTED)
def test_an_analysis_reads_alike_however_it_was_copied(text):
    found = read_analysis(text)
    assert (found.amounts, found.left_out) == (ANALYSIS, [])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Component\tWeight %\nC1\t90\nC2\t10", "mole percent"),
        ("C1\t90\nMethane\t10", "methane twice"),
        ("C1\t90\nC2\tten", "no amount of ethane"),
        ("92.5\n7.5", "No component"),
        ("x" * (MOST_CHARACTERS + 1), "over 20,000"),
    ],
    ids=range(5),
)
def test_an_analysis_that_would_be_misread_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read_analysis(text)


def test_a_damaged_analysis_is_read_or_refused():
    chance = random.Random(1)
    for _ in range(1500):
        signs = list(chance.choice(PASTED))
        for _ in range(chance.randint(1, 6)):
            at = chance.randrange(len(signs))
            signs[at : at + chance.randint(0, 4)] = chance.choice(['"', "\t", "\n", "\r", "\0", ";", ",", "e999", " "])
        with suppress(InputError):
            assert all(abs(amount) < 1e16 for amount in read_analysis("".join(signs)).amounts.values())


@pytest.mark.parametrize(
    ("mine", "theirs", "expected", "clashes"),
    [
        ("Abcd", "aBcd", "ABcd", 0),
        ("aXcd", "aXcD", "aXcD", 0),
        ("acd", "abcdE", "acdE", 0),
        ("XYcd", "aZcd", "XZcd", 1),
        ("abXcd", "abYcd", "abYcd", 1),
        ("ad", "aBcd", "aBcd", 1),
        ("ad", "abXcd", "abXcd", 1),
    ],
)
def test_changes_in_different_places_are_both_kept_and_the_others_asked_about(mine, theirs, expected, clashes):
    asked = []
    assert merged_text(*map("\n".join, ("abcd", mine, theirs)), asked.append) == "\n".join(expected)
    assert len(asked) == clashes


def test_a_text_merged_with_an_unchanged_one_stays_as_it_is():
    chance = random.Random(2)
    for _ in range(300):
        base, other = ("\n".join(chance.choices("abcd", k=chance.randint(0, 9))) for _ in range(2))
        assert {merged_text(base, *pair, pytest.fail) for pair in [(base, other), (other, base), (other, other)]} == {
            other
        }


def test_tables_are_merged_by_path():
    base = {"mine": b"0", "theirs": b"0", "gone": b"0", "both": b"0"}
    mine, theirs = base | {"mine": b"1", "both": b"1"}, {"mine": b"0", "theirs": b"2", "both": b"2", "new": b"2"}
    assert merged_tables(base, mine, theirs, lambda _: True) == {
        "mine": b"1",
        "theirs": b"2",
        "both": b"1",
        "new": b"2",
    }
