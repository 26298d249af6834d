"""Safety rule 3 on a set clock: holds narrow the choice among safe steps, and yield to safety."""

from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic_core import to_json

from app.engines.recip import LoadTable, StepResult
from app.errors import NoSolutionError
from app.operations.commands.decisions import Signed
from app.operations.live.snapshots import Reading
from app.operations.recip.holds import LatestLock, Lock, Toggles
from app.operations.recip.loop import RecipLoop
from app.operations.recip.offered_steps import is_offered, neighbours, offer, require_answer, usable
from app.station import load_station
from tests.support.scans import START, psig, scan_at
from tests.support.small_station import write_station

BAD = Reading(value=None, quality="bad", cause="The sensor has failed.")


@pytest.fixture
def loop(tmp_path):
    return RecipLoop("small", load_station(write_station(tmp_path)).units["U1"])


def locked(step, seconds=600):
    expires_at = START + timedelta(seconds=seconds)
    return LatestLock(lock=Lock(id="a", step=step, by="analyst", at=START, reason="run", expires_at=expires_at))


def disabled(*steps):
    return Toggles(disabled={step: Signed(by="operator", at=START, reason="sticks") for step in steps})


def run(loop, *decisions, at=0, pd=500, clock_offset_s=0, **changes):
    readings = {"suction_pressure": psig(300), "discharge_pressure": psig(pd), "suction_temperature": 288.7}
    readings |= {"speed": 300, "current_step": 2, **changes}
    return loop.scan(scan_at(at, readings, [("units/U1", d) for d in decisions], clock_offset_s=clock_offset_s))


def written(outcome, role):
    return next(write.value for write in outcome.table if write.role == role)


def offered(outcome):
    return [step for step, load in enumerate(written(outcome, "step_loads"), 1) if load is not None]


def alarms(outcome):
    return {condition.key: condition.message for condition in outcome.conditions}


def test_an_overloaded_step_keeps_its_load_and_an_unsafe_one_does_not(loop):
    outcome = run(loop, pd=900, current_step=4)
    assert [step.overloaded for step in outcome.detail.table.steps] == [True, False, False, False]
    assert offered(outcome) == [1, 4]
    assert alarms(outcome) == {}


def test_a_lock_leaves_one_step_and_sets_hold(loop):
    outcome = run(loop, locked(2))
    assert (offered(outcome), written(outcome, "hold")) == ([2], True)
    assert [flow is not None for flow in written(outcome, "step_flows")] == [False, True, False, False]


@pytest.mark.parametrize(("step", "pd", "why"), [(1, 700, "power"), (2, 900, "volumetric efficiency")])
def test_a_lock_breaks_in_the_scan_that_finds_its_step_unusable_and_stays_broken(loop, step, pd, why):
    outcome = run(loop, locked(step), pd=pd, current_step=step)
    assert 4 in offered(outcome)
    assert written(outcome, "hold") is False
    assert why in alarms(outcome)["lock_broken"].lower()
    assert len(outcome.records) == 2  # the end of the lock, and of its analyzer run
    # The database has not heard of the break yet, and the step is usable again.
    later = run(loop, locked(step), at=1, current_step=step)
    assert (offered(later), later.records) == ([1, 2, 3, 4], [])


def test_a_lock_expires_without_an_alarm(loop):
    assert offered(run(loop, locked(2), at=599)) == [2]
    outcome = run(loop, locked(2), at=600)
    assert (offered(outcome), alarms(outcome)) == ([1, 2, 3, 4], {})


def test_an_extension_that_crossed_the_expiry_holds(loop):
    run(loop, locked(2), at=600)
    assert offered(run(loop, locked(2, seconds=900), at=601)) == [2]


def test_an_extension_that_crossed_a_break_does_not_undo_it(loop):
    run(loop, locked(2), pd=900)
    assert offered(run(loop, locked(2, seconds=900), at=1)) == [1, 2, 3, 4]


