"""See who is signed in by company sign-on, and sign one of them out."""

import asyncio
from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Path
from pydantic import BaseModel, Field

from app.operations.commands.actors import Role
from app.operations.people.sign_on.signed_on import list_signed_on, sign_out_everywhere
from app.web.auth.access import Admin
from app.web.routing.dependencies import CurrentSignOn, CurrentSite
from app.web.routing.fields import Stations, Why

router = APIRouter(prefix="/company-sessions", tags=["People"])

CompanyName = Annotated[str, Path(description="As the list gives it, in any case.", examples=["ana@example.com"])]


class CompanyPersonView(BaseModel):
    name: str = Field(examples=["ana@example.com"])
    role: Role = Field(examples=["operator"])
    stations: Stations
    sessions: int = Field(description="One for each browser.", examples=[2])
    signed_in_at: datetime = Field(description="The latest time.")


@router.get("", summary="List who is signed in by company sign-on")
async def list_company_sessions(_: Admin, site: CurrentSite, sign_on: CurrentSignOn) -> list[CompanyPersonView]:
    """In the order of their names."""
    return [
        CompanyPersonView(
            name=actor.name,
            role=actor.role,
            stations=None if actor.stations is None else sorted(actor.stations),
            sessions=sessions,
            signed_in_at=signed_in_at,
        )
        for actor, sessions, signed_in_at in await asyncio.to_thread(list_signed_on, site.database, sign_on)
    ]


@router.delete("/{name}", status_code=204, summary="End a person's company sessions")
async def end_company_sessions(actor: Admin, site: CurrentSite, name: CompanyName, body: Why | None = None) -> None:
    """At once, on open pages too. First take their groups away at the provider, or they can sign in again. Tokens that
    they made stay."""
    await asyncio.to_thread(sign_out_everywhere, site.database, actor, name, body.reason if body else "")
