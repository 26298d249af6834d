"""One machine's form, with what is not checked and the printout that it came from."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from fastapi import APIRouter, Response

from app.errors import InputError
from app.operations.machine_setup import machine_edits as edits
from app.operations.machine_setup.forms import Group, drop_empty_tables, machine_groups
from app.operations.machine_setup.missing_data import in_form_words, not_checked
from app.operations.machine_setup.preview import has_site
from app.operations.machine_setup.printouts import SITE_KEYS, site_differences
from app.operations.setup.drafts import Edit
from app.operations.setup.fields import fill
from app.station.schema.problems import dotted
from app.web.pages.machine_setup.machines import KINDS, beside, machine_url, own_problems
from app.web.pages.setup.frame import CurrentSetup, Setup

router = APIRouter()


@router.get("/setup/{draft}/machines/{machine}")
async def machine_page(setup: CurrentSetup, machine: str) -> Response:
    if setup.file.syntax_error:
        return setup.render("machines", "setup/frame.html")
    table, own = edits.machine_table(setup.file, machine), own_problems(setup, machine)
    worded = [
        replace(each, message=in_form_words(each.message)) if each in own else each for each in setup.checked.problems
    ]
    setup = replace(setup, checked=replace(setup.checked, problems=tuple(worded)))
    setup.shows([each for each in worded if not each.is_under(("units", machine))])
    groups, station = machine_groups(setup.file, machine), setup.checked.station
    unit = station.units.get(machine) if station else None
    printout = setup.draft.notes.get(edits.NOTES, {}).get(machine, {}).get("printout")
    is_compared = printout and station and has_site(setup.checked)
    running = setup.checked.running
    return setup.render(
        "machines",
        "setup/machines/machine.html",
        machine=machine,
        here=machine_url(setup, machine),
        kind=edits.type_of(table),
        kinds=KINDS,
        keys=table,
        groups=groups,
        model=unit,
        gaps=not_checked(unit, setup.file, groups) if unit else [],
        printout=printout,
        differences=site_differences(printout, station, setup.display) if station and is_compared else [],
        in_form_words=in_form_words,
        dotted=dotted,
        copy_id=edits.free_id(setup.file, machine),
        is_running=running is not None and machine in running.units,
    )


@router.post("/setup/{draft}/machines/{machine}")
async def save_machine(setup: CurrentSetup, machine: str) -> Response:
    """A button named `do` saves the fields too."""
    do, _, part = setup.typed("do").partition(" ")
    new_id = setup.typed(f"{do}.id").strip()

    def change(edit: Edit) -> None:
        groups = machine_groups(edit.file, machine)
        fill(edit.file, [each for group in groups for each in group.all_fields()], setup.form)
        drop_empty_tables(edit.file, machine, groups)
        if do in ("copy", "rename"):
            with beside(f"{do}.id"):
                (edits.copy_machine if do == "copy" else edits.rename_machine)(edit, machine, new_id)
        elif do:
            if (action := _actions(edit, machine, groups).get((do, part))) is None:
                raise InputError("That part of the machine is no longer there. Load the page again.")
            action()

    return await setup.save(change, partial(machine_page, machine=machine), _then(setup, machine, do, new_id))


def _then(setup: Setup, machine: str, do: str, new_id: str) -> str:
    if do == "remove-machine":
        return setup.url("machines")
    return machine_url(setup, new_id if do in ("copy", "rename") else machine)


def _actions(edit: Edit, machine: str, groups: list[Group]) -> dict[tuple[str, str], Callable[[], None]]:
    """By the two words of a button's value."""
    file = edit.file
    found: dict[tuple[str, str], Callable[[], None]] = {
        ("remove-machine", ""): partial(edits.remove_machine, edit, machine),
        ("add-stage", ""): partial(edits.add_stage, file, machine),
    }
    for index, stage in enumerate(group for group in groups if group.path[2:3] == ("stages",)):
        found["add-cylinder", dotted(stage.path)] = partial(edits.add_cylinder, file, machine, index)
        for part in (stage, *stage.parts, *(end for cylinder in stage.parts for end in cylinder.parts)):
            found["remove", dotted(part.path)] = partial(file.remove, part.path)
    if printout := edit.notes.get(edits.NOTES, {}).get(machine, {}).get("printout"):
        found |= {("take", key): partial(file.set, (key,), printout["site"][key]) for key in SITE_KEYS}
    return found
