import asyncio
from datetime import timedelta

import pytest

from app.errors import ForbiddenError
from app.operations.backup.archive import back_up
from app.operations.backup.restore import restore
from app.operations.commands.actors import SYSTEM, Role
from app.operations.people import accounts, first_admin
from app.operations.people.sessions import Visitor
from app.store.database import Database

PASSWORD = "correct horse battery"


def secret(database):
    return first_admin.new_link(database, "http://127.0.0.1:8000/").partition("#")[2]


async def use(database, secret, name="Ada"):
    return await first_admin.make_first_admin(database, secret, name, PASSWORD, Visitor("127.0.0.1", name))


async def test_two_links_and_two_tabs_at_once_make_one_admin(any_database, monkeypatch):
    everybody = asyncio.Barrier(4)

    async def hashed_together(*_):
        await everybody.wait()
        return "a hash"

    monkeypatch.setattr(first_admin, "off_loop", hashed_together)
    links = [secret(any_database), secret(any_database)] * 2
    tries = (use(any_database, link, f"Admin {number}") for number, link in enumerate(links))
    results = await asyncio.gather(*tries, return_exceptions=True)
    assert sorted(type(each).__name__ for each in results) == ["ForbiddenError"] * 3 + ["str"]
    assert [person.role for person in accounts.list_people(any_database)] == ["admin"]
    assert first_admin.new_link(any_database, "") is None


async def test_a_link_ends_after_a_day_and_with_any_admin_and_no_restore_revives_it(tmp_path, monkeypatch):
    database = Database.open(tmp_path)
    link = secret(database)
    monkeypatch.setattr(first_admin, "LIFETIME", timedelta(0))
    for wrong in (secret(database), link[:-1], ""):
        with pytest.raises(ForbiddenError, match="incomplete, or more than a day old"):
            await use(database, wrong)
    back_up(database, tmp_path, tmp_path / "backup.zip")
    accounts.add_person(database, SYSTEM, "Bo", Role.ADMIN, "a hash")
    with pytest.raises(ForbiddenError, match="an admin already"):
        await use(database, link)
    restore(tmp_path / "backup.zip", tmp_path, None, SYSTEM)
    with pytest.raises(ForbiddenError):
        await use(database, link)
    assert accounts.list_people(database) == []
    database.close()
