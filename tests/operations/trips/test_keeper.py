"""A trip that the PLC reports: its cause, how long it stands, and how it is stored."""

from datetime import timedelta
from functools import partial

import pytest
from sqlmodel import select

from app.operations.commands.decisions import Signed
from app.operations.history.archive import SAMPLES, HistorySource, add_samples, expire, settle
from app.operations.history.tags import RecordedTag, store_tags
from app.operations.history.value_arrays import samples_of, to_ms
from app.operations.live.snapshots import Reading, Watchdog
from app.operations.trips.commands import cannot_clear
from app.operations.trips.record import trip_record
from app.operations.trips.records import LatestTrip, store_clearing, store_trip, trips_between
from app.operations.trips.samples import expire_trips, keep_trip_samples
from app.simulator.plants.junction import Junction
from app.store.audit import AuditEntry
from tests.support.scans import START, psig
from tests.support.trips import TripBench

TRIPPED = {"tripped": 1, "trip_code": 2, "speed": 0.0, "flow": 0.0}
RESET = {"tripped": 0, "trip_code": 0}


@pytest.fixture
def bench(bench_of):
    return bench_of("centrifugal")


def clear(bench, after_s=0):
    signed = Signed(by="dana", at=START + timedelta(seconds=bench.seconds + after_s), reason="Filter changed")
    bench.change(lambda transaction: store_clearing(transaction, bench.unit, bench.outcome.trip, signed))


@pytest.mark.parametrize("kind", ["centrifugal", "guide_vane"])
def test_a_trip_has_its_text_and_stands_past_the_reset_until_it_is_cleared(bench_of, kind):
    bench = bench_of(kind)
    trip = bench.run(1, **TRIPPED if kind == "centrifugal" else {"tripped": 1, "trip_code": 2, "running": 0})
    assert (trip.source, trip.code, trip.cause) == ("plc", 2, "Low lube oil pressure")
    assert bench.conditions["tripped"].message == "Tripped: Low lube oil pressure (code 2)."
    assert "Reset it at the unit first" in cannot_clear(bench.snapshot, trip)
    assert bench.run(100, **RESET) == trip
    assert not cannot_clear(bench.snapshot, trip)
    assert "cannot be read" in cannot_clear(bench.snapshot.aged(9, "Scans have stopped."), trip)
    clear(bench)
    assert (bench.run(1), bench.conditions) == (None, {})
    assert [(row.id, row.cleared_by) for row in bench.stored()] == [(trip.id, "dana")]


def test_the_first_code_counts_though_it_comes_a_scan_late(bench):
    assert bench.run(1, **TRIPPED | {"trip_code": 0}).cause == "The PLC gives no cause"
    bench.run(1, trip_code=77)
    assert bench.run(1, trip_code=2).cause == "Trip code 77"
    assert [(row.code, row.cause) for row in bench.stored()] == [(77, "Trip code 77")]


def test_a_code_alone_is_a_trip_only_where_no_flag_is_mapped(bench_of):
    assert bench_of("centrifugal").run(2, trip_code=1) is None
    assert bench_of("centrifugal", ["tripped"]).run(1, trip_code=1).cause == "Emergency stop"


def test_a_trip_stands_while_the_link_is_down(bench):
    trip = bench.run(1, **TRIPPED)
    assert bench.run(20, **dict.fromkeys(bench.loaded, Reading(value=0, quality="stale", cause="Down."))) == trip
    assert (bench.outcome.plc.tripped, list(bench.conditions)) == (None, ["tripped"])


@pytest.mark.parametrize("resume", [False, True], ids=["flushed", "with the last snapshot"])
def test_a_trip_survives_a_restart_and_is_stored_once(bench, resume):
    trip = bench.run(2, **TRIPPED)
    for readings in ({}, RESET):
        bench.restart(resume=resume)
        assert bench.run(3, **readings) == trip
    (row,) = bench.stored()
    assert row.last_scan


def test_a_trip_in_a_database_outage_shows_at_once_and_outlives_its_worker(bench):
    bench.database_up = False
    trip = bench.run(2, **TRIPPED)
    bench.restart(resume=True)
    bench.database_up = True
    assert bench.run(2, **RESET) == trip
    assert [row.id for row in bench.stored()] == [trip.id]


