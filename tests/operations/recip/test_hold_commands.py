"""Toggles and locks from the command to the table that the PLC gets, with a real database."""

from datetime import timedelta

import pytest
from pydantic_core import to_json
from sqlmodel import select

from app.errors import ForbiddenError, NotFoundError, RefusedError
from app.operations.recip.holds import LatestLock, Toggles
from app.store.audit import AuditEntry
from tests.support.analyst import loads
from tests.support.scans import psig

HIGH = {"discharge_pressure": psig(900)}  # step 1 is overloaded, 2 and 3 are unsafe


def offered(desk, **changes):
    return [step for step, load in enumerate(loads(desk.scan(**changes)), 1) if load is not None]


def toggle(desk, step, enabled):
    desk.commands("operator").set_step(step, enabled=enabled, reason="It sticks")


def audit(desk):
    with desk.database.reading() as session:
        return [
            (each.actor, each.action, each.summary, each.reason, each.data) for each in session.exec(select(AuditEntry))
        ]


def test_steps_are_disabled_and_enabled_one_by_one_with_a_name_on_each_command(desk):
    desk.scan()
    for step, enabled, expected in [
        (1, False, [2, 3, 4]),
        (4, False, [2, 3]),
        (4, False, [2, 3]),
        (1, True, [1, 2, 3]),
        (1, True, [1, 2, 3]),
    ]:
        toggle(desk, step, enabled)
        assert offered(desk) == expected
    signed = desk.decision(Toggles).disabled[4]
    assert (signed.by, signed.reason) == ("operator", "It sticks")
    assert audit(desk)[2:4] == [
        ("operator", "step.disable", "Disable step 4 of U1", "It sticks", {"step": 4}),
        ("operator", "step.enable", "Enable step 1 of U1", "It sticks", {"step": 1}),
    ]


@pytest.mark.parametrize("step", [0, 5])
def test_a_step_that_the_unit_lacks_is_refused(desk, step):
    desk.scan()
    with pytest.raises(NotFoundError, match=f"steps 1 to 4, not {step}"):
        toggle(desk, step, False)


def test_the_last_usable_step_cannot_be_disabled(desk):
    desk.scan(**HIGH)
    with pytest.raises(RefusedError, match="Disabling step 4 would leave no usable step"):
        toggle(desk, 4, False)
    desk.go_stale()  # without a live table, any step may be the usable one
    for step in (4, 3, 2):
        toggle(desk, step, False)
    with pytest.raises(RefusedError, match="no usable step"):
        toggle(desk, 1, False)


def test_a_lock_holds_the_current_step_until_it_is_released(desk):
    desk.scan()
    desk.commands().lock(600, "Survey", meant_step=2)
    assert offered(desk) == [2]
    lock = desk.decision(LatestLock).lock
    assert (lock.by, lock.reason, lock.run, lock.expires_at - lock.at) == (
        "analyst",
        "Survey",
        1,
        timedelta(minutes=10),
    )
    with pytest.raises(RefusedError, match="Step 2 is locked by analyst"):
        toggle(desk, 2, False)
    with pytest.raises(RefusedError, match="analyst has already locked step 2"):
        desk.commands().lock(600, "Another")
    toggle(desk, 3, False)
    desk.commands().release_lock("Done")
    assert offered(desk) == [1, 2, 4]
    end = desk.decision(LatestLock).lock.ended
    assert (end.how, end.by, end.reason) == ("released", "analyst", "Done")
    done = [entry for entry in audit(desk) if entry[1].startswith("lock.")]
    assert (done[0], done[-1]) == (
        (
            "analyst",
            "lock.start",
            "Lock step 2 of U1 for 10 min",
            "Survey",
            {"lock": lock.id, "step": 2, "duration_s": 600},
        ),
        ("analyst", "lock.release", "Release the lock of U1", "Done", {}),
    )
    for command in (lambda: desk.commands().release_lock(""), lambda: desk.commands().extend_lock(60, "")):
        with pytest.raises(RefusedError, match="U1 is not locked"):
            command()


