"""The maker's natural gas run, from a station file to `crosshead steps --json`, entered in each likely way."""

import json
import math

import pytest

from app.station import load_station
from tests.engines.recip.machines import HP, LBF, PSI, kelvin
from tests.engines.recip.oem_runs import read_run
from tests.support.running.command import crosshead


def station_file(run, interstage_loss):
    stages = run["stages"]
    text = f"""format = 1
id = "run"
name = "Run"
atmospheric_pressure = "{run["baro_psia"]} psia"
base_pressure = "{run["base_psia"]} psia"
base_temperature = "{run["base_F"]} degF"
gas = {{ specific_gravity = {stages[0]["sg"]} }}
[units.K]
type = "reciprocating"
stroke = "{run["stroke_in"]} in"
"""
    for before, stage, after in zip([None, *stages[:-1]], stages, [*stages[1:], None], strict=True):
        inlet, outlet = stage["ps_flange_psig"], stage["pd_flange_psig"]
        text += f'[[units.K.stages]]\ncooler_outlet = "{stage["cooler_out_F"]} degF"\n'
        if not before or interstage_loss == "suction_drop":
            text += f'suction_drop = "{(before["pd_flange_psig"] if before else stage["ps_line_psig"]) - inlet} psi"\n'
        if not after or interstage_loss == "discharge_drop":
            text += f'discharge_drop = "{outlet - (after["ps_flange_psig"] if after else stage["pd_line_psig"])} psi"\n'
        for cylinder in stage["cylinders"]:
            swept = math.pi / 4 * cylinder["bore_in"] ** 2 * run["stroke_in"] * run["rpm"] / 6
            text += f"""[[units.K.stages.cylinders]]
throw = {cylinder["throw"]}
bore = "{cylinder["bore_in"]} in"
rod = "{run["rod_in"]} in"
suction_valve_area = "{swept / cylinder["he_suct_vel_fpm"]} in^2"
discharge_valve_area = "{swept / cylinder["he_disch_vel_fpm"]} in^2"
head_end = {{ clearance = "{cylinder["he_clearance_pct"]} %" }}
crank_end = {{ clearance = "{cylinder["ce_clearance_pct"]} %" }}
"""
    return text


@pytest.mark.parametrize("interstage_loss", ["suction_drop", "discharge_drop"])
def test_the_natural_gas_run_is_within_tolerance_through_the_command(tmp_path, interstage_loss):
    run, file = read_run("kbt4"), tmp_path / "run.toml"
    first, last = run["stages"][0], run["stages"][-1]
    file.write_text(station_file(run, interstage_loss))
    pressures = ("--ps", f"{first['ps_line_psig']} psig", "--pd", f"{last['pd_line_psig']} psig")
    others = ("--ts", f"{first['ts_F']} degF", "--speed", run["rpm"], "--json")
    status, out, err = crosshead("steps", file, "--unit", "K", *pressures, *others)
    assert (status, err) == (0, "")
    (step,) = json.loads(out)["steps"]
    flow_mmscfd = load_station(file).display("us").value("standard_flow", step["mass_flow_kg_s"])
    assert flow_mmscfd == pytest.approx(last["out_flow_mmscfd"], rel=0.025)
    throws = {throw["throw"]: throw for throw in step["throws"]}
    for ours, theirs in zip(step["stages"], run["stages"], strict=True):
        assert ours["power_w"] == pytest.approx(theirs["out_bhp"] * HP, rel=0.04)
        assert ours["discharge_pressure_pa"] / PSI == pytest.approx(theirs["pd_flange_psig"] + run["baro_psia"], 0.015)
        for cylinder in theirs["cylinders"]:
            assert ours["discharge_temperature_k"] == pytest.approx(kelvin(cylinder["out_td_internal_F"]), abs=5)
            for way in ("compression", "tension"):
                printed_n = cylinder[f"out_gas_rod_{way}_pct"] / 100 * run[f"max_rod_{way}_lbf"] * LBF
                assert throws[cylinder["throw"]][f"gas_{way}_n"] == pytest.approx(printed_n, rel=0.04)
