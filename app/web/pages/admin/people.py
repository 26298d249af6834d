"""People, tokens and the audit trail."""

import asyncio
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Request, Response

from app.operations.commands.actors import Right, Role
from app.operations.commissioning.retirement import list_entries
from app.operations.people import accounts, tokens
from app.operations.people.audit_search import find_audit_entries
from app.operations.people.credentials import MAX_PASSWORD_LENGTH, MIN_PASSWORD_LENGTH
from app.operations.people.sign_on.signed_on import list_signed_on
from app.operations.runtime.site import Site
from app.web.api.admin.audit import AuditQuery
from app.web.auth.access import Admin, Viewer
from app.web.rendering.contributions import NavEntry
from app.web.rendering.navigation import NavLink
from app.web.rendering.templates import render
from app.web.routing.dependencies import CurrentSignOn, CurrentSite

router = APIRouter()

contributions = [
    NavEntry("People", "/people", Right.ADMINISTER, place="menu", order=20),
    NavEntry("Tokens", "/tokens", Right.ADMINISTER, place="menu", order=21),
    NavEntry("Audit trail", "/audit", place="menu", order=22),
]


@router.get("/people")
async def people_page(
    request: Request, actor: Admin, site: CurrentSite, sign_on: CurrentSignOn, name: str = ""
) -> Response:
    people = await asyncio.to_thread(accounts.list_people, site.database)
    known = {entry.id for entry in await asyncio.to_thread(list_entries, site, actor)}
    return render(
        request,
        "admin/people.html",
        people=people,
        sign_on=sign_on,
        signed_on=await asyncio.to_thread(list_signed_on, site.database, sign_on),
        unknown_stations=sign_on.stations_not_in(known) if sign_on else {},
        chosen=next((person for person in people if person.name == name), None),
        password_lengths=(MIN_PASSWORD_LENGTH, MAX_PASSWORD_LENGTH),
        **_frame_values(request, site),
    )


@router.get("/tokens")
async def tokens_page(request: Request, _: Admin, site: CurrentSite) -> Response:
    found = [(token, tokens.token_state(token)) for token in await asyncio.to_thread(tokens.list_tokens, site.database)]
    listed = sorted(found, key=lambda pair: (pair[1] == "active", pair[0].created_at), reverse=True)
    return render(
        request, "admin/tokens.html", tokens=listed, most_days=tokens.MAX_LIFETIME_DAYS, **_frame_values(request, site)
    )


@router.get("/audit")
async def audit_page(
    request: Request, reader: Viewer, site: CurrentSite, query: Annotated[AuditQuery, Query()]
) -> Response:
    entries, next_before = await asyncio.to_thread(
        find_audit_entries, site.database, reader, query.wanted(), limit=query.limit, before=query.before
    )
    filters = query.model_dump(mode="json", exclude_defaults=True, exclude={"before"})
    return render(
        request,
        "admin/audit.html",
        entries=entries,
        query=query,
        filters=urlencode(filters),
        next_before=next_before,
        **_frame_values(request, site),
    )


def _frame_values(request: Request, site: Site) -> dict[str, Any]:
    actor = request.state.actor
    return {
        "tabs": [
            NavLink(entry.label, entry.path, entry.path == request.url.path)
            for entry in contributions
            if actor.may(entry.right)
        ],
        "roles": [(role.value, role.capitalize()) for role in Role],
        "station_names": {each.id: each.name for each in site.stations.values() if actor.reaches(each.id)},
    }
