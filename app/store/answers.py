"""Answers to commands, kept under their idempotency keys. Every function blocks."""

from datetime import UTC, datetime, timedelta

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite
from sqlmodel import Field, SQLModel, col

from app.store.database import Database

KEPT_FOR = timedelta(hours=24)


class KeptAnswer(SQLModel, table=True):
    __tablename__ = "kept_answer"

    key: str = Field(primary_key=True)  # a hash of the token and the caller's key
    request: str  # a hash of the method, the address and the body
    at: datetime = Field(index=True)
    answer: bytes | None = None  # encrypted; None until the command has ended


def claim(database: Database, key: str, request: str) -> KeptAnswer | None:
    """None if the key is now this caller's, in any process. Otherwise what stands under it."""
    now, insert = datetime.now(UTC), sqlite.insert if database.is_sqlite else postgresql.insert
    new = insert(KeptAnswer).values(key=key, request=request, at=now).on_conflict_do_nothing()
    with database.writing() as session:
        session.exec(sa.delete(KeptAnswer).where(col(KeptAnswer.at) < now - KEPT_FOR))
        while session.connection().execute(new.returning(col(KeptAnswer.key))).first() is None:
            if standing := session.get(KeptAnswer, key):
                return standing
    return None


def keep(database: Database, key: str, answer: bytes) -> None:
    with database.writing() as session:
        session.exec(sa.update(KeptAnswer).where(col(KeptAnswer.key) == key).values(answer=answer))


def release(database: Database, key: str) -> None:
    with database.writing() as session:
        session.exec(sa.delete(KeptAnswer).where(col(KeptAnswer.key) == key))
