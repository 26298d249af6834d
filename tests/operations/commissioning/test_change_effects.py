import pytest

from app.operations.commands.decisions import Decisions
from app.operations.commissioning.change_effects import compare
from app.operations.live.snapshots import Reading, Snapshot
from app.station import load_station, parse_station
from tests.support.analyst import HP_W, READINGS
from tests.support.paths import ROOT
from tests.support.small_station import write_station


@pytest.fixture
def effects(tmp_path):
    path = write_station(tmp_path)

    def effects(old, new, *, age_cause=None):
        readings = {role: Reading(value=value) for role, value in READINGS.items()}
        snapshot = Snapshot(station="small", subject="units/U1", kind="reciprocating", title="U1", readings=readings)
        assert old in path.read_text()
        changed = parse_station(path.read_text().replace(old, new, 1), path)
        return compare(load_station(path), changed, {"units/U1": (snapshot.aged(0, age_cause), b"null")}, Decisions())

    return effects


def by_name(effect):
    return {(each.name, each.step): each for each in effect.values}


def test_a_change_of_name_changes_no_result(effects):
    assert effects('"Small"', '"Renamed"') == []


def test_auxiliary_power_adds_itself_to_every_load_and_leaves_the_flows(effects):
    (effect,) = effects("stroke", 'auxiliary_power = "10 hp"\nstroke')
    loads = [each for each in effect.values if each.name == "step_loads"]
    assert [each.after - each.before for each in loads] == pytest.approx([10 * HP_W] * 4)
    assert all(each.to_plc for each in loads)
    assert not [each for each in effect.values if "flow" in each.name]


def test_a_lower_limit_shows_the_steps_that_go_and_the_alarm_that_comes(effects):
    (effect,) = effects('"1000 psig"', '"400 psig"')
    assert [by_name(effect)["step_loads", step].after for step in (1, 2, 3, 4)] == [None] * 4
    assert any(note.startswith("New condition: No step is both safe") for note in effect.notes)


def test_a_changed_unit_reads_the_plcs_same_number_differently(effects):
    (effect,) = effects('Ps", unit = "psig"', 'Ps", unit = "psia"')
    reading = by_name(effect)["suction_pressure", None]
    assert reading.before - reading.after == pytest.approx(101325)


def test_a_node_that_is_not_read_yet_is_not_guessed(effects):
    (effect,) = effects("U1.Ps", "U1.Other")
    assert "does not read this node" in effect.notes[0]


def test_stale_readings_are_not_reported_as_no_change(effects):
    (effect,) = effects('"14 in"', '"15 in"', age_cause="The link is down.")
    assert (effect.values, effect.notes) == ([], ["Not fully compared. Speed: The link is down."])


@pytest.mark.parametrize("path", sorted((ROOT / "app/simulator/stations").glob("*.toml")), ids=lambda path: path.stem)
def test_every_kind_of_station_can_be_reviewed_before_its_first_scan(path, caplog):
    station = load_station(path)
    effects = compare(station, station, {}, Decisions())
    assert all(not effect.values and effect.notes[0].startswith("Not fully compared") for effect in effects)
    assert not caplog.records


def test_a_trip_tag_on_a_node_that_is_never_zero_shows_its_alarm(effects):
    (effect,) = effects("\nspeed = {", '\ntripped = { node = "s=U1.Ps" }\nspeed = {')
    assert effect.notes == ["New condition: Tripped: The PLC gives no cause."]
