import re

import pytest

from app.simulator.plant import STATIONS
from app.station import StationError, parse_station
from app.station.sections.dispatch import ROLES, dispatch_of
from tests.support.paths import ROOT

RIDGE = (STATIONS / "ridge.toml").read_text(encoding="utf-8")
MANUAL = (ROOT / "docs/station-file/dispatch.md").read_text(encoding="utf-8")


def section(old, new):
    assert old in RIDGE
    return dispatch_of(parse_station(RIDGE.replace(old, new), STATIONS / "ridge.toml"))


@pytest.mark.parametrize("written", ["3.60 / GJ", "$3.60/GJ", "0.01296 per kWh", "3.798201 / mmbtu"])
def test_a_price_is_read_for_any_amount_of_energy(written):
    assert section("3.50 / MMBtu", written).prices.fuel_per_j == pytest.approx(3.6e-9, rel=1e-6)


def test_a_units_own_times_outrank_the_sections():
    found = section("[dispatch.tags]", '[dispatch.unit.U3]\nmin_run = "2 h"\nstart_cost = 0\n[dispatch.tags]')
    assert [(times.min_run_s, times.min_rest_s) for times in found.times.values()] == [(60, 30), (60, 30), (7200, 30)]
    assert list(found.start_costs.values()) == [15, 15, 0]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"3.50 / MMBtu"', "3.5", "dispatch.fuel_price: A price is for an amount of energy"),
        ("3.50 / MMBtu", "3.50 / MBtu", "is ambiguous"),
        ("3.50 / MMBtu", "3.50 / Mscf", "not an amount of energy"),
        ('fuel_price = "3.50 / MMBtu"', "", "A start cost is weighed against energy"),
        ("fuel_price", "electricity_price", "needed to weigh U1, U2, U3"),
        ('"U2", "U3"]', '"U2", "U4"]', 'no unit "U4"'),
        ('step_demand = { node = "s=U2.StepDemand" }', "", "U2 needs the tag step_demand"),
        ('in_control = { node = "s=Station.InControl" }', "", "must be told when to follow"),
        ('min_load = "55 %"', 'min_load = "96 %"', "not below max_load"),
        ("[dispatch.tags]", "[dispatch.unit.U9]\n[dispatch.tags]", "not a dispatched unit"),
    ],
)
def test_a_mistake_is_named_with_its_mend(old, new, words):
    with pytest.raises(StationError, match=words):
        section(old, new)


def test_the_manuals_example_loads_and_it_names_every_tag():
    example = re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL)[0]
    ours = RIDGE[RIDGE.index("[dispatch]") : RIDGE.index("# A slow integral")]
    assert section(ours, example).times["U3"].min_rest_s == 3600
    assert [role for role in ROLES if f"`{role}`" not in MANUAL] == []
