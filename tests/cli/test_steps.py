import json
import re

import pytest

from app.station import load_station
from tests.support.running.command import crosshead
from tests.support.station_files import edited

PSI = 6894.757293


@pytest.fixture
def steps(tmp_path):
    def run(*flags, changes=(), **options):
        (tmp_path / "north.toml").write_text(edited(*changes))
        options = {"unit": "K1", "ps": "300 psig", "pd": "600 psig", "ts": "60 degF", "speed": "400 rpm", **options}
        pairs = [part for name, value in options.items() for part in (f"--{name}", value)]
        return crosshead("steps", tmp_path / "north.toml", *pairs, *flags)

    return run


def test_json_has_the_promised_keys_in_si_with_absolute_pressures(steps, tmp_path):
    status, out, err = steps("--json")
    rows = json.loads(out)["steps"]
    assert (status, err, [row["step"] for row in rows]) == (0, "", [1, 2, 3])
    assert {"step", "safe", "overloaded", "reasons", "power_w", "mass_flow_kg_s", "stages", "throws"} <= set(rows[0])
    assert {"throw", "gas_compression_n", "gas_tension_n"} <= set(rows[0]["throws"][0])
    stage = rows[0]["stages"][0]
    assert {"discharge_temperature_k", "power_w"} <= set(stage)
    assert (stage["suction_pressure_pa"], stage["discharge_pressure_pa"]) == pytest.approx((314 * PSI, 614 * PSI))
    unit = load_station(tmp_path / "north.toml").units["K1"]
    table = unit.load_table(
        suction_pressure_pa=314 * PSI, discharge_pressure_pa=614 * PSI, suction_temperature_k=288.70556, speed_rpm=400
    )
    assert [row["power_w"] for row in rows] == pytest.approx([step.power_w for step in table.steps])


def test_other_spellings_of_the_same_conditions_give_the_same_table(steps):
    assert steps(ps="314PSIA", ts="-40 °C", speed="400").out == steps(ts="-40 F").out != ""


@pytest.mark.parametrize(("system", "unit", "size_w"), [("us", "hp", 745.69987), ("metric", "kW", 1000)])
def test_the_table_is_in_the_stations_units(steps, system, unit, size_w):
    changes = [('"us"', f'"{system}"')]
    power_w = json.loads(steps("--json", changes=changes).out)["steps"][0]["power_w"]
    lines = steps(changes=changes).out.splitlines()
    assert lines[3].split()[0] == unit
    assert lines[5].split()[:2] == ["1", f"{power_w / size_w:,.0f}"]
    assert lines[-1].startswith("Not checked")


def test_an_unsafe_step_is_a_result_with_its_reason(steps):
    status, out, _ = steps(ps="600 psig", pd="1100 psig")
    assert status == 0
    note = re.search(r"(?im)^\[(\d+)\] .*discharge pressure", out)[1]
    assert note in re.findall(r"\d+", out.splitlines()[5].partition("UNSAFE")[2])


def test_ambient_temperature_derates_the_driver(steps):
    changes = [("stroke =", 'ambient_derating = [["20 degC", "100 %"], ["40 degC", "80 %"]]\nstroke =')]
    assert "Allowed power: 810 hp" in steps(changes=changes, ambient="30 degC").out


def test_every_bad_option_is_named_at_once(steps):
    status, out, err = steps(ps="300 psi", ts="60", speed="0")
    assert (status, out) == (2, "")
    assert [line.partition(":")[0] for line in err.splitlines()] == ["--ps", "--ts", "--speed"]
    assert '"300 psig" or "300 psia"' in err


def test_an_unknown_unit_is_bad_input(steps):
    status, _, err = steps(unit="K9")
    assert status == 2
    assert "Choose one of K1" in err


def test_liquid_at_suction_has_no_solution(steps):
    status, out, err = steps("--json", changes=[("methane = 95, ethane = 4", "propane = 99")])
    assert (status, out) == (1, "")
    assert "liquid" in err.lower()


def test_conditions_that_no_step_can_meet_have_no_solution(steps):
    status, out, err = steps("--json", ps="1 psia", pd="9000 psia")
    assert status == 1
    assert [row["power_w"] for row in json.loads(out)["steps"]] == [None] * 3
    assert "No step of K1 has a solution" in err