@pytest.mark.parametrize(
    ("scan", "meant_step", "words"),
    [
        ({"undelivered": "The cable is out."}, None, "would ignore a lock. The cable is out."),
        ({"speed": 0}, None, "would ignore a lock. The unit is stopped."),
        ({"current_step": 0}, None, "does not report a step"),
        ({"current_step": 3}, 2, "moved from step 2 to step 3"),
        (HIGH | {"current_step": 1}, None, "Step 1 cannot be held. .*ower"),
        (HIGH | {"current_step": 3}, None, "Step 3 cannot be held. .*olumetric"),
        ({"current_step": 4}, None, "Step 4 is disabled"),
    ],
)
def test_a_lock_that_could_not_hold_is_refused(desk, scan, meant_step, words):
    desk.scan()
    toggle(desk, 4, False)
    desk.scan(**scan)
    with pytest.raises(RefusedError, match=words):
        desk.commands().lock(600, "Survey", meant_step=meant_step)
    assert desk.decision(LatestLock).lock is None


def test_no_lock_is_taken_on_a_stale_table(desk):
    desk.scan()
    desk.go_stale()
    with pytest.raises(RefusedError):
        desk.commands().lock(600, "Survey")


def test_an_extension_adds_to_a_lock_up_to_eight_hours_ahead(desk):
    desk.scan()
    desk.commands().lock(3600, "Survey")
    desk.commands().extend_lock(7 * 3600, "More ends")
    with pytest.raises(RefusedError, match="at most 8 h ahead"):
        desk.commands().extend_lock(3600, "Still more")
    assert offered(desk) == [2]
    lock = desk.decision(LatestLock).lock
    assert lock.expires_at - lock.at == timedelta(hours=8)
    assert audit(desk)[1] == (
        "analyst",
        "lock.extend",
        "Extend the lock of U1 by 7 h",
        "More ends",
        {"duration_s": 25200},
    )


def test_operators_toggle_and_analysts_lock(desk):
    desk.scan()
    with pytest.raises(ForbiddenError):
        desk.commands("analyst").set_step(1, enabled=False, reason="")
    with pytest.raises(ForbiddenError):
        desk.commands("operator").lock(600, "")


def test_a_break_is_stored_so_that_the_lock_stays_broken_after_a_restart_and_a_new_one_holds(desk):
    desk.begin_run(1)
    broken = desk.decision(LatestLock).lock
    assert offered(desk, **HIGH) == [1, 4]
    desk.restart()
    assert offered(desk) == [1, 2, 3, 4]
    end = desk.decision(LatestLock).lock.ended
    assert audit(desk)[1] == (
        "Crosshead",
        "lock.break",
        "The lock on step 2 of U1 broke",
        end.reason,
        {"lock": broken.id, "step": 2},
    )
    assert (end.how, end.by) == ("broken", "Crosshead")
    for _ in range(2):
        desk.commands().lock(600, "Again")
        assert offered(desk) == [2]
        desk.scan(**HIGH)
        desk.scan()


@pytest.mark.parametrize("meanwhile", ["released", "replaced"])
def test_a_break_that_is_stored_late_leaves_alone_what_people_did_meanwhile(desk, meanwhile):
    desk.begin_run(1)
    late = desk.scan(store=False, **HIGH).records[0]
    desk.scan()
    desk.commands().release_lock("Done")
    if meanwhile == "replaced":
        desk.commands().lock(600, "Again")
    before = desk.decision(LatestLock)
    desk.store(late)
    assert desk.decision(LatestLock) == before


def test_an_expiry_is_stored_and_audited(desk):
    desk.begin_run(1)
    desk.seconds += 600
    assert offered(desk) == [1, 2, 3, 4]
    assert desk.decision(LatestLock).lock.ended.how == "expired"
    assert audit(desk)[1][1:4] == ("lock.expire", "The lock on step 2 of U1 expired", "Its time ran out.")


def test_a_unit_without_a_watchdog_tag_cannot_be_locked(desk):
    desk.scan()
    desk.last.snapshot.watchdog = None
    with pytest.raises(RefusedError, match="No watchdog tag is mapped"):
        desk.commands().lock(600, "Survey")


def test_a_break_that_a_dead_worker_had_not_stored_is_stored_by_the_next(desk):
    desk.begin_run(1)
    published = to_json(desk.scan(store=False, **HIGH).detail)
    desk.restart()
    desk.loop.resume(None, published)
    desk.scan()
    assert desk.decision(LatestLock).lock.ended.how == "broken"
    with desk.database.reading() as session:
        entry = session.exec(select(AuditEntry).where(AuditEntry.action == "lock.break")).one()
    assert (entry.station, entry.subject) == ("small", "units/U1")
