"""Machines and load steps, through the pages of the set-up."""

import random
import re
import tomllib

import pytest

from app.simulator.plant import STATIONS
from tests.station.ariel.printouts import changed, page, pdf, printout
from tests.support.running.web import Web
from tests.web.pages.setup.forms import start

SITE = 'id = "north"\ndisplay_units = "us"\natmospheric_pressure = "12.2 psia"\ngas = { methane = 100 }\n'
UNIT = """
[units.U1]  # the old one
type = "reciprocating"
stroke = "15 in"  # measured
rated_speed = "300 rpm"
mechanical_efficiency = 0.95
tuning_sets = ["Winter"]
operating_range = { suction_pressure = ["400 psig", "500 psig"], discharge_pressure = ["700 psig", "900 psig"] }
steps = [
  {},  # full load
  { open = ["H1"] },  # summer
]
[[units.U1.stages]]
[[units.U1.stages.cylinders]]
throw = 1
bore = "12.5 in"
rod = "3.25 in"
head_end = { clearance = "35 %", pockets = { H1 = "600 in^3" } }
crank_end = { clearance = "35 %" }
"""
CYLINDER = "units.U1.stages[1].cylinders[1]"
STEPS = "load-steps?machine=U1"
POINTS = ((5000, 60, 78), (6000, 57, 82), (7000, 52, 81), (8000, 44, 75))


@pytest.fixture(scope="module")
def web(tmp_path_factory):
    with Web(tmp_path_factory.mktemp("machines")) as web:
        yield web


@pytest.fixture(scope="module")
def ann(web):
    return web.person("ann", "engineer")


def draft(client, text=SITE + UNIT):
    return start(client).go("text").submit({"text": text})


def unit(tab, machine="U1"):
    return tomllib.loads(tab.file)["units"][machine]


def words(tab, element):
    """The text from the element with this id to the end of its panel."""
    return " ".join(
        re.sub("<[^>]*>", " ", tab.text.split(f'id="{element}"')[1].partition(">")[2].split("</section>")[0]).split()
    )


def import_printout(tab, content, **typed):
    typed = {f"printout.{name}": value for name, value in typed.items()}
    return tab.go("machines").submit(typed, "printout-form", files={"printout.files": ("<b>.pdf", content)})


def upload_map(tab, **files):
    uploads = {f"upload.{role}": (f"{role}.csv", content) for role, content in files.items()}
    return tab.go("machines").submit({}, "map-form", files=uploads)


def test_a_printout_fills_an_empty_draft_and_gives_the_load_tables_conditions(ann):
    tab = import_printout(start(ann), printout(), calibrate="on")
    file = tomllib.loads(tab.file)
    assert (file["atmospheric_pressure"], file["display_units"], "gas" in file) == ("14.4 psia", "us", True)
    assert "# 10X" in tab.file
    assert re.search(r"Calibrated.* Power hp 420 ", words(tab, "printout"))
    assert "The gas is a guess" in tab.text
    assert "reciprocating_mass" not in words(tab, "to-give")
    assert "Reciprocating mass, throw 3" in words(tab, "not-checked")
    steps = tab.go("load-steps")
    assert [steps.forms["step"][each] for each in ("suction_pressure_pa", "speed_rpm")] == ["100.0", "1000"]
    assert float(words(steps, "step-1-power").split()[0]) == pytest.approx(840, rel=0.03)  # the printed BHP


def test_an_end_whose_clearance_is_a_guess_is_named_beside_the_grid(ann):
    cells = {"Cyl_Action": "DBL|CE|DBL", "HE_Total": "18|N/A|22", "HE_Min": "17|N/A|22"}
    cases = pdf(page(rows=changed(**cells)), page(rows=changed(**cells, CE_Total="19|19|30")))
    notices = words(import_printout(start(ann), cases).go("load-steps"), "grid-notices")
    assert ("head end on throw 3, before any step loads it" in notices, "What pocket C2X is" in notices) == (True, True)


def test_a_printout_never_replaces_the_site_unasked(ann):
    tab = import_printout(draft(ann), printout(), id="K1")
    assert tab.file.startswith(SITE + UNIT)
    assert "Atmospheric pressure: 12.20 psia here, 14.40 psia printed" in words(tab, "site-differences")
    file = tomllib.loads(tab.submit({"do": "take atmospheric_pressure"}).file)
    assert (file["atmospheric_pressure"], file["gas"]) == ("14.4 psia", {"methane": 100})


