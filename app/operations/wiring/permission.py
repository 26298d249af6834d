"""Who may make the server connect to a draft's link.

A draft is anybody's text, and a connection may carry a password. So an address that is not in force is reached only
for an admin, and only once an admin has asked for exactly that connection: opening a page is not enough.
"""

import asyncio
import hashlib
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from sqlmodel import col, select

from app.errors import ForbiddenError, InputError
from app.operations.commands.actors import Actor, Right
from app.operations.commands.execution import Command, Transaction, execute
from app.operations.commissioning.upload_rules import secrets_near, upload_problems
from app.operations.runtime.site import Site
from app.operations.wiring.second_connection import require_free_line
from app.station import Station
from app.station.links.link import Link
from app.store.audit import AuditEntry

_ACTION = "link.test"
_TEST_LASTS = timedelta(days=7)


def _connection(link: Link) -> str:
    """The same for links that reach the same device as the same user, however they read its tags."""
    where = (link.url, link.unit_id, link.route, link.framing, link.security, link.security_mode)
    who = (link.username, link.password_env, link.password_file, link.password_id)
    certificates = (link.certificate, link.private_key, link.server_certificate)
    return hashlib.sha256(repr((where, who, certificates)).encode()).hexdigest()[:32]


def is_in_force(site: Site, actor: Actor, link: Link) -> bool:
    theirs = (station for station in site.stations.values() if actor.reaches(station.id))
    return any(_connection(each) == _connection(link) for station in theirs for each in station.links.values())


async def ask_to_connect(site: Site, actor: Actor, drafted: Station, running: Station | None, link: Link) -> None:
    """The audited act behind "Test connection". `drafted` is the draft's station, and `running` the one it edits."""

    def check_secrets(_: Transaction) -> None:
        old = running and replace(running, id=drafted.id)
        if problem := next(upload_problems(old, replace(drafted, links={link.id: link}), private), None):
            raise InputError(str(problem))

    if not is_in_force(site, actor, link):
        private = await asyncio.to_thread(secrets_near, site, drafted.path)
        summary = f"Test the connection to {link.url}" + (f" as {link.username}" if link.username else "")
        station = running.id if running else None
        command = Command(actor, Right.ADMINISTER, _ACTION, summary, station=station, subject=_connection(link))
        await execute(site.database, command, check_secrets)


async def require_may_connect(site: Site, actor: Actor, link: Link) -> None:
    def was_tested() -> bool:
        since = datetime.now(UTC) - _TEST_LASTS
        tests = select(AuditEntry.id).where(
            col(AuditEntry.at) > since,
            AuditEntry.action == _ACTION,
            AuditEntry.subject == _connection(link),
            AuditEntry.outcome == "done",
        )
        with site.database.reading() as session:
            return session.exec(tests.limit(1)).first() is not None

    if not is_in_force(site, actor, link):
        if not actor.may(Right.ADMINISTER):
            raise ForbiddenError(f"This connection to {link.url} is not in force yet, so only an admin can open it.")
        if not await asyncio.to_thread(was_tested):
            raise ForbiddenError(f'This connection to {link.url} is new. Press "Test connection" under PLC link first.')
    await require_free_line(site, link)
