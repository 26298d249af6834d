from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from app.errors import InputError
from app.operations.commands.actors import SYSTEM, Right
from app.operations.commands.execution import Command
from app.operations.history.archive import HistorySource
from app.operations.history.events import events_of
from app.operations.reports.shift_report import shift_report
from app.operations.reports.shifts import shift_at
from app.simulator.plant import STATIONS
from app.station import load_station
from app.station.sections.history import history_of
from app.store.database import Database
from tests.support.history import record, settle
from tests.support.scans import START
from tests.support.small_station import write_station

HOUR = timedelta(hours=1)


def station_with(folder, section="", zone=None):
    path = write_station(folder, units=("U1", "U2"))
    path.write_text((f'timezone = "{zone}"\n' if zone else "") + path.read_text() + f"\n[history]\n{section}")
    return load_station(path)


def an_hour(database):
    """10 min stopped; 10 on step 2, the last idling; 10 unrecorded; 30 on step 3, with a bad sensor for 3."""
    stopped = {"speed": 0, "running": 0, "current_step": 4, "power_w": None, "watchdog_live": None}
    running = {"speed": 300, "running": 1, "power_w": 4e5, "mass_flow_kg_s": 2, "watchdog_live": 1}
    scans = dict.fromkeys(range(600), stopped)
    scans |= dict.fromkeys(range(600, 1140), running | {"current_step": 2})
    scans |= dict.fromkeys(range(1140, 1196), stopped | {"speed": 100, "current_step": 2})
    scans |= dict.fromkeys(range(1800, 3600), running | {"current_step": 3})
    bad = {"current_step": 3, "power_w": None, "mass_flow_kg_s": None, "watchdog_live": 0}
    record(database, scans | dict.fromkeys(range(2000, 2180), running | bad))
    with database.writing() as session:
        for action, minutes in (("lock.start", 12), ("step.disable", 40), ("access.refuse", 41), ("step.enable", 61)):
            command = Command(SYSTEM, Right.OPERATE, action, action, "Why", "small", "units/U1")
            session.add(command.audit_entry(START + timedelta(minutes=minutes)))


@pytest.mark.parametrize("days_later", [0, 1, 100], ids=["pieces", "minutes", "ten minutes"])
def test_totals_are_those_worked_out_by_hand_and_say_what_is_missing(any_database, tmp_path, days_later):
    an_hour(any_database)
    if days_later:
        settle(any_database)
    now = START + timedelta(days=days_later, hours=2)
    report = shift_report(any_database, station_with(tmp_path), START, START + HOUR, now)
    one, two = report.units
    assert (one.running_s.value, one.starts, one.step_s) == (2340, 1, {2: 540, 3: 1800})
    assert (one.energy_j.value, one.throughput_kg.value) == pytest.approx((4e5 * 2160, 2 * 2160))
    assert one.energy_j.coverage == pytest.approx((600 + 2160) / 3600, abs=1e-6)
    assert (two.running_s.value, two.starts, two.energy_j.value, two.gaps[0].missing_s) == (None, None, None, 3600)
    assert report.energy_j.coverage == pytest.approx(one.energy_j.coverage / 2)
    assert [(gap.since.minute, gap.until.minute, gap.missing_s) for gap in report.gaps] == [(20, 30, 600)]
    assert [(dog.due_s, dog.lost_s) for dog in report.watchdogs] == [(2340, 180)]
    assert [[each.action for each in done] for done in (report.locks, report.commands)] == [
        ["lock.start"],
        ["step.disable"],
    ]


def test_a_running_shift_is_not_missing_its_future_and_the_station_meter_outranks_the_units(tmp_path):
    database = Database.open(tmp_path)
    record(database, {second: {"running": 1, "mass_flow_kg_s": 9, "fuel_flow": 0.5} for second in range(130)})
    record(database, {second: {"flow_kg_s": 7} for second in range(130)}, HistorySource("small", "facility"))
    report = shift_report(database, station_with(tmp_path), START, START + HOUR, START + timedelta(seconds=135))
    assert (report.finished, report.coverage, report.gaps) == (False, 1, [])
    assert (report.throughput_kg.value, report.fuel_kg.value) == (7 * 120, 60)
    just_begun = shift_report(database, station_with(tmp_path), START, START + HOUR, START)
    assert just_begun.energy_j.value is None
    database.close()


