"""A centrifugal machine's map: its files, what they leave open, and the curves as they were read."""

import asyncio
from functools import partial

from fastapi import APIRouter, Response

from app.errors import NotFoundError
from app.operations.centrifugal.maps_as_read import unit_maps
from app.operations.machine_setup.machine_edits import drop_unnamed, machine_table, tables_at, tables_named, type_of
from app.operations.machine_setup.map_files import MapSource, change_sources, columns_of, sheets_of, sources_of
from app.operations.machine_setup.map_form import map_fields, questions, without_questions
from app.operations.machine_setup.preview import has_site
from app.operations.setup.drafts import Edit
from app.operations.setup.fields import Field, fill
from app.station.centrifugal.unit import CentrifugalUnit
from app.station.schema.problems import KeyPath
from app.web.api.admin.ariel_import import MOST_BODY_BYTES
from app.web.figures.map_curves import map_as_read
from app.web.pages.machine_setup.machines import machine_url, map_uploads, own_problems
from app.web.pages.setup.frame import CurrentSetup, Setup

router = APIRouter()


def _map_path(setup: Setup, machine: str, section: int) -> KeyPath:
    is_centrifugal = type_of(machine_table(setup.file, machine)) == "centrifugal"
    sections = tables_at(setup.file, ("units", machine, "sections"))
    if not is_centrifugal or not 1 <= section <= max(len(sections), 1):
        raise NotFoundError(f"Machine {machine} has no such map.")
    return ("units", machine, "sections", section - 1, "map") if sections else ("units", machine, "map")


def _fields(setup: Setup, path: KeyPath) -> list[Field]:
    """Blocks."""
    return map_fields(setup.file, path, columns_of(setup.file, path, setup.draft.tables), setup.checked.under(path))


@router.get("/setup/{draft}/machines/{machine}/map")
async def map_page(setup: CurrentSetup, machine: str, section: int = 1) -> Response:
    if setup.file.syntax_error:
        return setup.render("machines", "setup/frame.html")
    path, station = _map_path(setup, machine, section), setup.checked.station
    fields, sources = await asyncio.to_thread(_fields, setup, path), sources_of(setup.file, path)
    sheets = await asyncio.to_thread(lambda: [sheets_of(each, setup.draft.tables) for each in sources])
    problems = setup.checked.under(path)
    others = [each for each in own_problems(setup, machine) if each not in problems]
    setup.shows([each for each in setup.checked.problems if each not in others])
    unit = station.units.get(machine) if station else None
    maps = unit_maps(unit) if isinstance(unit, CentrifugalUnit) and not problems else []
    asked = questions(path, fields, problems)
    return setup.render(
        "machines",
        "setup/machines/map.html",
        machine=machine,
        here=machine_url(setup, machine),
        section=section,
        section_count=len(tables_at(setup.file, ("units", machine, "sections"))),
        sources=list(zip(sources, sheets, strict=True)),
        asked=asked,
        fields=without_questions(fields, asked),
        review={"maps": maps[section - 1 : section]},
        map_figure=map_as_read,
        has_site=has_site(setup.checked),
        most_bytes=MOST_BODY_BYTES,
    )


@router.post("/setup/{draft}/machines/{machine}/map", max_body_size=MOST_BODY_BYTES)
async def save_map(setup: CurrentSetup, machine: str, section: int = 1) -> Response:
    path, files = _map_path(setup, machine, section), await map_uploads(setup)

    def change(edit: Edit) -> None:
        if setup.typed("do") == "remove":
            named = tables_named(edit.file.data, edit)
            edit.file.remove(path)
            return drop_unnamed(edit, named)
        fill(edit.file, _fields(setup, path), setup.form)
        chosen = {
            old.role.name: MapSource(
                old.role,
                setup.typed(f"holds.{old.role.name}", old.key),
                setup.typed(f"table.{old.role.name}", old.table),
                setup.typed(f"sheet.{old.role.name}", old.sheet),
            )
            for old in sources_of(edit.file, path)
        }
        change_sources(edit, path, chosen, files)
        for table in (*((*path, key) for key in ("gas", "columns", "select")), path):
            if edit.file.get(table) == {}:
                edit.file.remove(table)
        return None

    then = machine_url(setup, machine) if "onward" in setup.form else None
    return await setup.save(change, partial(map_page, machine=machine, section=section), then)
