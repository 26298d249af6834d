"""What a change to a running unit's load steps means to its PLC, which knows a step only by its number."""

from app.engines.recip import Compressor
from app.engines.recip.wording import places
from app.operations.machine_setup.actuators import actuators_of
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
