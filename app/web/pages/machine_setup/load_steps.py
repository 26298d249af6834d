"""A reciprocating machine's load steps on a grid, with the load table beside it and candidates to choose from."""

import asyncio
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any
from urllib.parse import quote

from fastapi import APIRouter, Response

from app.errors import InputError, NoSolutionError, RefusedError
from app.operations.machine_setup import grid
from app.operations.machine_setup.actuators import Actuator, actuators_of, moves_between, setting_of, step_of
from app.operations.machine_setup.candidates import MOST_CANDIDATES, candidate_steps
from app.operations.machine_setup.forms import FormError
from app.operations.machine_setup.machine_edits import NOTES, machine_table, machines_of, notes_of, type_of
from app.operations.machine_setup.pockets import ends_of, pockets_of
from app.operations.machine_setup.preview import CONDITIONS, Conditions, conditions_of, has_site, read_machine
from app.operations.machine_setup.printouts import printout_guesses
from app.operations.machine_setup.renumbering import ADVICE, renumbered
from app.operations.setup.drafts import Edit
from app.operations.shutdown.studies import in_turn
from app.station.recip.unit import ReciprocatingUnit
from app.station.schema.problems import dotted
from app.web.pages.machine_setup import step_form
from app.web.pages.machine_setup.machines import beside, machine_url
from app.web.pages.setup.frame import CurrentSetup, Setup

router = APIRouter()

_TEMPLATE = "setup/machines/load_steps.html"
_USUAL_COUNT = 8


def _reciprocating(setup: Setup) -> list[str]:
    return [machine for machine, table in machines_of(setup.file).items() if type_of(table) == "reciprocating"]


def _url(setup: Setup, machine: str) -> str:
    return setup.url(f"load-steps?machine={quote(machine, safe='')}")


def _machine(setup: Setup, machine: str, steps: object = None) -> ReciprocatingUnit | None:
    station, table = setup.checked.station, machine_table(setup.file, machine)
    return read_machine(station, machine, table, steps) if station and type_of(table) == "reciprocating" else None


def _notes(setup: Setup, machine: str, actuators: Sequence[Actuator]) -> dict[str, Any]:
    return dict(setup.draft.notes.get(NOTES, {}).get(machine, {})) | step_form.posted_notes(setup, actuators)


def _movable(notes: dict[str, Any], actuators: Sequence[Actuator]) -> list[str]:
    return [each.key for each in actuators if notes.get("movable", {}).get(each.key, each.is_fitted)]


def _actuators(setup: Setup, machine: str, bare: ReciprocatingUnit) -> list[Actuator]:
    """With what the steps as written show, which may have mistakes that keep them from being read."""
    steps, found = grid.written_steps(setup.file, machine), []
    for each in actuators_of(bare.compressor):
        cells = {grid.cell_text(step, each) for step in steps} - {""}
        is_partly = bool(cells - {grid.FULLY})
        found.append(replace(each, is_fitted=each.is_fitted or bool(cells), is_stepless=each.is_stepless or is_partly))
    return found


@router.get("/setup/{draft}/load-steps")
async def load_steps_page(setup: CurrentSetup, machine: str | None = None) -> Response:
    machines = _reciprocating(setup)
    if machine not in machines:
        unfinished = (each for each in machines if setup.checked.under(("units", each, "steps")))
        unset = (each for each in machines if not setup.file.get(("units", each, "steps")))
        machine = next(unfinished, None) or next(unset, None) or next(iter(machines), None)
    tabs = [{"label": each, "url": _url(setup, each), "current": each == machine} for each in machines]
    values: dict[str, Any] = {"machine": machine, "tabs": tabs, "bare": None, "why_not": ""}
    if machine is not None:
        values |= {"here": _url(setup, machine), "machine_url": machine_url(setup, machine)}
        try:
            values |= await asyncio.to_thread(_grid, setup, machine)
        except InputError as error:
            values["why_not"] = str(error)
    return setup.render("load-steps", _TEMPLATE, **values)


