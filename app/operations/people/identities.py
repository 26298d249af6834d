"""Turn a session's or a token's secret into an actor, asking the database every time.

While the database is down, whoever was reading just before goes on reading, so that the control room keeps its
screens. Nobody else gets in, and nobody gives a command.
"""

import asyncio
import contextlib
import logging
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import sqlalchemy as sa
from sqlmodel import Session, col, select

from app.errors import UnavailableError
from app.operations.commands.actors import Actor, Role
from app.operations.people.credentials import digest
from app.operations.people.names import VIA_DEMO, demo_actor
from app.operations.people.sessions import IDLE_LIFETIME, person_actor, session_ends_at
from app.operations.people.sign_on.settings import SignOnSettings
from app.operations.people.tokens import token_state
from app.operations.runtime.outages import OutageLog
from app.store.database import Database
from app.store.people import ApiToken, Installation, Person, WebSession

RECENT_S = 120.0  # how shortly before an outage a secret must have been checked to outlast it
_NOTE_USE_EVERY = timedelta(minutes=5)
_LOOK_UP_EVERY_S = 10.0
_PATIENCE_S = 8.0
# A live page reports its server lost within 3 s, so a reader who can be vouched for is not kept waiting.
_READER_PATIENCE_S = 1.0
_OUTAGE_PATIENCE_S = 0.2
# Built once, because every request runs them.
_ACCESS_REVISION = select(Installation.access_revision)
_TOKEN = select(ApiToken).where(ApiToken.secret_hash == sa.bindparam("hash"))


@dataclass(frozen=True)
class Credential:
    table: type[WebSession] | type[ApiToken]
    secret_hash: str

    @classmethod
    def session(cls, secret: str) -> "Credential":
        return cls(WebSession, digest(secret))

    @classmethod
    def token(cls, secret: str) -> "Credential":
        return cls(ApiToken, digest(secret))


@dataclass(frozen=True)
class _Grant:
    actor: Actor
    ends_at: datetime | None
    used_at: datetime | None


@dataclass(frozen=True)
class _CachedGrant:
    grant: _Grant
    access_revision: int  # a slow look-up may end after a later one has seen a change
    at_s: float  # monotonic
    looked_up_s: float


class Identities:
    """One for each web process. `demo` admits the demo's visitors and what they made."""

    def __init__(self, database: Database, *, demo: bool, sign_on: SignOnSettings | None = None) -> None:
        self._database = database
        self._demo = demo
        self._sign_on = sign_on
        self._checked: dict[Credential, _CachedGrant] = {}
        self._access_revision = 0
        self._down_since_s: float | None = None
        self._noting: set[Credential] = set()
        self._outage = OutageLog(logging.getLogger(__name__), "Checking sessions and tokens")
        # Threads of their own: a database that hangs must not use up those of the scans, nor a slow write the readers'.
        self._readers = ThreadPoolExecutor(4, "identities")
        self._writer = ThreadPoolExecutor(1, "identities-use")

    async def actor(self, credential: Credential, *, reading: bool, again: bool = False) -> Actor | None:
        """None if the secret is worth nothing. Raises `UnavailableError` if that cannot be known.

        An open stream asks `again` every second. Mostly it is then enough to see that nobody has lost access.
        """
        patience_s = _PATIENCE_S
        if reading and self._remembered(credential):
            patience_s = _READER_PATIENCE_S if self._down_since_s is None else _OUTAGE_PATIENCE_S
        asked_s = time.monotonic()
        try:
            async with asyncio.timeout(patience_s):
                return await asyncio.wrap_future(self._readers.submit(self._ask, credential, again))
        except (UnavailableError, TimeoutError) as error:
            cause = str(error) or "The database does not answer."
            self._outage.failed(cause)
            self._down_since_s = self._down_since_s or asked_s
            if reading and (actor := self._remembered(credential)):
                return actor
            # The cause may name the database's host and user, and this caller may be anybody.
            raise UnavailableError(
                "The database is not available, so Crosshead cannot check access or take commands. "
                "Pages that are already open stay live."
            ) from error

    def forget(self, credential: Credential) -> None:
        self._checked.pop(credential, None)

    def _remembered(self, credential: Credential) -> Actor | None:
        checked = self._checked.get(credential)
        if checked is None or checked.access_revision < self._access_revision:
            return None
        if (self._down_since_s or time.monotonic()) - checked.at_s > RECENT_S:
            return None
        ends_at = checked.grant.ends_at
        return checked.grant.actor if ends_at is None or datetime.now(UTC) < ends_at else None

    def _ask(self, credential: Credential, again: bool) -> Actor | None:
        now, looked_up_s = datetime.now(UTC), time.monotonic()
        earlier = self._checked.get(credential) if again and self._remembered(credential) else None
        with self._database.reading() as session:
            revision = session.connection().execute(_ACCESS_REVISION).scalar_one()
            grant: _Grant | None
            if earlier and earlier.access_revision == revision and looked_up_s - earlier.looked_up_s < _LOOK_UP_EVERY_S:
                grant, looked_up_s = earlier.grant, earlier.looked_up_s
            elif credential.table is ApiToken:
                grant = _token_grant(session, credential.secret_hash)
            else:
                grant = session_grant(session, credential.secret_hash, now, self._sign_on)
        self._down_since_s = None
        self._outage.recovered()
        if revision > self._access_revision:
            self._access_revision = revision
            self._checked.clear()
        if grant is None or (grant.actor.via == VIA_DEMO and not self._demo):
            self.forget(credential)
            return None
        self._checked[credential] = _CachedGrant(grant, revision, time.monotonic(), looked_up_s)
        if earlier and grant is earlier.grant:
            return grant.actor
        if (grant.used_at is None or now - grant.used_at > _NOTE_USE_EVERY) and credential not in self._noting:
            self._noting.add(credential)
            self._writer.submit(self._note_use, credential, now)
        return grant.actor

    def _note_use(self, credential: Credential, now: datetime) -> None:
        table = credential.table
        try:
            with contextlib.suppress(UnavailableError), self._database.writing() as session:
                session.exec(
                    sa.update(table).where(col(table.secret_hash) == credential.secret_hash).values(used_at=now)
                )
        finally:
            self._noting.discard(credential)


def session_grant(session: Session, secret_hash: str, now: datetime, sign_on: SignOnSettings | None) -> _Grant | None:
    stored = session.get(WebSession, secret_hash)
    if stored is None:
        return None
    ends_at = None
    if stored.demo_role is not None:
        actor = demo_actor(Role(stored.demo_role))
    elif stored.company_name is not None:
        if not sign_on or not (member := sign_on.actor(stored.company_name, stored.company_groups or ())):
            return None
        actor, ends_at = member, stored.created_at + timedelta(hours=sign_on.keys.session_hours)
    elif person := session.get(Person, stored.person):
        actor = person_actor(person)
    else:
        return None
    ends_at = ends_at or session_ends_at(stored, actor.role)
    idle = now - stored.used_at > IDLE_LIFETIME
    return None if idle or now >= ends_at else _Grant(actor, ends_at, stored.used_at)


def _token_grant(session: Session, secret_hash: str) -> _Grant | None:
    token = session.exec(_TOKEN, params={"hash": secret_hash}).first()
    if token is None or token_state(token) != "active":
        return None
    stations = None if token.stations is None else frozenset(token.stations)
    actor = Actor(token.name, Role(token.role), VIA_DEMO if token.demo else "token", stations)
    return _Grant(actor, token.expires_at, token.used_at)