def test_a_lock_ends_at_its_very_time_by_either_clock(loop):
    assert locked(2).holding(START + timedelta(seconds=600)) is None
    run(loop, locked(2))
    assert offered(run(loop, locked(2), at=600, clock_offset_s=-3600)) == [1, 2, 3, 4]


@pytest.mark.parametrize("speed", [0, 120])
def test_a_lock_does_not_outlive_a_stop(loop, speed):
    run(loop, locked(2), speed=speed)
    restarted = run(loop, locked(2), at=1)
    assert (offered(restarted), alarms(restarted)) == ([1, 2, 3, 4], {})


def test_a_lock_outlives_a_bad_sensor(loop):
    assert run(loop, locked(2), suction_pressure=BAD).values["locked"].value == 1
    assert offered(run(loop, locked(2), at=1)) == [2]


def test_the_last_step_can_be_locked_and_one_that_a_new_file_has_dropped_cannot(loop):
    assert offered(run(loop, locked(4), current_step=4)) == [4]
    outcome = run(loop, locked(5))
    assert (offered(outcome), "no longer has that step" in alarms(outcome)["lock_broken"]) == ([1, 2, 3, 4], True)


def test_a_lock_from_a_backup_holds_no_step(loop):
    outcome = run(loop, locked(2).restored(START + timedelta(seconds=30)))  # by a machine whose clock is ahead
    assert offered(outcome) == [1, 2, 3, 4]
    assert outcome.detail.ended_lock.ended.reason.startswith("The records were restored from a backup")
    assert LatestLock().restored(START) == LatestLock()


def test_a_clock_set_back_does_not_lengthen_a_lock(loop):
    run(loop, locked(2), at=1)
    assert offered(run(loop, locked(2), at=601, clock_offset_s=-3600)) == [1, 2, 3, 4]


def test_disabled_steps_are_offered_again_only_while_no_enabled_one_is_usable(loop):
    assert offered(run(loop, disabled(4))) == [1, 2, 3]
    squeezed = run(loop, disabled(4), pd=900)
    assert offered(squeezed) == [1, 4]
    assert "toggles_overridden" in alarms(squeezed)
    assert offered(run(loop, disabled(4))) == [1, 2, 3]


def test_with_no_safe_step_nothing_is_offered_and_the_alarm_says_why(loop):
    outcome = run(loop, disabled(4), pd=1100)
    assert offered(outcome) == []
    assert "Discharge pressure is too high" in alarms(outcome)["no_usable_step"]


@pytest.mark.parametrize(
    "role", ["suction_pressure", "discharge_pressure", "suction_temperature", "speed", "current_step"]
)
def test_a_bad_input_gives_no_table_and_no_figures(loop, role):
    outcome = run(loop, **{role: BAD})
    assert (outcome.table, outcome.idle, outcome.values["power_w"].value) == (None, False, None)
    assert role.replace("_", " ") in outcome.cause.lower()


@pytest.mark.parametrize(("speed", "state"), [(0, "stopped"), (-1, "stopped"), (120, "idling")])
def test_a_unit_that_is_not_running_is_a_state_without_alarms(loop, speed, state):
    outcome = run(loop, locked(2), speed=speed, suction_pressure=psig(-0.3), discharge_pressure=BAD)
    assert (outcome.state, outcome.table, outcome.idle, alarms(outcome)) == (state, None, True, {})


def test_no_speed_on_the_way_up_gives_a_table_that_would_shut_the_unit_down(loop):
    outcomes = [run(loop, speed=speed) for speed in range(0, 301, 2)]
    assert all(outcome.table is None or offered(outcome) for outcome in outcomes)


@pytest.mark.parametrize("step", [0, -1, 2.5, 5])
def test_a_step_number_that_the_unit_lacks_is_an_alarm_but_the_table_goes_on(loop, step):
    outcome = run(loop, current_step=step)
    assert (offered(outcome), list(alarms(outcome))) == ([1, 2, 3, 4], ["unknown_step"])
    assert (outcome.detail.current_step, outcome.conditions[0].delay_s) == (None, 10)


