"""The draft's machines, and the three ways to add one."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from urllib.parse import quote

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse
from starlette.datastructures import UploadFile

from app.errors import InputError, NoSolutionError, RefusedError
from app.operations.machine_setup.forms import FormError
from app.operations.machine_setup.machine_edits import add_machine, check_free, free_id, machines_of, type_of
from app.operations.machine_setup.map_files import RISE, ROLES, change_sources
from app.operations.machine_setup.printouts import add_printout
from app.operations.setup.drafts import Edit
from app.operations.setup.steps import step_of
from app.operations.shutdown.studies import in_turn
from app.station.ariel.importing import MOST_CASES, import_printouts
from app.station.ariel.pdf_lines import MAX_PAGES
from app.station.schema.problems import Problem
from app.web.api.admin.ariel_import import MOST_BODY_BYTES
from app.web.auth.access import Engineer
from app.web.pages.setup.frame import CurrentSetup, Setup

router = APIRouter()

KINDS = {"reciprocating": "Reciprocating", "centrifugal": "Centrifugal", "guide_vane": "Guide-vane air compressor"}


def machine_url(setup: Setup, machine: str) -> str:
    return setup.url(f"machines/{quote(machine, safe='')}")


def own_problems(setup: Setup, machine: str) -> list[Problem]:
    """Not those of its steps and tags, which have pages of their own."""
    return [each for each in setup.checked.under(("units", machine)) if step_of(each).key == "machines"]


@contextmanager
def beside(name: str) -> Iterator[None]:
    """A refusal inside the block is shown at the input of this name."""
    try:
        yield
    except FormError:
        raise
    except (InputError, NoSolutionError) as error:
        raise FormError({name: str(error)}) from None


async def uploads(setup: Setup, name: str) -> list[tuple[str, bytes]]:
    files = [each for each in setup.form.getlist(name) if isinstance(each, UploadFile) and each.filename]
    return [(each.filename or "", await each.read()) for each in files]


async def map_uploads(setup: Setup) -> dict[str, tuple[str, bytes]]:
    return {role.name: found[0] for role in ROLES if (found := await uploads(setup, f"upload.{role.name}"))}


@router.get("/import")
async def import_page(_: Engineer) -> Response:
    """For bookmarks: printouts are imported in the set-up."""
    return RedirectResponse("/setup", 303)


@router.get("/setup/{draft}/machines")
async def machines_page(setup: CurrentSetup) -> Response:
    read = setup.checked.station.units if setup.checked.station else {}
    rows = [
        {
            "id": machine,
            "url": machine_url(setup, machine),
            "name": table.get("name", ""),
            "kind": KINDS.get(type_of(table), "Unknown"),
            "problems": setup.shows(own_problems(setup, machine)),
            "unit": read.get(machine),
        }
        for machine, table in machines_of(setup.file).items()
    ]
    ids = {stem: free_id(setup.file, stem) for stem in "UC"}
    return setup.render(
        "machines", "setup/machines/list.html", rows=rows, ids=ids, roles=ROLES, most_bytes=MOST_BODY_BYTES
    )


@router.post("/setup/{draft}/machines", max_body_size=MOST_BODY_BYTES)
async def add_a_machine(setup: CurrentSetup) -> Response:
    source = setup.typed("source") if setup.typed("source") in ("printout", "map") else "form"
    machine = setup.typed(f"{source}.id").strip()
    try:
        with beside(f"{source}.id"):
            check_free(setup.file, machine)
        if source == "printout":
            return await _add_from_printout(setup, machine)
    except (InputError, RefusedError) as refusal:
        return await machines_page(await setup.refused(refusal))
    files = await map_uploads(setup)

    def add(edit: Edit) -> None:
        is_centrifugal = source == "map" or setup.typed("form.kind") == "centrifugal"
        add_machine(edit, machine, "centrifugal" if is_centrifugal else "reciprocating")
        if source == "map":
            with beside(f"upload.{RISE.name}"):
                if RISE.name not in files:
                    raise InputError("Choose the file with the head curves.")
                change_sources(edit, ("units", machine, "map"), {}, files)

    return await setup.save(add, machines_page, machine_url(setup, machine) + ("/map" if source == "map" else ""))


async def _add_from_printout(setup: Setup, machine: str) -> Response:
    page = setup.typed("printout.page").strip()
    if page and not (re.fullmatch("[0-9]{1,3}", page) and 1 <= int(page) <= MAX_PAGES):
        raise FormError({"printout.page": f"Give a page from 1 to {MAX_PAGES}, or leave this empty."})
    with beside("printout.files"):
        work = partial(
            import_printouts,
            (await uploads(setup, "printout.files"))[: MOST_CASES + 1],
            unit_id=machine,
            page=int(page) if page else None,
            calibrate="printout.calibrate" in setup.form,
            estimate_masses="printout.estimate_masses" in setup.form,
        )
        imported = await in_turn(setup.site, work)
    return await setup.save(lambda edit: add_printout(edit, imported), machines_page, machine_url(setup, machine))
