"""A unit's load steps as a grid, with a row for each step and a column for each actuator.

The grid reads the steps as written, so that it also shows, and can correct, steps that have mistakes.
"""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

from app.errors import InputError
from app.operations.machine_setup.actuators import Actuator, Setting, step_of
from app.operations.machine_setup.step_list import Entry, arrange
from app.operations.setup.station_text import StationText
from app.station.recip.keys import MAX_STEPS

WrittenStep = dict[str, Any]
KEYS = {"pocket": ("open", "positions"), "end": ("deactivate", "suction_valve_closing")}
"""By kind of actuator: the list that moves it fully, and the table that moves it partly."""
FULLY = "100"


def written_steps(file: StationText, machine: str) -> list[WrittenStep]:
    """Raises InputError for steps that no grid can show."""
    steps = file.get(("units", machine, "steps")) or [{}]
    if not isinstance(steps, list) or len(steps) > MAX_STEPS or not all(map(_has_shape, steps)):
        raise InputError("These load steps cannot be shown on a grid. Correct them under Text and tables.")
    return steps


def _has_shape(step: object) -> bool:
    return isinstance(step, dict) and all(
        isinstance(step.get(whole, []), list) and isinstance(step.get(partly, {}), dict)
        for whole, partly in KEYS.values()
    )


def cell_text(step: WrittenStep, actuator: Actuator) -> str:
    """In percent, or as typed if it is no number. Empty where the step does not name the actuator."""
    whole, partly = KEYS[actuator.kind]
    if any(name in step.get(whole, ()) for name in actuator.names):
        return FULLY
    share = next((step[partly][name] for name in actuator.names if name in step.get(partly, {})), "")
    if isinstance(share, str) and share.strip().replace(".", "", 1).isdecimal():
        share = float(share)
    return f"{100 * share:g}" if isinstance(share, int | float) else str(share).removesuffix("%").strip()


def with_cell(step: WrittenStep, actuator: Actuator, typed: str) -> WrittenStep:
    typed = typed.strip().removesuffix("%").strip()
    if typed == cell_text(step, actuator):
        return step
    changed, (whole, partly) = _without(step, actuator.kind, actuator.names), KEYS[actuator.kind]
    if typed == FULLY:
        changed.setdefault(whole, []).append(actuator.name)
    elif typed:
        changed.setdefault(partly, {})[actuator.name] = f"{typed} %"
    return changed


def _without(step: WrittenStep, kind: str, names: Sequence[object]) -> WrittenStep:
    changed, (whole, partly) = copy.deepcopy(step), KEYS[kind]
    changed[whole] = [name for name in step.get(whole, ()) if name not in names]
    changed[partly] = {name: share for name, share in step.get(partly, {}).items() if name not in names}
    return {key: value for key, value in changed.items() if value or key not in KEYS[kind]}


def set_steps(file: StationText, machine: str, steps: Sequence[WrittenStep]) -> None:
    """As many steps as it has, each in its place."""
    path, old = ("units", machine, "steps"), written_steps(file, machine)
    if not file.get(path):
        if list(steps) != old:
            arrange(file, path, steps)
        return
    for index, (was, step) in enumerate(zip(old, steps, strict=True)):
        if step != was:
            file.set((*path, index), step)


def rearrange_steps(file: StationText, machine: str, entries: Sequence[Entry]) -> None:
    """An alternate model's own steps are numbered as the unit's are, so they move with them."""
    if not 1 <= len(entries) <= MAX_STEPS:
        raise InputError(f"A machine has from 1 to {MAX_STEPS:,} load steps.")
    unit, old = ("units", machine), written_steps(file, machine)
    if not file.get((*unit, "steps")):
        entries = [{} if isinstance(each, int) else each for each in entries]
    arrange(file, (*unit, "steps"), entries)
    for name in alternates_with_steps(file, machine):
        if len(file.get(path := (*unit, "alternates", name, "steps"))) == len(old):
            arrange(file, path, entries)


def alternates_with_steps(file: StationText, machine: str) -> list[str]:
    alternates = file.get(("units", machine, "alternates"))
    names = alternates if isinstance(alternates, dict) else ()
    return [name for name in names if isinstance(file.get(("units", machine, "alternates", name, "steps")), list)]


def replace_steps(file: StationText, machine: str, actuators: Sequence[Actuator], settings: Sequence[Setting]) -> None:
    """A step that the file has already keeps its text."""

    def cells(step: WrittenStep) -> tuple[str, ...]:
        return tuple(cell_text(step, each) for each in actuators)

    old = written_steps(file, machine)
    known = {cells(step): index for index, step in enumerate(old) if not unknown_names([step], actuators)}
    new = []
    for setting in settings:
        step = step_of(actuators, setting)
        lists = {"open": list(step.open), "deactivate": list(step.deactivate)}
        shares = {"positions": _percent(step.positions), "suction_valve_closing": _percent(step.suction_valve_closing)}
        new.append({key: value for key, value in (lists | shares).items() if value})
    rearrange_steps(file, machine, [known.get(cells(step), step) for step in new])


def _percent(shares: Mapping[str, float]) -> dict[str, str]:
    return {name: f"{100 * share:g} %" for name, share in shares.items()}


def unknown_names(steps: Sequence[WrittenStep], actuators: Sequence[Actuator]) -> list[tuple[str, object]]:
    """The kind and name of each pocket and end that the steps name and the machine lacks."""
    known = [(each.kind, name) for each in actuators for name in each.names]
    found: list[tuple[str, object]] = []
    for step in steps:
        for kind, keys in KEYS.items():
            named = [(kind, name) for key in keys for name in step.get(key, ())]
            found += [each for each in named if each not in known and each not in found]
    return found


def forget(file: StationText, machine: str, names: Sequence[tuple[str, object]]) -> None:
    """Take these pockets and ends out of every step. No step is removed, since the PLC counts them."""
    steps = written_steps(file, machine)
    for kind, name in names:
        steps = [_without(step, kind, [name]) for step in steps]
    set_steps(file, machine, steps)
