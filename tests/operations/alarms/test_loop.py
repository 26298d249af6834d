from datetime import timedelta

import pytest

from app.operations.alarms.defaults import limits_in_force
from app.operations.alarms.documents import (
    AlarmDescription,
    AlarmHandling,
    AlarmSuppression,
    Mark,
    OpenAlarms,
    Override,
    StoredAlarmSettings,
)
from app.operations.alarms.loop import WARM_UP_S
from app.operations.live.snapshots import Reading, Snapshot, Watchdog
from app.station import load_station
from app.store.database import Database
from tests.support.alarms import LINK_DOWN, Bench, condition, link, unit, unit_cut_off
from tests.support.scans import psig
from tests.support.small_station import write_station

RAISED, CLEARED = ("step_unsafe", "raised"), ("step_unsafe", "cleared")
HIGH = "discharge_pressure.high"  # 97 % of the file's 1000 psig, with a deadband of 19.7 psi


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    return load_station(write_station(tmp_path_factory.mktemp("station")))


@pytest.fixture
def bench(station, tmp_path):
    database = Database.open(tmp_path)
    yield Bench(station, database)
    database.close()


def acknowledge(bench):
    marks = {alarm.occurrence: Mark(by="olga", at=bench.now) for alarm in bench.summary().alarms}
    bench.decide(AlarmHandling(acknowledged=marks))


def shelve(bench, seconds):
    alarm = AlarmDescription(subject="units/U1", title="U1", key="step_unsafe", priority="high", message="Unsafe.")
    until = seconds and bench.now + timedelta(seconds=seconds)
    bench.decide(AlarmHandling(holds={alarm.id: AlarmSuppression(by="olga", at=bench.now, alarm=alarm, until=until)}))


def test_a_condition_must_last_its_whole_on_delay(bench):
    for _ in range(3):
        bench.run(5, unit(condition(delay_s=5)))
        bench.run(1, unit())
    assert bench.journal() == []
    bench.run(6, unit(condition(delay_s=5)))
    assert bench.journal() == [RAISED]


def test_a_gap_shorter_than_the_off_delay_is_one_alarm(bench):
    for _ in range(3):
        bench.run(1, unit(condition()))
        bench.run(3, unit())
    assert bench.journal() == [RAISED]
    bench.run(1, unit())
    assert bench.journal() == [RAISED, CLEARED]


def test_an_alarm_leaves_the_list_only_when_cleared_and_acknowledged(bench):
    bench.run(1, unit(condition()))
    bench.run(60, unit())
    assert bench.states() == {"step_unsafe": "cleared_unacknowledged"}
    bench.run(1, unit(condition()))
    assert [(alarm.state, alarm.count) for alarm in bench.summary().alarms] == [("unacknowledged", 2)]
    acknowledge(bench)
    bench.run(9, unit(condition()))
    assert bench.states() == {"step_unsafe": "acknowledged"}
    bench.run(4, unit())
    assert (bench.states(), bench.detail.alarms) == ({}, {})
    bench.run(1, unit(condition()))
    assert bench.states() == {"step_unsafe": "unacknowledged"}


def test_a_limit_alarm_clears_only_beyond_its_deadband(bench):
    bench.run(20, unit(discharge_psig=969))
    assert bench.journal() == []
    bench.run(6, unit(discharge_psig=971))
    bench.run(20, unit(discharge_psig=951))
    [event] = bench.events()
    assert event.message == "Discharge pressure is above its high limit of 970.0 psig."
    assert event.comment == "It read 971.0 psig."
    bench.run(4, unit(discharge_psig=950))
    assert bench.journal() == [(HIGH, "raised"), (HIGH, "cleared")]


def test_a_low_limit_set_at_run_time_alarms_until_it_is_removed(bench):
    [high] = limits_in_force(bench.station, StoredAlarmSettings()).values()
    low = high.model_copy(update={"level": "low", "limit": psig(600), "on_delay_s": 0})
    bench.decide(StoredAlarmSettings(limits={low.id: low}))
    bench.run(1, unit())
    bench.run(9, unit(discharge_psig=615))
    assert bench.states() == {"discharge_pressure.low": "unacknowledged"}
    bench.decide(StoredAlarmSettings(limits={low.id: None}))
    bench.run(1, unit())
    assert bench.events()[-1].comment == "The limit was removed."