def test_a_cleared_trip_does_not_come_back_from_an_old_snapshot_or_a_late_record(bench):
    trip = bench.run(2, **TRIPPED)
    bench.run(1, **RESET)
    clear(bench)
    bench.restart(resume=True)
    bench.change(partial(store_trip, bench.unit, trip, None))
    assert bench.run(2) is None
    assert [row.cleared_by for row in bench.stored()] == ["dana"]


def test_after_a_restore_the_present_trip_has_a_record_and_the_archives_does_not_stand(bench):
    old = bench.run(2, **TRIPPED)
    present = old.model_copy(update={"id": "C1-later", "at": old.at + timedelta(days=9)})
    bench.change(lambda transaction: transaction.put("units/C1", LatestTrip(trip=present)))
    bench.restart()
    assert bench.run(1) == present
    assert [(row.id, row.cleared_at) for row in bench.stored()] == [(old.id, present.at), (present.id, None)]


def test_the_fallback_is_an_alarm_only_under_a_live_watchdog(bench_of):
    bench = bench_of("reciprocating")
    bench.run(1, on_fallback=1)
    assert (bench.outcome.plc.on_fallback, "on_fallback" in bench.conditions) == (True, False)
    bench.watchdog = Watchdog(state="live")
    bench.run(1)
    assert bench.conditions["on_fallback"].delay_s == 15


def test_a_start_at_the_panel_ends_the_trip_with_an_audit_entry(bench, database):
    trip = bench.run(2, **TRIPPED)
    assert bench.run(1, **bench.loaded) == trip
    assert bench.run(4) is None
    with database.reading() as session:
        (entry,) = session.exec(select(AuditEntry))
    assert (entry.actor, entry.action, entry.data) == ("Crosshead", "trip.clear", {"trip": trip.id})
    assert bench.stored()[0].cleared_reason == "The unit runs again."


def test_a_flag_that_pulses_is_kept_through_the_coast_down_and_one_that_flickers_is_one_trip(bench):
    trip = bench.run(1, tripped=1)
    assert bench.run(8, tripped=0) == trip
    bench.run(1, **TRIPPED)
    bench.run(20, tripped=lambda t: t % 2)
    assert [row.cleared_by for row in bench.stored()] == ["Crosshead", ""]


def test_the_record_is_kept_when_the_history_forgets_and_ends_with_the_alarms(any_database):
    database, bench = any_database, TripBench(Junction.create(), "C1", any_database)
    bench.run(1, signal_oil_pressure=psig(20))
    trip = bench.run(1, **TRIPPED)
    source, at_ms = HistorySource("junction", "units/C1"), to_ms(trip.at)
    store_tags(database, [RecordedTag(*source, "speed", "C1", "speed")])
    rows = [(at_ms + ms, {"speed": 7000.0 if ms < 0 else 0.0}) for ms in range(-400_000, 100_000, 250)]
    add_samples(database, {source: samples_of(rows, 5000)})
    clear(bench, after_s=3600)
    later = trip.at + timedelta(days=1)
    keep_trip_samples(database, "junction", later)
    settle(database, source, to_ms(later))
    expire(database, "junction", SAMPLES, to_ms(later))

    record = trip_record(database, "junction", trip.id)
    assert record.series[0].values == [7000.0] * 1200 + [0.0] * 240
    assert record.sample_times[0] == trip.at - timedelta(minutes=5)
    assert [event.what for event in record.events] == ["tripped", "cleared"]
    worst = record.last_scan.limits[0]
    assert (worst.label, worst.broken) == ("Lube oil pressure, low alarm", True)
    assert (worst.value_si, worst.limit_si) == pytest.approx((psig(20), psig(28)), rel=0.01)
    assert "Surge margin, control line" in [each.label for each in record.last_scan.limits]

    for since_s, count in ((3599, 1), (3601, 0)):
        assert len(trips_between(database, "junction", trip.at + timedelta(seconds=since_s), later)) == count
    for before, count in ((trip.at + timedelta(minutes=1), 1), (later, 0)):
        expire_trips(database, "junction", before)
        assert len(bench.stored()) == count
