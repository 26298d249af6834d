import re

import pytest

from app.engines.facility import Limit, Mode
from app.simulator.plants.prairie import Prairie
from app.station import StationError, parse_station
from app.station.drivers import DriverKeys
from app.station.sections.facility import ROLES, FacilityKeys, facility_of
from tests.support.paths import ROOT

TEXT = Prairie.station_file.read_text()


def load(old="", new=""):
    assert old in TEXT
    return parse_station(TEXT.replace(old, new, 1), Prairie.station_file)


def test_the_section_is_read_into_si():
    facility = facility_of(load())
    assert (list(facility.units), facility.mode, facility.setpoint_si) == (
        ["C1", "C2", "C3"],
        "outlet_pressure",
        6251325,
    )
    assert facility.limits[Limit.MAX_VOLUMETRIC_FLOW] == pytest.approx(7.5)
    assert facility.tuning.ramps_si_s[Mode.DRIVER_POWER] == pytest.approx(2.5e6 / 60)
    assert facility.units["C1"].driver.available_power_w(298.15) == pytest.approx(6.5e6 * 0.93)


@pytest.mark.parametrize(
    ("old", "new", "key", "words"),
    [
        ('"61.5 barg"', '"70 barg"', "facility.setpoint", "The allowed range is from 39.00 barg to 68.00 barg"),
        ('setpoint = "61.5 barg"', "", "facility.setpoint", "needs a setpoint"),
        ('"61.5 barg"', '"5 MW"', "facility.setpoint", "pressure"),
        ('mode = "outlet_pressure"', "", "facility.setpoint", "needs its mode"),
        ('"outlet_pressure"', '"outlet_presure"', "facility.mode", "outlet_pressure"),
        ("[facility]", '[facility]\nunits = ["C1", "C4"]', "facility.units", 'no centrifugal unit "C4"'),
        ('"39 barg"', '"69 barg"', "facility.limits.min_inlet_pressure", "max_outlet_pressure"),
        ("ratio = 1.6", "ratio = 0.9", "facility.limits.max_pressure_ratio", "above 1"),
        ('speed = "45 %"', 'speed = "0 %"', "facility.ramp_per_minute.speed", "never change"),
        ('run_demand = { node = "s=C2.RunDemand" }', "", "facility.units", "C2 needs the tags speed_demand and run"),
        ('watchdog = { node = "s=Station.Watchdog" }', "", "facility.tags.watchdog", "A node for this is needed"),
        ('"0.7 %"', "0.7", "units.C1.driver.derate_per_kelvin", "0.7 %"),
        ('"7.2 MW"', '"6 MW"', "units.C1.driver.max_power", "below the rated power"),
        ('load = "50 %"', 'load = "25 %"', "units.C1.driver.part_load", "Give each load once"),
    ],
)
def test_a_mistake_is_named_once_with_its_key_and_mend(old, new, key, words):
    with pytest.raises(StationError) as caught:
        load(old, new)
    assert [problem.key for problem in caught.value.problems] == [key]
    assert words in str(caught.value)


def test_the_manual_describes_every_key_and_role():
    manual = (ROOT / "docs/station-file/facility.md").read_text(encoding="utf-8")
    schemas = [model.model_json_schema(mode="serialization") for model in (FacilityKeys, DriverKeys)]
    keys = {key for each in schemas for table in (each, *each["$defs"].values()) for key in table.get("properties", ())}
    assert [key for key in (*keys, *ROLES) if not re.search(rf"\b{key}\b", manual)] == []