@pytest.mark.parametrize(
    ("typed", "field", "error"),
    [
        ({"id": "K1"}, "files", "<b>.pdf is not a PDF"),
        ({"id": "u1"}, "id", "There is a machine u1 already"),
        ({"id": "Unit 2"}, "id", 'such as "Unit-2"'),
        ({"page": "first"}, "page", "Give a page from 1"),
    ],
)
def test_a_refused_import_marks_its_field_and_keeps_what_was_typed(ann, typed, field, error):
    tab = import_printout(draft(ann), b"Notes", **typed)
    assert (tab.status, tab.file) == (422, SITE + UNIT)
    assert error in tab.errors[f"printout.{field}"]
    assert all(tab.forms["printout-form"][f"printout.{name}"] == value for name, value in typed.items())


def test_a_machine_is_entered_by_hand(ann):
    tab = draft(ann, SITE).go("machines").submit({}, "blank-form")
    typed = {"units.U1.stroke": "15", f"{CYLINDER}.bore": "300 psi", f"{CYLINDER}.head_end.clearance": "30"}
    tab.submit(typed | {"units.U1.driver.type": "motor", "units.U1.rated_power": "900"})
    assert (list(tab.errors), tab.forms["step"][f"{CYLINDER}.bore"]) == ([f"{CYLINDER}.bore"], "300 psi")
    tab.submit({f"{CYLINDER}.bore": "300 mm", f"{CYLINDER}.crank_end.clearance": "32"})
    assert "Give it, such as" in tab.errors[f"{CYLINDER}.rod"]
    tab.submit({f"{CYLINDER}.crank_end.clearance": "", "do": "add-cylinder units.U1.stages[1]"})
    cylinder = {"bore": "300 mm", "head_end": {"clearance": "30 %"}}
    assert unit(tab)["stages"] == [{"cylinders": [cylinder | {"throw": 1}, cylinder | {"throw": 2}]}]
    assert "Discharge temperature. Give Highest discharge temperature" in words(tab, "not-checked")
    tab.submit({"units.U1.max_discharge_temperature": "300", "do": "add-stage"})
    tab.submit({"do": "remove units.U1.stages[2]"}).submit({"do": f"remove {CYLINDER}"})
    assert unit(tab)["stages"] == [{"cylinders": [cylinder | {"throw": 2}]}]
    assert (tab.errors, "Discharge temperature." in words(tab, "not-checked")) == ({}, False)


def test_an_edit_changes_only_its_key(ann):
    tab = draft(ann).go("machines/U1").submit({"units.U1.stroke": "16", "units.U1.mechanical_efficiency": "0.96"})
    assert tab.file == SITE + UNIT.replace("15 in", "16 in").replace("0.95", "0.96")


@pytest.mark.parametrize("name", ["mine", "summit", "willow", "mesa"])
def test_saving_a_demo_machine_and_its_steps_unchanged_changes_nothing(ann, name):
    text = (STATIONS / f"{name}.toml").read_text()
    machine, keys = next(iter(tomllib.loads(text)["units"].items()))
    tab = draft(ann, text).go(f"machines/{machine}").submit()
    if keys["type"] == "reciprocating":
        tab = tab.go("load-steps").submit(to=f"load-steps?machine={machine}")
    assert (tab.status, tab.file) == (200, text)


def test_a_machine_is_copied_renamed_and_removed(ann):
    tab = draft(ann).go("machines/U1").submit({"do": "copy"}, "copy-form")
    tab.submit({"do": "rename", "rename.id": "U1"}, "rename-form")
    assert "already" in tab.errors["rename.id"]
    tab.submit({"do": "rename", "rename.id": "East"}, "rename-form")
    assert unit(tab, "East") == unit(tab)
    assert tab.submit({"do": "remove-machine"}, "remove-machine-form").file.strip() == (SITE + UNIT).strip()


