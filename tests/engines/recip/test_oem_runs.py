"""Against Ariel Performance 7.7 printouts, with the engine's defaults."""

import pytest

from tests.engines.recip.oem_runs import ETHANE, errors, read_run


def test_three_stage_natural_gas_run_matches_the_maker():
    stages = errors(read_run("kbt4"))
    assert len(stages) == 3
    for stage in stages:
        assert abs(stage.flow) < 2.5
        assert abs(stage.power) < 4
        assert abs(stage.discharge_pressure) < 1.5
        assert abs(stage.temperature_k) < 5
        assert abs(stage.compression) < 4
        assert abs(stage.tension) < 4


@pytest.mark.parametrize(("name", "gas"), [("kbz4", ETHANE), ("kbz4", None), ("jgc6", None)])
def test_runs_with_unloaded_ends_match_the_makers_power_flow_and_tension(name, gas):
    stages = errors(read_run(name), gas)
    assert len(stages) == 2
    for stage in stages:
        assert abs(stage.power) < 6
        assert abs(stage.flow) < 2.5
        assert abs(stage.discharge_pressure) < 1.5
        assert abs(stage.tension) < 4


def test_an_unloaded_end_heats_and_loads_its_cylinder_as_the_maker_says():
    unloaded, _ = errors(read_run("kbz4"), ETHANE)
    assert abs(unloaded.temperature_k) < 5
    assert abs(unloaded.compression) < 4
