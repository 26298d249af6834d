"""API tokens: made once, shown once, stored as a hash. Every function blocks."""

import secrets
from collections.abc import Collection
from datetime import UTC, datetime, timedelta
from typing import Literal

from sqlmodel import col, select

from app.errors import InputError, NotFoundError
from app.operations.commands.actors import Actor, Right, Role
from app.operations.commands.execution import Command, Transaction, execute_blocking
from app.operations.people.credentials import digest, new_secret
from app.operations.people.names import VIA_DEMO, checked_name, checked_stations, refuse_demo_visitor
from app.store.database import Database
from app.store.people import ApiToken, begin_access_change

PREFIX = "crosshead_"  # lets a secret scanner, or a person, recognise a token that has strayed
MAX_LIFETIME_DAYS = 3650

TokenState = Literal["active", "expired", "revoked"]


def token_state(token: ApiToken) -> TokenState:
    if token.revoked_at is not None:
        return "revoked"
    return "expired" if token.expires_at is not None and token.expires_at <= datetime.now(UTC) else "active"


def list_tokens(database: Database) -> list[ApiToken]:
    with database.reading() as session:
        return list(session.exec(select(ApiToken).order_by(col(ApiToken.created_at))))


def create_token(
    database: Database,
    actor: Actor,
    name: str,
    role: Role,
    stations: Collection[str] | None = None,
    expires_in_days: float | None = None,
    reason: str = "",
) -> tuple[ApiToken, str]:
    """The record and the token itself, which cannot be had again. Names may repeat, so that a token can be rotated."""
    if expires_in_days is not None and not 0 < expires_in_days <= MAX_LIFETIME_DAYS:
        raise InputError(f"A token's life must be more than 0 and at most {MAX_LIFETIME_DAYS} days.")
    now, secret = datetime.now(UTC), PREFIX + new_secret()
    expires_at = None if expires_in_days is None else now + timedelta(days=expires_in_days)
    token = ApiToken(
        id=secrets.token_hex(6),
        secret_hash=digest(secret),
        name=checked_name(name),
        role=role,
        stations=checked_stations(role, stations),
        demo=actor.via == VIA_DEMO,
        created_at=now,
        created_by=actor.name,
        expires_at=expires_at,
    )
    data = {"id": token.id, "role": role, "stations": token.stations, "expires_in_days": expires_in_days}
    summary = f"Create the {role} token {token.name}"
    command = Command(actor, Right.ADMINISTER, "token.create", summary, reason, subject=token.name, data=data)
    execute_blocking(database, command, lambda transaction: transaction.session.add(token))
    return token, secret


def find_token(database: Database, id_or_name: str) -> ApiToken:
    tokens = list_tokens(database)
    found = [token for token in tokens if token.id == id_or_name] or [
        token for token in tokens if token.name == id_or_name and token_state(token) == "active"
    ]
    if not found:
        raise NotFoundError(f"No token has the id {id_or_name!r}, and no active token has that name.")
    if len(found) > 1:
        ids = ", ".join(token.id for token in found)
        raise InputError(f"{len(found)} active tokens are named {id_or_name}. Give one's id: {ids}.")
    return found[0]


def revoke_token(database: Database, actor: Actor, id_or_name: str, reason: str = "") -> ApiToken:
    """The record stays, so that the audit trail's entries can still be traced to it."""
    found = find_token(database, id_or_name)

    def change(transaction: Transaction) -> ApiToken:
        begin_access_change(transaction.session)
        token = transaction.session.get_one(ApiToken, found.id)
        refuse_demo_visitor(actor, token.name, made_in_demo=token.demo)
        token.revoked_at = token.revoked_at or transaction.now
        return token

    summary, data = f"Revoke the token {found.name}", {"id": found.id}
    command = Command(actor, Right.ADMINISTER, "token.revoke", summary, reason, subject=found.name, data=data)
    return execute_blocking(database, command, change)
