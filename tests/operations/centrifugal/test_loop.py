from dataclasses import replace
from datetime import timedelta

import pytest

from app.operations.centrifugal.fouling import deviation_trend
from app.operations.centrifugal.loop import CentrifugalLoop
from app.operations.commands.execution import Transaction
from app.operations.live.snapshots import Reading
from app.station.links.tags import TagMap
from app.store.database import Database
from tests.support.centrifugal import readings, unit_in
from tests.support.scans import START, scan_at

FAILED = Reading(value=None, quality="bad", cause="The PLC reports a failed sensor.")


@pytest.fixture(scope="module")
def unit(tmp_path_factory):
    return unit_in(tmp_path_factory.mktemp("east"))


def scan(unit, values):
    return CentrifugalLoop("east", unit).scan(scan_at(0, values))


def test_a_running_unit_gives_its_point_and_writes_nothing(unit):
    outcome = scan(unit, readings(unit))
    values = {name: reading.good for name, reading in outcome.values.items()}
    power_w = values["mass_flow_kg_s"] * 72900 / 0.82 / 0.98
    assert (outcome.state, outcome.table, outcome.conditions) == ("running", None, [])
    assert (values["power_w"], values["load_fraction"]) == pytest.approx((power_w, power_w / 5e6), rel=1e-4)
    assert values["surge_margin"] == pytest.approx(1.35 / 0.729**0.5 - 1, abs=1e-4)


@pytest.mark.parametrize(
    ("made", "change", "keys"),
    [
        ({"position": 0.1}, {}, []),
        ({"position": 0.02}, {}, ["near_surge"]),
        ({"position": -0.1}, {}, ["surge"]),
        ({}, {"flow": -0.2}, ["no_point", "surge"]),
        ({"position": 1.1}, {}, ["off_map"]),
        ({"position": 0.1, "speed_rpm": 10300}, {}, ["off_map"]),
        ({"position": 0.6, "speed_rpm": 10300}, {}, ["off_map", "overloaded"]),
        ({"fouling": 0.04}, {}, ["efficiency_low"]),
        ({}, {"discharge_pressure": 30e5}, ["no_point"]),
    ],
)
def test_what_is_abnormal_becomes_a_condition(unit, made, change, keys):
    assert [each.key for each in scan(unit, readings(unit, **made) | change).conditions] == keys


@pytest.mark.parametrize(("speed", "state"), [(0, "stopped"), (4000, "idling"), (FAILED, "unknown")])
def test_a_unit_that_is_not_running_has_no_point_and_no_alarm(unit, speed, state):
    outcome = scan(unit, readings(unit) | {"speed": speed, "flow": 0})
    assert (outcome.state, outcome.detail, outcome.conditions) == (state, None, [])
    assert outcome.values["power_w"].quality == "bad"


def test_a_chromatograph_gives_the_standard_flow_of_the_analysed_gas(unit):
    parts = {name: replace(unit.tags["speed"], role=name) for name in ("methane", "ethane")}
    analysed = replace(unit, tags=TagMap(unit.tags.link, {**unit.tags, **parts}))
    values = scan(analysed, readings(unit) | {"methane": 0.8, "ethane": 0.2}).values
    heavier = (0.8 * 16.043 + 0.2 * 30.069) / (1000 * unit.gas.molar_mass_kg_mol)
    assert abs(heavier - 1) > 0.02
    assert values["standard_flow_kg_s"].value == pytest.approx(values["mass_flow_kg_s"].value / heavier, rel=1e-3)
    assert (values["standard_flow_kg_s"].kind, values["mass_flow_kg_s"].kind) == ("standard_flow", "mass_flow")


def test_a_bad_suction_sensor_leaves_no_number_standing(unit):
    outcome = scan(unit, readings(unit) | {"suction_temperature": FAILED})
    assert [name for name, reading in outcome.values.items() if reading.good is not None] == ["allowed_power_w"]
    assert "Suction temperature" in outcome.values["surge_margin"].cause


@pytest.mark.parametrize("thermometer", [FAILED, 290.0])
def test_a_failed_or_lagging_discharge_thermometer_does_not_hide_the_surge_margin(unit, thermometer):
    outcome = scan(unit, readings(unit, fouling=0.05) | {"discharge_temperature": thermometer})
    assert outcome.values["surge_margin"].good == pytest.approx(1.35 / 0.729**0.5 - 1, abs=0.01)
    assert (outcome.detail.point, outcome.values["power_w"].good) == (None, None)
    assert "the map's efficiency" in outcome.cause


def test_fouling_shows_as_the_slope_of_the_stored_means(unit, tmp_path):
    loop, database = CentrifugalLoop("east", unit), Database.open(tmp_path)
    for day in range(9):
        for second, noise in ((0, 0.01), (300, -0.01)):
            values = readings(unit, fouling=0.001 * day + noise)
            for record in loop.scan(scan_at(86400 * day + second, values)).records:
                with database.writing() as session:
                    record(Transaction(session, "east"))
    trend = deviation_trend(database, "east", "A", START + timedelta(days=1))
    database.close()
    assert [each.at for each in trend.deviations] == [START + timedelta(days=day) for day in range(1, 8)]
    assert trend.efficiency_change_per_day == pytest.approx(-0.001, rel=1e-2)