def test_a_map_without_units_asks_for_them_and_is_then_drawn(ann):
    tab = upload_map(draft(ann, SITE), rise=(STATIONS / "prairie/head.csv").read_bytes())
    assert "Upload the efficiency or power curves too" in words(tab, "questions")
    tab.submit(files={"upload.work": ("eff.csv", (STATIONS / "prairie/efficiency.csv").read_bytes())})
    for key, label, answer in (("flow_unit", "Unit of flow", "m3/h"), ("head_unit", "Unit of head", "kJ/kg")):
        assert (label in words(tab, "questions"), key in words(tab, "questions")) == (True, False)
        tab.submit({f"units.C1.map.{key}": answer})
    assert 'id="questions"' not in tab.text
    assert "6,300 rpm" in tab.text.split('id="map-read-head-1"')[1]
    assert unit(tab.submit({"do": "remove"}), "C1") == {"type": "centrifugal"}


def test_a_map_with_two_cases_and_an_unknown_header_asks_which(ann):
    rows = [f"{case};9000;{q};{h + add};{e}" for case, add in (("Summer", 0), ("Winter", 5)) for q, h, e in POINTS]
    table = "\n".join(["Case;Speed (rpm);Flow (m3/h);Förderhöhe (kJ/kg);Efficiency (%)", *rows])
    tab = upload_map(draft(ann, SITE), rise=table.encode("utf-16"))
    assert "Column of head" in words(tab, "questions")
    tab.submit({"units.C1.map.columns.head": "Förderhöhe (kJ/kg)"})
    assert "Use the rows whose “Case” is All rows Summer Winter" in words(tab, "questions")
    assert " = " not in words(tab, "questions")
    tab.submit({"units.C1.map.select.Case": "Winter"})
    assert f"{65e3 / 9.80665 / 0.3048:.0f}"[:4] in tab.text.split('id="map-read-head-1"')[1]


def test_steps_are_ticked_added_moved_and_removed_with_their_comments(ann):
    tab = draft(ann).go("load-steps").submit({"do": "add"}, to=STEPS)
    assert "Same as step 2" in words(tab, "step-3-status")
    tab.submit({"cell.3.1": "100", "do": "up 3"}, to=STEPS).submit({"do": "remove 1"}, to=STEPS)
    assert unit(tab)["steps"] == [{"open": ["H1"], "deactivate": ["1.head_end"]}, {"open": ["H1"]}]
    assert ('{ open = ["H1"] },  # summer' in tab.file, "full load" in tab.file) == (True, False)


def test_pockets_are_added_and_removed_beside_the_grid(ann):
    typed = {"do": "add-pocket", "pocket.name": "V1", "pocket.end": f"{CYLINDER}.crank_end", "pocket.volume": "9 in"}
    tab = draft(ann).go("load-steps").submit(typed | {"pocket.position": "120", "cell.1.0": "100"}, to=STEPS)
    assert list(tab.errors) == ["pocket.volume", "pocket.position"]
    assert [tab.forms["step"][each] for each in ("pocket.volume", "cell.1.0")] == ["9 in", "100"]
    tab.submit(typed | {"pocket.volume": "500", "pocket.position": "20"}, to=STEPS)
    tab.submit({"cell.2.1": "half"}, to=STEPS)
    assert (tab.forms["step"]["cell.2.1"], "half" in words(tab, "step-2-status")) == ("half", True)
    tab.submit({"cell.2.1": "50", "do": f"remove-pocket {CYLINDER}.head_end.pockets.H1"}, to=STEPS)
    assert unit(tab)["steps"] == [{}, {"positions": {"V1": "50 %"}}]


def test_steps_that_name_a_removed_end_are_mended_on_request(ann):
    tab = draft(ann).go("machines/U1").submit({"do": f"remove {CYLINDER}.head_end"}).go("load-steps")
    assert "does not have: H1" in tab.text
    assert unit(tab.submit({"do": "forget"}, to=STEPS))["steps"] == [{}, {}]


def test_proposed_steps_change_nothing_until_they_are_used(ann):
    tab = draft(ann).go("load-steps").submit({"do": "propose", "count": "1", "speed_rpm": "fast"}, to=STEPS)
    assert set(tab.errors) == {"count", "speed_rpm"}
    typed = {"count": "3", "speed_rpm": "300", "movable.end:1.head_end": "on", "allow_warnings": "on"}
    tab.submit(typed | {"do": "propose"}, to=STEPS)
    assert ("3 steps proposed" in tab.text, tab.file) == (True, SITE + UNIT)
    steps = unit(tab.submit({"do": "use"}, to=STEPS))["steps"]
    assert (steps[:2], steps[2]["deactivate"], "# summer" in tab.file) == ([{}, {"open": ["H1"]}], ["1.head_end"], True)


