"""People, their sessions, API tokens and failed sign-ins. Secrets are stored only as hashes."""

from datetime import datetime

import sqlalchemy as sa
from sqlmodel import Field, Session, SQLModel, col, select


class Installation(SQLModel, table=True):
    """One row, made by the migration."""

    __tablename__ = "installation"

    id: str = Field(primary_key=True)  # public: it tells this installation's cookies from another's on the same host
    secret: str
    access_revision: int = 0  # moves whenever someone may have lost access


class Person(SQLModel, table=True):
    __tablename__ = "person"

    key: str = Field(primary_key=True)  # the name without case, so that "Ana" and "ana" are one person
    name: str
    role: str
    stations: list[str] | None = Field(default=None, sa_type=sa.JSON)
    password_hash: str
    demo: bool = False  # made by a visitor of the demo, and valid only there
    created_at: datetime


class WebSession(SQLModel, table=True):
    """A person's; or, with `demo_role`, a demo visitor's; or, with `company_name`, one from company sign-on."""

    __tablename__ = "web_session"

    secret_hash: str = Field(primary_key=True)
    person: str | None = Field(default=None, foreign_key="person.key", ondelete="CASCADE", index=True)
    demo_role: str | None = None
    company_subject: str | None = None  # a hash of the provider and its id for the person
    company_name: str | None = None
    company_groups: list[str] | None = Field(default=None, sa_type=sa.JSON)
    created_at: datetime
    used_at: datetime


class ApiToken(SQLModel, table=True):
    __tablename__ = "api_token"

    id: str = Field(primary_key=True)
    secret_hash: str = Field(unique=True)
    name: str
    role: str
    stations: list[str] | None = Field(default=None, sa_type=sa.JSON)
    demo: bool = False
    created_at: datetime
    created_by: str
    expires_at: datetime | None = None
    used_at: datetime | None = None
    revoked_at: datetime | None = None


class KnownBrowser(SQLModel, table=True):
    """A browser from which a person has signed in."""

    __tablename__ = "known_browser"

    secret_hash: str = Field(primary_key=True)
    person: str = Field(primary_key=True, foreign_key="person.key", ondelete="CASCADE")
    used_at: datetime


class FailedSignIn(SQLModel, table=True):
    """One row for each count that an attempt goes against."""

    __tablename__ = "failed_sign_in"

    attempt: str = Field(primary_key=True)
    counter: str = Field(primary_key=True, index=True)
    name_hash: str
    at: datetime


class FirstAdminLink(SQLModel, table=True):
    """Printed by a server that started without an admin."""

    __tablename__ = "first_admin_link"

    secret_hash: str = Field(primary_key=True)
    expires_at: datetime


def installation(session: Session) -> Installation:
    return session.exec(select(Installation)).one()


def take_turn(session: Session) -> None:
    """Wait for every other transaction that has called this, in any process."""
    session.exec(select(Installation).with_for_update()).one()


def begin_access_change(session: Session) -> None:
    """`take_turn`, and tell every process that what it remembers about access is out of date."""
    session.exec(sa.update(Installation).values(access_revision=col(Installation.access_revision) + 1))
