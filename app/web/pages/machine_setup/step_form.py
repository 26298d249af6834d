"""What the form of the load steps posts, and what each of its buttons does to the draft."""

from collections.abc import Sequence
from typing import Any

from app.errors import InputError
from app.operations.machine_setup import grid
from app.operations.machine_setup.actuators import Actuator
from app.operations.machine_setup.forms import VOLUME, FormError
from app.operations.machine_setup.machine_edits import notes_of
from app.operations.machine_setup.pockets import add_pocket, ends_of, pockets_of, remove_pocket
from app.operations.machine_setup.preview import CONDITIONS, basis_of, with_unit
from app.operations.machine_setup.step_list import Entry
from app.operations.setup.drafts import Edit
from app.station.measures.quantities import Basis, to_si
from app.station.schema.problems import dotted
from app.web.pages.machine_setup.machines import beside
from app.web.pages.setup.frame import Setup

_LONGEST_NAME = 40


def shape_of(steps: Sequence[grid.WrittenStep], actuators: Sequence[Actuator]) -> str:
    """A form's cells are read only into a grid of the same shape, since a box that is not ticked is not posted."""
    return " ".join([str(len(steps)), *(each.key for each in actuators)])


def posted_steps(setup: Setup, steps: list[grid.WrittenStep], actuators: Sequence[Actuator]) -> list[grid.WrittenStep]:
    if setup.typed("shape") != shape_of(steps, actuators):
        return steps
    posted = []
    for row, step in enumerate(steps, 1):
        for column, actuator in enumerate(actuators):
            step = grid.with_cell(step, actuator, with_unit(setup.typed(f"cell.{row}.{column}"), ""))
        posted.append(step)
    return posted


def posted_notes(setup: Setup, actuators: Sequence[Actuator]) -> dict[str, Any]:
    if "shape" not in setup.form:
        return {}
    ticked = {each.key for each in actuators if f"movable.{each.key}" in setup.form}
    return {
        "typed_conditions": {
            name: with_unit(setup.typed(name), setup.typed(f"unit.{name}", setup.display.unit(kind))[:10])
            for name, _, kind in CONDITIONS
        },
        "movable": {each.key: each.key in ticked for each in actuators if (each.key in ticked) != each.is_fitted},
        "count": setup.typed("count").strip()[:10],
        "allow_warnings": "allow_warnings" in setup.form,
    }


def change_steps(edit: Edit, setup: Setup, machine: str, actuators: Sequence[Actuator]) -> None:
    """Save the grid and the conditions, then do what the button says."""
    file, notes = edit.file, notes_of(edit, machine)
    grid.set_steps(file, machine, posted_steps(setup, grid.written_steps(file, machine), actuators))
    notes.update(posted_notes(setup, actuators))
    steps = grid.written_steps(file, machine)
    do, _, what = setup.typed("do").partition(" ")
    if do in ("up", "down", "copy", "remove"):
        grid.rearrange_steps(file, machine, _rearranged(steps, do, what))
    elif do == "add":
        grid.rearrange_steps(file, machine, [*range(len(steps)), steps[-1]])
    elif do == "forget":
        grid.forget(file, machine, grid.unknown_names(steps, actuators))
    elif do == "use":
        if (proposal := proposal_of(notes, actuators)) is None:
            raise InputError("The machine has changed since these steps were proposed. Propose them again.")
        grid.replace_steps(file, machine, actuators, [tuple(each) for each in proposal["settings"]])
    elif do == "add-pocket":
        _add_pocket(edit, setup, machine)
    elif do == "remove-pocket":
        for pocket in [each for each in pockets_of(file, machine) if dotted(each.path) == what]:
            remove_pocket(file, machine, pocket)
    elif "continue" in setup.form and not file.get(("units", machine, "steps")):
        grid.rearrange_steps(file, machine, [0])
    if do in ("use", "discard"):
        notes.pop("proposal", None)


def proposal_of(notes: dict[str, Any], actuators: Sequence[Actuator]) -> dict[str, Any] | None:
    """Candidates that wait to be used, unless the machine's pockets or ends have changed since."""
    proposal: dict[str, Any] | None = notes.get("proposal")
    return proposal if proposal and proposal["actuators"] == columns_of(actuators) else None


def columns_of(actuators: Sequence[Actuator]) -> list[list[object]]:
    return [[each.key, each.rest] for each in actuators]


def _rearranged(steps: Sequence[grid.WrittenStep], do: str, number: str) -> list[Entry]:
    entries: list[Entry] = list(range(len(steps)))
    if number not in map(str, range(1, len(steps) + 1)):
        raise InputError(f"There is no step {number[:10]}.")
    index = int(number) - 1
    if do == "copy":
        entries.insert(index + 1, steps[index])
    elif do == "remove":
        del entries[index]
    else:
        entries.insert(max(index + (1 if do == "down" else -1), 0), entries.pop(index))
    return entries


def volume_unit(setup: Setup) -> str:
    return VOLUME[setup.display.system != "us"]


def _add_pocket(edit: Edit, setup: Setup, machine: str) -> None:
    name = with_unit(setup.typed("pocket.name"), "").strip()
    volume = with_unit(setup.typed("pocket.volume"), volume_unit(setup))
    position = with_unit(setup.typed("pocket.position"), "%")
    end = next((each for each in ends_of(edit.file, machine) if dotted(each.path) == setup.typed("pocket.end")), None)
    basis = basis_of(setup.checked.station) if setup.checked.station else Basis()
    errors = {} if 0 < len(name) <= _LONGEST_NAME else {"pocket.name": f"Give a name of up to {_LONGEST_NAME} signs."}
    if end is None:
        errors["pocket.end"] = "Choose the end that the pocket is on."
    try:
        if not volume or to_si(volume, "volume", basis) <= 0:
            errors["pocket.volume"] = "Give a volume above zero."
    except InputError as error:
        errors["pocket.volume"] = str(error)
    try:
        if position and not 0 <= to_si(position, "percent", basis) <= 1:
            errors["pocket.position"] = "Give 0 to 100 %, or leave this empty."
    except InputError as error:
        errors["pocket.position"] = str(error)
    if errors or end is None:
        raise FormError(errors)
    with beside("pocket.name"):
        add_pocket(edit.file, end, name, volume, position)
