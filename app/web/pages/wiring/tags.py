"""The set-up's step for a unit's tags: picked from the PLC or suggested by name, with their live values."""

from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Response

from app.errors import CrossheadError, InputError, NotFoundError
from app.links.inspection import MOST_NODES
from app.operations.commissioning.browser import browse_link
from app.operations.commissioning.link_inspection import inspecting
from app.operations.commissioning.printable import printable
from app.operations.setup.drafts import Edit
from app.operations.setup.fields import fill
from app.operations.wiring import roles as unit_roles
from app.operations.wiring.link_form import REGISTER_TYPES, byte_order_field
from app.operations.wiring.live_tags import live_tags
from app.operations.wiring.permission import require_may_connect
from app.operations.wiring.registers import read_registers
from app.operations.wiring.second_connection import beside_the_scan
from app.operations.wiring.suggestions import Suggestion, for_each_step, suggest_tags
from app.operations.wiring.tag_form import SCALING_KEYS, fill_tags, row_of
from app.station.links.link import Link
from app.station.links.protocols import PROTOCOLS
from app.station.links.tag_keys import TagRole
from app.station.unit import Unit
from app.web.pages.setup.frame import CurrentSetup, Setup
from app.web.pages.wiring.link import link_ids, sound_link
from app.web.pages.wiring.parts import part
from app.web.routing.fields import Text

router = APIRouter()

_TAGS_A_PAGE = 100


def _units(setup: Setup) -> dict[str, Unit]:
    return dict(setup.checked.station.units) if setup.checked.station else {}


def _unit(setup: Setup) -> Unit:
    units = _units(setup)
    if unit := units.get(setup.request.query_params.get("machine") or next(iter(units), "")):
        return unit
    raise NotFoundError("The draft has no such machine, or the machine has errors. See to it under Machines.")


def _link_id(setup: Setup, unit: Unit) -> str:
    """That of the unit's tags; until it has any, the one that the address names, or the first."""
    named = (unit.tags.link, setup.request.query_params.get("link"), *link_ids(setup))
    return next((each for each in named if each in link_ids(setup)), None) or ""


def _role(unit: Unit, name: str) -> TagRole:
    if role := unit_roles.roles_of(unit).get(name):
        return role
    raise NotFoundError(f"{unit.name} has no tag role {printable(name)}.")


async def _open_link(setup: Setup, unit: Unit) -> Link:
    link = sound_link(setup, _link_id(setup, unit))
    await require_may_connect(setup.site, setup.actor, link)
    return link


@router.get("/setup/{draft}/tags")
async def tags_page(setup: CurrentSetup) -> Response:
    units, query = _units(setup), setup.request.query_params
    if not units or not link_ids(setup) or query.get("machine", next(iter(units))) not in units:
        return setup.render("tags", "wiring/tags.html", machine=None, machines=units, link_ids=link_ids(setup))
    unit = _unit(setup)
    roles, link_id, path = unit_roles.roles_of(unit), _link_id(setup, unit), ("units", unit.id, "tags")
    url = str(setup.file.get(("links", link_id, "url"), ""))
    has_names = getattr(PROTOCOLS.get(url.partition("://")[0]), "has_types", True)
    suggestions: dict[str, list[Suggestion]] | None = None
    is_cut, cause = False, ""
    if has_names and setup.request.method == "GET" and ("suggest" in query or not unit.tags.link):
        try:
            async with inspecting(await _open_link(setup, unit), setup.site.data_dir, [], keep=True) as plc:
                others, steps = units.keys() - {unit.id}, unit_roles.steps_of(unit)
                suggestions, is_cut = await suggest_tags(plc, roles, unit.id, others, steps, setup.display.system)
        except CrossheadError as error:
            cause = str(error)
    asked_for = {*query.getlist("role"), *(suggestions or ())}
    rows = {
        name: row_of(setup.file.get((*path, name)))
        for name, role in roles.items()
        if unit_roles.is_usual(name, role) or name in asked_for or setup.file.get((*path, name))
    }
    return setup.render(
        "tags",
        "wiring/tags.html",
        machine=unit,
        machines=units,
        link_id=link_id,
        link_ids=link_ids(setup),
        link_choices=[(each, each) for each in link_ids(setup)],
        query=urlencode({"machine": unit.id, "link": link_id}),
        has_names=has_names,
        roles=roles,
        rows=rows,
        about=unit_roles,
        scaling_keys=SCALING_KEYS,
        register_types=REGISTER_TYPES,
        byte_order=byte_order_field(link_id),
        suggestions=suggestions,
        is_cut=is_cut,
        cause=cause,
    )


