"""Manage the people who sign in."""

import asyncio
from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Path
from pydantic import BaseModel, ConfigDict, Field

from app.operations.commands.actors import Role
from app.operations.people import accounts
from app.operations.people.credentials import hash_password, off_loop
from app.web.auth.access import Admin
from app.web.routing.dependencies import CurrentSite
from app.web.routing.fields import Body, Name, OptionalReason, Password, Stations, Why

router = APIRouter(prefix="/people", tags=["People"])

PersonName = Annotated[str, Path(description="A person's name, in any case.", examples=["night-shift"])]


class PersonView(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    name: str = Field(examples=["night-shift"])
    role: Role = Field(examples=["operator"])
    stations: Stations
    demo: bool = Field(description="Made by a visitor of the demo, and valid only there.", examples=[False])
    created_at: datetime


class NewPerson(Body):
    name: Name = Field(examples=["night-shift"])
    role: Role = Field(examples=["operator"])
    password: Password
    stations: Stations = None
    reason: OptionalReason = ""


class NewRole(Body):
    role: Role = Field(examples=["engineer"])
    stations: Stations
    reason: OptionalReason = ""


class NewPassword(Body):
    password: Password
    reason: OptionalReason = ""


@router.get("", summary="List people")
async def list_people(_: Admin, site: CurrentSite) -> list[PersonView]:
    """In the order of their names."""
    return [PersonView.model_validate(each) for each in await asyncio.to_thread(accounts.list_people, site.database)]


@router.post("", status_code=201, summary="Add a person")
async def add_person(actor: Admin, site: CurrentSite, body: NewPerson) -> PersonView:
    """Names that differ only in case are the same name."""
    password_hash = await off_loop(hash_password, body.password)
    person = await asyncio.to_thread(
        accounts.add_person, site.database, actor, body.name, body.role, password_hash, body.stations, body.reason
    )
    return PersonView.model_validate(person)


@router.get("/{name}", summary="Read a person")
async def read_person(_: Admin, site: CurrentSite, name: PersonName) -> PersonView:
    """The password's hash is never given out."""
    return PersonView.model_validate(await asyncio.to_thread(accounts.get_person, site.database, name))


@router.put("/{name}/role", summary="Set a person's role and stations")
async def set_role(actor: Admin, site: CurrentSite, name: PersonName, body: NewRole) -> PersonView:
    """Takes effect at once, on open pages too. The last admin cannot be given another role."""
    return PersonView.model_validate(
        await asyncio.to_thread(accounts.set_role, site.database, actor, name, body.role, body.stations, body.reason)
    )


@router.put("/{name}/password", status_code=204, summary="Set a person's password")
async def set_password(actor: Admin, site: CurrentSite, name: PersonName, body: NewPassword) -> None:
    """Signs the person out everywhere, and clears the failed sign-ins under that name."""
    password_hash = await off_loop(hash_password, body.password)
    await asyncio.to_thread(accounts.set_password, site.database, actor, name, password_hash, body.reason)


@router.delete("/{name}", status_code=204, summary="Remove a person")
async def remove_person(actor: Admin, site: CurrentSite, name: PersonName, body: Why | None = None) -> None:
    """Ends the person's sessions at once. Tokens that they made stay. The last admin cannot be removed."""
    await asyncio.to_thread(accounts.remove_person, site.database, actor, name, body.reason if body else "")
