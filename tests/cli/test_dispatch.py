import ctypes
import json

import pytest

from app.operations.runtime.solver_output import solver_silenced
from app.simulator.plant import STATIONS
from tests.support.paths import shared
from tests.support.running.command import crosshead

COPLEY = ("--ps", "300 psig", "--pd", "600 psig", "--ts", "60 degF")
GAS_PLANT = ("--ps", "3876 kPaa", "--pd", "8500 kPaa", "--ts", "11 degC")
RIDGE = (STATIONS / "ridge.toml", "--ps", "550 psig", "--pd", "850 psig", "--ts", "60 degF")


def answer(*arguments, status=0):
    outcome = crosshead(*arguments, "--json")
    assert outcome.status == status, outcome.err
    return json.loads(outcome.out)


def test_a_file_without_the_section_gets_a_step_that_the_steps_command_confirms():
    file = shared("stations/copley.toml")
    plan = answer("dispatch", file, *COPLEY, "--flow", "45 MMSCFD")
    (unit,) = plan["units"]
    step = answer("steps", file, "--unit", "U3", *COPLEY, "--speed", unit["speed_rpm"])["steps"][unit["step"] - 1]
    assert (unit["id"], unit["running"], step["safe"], step["overloaded"]) == ("U3", True, True, False)
    assert (plan["power_w"], plan["mass_flow_kg_s"]) == pytest.approx((step["power_w"], step["mass_flow_kg_s"]))


def test_a_centrifugal_unit_gets_a_speed_that_the_point_command_confirms():
    file = shared("stations/gas-plant.toml")
    plan = answer("dispatch", file, *GAS_PLANT, "--flow", "35 kg/s")
    (unit,) = plan["units"]
    there = ("--flow", "35 kg/s", "--speed", unit["speed_rpm"])
    point = answer("point", file, "--unit", "A", *GAS_PLANT[:2], *GAS_PLANT[4:], *there)
    assert (unit["step"], plan["mass_flow_kg_s"]) == (None, pytest.approx(35.0))
    assert point["discharge_pressure_pa"] == pytest.approx(8.5e6, rel=1e-4)
    assert plan["power_w"] == pytest.approx(point["gas_power_w"] / 0.98)


def test_a_flow_above_capacity_gives_the_most_and_what_limits_each_unit():
    arguments = ("dispatch", *RIDGE, "--flow", "900 MMSCFD", "--unavailable", "U3")
    plan = answer(*arguments, status=1)
    assert plan["mass_flow_kg_s"] == pytest.approx(plan["capacity_kg_s"])
    assert [unit["running"] for unit in plan["units"]] == [True, True, False]
    outcome = crosshead(*arguments)
    assert "The most that can be had" in outcome.out
    assert all(words in outcome.err for words in ("above the station's capacity", "U1: ", "U3: It is unavailable."))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--flow", "-3 kg/s"), "negative"),
        (("--flow", "3 psig"), "--flow"),
        (("--flow", "3 kg/s", "--running", "U9"), "Choose from U1, U2, U3"),
    ],
)
def test_bad_input_is_named(arguments, words):
    outcome = crosshead("dispatch", *RIDGE, *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err


def test_a_station_of_air_compressors_is_sent_to_select():
    outcome = crosshead("dispatch", shared("stations/mine.toml"), *COPLEY, "--flow", "3 kg/s")
    assert (outcome.status, "crosshead select" in outcome.err) == (2, True)


def test_what_the_solver_prints_from_c_stays_off_standard_output(capfd):
    libc = ctypes.CDLL(None)
    with solver_silenced():
        libc.printf(b"chatter")
    libc.printf(b"after")
    libc.fflush(None)
    assert capfd.readouterr().out == "after"
