"""Alternate models, tuning sets and the driver of a reciprocating unit, from the station file."""

import pytest

from app.engines.recip import load_table
from app.errors import InputError
from app.station import load_station
from tests.support.analyst import HP_W, small_station
from tests.support.paths import shared

AT = {"suction_pressure_pa": 2.17e6, "discharge_pressure_pa": 3.5e6, "suction_temperature_k": 288.7, "speed_rpm": 300}


def table(unit, model="standard", **more):
    return load_table(unit.model(model), unit.gas, **AT, **more)


def test_a_removed_throw_takes_its_share_of_the_flow_and_its_pockets_with_it(tmp_path):
    path = tmp_path / "copley.toml"
    path.write_text(shared("stations/copley.toml").read_text() + "\n[units.U3.alternates.out]\nremove_throws = [1]\n")
    unit = load_station(path).units["U3"]
    whole, short = table(unit).steps, table(unit, "out").steps
    throws = len(whole[0].throws)
    assert len(short) == len(whole)
    assert [throw.throw for throw in short[0].throws] == list(range(2, throws + 1))
    assert short[0].mass_flow_kg_s / whole[0].mass_flow_kg_s == pytest.approx((throws - 1) / throws, rel=0.03)


def test_an_alternate_idles_ends_in_every_step_and_replaces_keys(tmp_path):
    tables = '[units.U1.alternates.pulled]\ndeactivate = ["1.head_end"]\nrated_power = "500 hp"'
    unit = small_station(tmp_path, tables=tables).units["U1"]
    assert table(unit, "pulled").steps[0].power_w == pytest.approx(table(unit).steps[3].power_w)
    assert table(unit, "pulled").allowed_power_w == pytest.approx(500 * HP_W)


@pytest.mark.parametrize(
    ("additions", "said"),
    [
        ({"tables": "[units.U1.alternates.a]\nremove_throws = [4]"}, "alternates.a.remove_throws.*no throw 4"),
        ({"tables": "[units.U1.alternates.a]\nremove_throws = [1]"}, "stage 1 without a cylinder"),
        ({"tables": "[units.U1.alternates.a]\nremove_throw = [1]"}, "remove_throws"),
        ({"tables": '[units.U1.alternates.a]\ndeactivate = ["2.head_end"]'}, 'no end "2.head_end"'),
        ({"tables": "[units.U1.alternates.a]\nsteps = [{}]"}, "The PLC knows 4 steps"),
        ({"tables": "[units.U1.alternates.standard]"}, "other than"),
        ({"keys": "alternates = 3"}, "must be a table"),
        ({"keys": 'trim_limit = "12 %"'}, "at most 8 %"),
        ({"tags": 'gas_methane = { node = "s=C1" }\ngas_specific_gravity = { node = "s=G" }'}, "gravity alone"),
    ],
)
def test_a_mistake_is_named(tmp_path, additions, said):
    with pytest.raises(InputError, match=f"(?s){said}"):
        small_station(tmp_path, **additions)


@pytest.mark.parametrize(
    ("rating", "ambient_k", "hp"), [(600, 280, 600), (600, 308.15, 516), (700, 293.15, 620), (700, 318.15, 553)]
)
def test_the_allowed_power_is_the_lower_of_frame_and_derated_driver(tmp_path, rating, ambient_k, hp):
    unit = small_station(tmp_path, keys=f'driver = {{ type = "gas_turbine", rated_power = "{rating} hp" }}').units["U1"]
    assert table(unit, ambient_temperature_k=ambient_k).allowed_power_w == pytest.approx(hp * HP_W)