@pytest.mark.parametrize(
    ("speed", "state"),
    [
        (19.9, "stopped"),
        (20, "idling"),
        (189.9, "idling"),
        (190, "running"),
        (450, "running"),
        (450.1, "unknown"),
        (BAD, "unknown"),
    ],
)
def test_there_is_a_table_from_95_percent_of_the_least_speed_to_150_percent_of_the_rated(loop, speed, state):
    outcome = run(loop, speed=speed)
    assert (outcome.state, outcome.table is not None) == (state, state == "running")


def test_a_model_without_an_answer_gives_its_reason_and_no_table(loop):
    outcome = run(loop, suction_temperature=160.0)
    assert (outcome.table, outcome.idle, "liquid" in outcome.cause) == (None, False, True)


def test_an_input_without_a_tag_gives_no_table(loop):
    outcome = loop.scan(scan_at(0, {"speed": 300}))
    assert (outcome.table, outcome.cause) == (None, "No PLC tag is mapped for suction pressure.")


def test_the_table_goes_to_the_units_own_tags(loop):
    assert [(write.tags, write.role) for write in run(loop).table] == [
        (loop.tags, role) for role in ("step_loads", "step_flows", "hold")
    ]


def test_each_step_says_why_it_is_not_offered(loop):
    assert run(loop, locked(2), disabled(1)).detail.availability == [
        "disabled",
        "available",
        "locked_out",
        "locked_out",
    ]
    assert run(loop, disabled(1), pd=900, at=1).detail.availability == ["disabled", "unsafe", "unsafe", "available"]


def test_the_values_are_those_of_the_current_step(loop):
    outcome = run(loop, current_step=3)
    step, rated_w = outcome.detail.table.steps[2], 620 * 745.699872
    assert {name: (each.kind, each.good) for name, each in outcome.values.items()} == {
        "power_w": ("power", step.power_w),
        "allowed_power_w": ("power", pytest.approx(rated_w)),
        "load_fraction": ("percent", pytest.approx(step.power_w / rated_w)),
        "mass_flow_kg_s": ("standard_flow", step.mass_flow_kg_s),
        "rod_load_fraction": ("percent", None),
        "discharge_temperature_k": ("temperature", step.stages[0].discharge_temperature_k),
        "locked": (None, 0),
        "step_warnings": (None, 1),  # its valve areas are guessed
    }
    unrated = outcome.values["rod_load_fraction"]
    assert (unrated.quality, unrated.cause) == ("bad", "The station file gives no rating for it.")


@pytest.mark.parametrize(("step", "alarm"), [(1, ("step_overloaded", "medium", 10)), (2, ("step_unsafe", "high", 0))])
def test_running_on_an_unsafe_step_is_an_alarm_at_once_and_on_an_overloaded_one_after_the_plcs_time(loop, step, alarm):
    (condition,) = run(loop, pd=900, current_step=step).conditions
    assert (condition.key, condition.priority, condition.delay_s) == alarm


def steps_of(*rows):
    return [StepResult(n, safe, over, (), load, 1.0, None, (), ()) for n, (safe, over, load) in enumerate(rows, 1)]


@given(
    st.lists(st.tuples(st.booleans(), st.booleans(), st.just(1.0)), min_size=1, max_size=6), st.sets(st.integers(1, 6))
)
def test_toggles_never_offer_an_unsafe_step_nor_take_away_the_last_usable_one(rows, off):
    steps = steps_of(*rows)
    given_to_plc = [step for step, state in zip(steps, offer(steps, off, None), strict=True) if is_offered(state)]
    assert all(step.safe for step in given_to_plc)
    assert any(map(usable, given_to_plc)) == any(map(usable, steps))


