"""The link that a server without an admin prints, and with which the first admin is made."""

import asyncio
from datetime import UTC, datetime, timedelta

import sqlalchemy as sa
from sqlmodel import Session, col

from app.errors import ForbiddenError
from app.operations.commands.actors import Actor, Right, Role
from app.operations.commands.execution import Command, Transaction, execute
from app.operations.people.accounts import admins, store_person
from app.operations.people.credentials import digest, hash_password, new_secret, off_loop
from app.operations.people.names import checked_person_name
from app.operations.people.sessions import Visitor, remember_browser, sign_in_command, start_session
from app.store.database import Database
from app.store.people import FirstAdminLink, begin_access_change

PATH = "/sign-in/first-admin"
LIFETIME = timedelta(hours=24)


def new_link(database: Database, url: str) -> str | None:
    """None if there is an admin. Each process makes its own, and any process takes any. Blocks.

    The secret follows the `#`, which a browser sends to no server: it is in no proxy's log and in no Referer.
    """
    with database.reading() as session:
        if admins(session):
            return None
    secret, now = new_secret(), datetime.now(UTC)
    with database.writing() as session:
        session.exec(sa.delete(FirstAdminLink).where(col(FirstAdminLink.expires_at) <= now))
        session.add(FirstAdminLink(secret_hash=digest(secret), expires_at=now + LIFETIME))
    return f"{url.rstrip('/')}{PATH}#{secret}"


def check_link(database: Database, secret: str) -> None:
    """Blocks."""
    with database.reading() as session:
        _check(session, secret)


async def make_first_admin(database: Database, secret: str, name: str, password: str, visitor: Visitor) -> str:
    """The secret of that person's first session."""
    await asyncio.to_thread(check_link, database, secret)  # before the slow hash, which a stranger must not cause
    actor = Actor(checked_person_name(name), Role.ADMIN, "page")
    password_hash = await off_loop(hash_password, password)

    def change(transaction: Transaction) -> str:
        begin_access_change(transaction.session)  # of two at once, the second waits here and then finds an admin
        _check(transaction.session, secret)
        transaction.session.exec(sa.delete(FirstAdminLink))
        person = store_person(transaction, actor.name, Role.ADMIN, password_hash)
        transaction.session.flush()
        remember_browser(transaction, person, visitor)
        transaction.audit(sign_in_command(actor, visitor))
        return start_session(transaction, visitor, person=person.key)

    summary = f"Add {actor.name} as the first admin, by the link that the server printed"
    data = {"role": Role.ADMIN, "stations": None, "address": visitor.address}
    command = Command(actor, Right.ADMINISTER, "person.add", summary, subject=actor.name, data=data)
    return await execute(database, command, change)


def _check(session: Session, secret: str) -> None:
    if admins(session):
        raise ForbiddenError("There is an admin already, so this link no longer works. Sign in, or ask that admin.")
    link = session.get(FirstAdminLink, digest(secret))
    if link is None or link.expires_at <= datetime.now(UTC):
        raise ForbiddenError(
            "This link is incomplete, or more than a day old. Copy all of it, or restart Crosshead to get a new one."
        )