def two_minutes(tmp_path, station, subjects):
    with closing(Database.open(tmp_path)) as database:
        for subject, (first, second) in subjects.items():
            record(
                database, {at: first if at < 60 else second for at in range(120)}, HistorySource(station.id, subject)
            )
        return shift_report(database, station, START, START + timedelta(minutes=2), START + HOUR)


def test_an_orifices_pressure_difference_is_never_added_up_as_a_flow(tmp_path):
    good = {"speed": 7000, "flow": 20_000, "mass_flow_kg_s": 50, "volume_flow_m3_s": 1.2}
    bad_thermometer = good | {"mass_flow_kg_s": None, "volume_flow_m3_s": None}
    total = two_minutes(tmp_path, station_with(tmp_path), {"units/U1": (good, bad_thermometer)}).units[0].throughput_kg
    assert (total.value, total.coverage) == (50 * 60, 0.5)


def test_throughput_is_the_standard_volume_of_the_analysed_gas(tmp_path):
    rich = {"running": 1, "mass_flow_kg_s": 11, "standard_flow_kg_s": 10}
    assert two_minutes(tmp_path, station_with(tmp_path), {"units/U1": (rich, rich)}).throughput_kg.value == 10 * 120


def test_units_beside_a_facility_count_in_the_stations_throughput(tmp_path):
    prairie = load_station(STATIONS / "prairie.toml")
    station = replace(prairie, units={**prairie.units, "U1": station_with(tmp_path).units["U1"]})
    flows = {"facility": {"flow_kg_s": 70}, "units/C1": {"mass_flow_kg_s": 90}, "units/U1": {"mass_flow_kg_s": 9}}
    report = two_minutes(tmp_path, station, {subject: (each, each) for subject, each in flows.items()})
    assert report.throughput_kg.value == (70 + 9) * 120


def test_a_trend_is_marked_with_step_changes_locks_and_commands(any_database):
    an_hour(any_database)
    found = events_of(any_database, "small", ["units/U1"], START, START + HOUR, 10)
    assert [(event.at.minute, event.kind) for event in found.events] == [
        (10, "step"),
        (12, "lock"),
        (30, "step"),
        (40, "command"),
    ]
    assert (found.events[0].text, found.incomplete) == ("U1: step 4 to 2", [])
    assert events_of(any_database, "small", ["units/U1"], START, START + HOUR, 1).incomplete[0] == "step"
    assert not events_of(any_database, "small", ["units/U2"], START, START + HOUR, 10).events


def test_the_night_on_which_the_clocks_go_forward_is_an_hour_short(tmp_path):
    station = station_with(tmp_path, 'shifts = ["19:00", 07:00:00]', "America/Chicago")
    since, until = shift_at(station, datetime(2026, 3, 8, 8, tzinfo=UTC))
    assert (since, until - since) == (datetime(2026, 3, 8, 1, tzinfo=UTC), 11 * HOUR)
    assert shift_at(station, until)[0] == until


def test_retention_is_read_from_the_station_file(tmp_path):
    kept = history_of(station_with(tmp_path, 'keep_samples = "30 d"\nkeep_minutes = "200 days"'))
    assert [span_s / 86_400 for span_s in kept.spans_s] == [30, 200, 1830]


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ('keep_samples = "14 s"', "between one day"),
        ('keep_alarms = "14 s"', "between one day"),
        ('keep_samples = "100 d"', "longer than keep_minutes"),
        ('shifts = ["25:00"]', "not a time of day"),
        ("shifts = []", "empty"),
    ],
)
def test_a_slip_in_the_history_section_is_refused(tmp_path, section, message):
    with pytest.raises(InputError, match=message):
        station_with(tmp_path, section)
