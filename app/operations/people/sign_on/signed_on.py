"""Who has a session from company sign-on, and signing one of them out. Every function blocks."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from sqlmodel import Session, col, select

from app.errors import NotFoundError
from app.operations.commands.actors import Actor, Right
from app.operations.commands.execution import Command, Transaction, execute_blocking
from app.operations.people.identities import session_grant
from app.operations.people.names import checked_name, name_key, refuse_demo_visitor
from app.operations.people.sign_on.settings import SignOnSettings
from app.store.database import Database
from app.store.people import WebSession, begin_access_change


class SignedOn(NamedTuple):
    actor: Actor
    sessions: int
    signed_in_at: datetime  # the latest time


def list_signed_on(database: Database, settings: SignOnSettings | None) -> list[SignedOn]:
    """Those with a session that would let them in now, in the order of their names."""
    now = datetime.now(UTC)
    sign_ins: dict[str | None, list[tuple[datetime, Actor]]] = defaultdict(list)
    with database.reading() as session:
        for stored in _company_sessions(session):
            if grant := session_grant(session, stored.secret_hash, now, settings):
                sign_ins[stored.company_subject].append((stored.created_at, grant.actor))
    people = [SignedOn(theirs[-1][1], len(theirs), theirs[-1][0]) for theirs in sign_ins.values()]
    return sorted(people, key=lambda person: name_key(person.actor.name))


def sign_out_everywhere(database: Database, actor: Actor, name: str, reason: str = "") -> None:
    """Also ends the sessions that the same person began under an earlier name. Only the provider can keep them out."""
    name = checked_name(name)

    def change(transaction: Transaction) -> None:
        session = transaction.session
        begin_access_change(session)
        stored = _company_sessions(session)
        subjects = {each.company_subject for each in stored if name_key(each.company_name or "") == name_key(name)}
        if not subjects:
            raise NotFoundError(f"Nobody named {name!r} is signed in by company sign-on.")
        refuse_demo_visitor(actor, name, made_in_demo=False)
        for each in stored:
            if each.company_subject in subjects:
                session.delete(each)

    command = Command(actor, Right.ADMINISTER, "person.sign_out", f"Sign {name} out everywhere", reason, subject=name)
    execute_blocking(database, command, change)


def _company_sessions(session: Session) -> Sequence[WebSession]:
    """Oldest first."""
    query = select(WebSession).where(col(WebSession.company_name).is_not(None))
    return session.exec(query.order_by(col(WebSession.created_at))).all()