@pytest.mark.parametrize(("while_stopped", "expected"), [(False, []), (True, [(HIGH, "raised")])])
def test_a_stopped_unit_suppresses_its_limits_unless_they_say_otherwise(bench, while_stopped, expected):
    [high] = limits_in_force(bench.station, StoredAlarmSettings()).values()
    bench.decide(StoredAlarmSettings(limits={high.id: high.model_copy(update={"while_stopped": while_stopped})}))
    bench.run(30, unit(discharge_psig=990, state="stopped"))
    assert bench.journal() == expected


def test_the_alarm_that_came_before_a_stop_still_waits_to_be_seen(bench):
    bench.run(6, unit(discharge_psig=990))
    bench.run(1, unit(discharge_psig=990, state="stopped"))
    assert bench.states() == {HIGH: "cleared_unacknowledged"}
    assert bench.events()[-1].comment == "Suppressed: the unit is not running."


def test_a_lost_link_is_one_alarm_and_clears_no_other(bench):
    bench.run(6, unit(condition(), discharge_psig=990), unit(id="U2"))
    whole = Snapshot(station="small", subject="control", kind="control", title="Control", conditions=[condition("x")])
    bench.run(60, link(up=False), unit_cut_off(), unit_cut_off("U2"), whole)
    assert bench.journal() == [RAISED, (HIGH, "raised"), ("link_lost", "raised")]
    shown = {alarm.key: (alarm.active, alarm.unknown) for alarm in bench.summary().alarms}
    assert shown == {"step_unsafe": (True, LINK_DOWN), HIGH: (True, LINK_DOWN), "link_lost": (True, "")}
    bench.run(4, unit(condition()), unit(id="U2"))
    assert sorted(bench.journal()[3:]) == [(HIGH, "cleared"), ("link_lost", "cleared")]
    assert not any(alarm.unknown for alarm in bench.summary().alarms)


def test_a_bad_sensor_clears_nothing(bench):
    bench.run(6, unit(condition(), discharge_psig=990))
    bad = {"discharge_pressure": Reading(value=None, quality="bad", cause="Sensor failure.")}
    bench.run(60, unit(readings=bad, cause="Discharge pressure: Sensor failure."))
    assert [alarm.active for alarm in bench.summary().alarms] == [True, True]


def test_a_second_links_unfinished_scan_does_not_hide_a_lost_watchdog(tmp_path):
    path = write_station(tmp_path)
    path.write_text(path.read_text() + '[links.other]\nurl = "opc.tcp://127.0.0.1:2"\nsecurity = "none"\n')
    bench = Bench(load_station(path), Database.open(tmp_path))
    bench.run(4, unit(watchdog=Watchdog(state="lost", cause="A write failed.")))
    assert bench.journal() == [("watchdog_lost", "raised")]
    bench.database.close()


def test_the_most_specific_override_sets_priority_and_delays(bench):
    overrides = [
        Override(key="bad_input", priority="medium", on_delay_s=0),
        Override(subject="units/U2", key="bad_input", priority="high", on_delay_s=0, off_delay_s=30),
    ]
    bench.decide(StoredAlarmSettings(overrides={each.id: each for each in overrides}))
    bad = condition("bad_input.speed", 60, "low")
    bench.run(1, unit(bad), unit(bad, id="U2"))
    bench.run(10, unit(), unit(id="U2"))
    shown = [(alarm.title, alarm.priority, alarm.active) for alarm in bench.summary().alarms]
    assert shown == [("U2", "high", True), ("U1", "medium", False)]


def test_a_shelved_alarm_is_journalled_silently_and_returns_when_its_time_is_up(bench):
    shelve(bench, 30)
    bench.run(29, unit(condition()))
    assert bench.states() == {"step_unsafe": "shelved"}
    bench.run(5, unit(condition()))
    assert bench.states() == {"step_unsafe": "unacknowledged"}
    assert [(event.event, event.annunciated) for event in bench.events()] == [("raised", False), ("unshelved", True)]


