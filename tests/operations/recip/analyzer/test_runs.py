"""A lock opens an analyzer run, which records its conditions and ends complete, or void with the cause."""

import pytest
from sqlmodel import select

from app.errors import ForbiddenError, InputError, RefusedError
from app.operations.live.snapshots import Reading
from app.operations.recip.analyzer.runs import Measurement
from app.store.audit import AuditEntry
from tests.support.scans import psig

DEAD = Reading(value=None, quality="bad", cause="Dead.")
PULLED = '[units.U1.alternates.pulled]\ndeactivate = ["1.head_end"]'


def test_a_run_exists_as_soon_as_its_lock_does_and_a_refused_lock_leaves_none(desk):
    desk.scan()
    desk.commands().lock(600, "Survey")
    with pytest.raises(RefusedError):
        desk.commands().lock(600, "Again")
    (run,) = desk.runs().latest(10)
    assert (run.number, run.step, run.by, run.state, run.steady) == (1, 2, "analyst", "open", None)


@pytest.mark.parametrize(("higher", "steady"), [(504, True), (520, False)])
def test_a_run_records_means_and_spreads(desk, higher, steady):
    desk.begin_run(4)
    desk.scan(4, discharge_pressure=psig(higher))
    desk.commands().release_lock("")
    desk.scan(discharge_pressure=psig(300))
    run = desk.latest_run()
    assert (run.state, run.steady, run.recording.scans) == ("complete", steady, 8)
    assert run.conditions.discharge_pressure_pa == pytest.approx(psig((500 + higher) / 2))


def skip_time(desk):
    desk.seconds += 20


def restart(desk):
    desk.restart()


def restart_after_release(desk):
    desk.commands().release_lock("")
    desk.restart()


@pytest.mark.parametrize(
    ("event", "kind", "why"),
    [
        (lambda desk: desk.scan(current_step=3), "step_changed", "from 2 to 3"),
        (lambda desk: desk.scan(discharge_pressure=psig(900)), "lock_broke", "volumetric efficiency"),
        (lambda desk: desk.scan(speed=0), "lock_broke", "stopped"),
        (lambda desk: desk.scan(4, speed=DEAD), "watchdog_lost", "Dead"),
        (lambda desk: desk.scan(4, undelivered="The PLC refused."), "watchdog_lost", "refused"),
        (skip_time, "watchdog_lost", "21 s"),
        (restart, "watchdog_lost", "started again"),
        (restart_after_release, "watchdog_lost", "started again"),
        (lambda desk: desk.tunings().switch("pulled", None, "Repair"), "model_changed", "Another model"),
        (lambda desk: desk.runs().discard(1, "Loose sensor"), "discarded", "Loose sensor"),
    ],
)
def test_a_run_turns_void_with_the_cause_and_stays_so(desk, event, kind, why):
    desk.restart(tables=PULLED)
    desk.begin_run()
    event(desk)
    desk.scan(3)
    run = desk.latest_run()
    assert (run.state, run.void.kind) == ("void", kind)
    assert why in run.void.reason
    assert run.recording.scans >= 5
    with pytest.raises(RefusedError, match="void"):
        desk.runs().enter(1, [Measurement(power_w=3e5)], "typed", "")


@pytest.mark.parametrize(("missed", "scans"), [({"undelivered": "Too late."}, 11), ({"speed": DEAD}, 8)])
def test_a_run_outlives_missed_scans_while_the_plc_still_holds_the_lock(desk, missed, scans):
    desk.begin_run(6)
    desk.scan(3, **missed)
    desk.scan(2)
    desk.commands().release_lock("")
    desk.scan()
    assert (desk.latest_run().state, desk.latest_run().recording.scans) == ("complete", scans)


def test_a_step_change_is_seen_in_a_scan_without_a_table(desk):
    desk.begin_run()
    desk.scan(suction_pressure=DEAD, current_step=3)
    assert desk.latest_run().void.kind == "step_changed"


