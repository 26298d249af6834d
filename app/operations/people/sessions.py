"""Sign in, sign out and change one's own password."""

import asyncio
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import sqlalchemy as sa
from sqlmodel import Session, col

from app.errors import ForbiddenError, InputError
from app.operations.commands.actors import Actor, Right, Role
from app.operations.commands.execution import Command, Transaction, execute
from app.operations.people import throttle
from app.operations.people.accounts import find_person, replace_password
from app.operations.people.credentials import digest, hash_password, new_secret, off_loop, password_matches
from app.operations.people.names import VIA_DEMO, VIA_SIGN_ON, demo_actor
from app.store.audit import AuditEntry
from app.store.database import Database
from app.store.people import KnownBrowser, Person, WebSession, begin_access_change, take_turn

IDLE_LIFETIME = timedelta(hours=12)  # an open live page counts as use
LIFETIME = timedelta(days=30)
VIEWER_LIFETIME = timedelta(days=365)  # a wall screen, which can change nothing


class WrongPasswordError(InputError):
    def __init__(self) -> None:
        super().__init__("The name or the password is wrong.")


@dataclass(frozen=True)
class Visitor:
    """Where a request comes from, and the secrets in its cookies."""

    address: str
    browser: str
    session: str | None = None


def session_ends_at(stored: WebSession, role: Role) -> datetime:
    """However much it is used."""
    return stored.created_at + (VIEWER_LIFETIME if role is Role.VIEWER else LIFETIME)


def person_actor(person: Person) -> Actor:
    stations = None if person.stations is None else frozenset(person.stations)
    return Actor(person.name, Role(person.role), VIA_DEMO if person.demo else "page", stations)


async def sign_in(database: Database, name: str, password: str, visitor: Visitor, *, demo: bool) -> str:
    """The secret of a new session, which replaces the visitor's old one."""
    person, attempt = await _prove(database, name, password, visitor, "session.sign_in", "Sign in", demo=demo)

    def change(transaction: Transaction) -> str:
        take_turn(transaction.session)
        _unchanged(transaction.session, person)
        throttle.forgive(transaction.session, attempt)
        remember_browser(transaction, person, visitor)
        return start_session(transaction, visitor, person=person.key)

    return await execute(database, sign_in_command(person_actor(person), visitor), change)


async def sign_in_to_demo(database: Database, role: Role, visitor: Visitor) -> str:
    command = sign_in_command(demo_actor(role), visitor)
    return await execute(database, command, lambda transaction: start_session(transaction, visitor, demo_role=role))


async def sign_out(database: Database, actor: Actor, visitor: Visitor) -> None:
    command = Command(actor, Right.VIEW, "session.sign_out", "Sign out", data={"address": visitor.address})
    await execute(database, command, lambda transaction: _end_session(transaction.session, visitor))


async def change_own_password(database: Database, actor: Actor, current: str, new: str, visitor: Visitor) -> None:
    """Signs the person out everywhere else. A wrong `current` counts as a failed sign-in."""
    if actor.via == VIA_SIGN_ON:
        raise ForbiddenError("Your company keeps your password. Change it there.")
    action, summary = "person.password", "Change own password"
    person, _ = await _prove(database, actor.name, current, visitor, action, summary, demo=actor.via == VIA_DEMO)
    password_hash = await off_loop(hash_password, new)

    def change(transaction: Transaction) -> None:
        begin_access_change(transaction.session)
        stored = _unchanged(transaction.session, person)
        replace_password(transaction.session, stored, password_hash, digest(visitor.session or ""))
        remember_browser(transaction, person, visitor)

    await execute(database, Command(actor, Right.VIEW, action, summary, subject=person.name), change)


async def _prove(
    database: Database, name: str, password: str, visitor: Visitor, action: str, summary: str, *, demo: bool
) -> tuple[Person, throttle.SignInAttempt]:
    def begin() -> tuple[Person | None, throttle.SignInAttempt]:
        with database.writing() as session:
            person = find_person(session, name)
            if person is not None and person.demo and not demo:
                person = None
            known = session.get(KnownBrowser, (digest(visitor.browser), person.key)) if person else None
            browser = known.secret_hash if known else None
            return person, throttle.begin_attempt(session, name, visitor.address, browser, datetime.now(UTC))

    def audit_failure() -> None:
        cause = "Wrong password." if person else "Unknown name."
        entry = AuditEntry(
            at=datetime.now(UTC),
            # An unknown name is not kept: it is often a password typed into the wrong field.
            actor=person.name if person else "(unknown name)",
            role=person.role if person else "",
            via="page",
            action=action,
            summary=f"{summary} from {visitor.address}",
            outcome="refused",
            outcome_detail=f"{cause} The limit on failed sign-ins is reached." if attempt.is_last else cause,
            data={"address": visitor.address},
        )
        with database.writing() as session:
            session.add(entry)

    person, attempt = await asyncio.to_thread(begin)
    if not await off_loop(password_matches, person.password_hash if person else None, password) or person is None:
        await asyncio.to_thread(audit_failure)
        raise WrongPasswordError
    return person, attempt


def _unchanged(session: Session, proven: Person) -> Person:
    """The person may have been removed, or given a new password, while the old one was being checked."""
    person = session.get(Person, proven.key)
    if person is None or person.password_hash != proven.password_hash:
        raise WrongPasswordError
    return person


def sign_in_command(actor: Actor, visitor: Visitor, **data: object) -> Command:
    summary = f"Sign in from {visitor.address}"
    return Command(actor, Right.VIEW, "session.sign_in", summary, data={"address": visitor.address, **data})


def remember_browser(transaction: Transaction, person: Person, visitor: Visitor) -> None:
    session, now = transaction.session, transaction.now
    session.exec(sa.delete(KnownBrowser).where(col(KnownBrowser.used_at) < now - VIEWER_LIFETIME))
    session.merge(KnownBrowser(secret_hash=digest(visitor.browser), person=person.key, used_at=now))


def start_session(transaction: Transaction, visitor: Visitor, **whose: Any) -> str:
    """`whose` are the fields of `WebSession` that say so."""
    session, now, secret = transaction.session, transaction.now, new_secret()
    _end_session(session, visitor)
    session.exec(sa.delete(WebSession).where(col(WebSession.used_at) < now - IDLE_LIFETIME))
    session.add(WebSession(secret_hash=digest(secret), created_at=now, used_at=now, **whose))
    return secret


def _end_session(session: Session, visitor: Visitor) -> None:
    if visitor.session is not None:
        begin_access_change(session)
        session.exec(sa.delete(WebSession).where(col(WebSession.secret_hash) == digest(visitor.session)))
