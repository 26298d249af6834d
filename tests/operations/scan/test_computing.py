from types import SimpleNamespace

import pytest

from app.errors import NoSolutionError
from app.operations.live.snapshots import Condition, Reading, Snapshot, Watchdog
from app.operations.scan.computing import LoopRunner
from app.operations.scan.latest_results import SCANS_STOPPED
from app.operations.scan.loop import Outcome
from app.station.links.link import Link
from app.station.links.tags import TagMap
from tests.support.fake_link import DOWN, UP, FakeLoop, KnownDecisions

LINK = Link(id="plc", url="opc.tcp://plc")
PRESSURE = {"pressure": Reading(value=2e6, kind="pressure")}


@pytest.fixture
def rig(plc, clock):
    rig = SimpleNamespace(unit=FakeLoop(), facility=FakeLoop("F", TagMap()), decisions=KnownDecisions(), stored=[])
    rig.runner = LoopRunner(
        SimpleNamespace(id="ridge", links={"plc": LINK}, units={}),
        [rig.unit, rig.facility],
        {"plc": plc},
        decisions=rig.decisions,
        pool="the pool",
        store=lambda *record: rig.stored.append(record),
        clock=clock,
    )
    rig.run = lambda loop=rig.unit, status=UP, scan_s=0.5: rig.runner.run(loop, status, clock.now(), scan_s)
    plc.set("U1.P", 2000.0)
    return rig


def test_a_loop_is_given_its_readings_the_decisions_and_the_time(rig, clock):
    rig.run()
    rig.decisions.outage.cause = "The database is away."
    rig.run()
    scan, without_database = rig.unit.scans
    assert (scan.now, scan.monotonic_s, scan.readings, scan.pool) == (clock.now(), clock.seconds, PRESSURE, "the pool")
    assert (scan.decisions.revision, scan.subjects) == (7, ["links/plc", "units/U1", "units/F"])
    assert (scan.decisions_current, without_database.decisions_current) == (True, False)


def test_an_outcome_becomes_a_snapshot_and_its_records_are_stored(rig, clock):
    shown = {"state": "running", "cause": "Why.", "values": {"power_w": Reading(value=1)}}
    shown["conditions"] = [Condition(key="hot", priority="low", message="Hot.", advice="Cool it.")]
    rig.unit.decide = lambda _: Outcome(**shown, records=["first", "second"])
    whose = {"station": "ridge", "subject": "units/U1", "kind": "fake", "title": "Unit U1"}
    assert rig.run().snapshot == Snapshot(**whose, **shown, at=clock.now(), scan_s=0.5, readings=PRESSURE)
    assert rig.stored == [("ridge", "first"), ("ridge", "second")]


def test_a_link_that_is_down_gives_no_table(rig):
    rig.run()
    outcome = rig.run(status=DOWN).outcome
    assert (outcome.table, outcome.cause) == (None, "The PLC link is down: the cable is out.")


def test_nothing_is_computed_until_the_holds_are_known(rig):
    rig.decisions.by_station.clear()
    outcome = rig.run().outcome
    assert (outcome.table, rig.unit.scans, "Waiting for the database" in outcome.cause) == (None, [], True)


def test_a_loop_that_fails_has_no_table_is_logged_once_and_may_recover(rig, caplog):
    caplog.set_level("INFO")
    rig.unit.decide = lambda _: 1 / 0
    for _ in range(2):
        assert rig.run().outcome == Outcome(
            cause="The calculation failed (ZeroDivisionError); the log has the details."
        )
    rig.unit.decide = rig.unit.table
    assert rig.run().outcome.table
    assert [(record.args[0], bool(record.exc_info)) for record in caplog.records] == [
        ("ridge/units/U1", True),
        ("ridge/units/U1", False),
    ]


def test_an_outcome_that_cannot_be_shown_is_a_failure_of_its_own_loop(rig, clock):
    rig.unit.decide = lambda _: Outcome(state="runing", table=[])
    snapshot, outcome = rig.run()
    assert (outcome.table, "ValidationError" in snapshot.cause) == (None, True)
    assert (snapshot.at, snapshot.scan_s, snapshot.readings) == (clock.now(), 0.5, PRESSURE)


def test_a_model_without_an_answer_gives_its_reason_and_no_table(rig):
    def no_answer(_):
        raise NoSolutionError("The gas condenses.")

    rig.unit.decide = no_answer
    assert rig.run().outcome == Outcome(cause="The gas condenses.")


def test_a_loop_sees_the_others_results_with_their_last_watchdogs(rig, clock):
    rig.runner.link_result(LINK, DOWN, clock.now())
    rig.run().snapshot.watchdog = Watchdog(state="live")
    rig.run()
    rig.run(rig.facility)
    (scan,) = rig.facility.scans
    unit, link = scan.result_of("units/U1"), scan.result_of("links/plc").snapshot
    assert (scan.readings, unit.snapshot.watchdog.state, unit.detail) == ({}, "live", {"unit": "Unit U1"})
    assert (link.station, link.state, link.at, scan.result_of("units/U9")) == ("ridge", "unknown", clock.now(), None)


@pytest.mark.parametrize(("scan_s", "stale_after_s"), [(0.5, 1.9), (1, 3.0), (4, 5.0)])
def test_a_result_whose_scans_have_stopped_is_stale_to_the_other_loops(rig, clock, scan_s, stale_after_s):
    rig.run(scan_s=scan_s)
    result_of = rig.unit.scans[0].result_of
    clock.advance(stale_after_s - 0.01)
    assert result_of("units/U1").snapshot.readings["pressure"].good == 2e6
    clock.advance(0.02)
    snapshot, detail = result_of("units/U1")
    assert (snapshot.readings["pressure"].good, snapshot.cause, detail) == (None, SCANS_STOPPED, None)
    assert snapshot.age_s == pytest.approx(stale_after_s + 0.01)


def test_all_loops_of_a_batch_announce_before_any_scans_and_a_failure_there_stops_none(rig, clock):
    heard = []
    rig.unit.announce = lambda scan, shared: heard.append((scan, shared)) or 1 / 0
    rig.facility.announce = lambda scan, shared: heard.append((scan, shared))
    begun = rig.runner.begin([rig.unit, rig.facility], UP, clock.now())
    assert (heard[0][1] is heard[1][1], rig.unit.scans) == (True, [])
    assert rig.runner.finish(begun[0], 1).outcome.table
    assert rig.unit.scans[0] is heard[0][0]
