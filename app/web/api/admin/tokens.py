"""Manage API tokens."""

import asyncio
from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Path
from pydantic import BaseModel, Field

from app.operations.commands.actors import Role
from app.operations.people import tokens
from app.store.people import ApiToken
from app.web.auth.access import Admin
from app.web.routing.dependencies import CurrentSite
from app.web.routing.fields import Body, Name, OptionalReason, Stations, Why

router = APIRouter(prefix="/tokens", tags=["Tokens"])


class TokenView(BaseModel):
    id: str = Field(examples=["5f1c0a9e37b2"])
    name: str = Field(examples=["scada"])
    role: Role = Field(examples=["viewer"])
    stations: Stations
    state: tokens.TokenState
    demo: bool = Field(description="Made by a visitor of the demo, and valid only there.", examples=[False])
    created_at: datetime
    created_by: str = Field(examples=["admin"])
    expires_at: datetime | None
    used_at: datetime | None = Field(description="The last use, to within five minutes.")
    revoked_at: datetime | None = Field(examples=[None])


class CreatedToken(TokenView):
    token: str = Field(description="The token itself. It is shown this once.", examples=["crosshead_…"])


class NewToken(Body):
    name: Name = Field(description="What the audit trail calls it.", examples=["scada"])
    role: Role = Field(examples=["viewer"])
    stations: Stations = None
    expires_in_days: float | None = Field(
        None, gt=0, le=tokens.MAX_LIFETIME_DAYS, strict=True, description="Null for never.", examples=[365]
    )
    reason: OptionalReason = Field("", examples=["For the historian"])


@router.get("", summary="List tokens")
async def list_tokens(_: Admin, site: CurrentSite) -> list[TokenView]:
    """Oldest first, with the expired and the revoked."""
    return [_view(token) for token in await asyncio.to_thread(tokens.list_tokens, site.database)]


@router.post("", status_code=201, summary="Create a token")
async def create_token(actor: Admin, site: CurrentSite, body: NewToken) -> CreatedToken:
    """Only a hash is stored, so keep the `token` of this answer."""
    token, secret = await asyncio.to_thread(
        tokens.create_token,
        site.database,
        actor,
        body.name,
        body.role,
        body.stations,
        body.expires_in_days,
        body.reason,
    )
    return CreatedToken(**_view(token).model_dump(), token=secret)


@router.delete("/{token}", status_code=204, summary="Revoke a token")
async def revoke_token(
    actor: Admin,
    site: CurrentSite,
    token: Annotated[str, Path(description="Its id, or its name if no other active token has it.", examples=["scada"])],
    body: Why | None = None,
) -> None:
    """Takes effect at once."""
    await asyncio.to_thread(tokens.revoke_token, site.database, actor, token, body.reason if body else "")


def _view(token: ApiToken) -> TokenView:
    return TokenView.model_validate({**token.model_dump(), "state": tokens.token_state(token)})