def _grid(setup: Setup, machine: str) -> dict[str, Any]:
    """Blocks."""
    bare, station, running = _machine(setup, machine), setup.checked.station, setup.checked.running
    if bare is None or station is None:
        return {}
    actuators = _actuators(setup, machine, bare)
    steps = step_form.posted_steps(setup, grid.written_steps(setup.file, machine), actuators)
    unit, notes = _machine(setup, machine, steps), _notes(setup, machine, actuators)
    conditions = conditions_of(bare, notes, station, setup.display)
    in_force = running.units_of(ReciprocatingUnit).get(machine) if running else None
    proposal = step_form.proposal_of(notes, actuators)
    if proposal and proposal["settings"]:
        machine_steps = tuple(step_of(actuators, tuple(each)) for each in proposal["settings"])
        proposed = replace(bare, compressor=replace(bare.compressor, steps=machine_steps))
        proposal = proposal | _results(setup, proposed, actuators, conditions) | {"steps": machine_steps}
    return _results(setup, unit, actuators, conditions) | {
        "bare": bare,
        "actuators": actuators,
        "cells": [[grid.cell_text(step, each) for each in actuators] for step in steps],
        "shape": step_form.shape_of(steps, actuators),
        "unknown": [name for _, name in grid.unknown_names(steps, actuators)],
        "alternates": grid.alternates_with_steps(setup.file, machine),
        "printout_guesses": printout_guesses(notes),
        "condition_list": CONDITIONS,
        "conditions": conditions,
        "movable": _movable(notes, actuators),
        "count": notes.get("count") or (min(len(steps), MOST_CANDIDATES) if len(steps) > 3 else _USUAL_COUNT),
        "allow_warnings": notes.get("allow_warnings", False),
        "proposal": proposal,
        "pockets": pockets_of(setup.file, machine),
        "ends": [(dotted(each.path), each.label) for each in ends_of(setup.file, machine)],
        "volume_unit": step_form.volume_unit(setup),
        "dotted": dotted,
        "is_running": in_force is not None,
        "renumbering": renumbered(in_force.compressor, unit.compressor) if in_force and unit else [],
        "advice": ADVICE,
    }


def _results(
    setup: Setup, unit: ReciprocatingUnit | None, actuators: Sequence[Actuator], conditions: Conditions
) -> dict[str, Any]:
    """The load table or why there is none, and how each step differs from those before it."""
    found: dict[str, Any] = {"table": None, "moves": [], "repeats": [], "no_table": "Correct the marked steps."}
    if unit is None:
        return found
    settings = [setting_of(actuators, step) for step in unit.compressor.steps]
    found["moves"] = [None, *(moves_between(*pair) for pair in pairwise(settings))]
    found["repeats"] = [settings.index(each) + 1 for each in settings]
    if not has_site(setup.checked):
        return found | {"no_table": "Complete the site and the gas first."}
    if not conditions.is_whole:
        return found | {"no_table": "Give the pressures, the suction temperature and the speed."}
    given: dict[str, Any] = conditions.si
    try:
        table = unit.load_table(**given)
    except (InputError, NoSolutionError) as error:
        return found | {"no_table": str(error)}
    solved = [step for step in table.steps if step.solved]
    shared = [each for step in solved[:1] for each in step.warnings if all(each in other.warnings for other in solved)]
    return found | {"table": table, "shared": shared, "gravity": unit.gas.specific_gravity}


@router.post("/setup/{draft}/load-steps")
async def save_load_steps(setup: CurrentSetup, machine: str) -> Response:
    show, do = partial(load_steps_page, machine=machine), setup.typed("do").partition(" ")[0]
    try:
        if (bare := _machine(setup, machine)) is None:
            raise InputError(f"Correct machine {machine} first.")
        actuators = _actuators(setup, machine, bare)
        proposal = await _propose(setup, machine, bare, actuators) if do == "propose" else None
    except (InputError, RefusedError) as refusal:
        return await show(await setup.refused(refusal))

    def change(edit: Edit) -> None:
        step_form.change_steps(edit, setup, machine, actuators)
        if proposal:
            notes_of(edit, machine)["proposal"] = proposal

    machines = _reciprocating(setup)
    unset = (each for each in machines[machines.index(machine) + 1 :] if not setup.file.get(("units", each, "steps")))
    return await setup.save(change, show, _url(setup, machine), next((_url(setup, each) for each in unset), None))


async def _propose(
    setup: Setup, machine: str, bare: ReciprocatingUnit, actuators: Sequence[Actuator]
) -> dict[str, Any]:
    notes, station = _notes(setup, machine, actuators), setup.checked.station
    if station is None or not has_site(setup.checked):
        raise InputError("Complete the site and the gas first.")
    conditions = conditions_of(bare, notes, station, setup.display)
    errors = {each.name: f"Give the {each.label.lower()}." for each in CONDITIONS[:4] if each.name not in conditions.si}
    errors |= conditions.errors
    if notes.get("count", "") not in map(str, range(2, MOST_CANDIDATES + 1)):
        errors["count"] = f"Ask for 2 to {MOST_CANDIDATES} steps."
    if errors:
        raise FormError(errors)
    count, allowed = int(notes["count"]), notes["allow_warnings"]
    work = partial(candidate_steps, bare, conditions.si, _movable(notes, actuators), count, allow_warnings=allowed)
    with beside("movable"):
        found = await in_turn(setup.site, work)
    return {
        "actuators": step_form.columns_of(actuators),
        "settings": [list(each) for each in found.settings],
        "asked": count,
        "combinations": found.combinations,
        "evaluated": found.evaluated,
        "left_out": [list(each) for each in found.left_out],
    }