def test_a_complete_run_outlives_a_restart(desk):
    desk.take_run()
    desk.restart()
    desk.scan()
    assert desk.latest_run().state == "complete"


def test_locks_that_come_and_go_between_scans_leave_no_run_open(desk):
    desk.begin_run()
    for _ in range(2):
        desk.commands().release_lock("")
        desk.commands().lock(600, "Again")
    desk.scan()
    third, second, first = desk.runs().latest(10)
    assert (first.state, second.void.kind, third.state) == ("complete", "too_short", "open")


def test_ends_add_up_to_the_units_brake_power_only_when_all_working_ones_are_given(desk):
    desk.take_run()
    head = Measurement(end="1.head_end", power_w=150e3, mass_flow_kg_s=2.0)
    crank = Measurement(end="1.crank_end", power_w=190e3, mass_flow_kg_s=2.5)
    desk.runs().enter(1, [head], "typed", "")
    assert desk.latest_run().comparison.unit.power_w is None
    desk.runs().enter(1, [head, crank], "typed", "")
    unit = desk.latest_run().comparison.unit
    assert (unit.power_w, unit.mass_flow_kg_s) == pytest.approx((340e3 / 0.95, 4.5))
    assert unit.predicted_power_w == pytest.approx(desk.scan().detail.table.steps[1].power_w)


@pytest.mark.parametrize(
    ("measurements", "why"),
    [
        ([Measurement()], "Give a power or a flow"),
        ([Measurement(power_w=450.0)], "times the prediction"),
        ([Measurement(end="1.headend", power_w=1e5)], 'Did you mean "1.head_end"'),
        ([Measurement(power_w=3.3e5)] * 2, "already"),
    ],
)
def test_results_that_cannot_be_meant_are_refused(desk, measurements, why):
    desk.take_run()
    with pytest.raises(InputError, match=why):
        desk.runs().enter(1, measurements, "typed", "")
    assert desk.latest_run().results is None


def test_an_operator_enters_no_results(desk):
    desk.take_run()
    with pytest.raises(ForbiddenError):
        desk.runs("operator").enter(1, [Measurement(power_w=3.3e5)], "typed", "")


def test_a_refused_upload_and_a_refused_fit_are_audited(desk):
    number = desk.take_run().number
    with pytest.raises(InputError):
        desk.runs().upload(b"power (hp)\nplenty\n", "run.csv", number, "From the analyzer")
    with pytest.raises(RefusedError):
        desk.tunings().fit(None, None, None, "First try")
    with desk.database.reading() as session:
        upload, fit = session.exec(select(AuditEntry).where(AuditEntry.outcome == "refused").order_by("id")).all()
    assert (upload.action, upload.actor, "'plenty'" in upload.outcome_detail) == ("run.results", "analyst", True)
    assert (fit.action, fit.reason, "needs 3" in fit.outcome_detail) == ("tuning.fit", "First try", True)


def test_a_meter_in_standard_volumes_is_recorded_as_a_mass_of_the_analysed_gas(desk):
    desk.restart(tags='gas_methane = { node = "s=C1" }\ngas_ethane = { node = "s=C2" }')
    run = desk.take_run(gas_methane=85, gas_ethane=15, flow=Reading(value=10.0, kind="standard_flow"))
    heavier = (0.85 * 16.043 + 0.15 * 30.069) / (28.9625 * desk.unit.gas.specific_gravity)
    assert heavier > 1.02
    assert run.recording.readings["flow"].mean == pytest.approx(10 * heavier, rel=1e-3)


def test_a_step_change_that_crossed_the_lock_only_delays_the_recording(desk):
    desk.begin_run(scans=1)
    desk.scan(2, current_step=3)
    desk.scan(6)
    assert desk.latest_run().void is None


def test_a_unit_that_never_comes_back_to_the_locked_step_voids_the_run(desk):
    desk.begin_run(scans=1)
    desk.scan(40, current_step=3)
    assert desk.latest_run().void.kind == "step_changed"
