"""What a change to a running unit's load steps means to its PLC, which knows a step only by its number."""

from collections.abc import Iterator
from datetime import UTC, datetime

from app.engines.recip import Compressor
from app.engines.recip.wording import places
from app.operations.commands.decisions import Decisions
from app.operations.live.snapshots import unit_subject
from app.operations.machine_setup.actuators import actuators_of
from app.operations.recip.holds import LatestLock, Toggles
from app.station import Station
from app.station.recip.unit import ReciprocatingUnit

ADVICE = (
    "The PLC knows a step only by its number. Change its program to match at the same time, or it will load the unit "
    "by another step's figures. Locks and disabled steps stay with their numbers."
)


def renumbered(running: Compressor, changed: Compressor) -> list[str]:
    """Sentences; none while each number still means the same setting."""
    old, new = _settings(running), _settings(changed)
    differing = [number for number, (was, now) in enumerate(zip(old, new, strict=False), 1) if was != now]
    moved = [
        f"Step {number} becomes step {new.index(was) + 1}."
        for number, was in enumerate(old, 1)
        if was in new and was not in new[number - 1 : number]
    ]
    found = [f"Other pockets or ends are set in {places('step', differing)}."] if differing else []
    if len(new) != len(old):
        found.append(f"The number of steps goes from {len(old)} to {len(new)}.")
    return found + moved[:4] + ([f"{len(moved) - 4} more steps get another number."] if moved[5:] else moved[4:])


def renumbered_units(running: Station, changed: Station) -> dict[str, list[str]]:
    old, new = running.units_of(ReciprocatingUnit), changed.units_of(ReciprocatingUnit)
    found = {key: renumbered(old[key].compressor, unit.compressor) for key, unit in new.items() if key in old}
    return {key: lines for key, lines in found.items() if lines}


def upset_holds(running: Station, changed: Station, decisions: Decisions) -> dict[str, list[str]]:
    """By unit, a sentence for each disabled or locked step that would no longer hold what it was meant to.

    A hold is stored by unit id and step number, so it does not follow a step that moves, or a unit that is renamed.
    """
    new, found = changed.units_of(ReciprocatingUnit), {}
    for key, unit in running.units_of(ReciprocatingUnit).items():
        after = new[key].compressor if key in new else None
        if lines := list(_upset_holds(unit, after, decisions)):
            found[key] = lines
    return found


def _upset_holds(unit: ReciprocatingUnit, changed: Compressor | None, decisions: Decisions) -> Iterator[str]:
    subject, old, new = unit_subject(unit.id), _settings(unit.compressor), _settings(changed) if changed else []
    disabled = decisions.get(subject, Toggles).disabled
    for number, signed in sorted(disabled.items()):
        if number > len(old):
            continue
        held = f"Step {number} is disabled by {signed.by} ({signed.reason})."
        freed = [step for step, each in enumerate(new, 1) if each == old[number - 1] and step not in disabled]
        if changed is None:
            yield f"{held} Under another id, the unit starts with every step enabled."
        elif old[number - 1] not in new[number - 1 : number]:
            offered = f" Its setting would be offered to the PLC again, as {places('step', freed)}." if freed else ""
            yield (
                held + offered + (f" Step {number} stays disabled, with another setting." if new[number - 1 :] else "")
            )
    lock = decisions.get(subject, LatestLock).holding(datetime.now(UTC))
    if lock and old[lock.step - 1 : lock.step] != new[lock.step - 1 : lock.step]:
        what = "would mean another setting" if new[lock.step - 1 :] else "would no longer be held"
        yield f"Step {lock.step} is locked by {lock.by} ({lock.reason}), and {what}. Wait until the lock is released."


def _settings(compressor: Compressor) -> list[dict[tuple[str, str], float]]:
    """By an end's plainest name, so that naming a cylinder changes nothing."""
    actuators = actuators_of(compressor)
    return [
        {
            (each.kind, each.names[-1]): round(share, 6)
            for each in actuators
            if (share := each.setting_in(step)) != each.rest
        }
        for step in compressor.steps
    ]