def test_no_figures_rest_on_a_gas_that_is_wrong(ann):
    tab = draft(ann, SITE.replace("100", "50") + UNIT).go("load-steps")
    assert ("Complete the site and the gas first" in tab.text, words(tab, "step-1-power").split()[0]) == (True, "–")


def test_renumbering_a_running_unit_is_warned_of_on_the_grid_and_in_the_review(ann):
    tab = draft(ann).go("review").submit({"reason": "A test"}, "apply-form").go("load-steps")
    assert ("its PLC uses these step numbers" in tab.text, "becomes step" in tab.text) == (True, False)
    tab.submit({"do": "down 1"}, to=STEPS)
    for shown in (tab, tab.go("review")):
        assert "The step numbers of running unit U1 change." in shown.text
        assert "Step 1 becomes step 2." in shown.text
    assert "Step 1 becomes step 2." in words(shown, "effects")  # which an uploaded file's review shows too


@pytest.mark.parametrize(("address", "to"), [("machines/U1", None), ("load-steps", STEPS), ("machines/C1/map", None)])
def test_no_slip_in_any_field_breaks_a_page(ann, address, to):
    chance = random.Random(address)
    slips = ["", "0", "-1", "1e99", "nan", "1,200", "5 psig", "12 %", "<i>", '"', "٣", "²", "a\nb", "x" * 3000, "1, 2"]
    for _ in range(3):
        tab = upload_map(draft(ann), rise=(STATIONS / "prairie/head.csv").read_bytes()).go(address)
        for _ in range(3):
            names = [name for name in tab.forms["step"] if not re.match(r"was\.|csrf|revision|shape", name)]
            tab.submit({name: chance.choice(slips) for name in chance.sample(names, 4)}, to=to)
            assert tab.status in (200, 422)
        assert tab.go("machines").status == tab.go("load-steps").status == 200


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('open = ["H1"]', 'open = [1, {}], positions = { H1 = true }, deactivate = ["1.head_end"]'),
        ('open = ["H1"]', 'open = "H1"'),
        ('{ H1 = "600 in^3" }', '"none"'),
        ('crank_end = { clearance = "35 %" }', "crank_end = 35"),
        ("[[units.U1.stages]]", "[units.U1.stages]"),
        ('"reciprocating"', '"screw"'),
        ("throw = 1", "throw ="),
    ],
)
def test_a_text_of_the_wrong_shape_is_shown_and_left_as_it_is(ann, old, new):
    tab = draft(ann, text := SITE + UNIT.replace(old, new))
    for address in ("machines", "machines/U1", "load-steps"):
        shown = tab.go(address)
        assert shown.status == 200
        if "step" in shown.forms:
            shown.submit(to=STEPS if address == "load-steps" else None)
    assert tab.file == text


def test_a_machine_from_a_printout_goes_by_its_id_and_keeps_its_frame_as_a_comment(ann):
    tab = import_printout(draft(ann, SITE), printout(), id="K7")
    assert "name" not in unit(tab, "K7")
    assert 'type = "reciprocating"  # Ariel ' in tab.file


def test_a_clearance_typed_as_a_fraction_draws_a_caution(ann):
    tab = draft(ann).go("machines/U1")
    assert "is under 1 %" not in tab.text
    assert "A clearance on throw 1 is under 1 %" in tab.submit({f"{CYLINDER}.head_end.clearance": "0.35"}).text


def test_a_bare_number_mends_a_pressure_that_was_refused_for_its_unit(ann):
    tab = draft(ann).go("site").submit({"base_pressure": "14.73 psig"})
    assert "base_pressure" in tab.errors
    assert tomllib.loads(tab.submit({"base_pressure": "14.73"}).file)["base_pressure"] == "14.73 psia"


def test_continuing_from_load_steps_leads_to_a_machine_that_has_none(ann):
    tab = draft(ann, SITE + UNIT + re.sub(r"(?s)steps = \[\n.*?\n\]\n", "", UNIT).replace("U1", "U2")).go(STEPS)
    assert "Steps of U2" in tab.submit({"continue": "load-steps"}, to=STEPS).text
