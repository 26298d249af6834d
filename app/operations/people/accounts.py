"""Add, change and remove people. Every function blocks."""

from collections.abc import Collection

import sqlalchemy as sa
from sqlmodel import Session, col, select

from app.errors import NotFoundError, RefusedError
from app.operations.commands.actors import Actor, Right, Role
from app.operations.commands.execution import Command, Transaction, execute_blocking
from app.operations.people import throttle
from app.operations.people.names import VIA_DEMO, checked_person_name, checked_stations, name_key, refuse_demo_visitor
from app.store.database import Database
from app.store.people import KnownBrowser, Person, WebSession, begin_access_change


def list_people(database: Database) -> list[Person]:
    with database.reading() as session:
        return list(session.exec(select(Person).order_by(Person.key)))


def has_admin(database: Database) -> bool:
    with database.reading() as session:
        return bool(admins(session))


def get_person(database: Database, name: str) -> Person:
    with database.reading() as session:
        return _existing(session, name)


def find_person(session: Session, name: str) -> Person | None:
    key = name_key(name)
    return session.get(Person, key) if key.isprintable() else None


def add_person(
    database: Database,
    actor: Actor,
    name: str,
    role: Role,
    password_hash: str,
    stations: Collection[str] | None = None,
    reason: str = "",
) -> Person:
    name, scope = checked_person_name(name), checked_stations(role, stations)

    def change(transaction: Transaction) -> Person:
        begin_access_change(transaction.session)
        return store_person(transaction, name, role, password_hash, scope, demo=actor.via == VIA_DEMO)

    summary, data = f"Add {name} as {role}", {"role": role, "stations": scope}
    command = Command(actor, Right.ADMINISTER, "person.add", summary, reason, subject=name, data=data)
    return execute_blocking(database, command, change)


def store_person(
    transaction: Transaction,
    name: str,
    role: Role,
    password_hash: str,
    stations: list[str] | None = None,
    *,
    demo: bool = False,
) -> Person:
    """After `begin_access_change`, with a name and stations that have been checked."""
    if other := find_person(transaction.session, name):
        origin = ", made in the demo" if other.demo else ""
        raise RefusedError(f"There is already a person named {other.name}{origin}.")
    person = Person(
        key=name_key(name),
        name=name,
        role=role,
        stations=stations,
        password_hash=password_hash,
        demo=demo,
        created_at=transaction.now,
    )
    transaction.session.add(person)
    return person


def set_role(
    database: Database, actor: Actor, name: str, role: Role, stations: Collection[str] | None = None, reason: str = ""
) -> Person:
    """Replace both the role and the stations."""
    name, scope = get_person(database, name).name, checked_stations(role, stations)

    def change(transaction: Transaction) -> Person:
        person = _to_change(transaction.session, actor, name)
        if role is not Role.ADMIN:
            _keep_last_admin(transaction.session, person)
        review = transaction.review
        review.replaces((person.role, person.stations), (role, scope))
        review.show("Role", person.role.capitalize(), role.capitalize())
        review.show("Stations", ", ".join(person.stations or ["All"]), ", ".join(scope or ["All"]))
        person.role, person.stations = role, scope
        return person

    summary, data = f"Give {name} the role {role}", {"role": role, "stations": scope}
    command = Command(actor, Right.ADMINISTER, "person.role", summary, reason, subject=name, data=data)
    return execute_blocking(database, command, change)


def set_password(database: Database, actor: Actor, name: str, password_hash: str, reason: str = "") -> None:
    name = get_person(database, name).name

    def change(transaction: Transaction) -> None:
        replace_password(transaction.session, _to_change(transaction.session, actor, name), password_hash)

    command = Command(actor, Right.ADMINISTER, "person.password", f"Set the password of {name}", reason, subject=name)
    execute_blocking(database, command, change)


def replace_password(session: Session, person: Person, password_hash: str, keep_session_hash: str = "") -> None:
    """Whoever knew the old password is signed out, and a person shut out by failed sign-ins can try at once."""
    person.password_hash = password_hash
    theirs = col(WebSession.person) == person.key
    session.exec(sa.delete(WebSession).where(theirs, col(WebSession.secret_hash) != keep_session_hash))
    session.exec(sa.delete(KnownBrowser).where(col(KnownBrowser.person) == person.key))
    throttle.forget_name(session, person.name)


def remove_person(database: Database, actor: Actor, name: str, reason: str = "") -> None:
    name = get_person(database, name).name

    def change(transaction: Transaction) -> None:
        person = _to_change(transaction.session, actor, name)
        _keep_last_admin(transaction.session, person)
        transaction.session.delete(person)

    command = Command(actor, Right.ADMINISTER, "person.remove", f"Remove {name}", reason, subject=name)
    execute_blocking(database, command, change)


def _existing(session: Session, name: str) -> Person:
    person = find_person(session, name)
    if person is None:
        raise NotFoundError(f"There is no person named {name!r}.")
    return person


def _to_change(session: Session, actor: Actor, name: str) -> Person:
    begin_access_change(session)
    person = _existing(session, name)
    refuse_demo_visitor(actor, person.name, made_in_demo=person.demo)
    return person


def admins(session: Session) -> list[str]:
    return list(session.exec(select(Person.key).where(Person.role == Role.ADMIN, ~col(Person.demo))))


def _keep_last_admin(session: Session, person: Person) -> None:
    if admins(session) == [person.key]:
        raise RefusedError(f"{person.name} is the last admin. Make someone else an admin first.")
