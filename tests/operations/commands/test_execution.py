"""Safety rule 6: every command has a name on it."""

from typing import ClassVar

import pytest
from sqlmodel import select

from app.errors import ForbiddenError, RefusedError
from app.operations.commands.actors import Actor, Right, Role
from app.operations.commands.decisions import Decision, DecisionCache
from app.operations.commands.execution import Command, execute
from app.store.audit import AuditEntry
from app.store.database import Database

OPERATOR = Actor("night shift", Role.OPERATOR, "page")


class Note(Decision):
    kind: ClassVar[str] = "note"
    text: str = ""


@pytest.fixture
def database(tmp_path):
    return Database.open(tmp_path)


def command(actor=OPERATOR):
    return Command(actor, Right.OPERATE, "note.set", "Set the note", "because", "ridge", "units/U1")


def set_note(transaction):
    transaction.put("units/U1", Note(text="new"))


async def stored(database):
    with database.reading() as session:
        entries = session.exec(select(AuditEntry)).all()
    return (await DecisionCache(database).current("ridge")).get("units/U1", Note).text, entries


async def test_a_change_is_stored_with_who_what_and_why(database):
    await execute(database, command(), set_note)
    text, [entry] = await stored(database)
    assert text == "new"
    assert (entry.actor, entry.action, entry.reason, entry.outcome) == ("night shift", "note.set", "because", "done")


async def test_a_refusal_undoes_the_change_and_is_audited(database):
    def refuse(transaction):
        set_note(transaction)
        raise RefusedError("Not now.")

    with pytest.raises(RefusedError):
        await execute(database, command(), refuse)
    text, [entry] = await stored(database)
    assert (text, entry.outcome, entry.outcome_detail) == ("", "refused", "Not now.")


async def test_a_change_whose_audit_entry_cannot_be_stored_is_not_made(database):
    with database.engine.begin() as connection:
        connection.exec_driver_sql("CREATE TRIGGER t BEFORE INSERT ON audit BEGIN SELECT RAISE(ABORT, 'no room'); END")
    with pytest.raises(Exception, match="no room"):
        await execute(database, command(), set_note)
    assert await stored(database) == ("", [])


@pytest.mark.parametrize(
    "actor",
    [Actor("guest", Role.ANALYST, "page"), Actor("scada", Role.ADMIN, "token", frozenset({"elsewhere"}))],
)
async def test_the_wrong_role_or_station_changes_nothing(database, actor):
    with pytest.raises(ForbiddenError):
        await execute(database, command(actor), set_note)
    text, [entry] = await stored(database)
    assert (text, entry.outcome) == ("", "refused")