def test_an_alarm_out_of_service_stays_so_and_needs_no_acknowledgement(bench):
    shelve(bench, None)
    bench.run(1, unit(condition()))
    bench.seconds += 7 * 86400
    bench.run(5, unit())
    assert bench.states() == {"step_unsafe": "out_of_service"}
    bench.decide(AlarmHandling())
    bench.run(1, unit())
    assert bench.states() == {}


def test_scans_that_change_nothing_store_nothing(bench):
    bench.run(1, unit(condition()))
    revision = bench.decisions.known("small").revision
    for number in range(20):
        bench.run(1, unit(condition(message=f"Rod load is {number} % over.")))
    assert bench.decisions.known("small").revision == revision
    assert bench.summary().alarms[0].message == "Rod load is 19 % over."


@pytest.mark.parametrize("redis_kept", [True, False])
def test_a_restart_keeps_the_state_and_journals_nothing(station, any_database, redis_kept):
    bench = Bench(station, any_database)
    bench.run(1, unit(condition(message="From a PLC: \0")))
    acknowledge(bench)
    bench.restart(redis_kept=redis_kept)
    bench.run(5, link(up=False), unit_cut_off())
    bench.run(WARM_UP_S - 5, unit())
    bench.run(20, unit(condition()))
    assert (bench.states(), bench.journal()) == ({"step_unsafe": "acknowledged"}, [RAISED])


def test_alarms_are_raised_while_the_database_is_down_and_journalled_with_their_own_times(bench):
    bench.database_up = False
    bench.run(1, unit(condition()))
    raised_at = bench.now
    bench.run(20, unit())
    assert bench.states() == {"step_unsafe": "cleared_unacknowledged"}
    assert [fault.key for fault in bench.summary().faults] == ["database_down"]
    bench.database_up = True
    bench.run(1, unit())
    assert [event.at - raised_at for event in bench.events()] == [timedelta(0), timedelta(seconds=4)]
    assert (bench.summary().faults, bench.detail.unstored) == ([], [])


@pytest.mark.parametrize("late_records", ["lost", "first", "last"])
def test_a_failover_during_an_outage_loses_and_repeats_nothing(bench, late_records):
    bench.database_up = False
    bench.run(1, unit(condition()))
    bench.run(4, unit())
    bench.run(1, unit(condition()))
    late = bench.restart(redis_kept=True)
    bench.run(20, unit())
    bench.waiting = {"lost": bench.waiting, "first": late + bench.waiting, "last": bench.waiting + late}[late_records]
    bench.database_up = True
    bench.run(2, unit())
    assert bench.journal() == [RAISED, CLEARED, RAISED, CLEARED]


@pytest.mark.parametrize("old_first", [True, False])
def test_two_workers_that_never_heard_of_one_another_journal_one_alarm(bench, old_first):
    bench.database_up = False
    bench.run(1, unit(condition()))
    late = bench.restart(redis_kept=False)
    bench.run(20, unit(condition()))
    bench.waiting = late + bench.waiting if old_first else bench.waiting + late
    bench.database_up = True
    bench.run(2, unit(condition()))
    bench.run(5, unit())
    assert bench.journal() == [RAISED, CLEARED]


def test_stopped_scans_are_a_fault_and_leave_active_alarms_listed(bench):
    bench.run(1, unit(condition()))
    bench.detail = None  # Redis was flushed too
    summary = bench.summary(stale=True, cause="Scans have stopped.")
    assert [fault.key for fault in summary.faults] == ["scans_stopped"]
    assert [(alarm.active, alarm.unknown) for alarm in summary.alarms] == [(True, "Scans have stopped.")]


def test_a_restored_database_learns_what_is_active_now(bench):
    bench.run(2, unit(condition()))
    bench.decide(OpenAlarms())
    bench.run(2, unit(condition()))
    bench.run(4, unit())
    assert bench.journal() == [RAISED, CLEARED]


def test_a_worker_that_alone_cannot_read_commands_is_named_at_once(bench):
    bench.cut_off = True
    bench.run(1, unit())
    [fault] = bench.summary().faults
    assert (fault.station, "new commands do not reach the PLC" in fault.message) == ("small", True)
    bench.cut_off = False
    bench.run(1, unit())
    assert bench.summary().faults == []
