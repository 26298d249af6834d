"""The set-up's step for the link to a PLC: its form, its test, and the certificates at both ends."""

import asyncio
from dataclasses import replace
from urllib.parse import urlencode

from fastapi import APIRouter, Response
from starlette.datastructures import FormData

from app.errors import CrossheadError, ForbiddenError, InputError
from app.links.certificates.passwords import password_of
from app.operations.commands.actors import Right
from app.operations.setup.checking import check
from app.operations.setup.drafts import Edit
from app.operations.wiring.link_form import SECURITIES, fill_link, link_fields, remove_link, set_password, shown_link
from app.operations.wiring.link_trial import LinkTrial, try_link
from app.operations.wiring.permission import ask_to_connect, is_in_force, require_may_connect
from app.station.links.link import Link
from app.station.links.protocols import PROTOCOLS
from app.web.pages.setup.frame import CurrentSetup, Setup

router = APIRouter()


def link_ids(setup: Setup) -> list[str]:
    links = setup.file.get(("links",), {})
    return list(links) if isinstance(links, dict) else []


def sound_link(setup: Setup, link_id: str) -> Link:
    station = setup.checked.station
    if station is None or link_id not in station.links or setup.checked.under(("links", link_id)):
        raise InputError("Fill in the PLC link first, and correct its errors.")
    return station.links[link_id]


def _chosen(setup: Setup) -> str:
    return setup.request.query_params.get("link", "").strip()[:64] or next(iter(link_ids(setup)), "plc")


def _address(setup: Setup, **query: str) -> str:
    return f"{setup.url('link')}?{urlencode({'link': _chosen(setup), **query})}"


@router.get("/setup/{draft}/link")
async def link_page(setup: CurrentSetup) -> Response:
    link_id, trial, station = _chosen(setup), None, setup.checked.station
    link = station.links.get(link_id) if station else None
    if "test" in setup.request.query_params and setup.request.method == "GET":
        try:
            await require_may_connect(setup.site, setup.actor, sound_link(setup, link_id))
            trial = await try_link(sound_link(setup, link_id), setup.site.data_dir)
        except CrossheadError as error:
            trial = LinkTrial(cause=str(error))
    running = setup.checked.running
    return setup.render(
        "link",
        "wiring/link.html",
        link_id=link_id,
        link_ids=link_ids(setup),
        link=link,
        address=_address(setup),
        shown={name: setup.typed(name, value) for name, value in shown_link(setup.file, link_id).items()},
        fields=link_fields(link_id),
        protocols=PROTOCOLS,
        securities=SECURITIES,
        password_state=await asyncio.to_thread(_password_state, setup, link) if link else "",
        may_test=setup.actor.may(Right.ADMINISTER) or (link and is_in_force(setup.site, setup.actor, link)),
        writes=setup.file.get(("links", link_id, "write")) is True,
        was_writing=bool(running and link_id in running.links and running.links[link_id].write),
        trial=trial,
    )


def _password_state(setup: Setup, link: Link) -> str:
    if link.password_env or link.password_file:
        return f"It comes from {link.password_env or 'a file'} now. Type one to replace that"
    try:
        return "One is kept. Type another to replace it" if password_of(link, setup.site.data_dir / "pki") else ""
    except CrossheadError:
        return "Type it again: none is kept for this address and user"


@router.post("/setup/{draft}/link")
async def save_link(setup: CurrentSetup) -> Response:
    link_id, action = _chosen(setup), str(setup.form.get("action", ""))
    password = "" if setup.is_autosave else setup.typed("password")

    def change(edit: Edit) -> None:
        if action == "remove":
            return remove_link(edit.file, link_id)
        fill_link(edit.file, link_id, setup.form)
        for key, path in (("namespace", ("namespace",)), ("heartbeat", ("heartbeat", "node"))):
            if used := setup.form.get(f"use_{key}"):
                edit.file.set(("links", link_id, *path), str(used))
        if password and shown_link(edit.file, link_id)["protocol"] == "opc.tcp":
            if not setup.actor.may(Right.ADMINISTER):
                raise InputError("Only an admin can give a link its password.")
            set_password(edit.file, link_id, password, setup.site.data_dir)
        return None

    is_test = action == "test" or "use_namespace" in setup.form or "use_heartbeat" in setup.form
    then = setup.url("link") if action == "remove" else _address(setup, test="1") if is_test else None
    answer = await setup.save(change, link_page, then)
    if action == "test" and answer.status_code == 303:
        saved = replace(setup, checked=await check(setup.site, await setup.drafts.get(setup.draft.id)), form=FormData())
        try:
            link, (drafted, running) = sound_link(saved, link_id), (saved.checked.station, saved.checked.running)
            assert drafted is not None
            await ask_to_connect(setup.site, setup.actor, drafted, running, link)
        except (InputError, ForbiddenError) as refusal:
            return await link_page(replace(saved, refusal=refusal))
    return answer