def test_the_next_steps_go_by_load_and_skip_those_that_cannot_be_used():
    steps = steps_of((True, True, 9.0), (True, False, 5.0), (True, False, 7.0), (False, False, 4.0), (True, False, 3.0))
    assert neighbours(steps, offer(steps, (), None), 2) == (3, 5)
    assert neighbours(steps, offer(steps, {3}, None), 2) == (None, 5)
    assert neighbours(steps, offer(steps, (), None), 5) == (2, None)


def test_a_lock_that_broke_stays_broken_when_another_process_takes_over_before_it_is_stored(loop, tmp_path):
    broke = run(loop, locked(1), pd=700, current_step=1)
    successor = RecipLoop("small", load_station(write_station(tmp_path)).units["U1"])
    successor.resume(None, to_json(broke.detail))
    outcome = run(successor, locked(1), at=3, current_step=1)
    assert (offered(outcome), written(outcome, "hold")) == ([1, 2, 3, 4], False)
    assert "lock_broken" in alarms(outcome)
    assert len(outcome.records) == 2  # the end of the lock, and of its analyzer run
    assert run(successor, locked(1), at=4, current_step=1).records == []


def test_a_loop_starts_afresh_after_a_scan_that_had_no_table(loop):
    loop.resume(None, b"null")
    assert offered(run(loop)) == [1, 2, 3, 4]


def test_toggles_yield_when_the_meter_shows_the_lightest_enabled_step_overloaded(loop):
    over_w = 1.02 * run(loop).detail.table.allowed_power_w
    for second in range(1, 6):
        outcome = run(loop, disabled(3, 4), at=second, power=over_w)
    assert not any(step.overloaded for step in outcome.detail.table.steps[1:])
    assert (offered(outcome), "toggles_overridden" in alarms(outcome)) == ([1, 2, 3, 4], True)
    assert offered(run(loop, disabled(3), at=6, power=over_w)) == [1, 2, 4]
    assert offered(run(loop, disabled(3, 4), at=7, power=over_w / 2)) == [1, 2]


def test_steps_without_a_solution_stop_the_table_and_say_why(tmp_path):
    path = write_station(tmp_path)
    path.write_text(path.read_text().replace("[[units.U1.stages]]", '[[units.U1.stages]]\nsuction_drop = "20 psi"'))
    outcome = run(RecipLoop("small", load_station(path).units["U1"]), suction_pressure=psig(2))
    assert (outcome.table, outcome.idle, outcome.state) == (None, False, "running")
    assert outcome.cause.startswith("The model cannot work out any step. The suction line loss")


def worked_out(number, *, safe=True, overloaded=False):
    return StepResult(number, safe, overloaded, (), 1e5, 1.0, None, (), ())


def unsolved(number):
    return StepResult(number, False, False, ("No balance",), None, None, None, (), (), ("no_solution",))


@pytest.mark.parametrize(
    ("steps", "current", "cause"),
    [
        ([worked_out(1), unsolved(2)], 2, "step 2, which the unit is on. No balance."),
        ([worked_out(1, safe=False), unsolved(2)], 1, "some steps, and none of the others is usable"),
        ([worked_out(1, overloaded=True), unsolved(2)], 1, "some steps, and none of the others is usable"),
        ([worked_out(1, safe=False), unsolved(2)], None, "some steps, and none of the others is usable"),
    ],
)
def test_an_unsolved_step_never_moves_or_trips_the_unit(steps, current, cause):
    with pytest.raises(NoSolutionError, match=cause):
        require_answer(LoadTable(tuple(steps), None, ()), current)


def test_an_unsolved_step_that_the_unit_does_not_need_is_withheld_but_not_called_unsafe():
    steps = [worked_out(1), unsolved(2), worked_out(3, safe=False)]
    require_answer(LoadTable(tuple(steps), None, ()), 1)
    assert offer(steps, (), None) == ["available", "unsolved", "unsafe"]