@router.post("/setup/{draft}/tags")
async def save_tags(setup: CurrentSetup) -> Response:
    unit, action = _unit(setup), setup.form.get("action")
    link_id, roles = str(setup.form.get("link") or _link_id(setup, unit)), unit_roles.roles_of(unit)

    def change(edit: Edit) -> None:
        if edit.file.get(("links", link_id)) is None:
            raise InputError(f"The draft has no link {printable(link_id)}. Add it under PLC link.")
        fill_tags(edit.file, unit.id, link_id, roles, setup.form)
        fill(edit.file, [byte_order_field(_link_id(setup, unit))], setup.form)

    query: dict[str, Any] = {"machine": unit.id, "link": link_id}
    if action == "suggest":
        query["suggest"] = 1
    elif action == "add":
        open_rows = [
            name for name in roles if f"{name}.node" in setup.form and not unit_roles.is_usual(name, roles[name])
        ]
        query["role"] = [*open_rows, str(setup.form.get("role", ""))]
    ids = list(_units(setup))
    untagged = (each for each in ids[ids.index(unit.id) + 1 :] if not setup.file.get(("units", each, "tags")))
    rest = next((f"{setup.url('tags')}?{urlencode({'machine': each})}" for each in untagged), None)
    return await setup.save(change, tags_page, f"{setup.url('tags')}?{urlencode(query, doseq=True)}", rest)


@router.get("/setup/{draft}/tags/values")
async def tag_values(setup: CurrentSetup) -> Response:
    values, cause = {}, ""
    try:
        if (unit := _unit(setup)).tags.link:
            async with beside_the_scan(setup.site, link := await _open_link(setup, unit)):
                values = await live_tags(unit, link, setup.site.data_dir, _units(setup))
    except CrossheadError as error:
        cause = str(error)
    return part(setup, "wiring/tag_values.html", values=values, cause=cause)


@router.get("/setup/{draft}/tags/browser")
async def tag_browser(
    setup: CurrentSetup,
    role: Text,
    node: Annotated[list[Text], Query(max_length=20)] = [],  # noqa: B006 (FastAPI copies it)
    find: Annotated[str, Query(max_length=200)] = "",
    register_type: Annotated[str, Query(max_length=10)] = "",
    offset: Annotated[int, Query(ge=0, le=MOST_NODES)] = 0,
) -> Response:
    """`node` is given once for each folder on the way down. On Modbus, `find` is the register to start from."""
    unit = _unit(setup)
    base = {"machine": unit.id, "link": _link_id(setup, unit), "role": role}
    values: dict[str, Any] = {"base": base, "nodes": node, "find": find, "offset": offset, "page_size": _TAGS_A_PAGE}
    values["address"] = lambda **query: f"{setup.url('tags')}/browser?{urlencode(base | query, doseq=True)}"
    values["per_step"] = per_step = _role(unit, role).per_step
    values["as_node"] = for_each_step if per_step else str
    try:
        link, data_dir = await _open_link(setup, unit), setup.site.data_dir
        if PROTOCOLS[link.scheme].has_types:
            start, words = node[-1] if node else None, find.strip() or None
            values["listing"] = await browse_link(
                link, data_dir, start, words, offset=offset, limit=_TAGS_A_PAGE, keep=True
            )
        else:
            values["find"] = first = find.strip() or ("7001" if link.enron else "40001")
            values |= {"link": link, "register_types": REGISTER_TYPES, "register_type": register_type}
            async with beside_the_scan(setup.site, link):
                values["registers"] = await read_registers(link, data_dir, first, register_type or None)
    except CrossheadError as error:
        values["cause"] = str(error)
    return part(setup, "wiring/browser.html", **values)


@router.get("/setup/{draft}/tags/unit")
async def unit_of_tag(setup: CurrentSetup, role: Text, node: Text, name: Text) -> dict[str, str]:
    """The unit to offer for a tag that was just picked."""
    unit, stated = _unit(setup), ""
    link = await _open_link(setup, unit)
    if PROTOCOLS[link.scheme].has_types:
        async with inspecting(link, setup.site.data_dir, [], keep=True) as plc:
            stated = printable((await plc.units([node])).get(node, ""))
    offered, note = unit_roles.unit_for(_role(unit, role), stated, name, setup.display.system)
    return {"unit": offered, "note": note}
