"""Sites on one database stand for processes on several machines."""

import asyncio
from contextlib import AsyncExitStack
from datetime import UTC, datetime

import pytest
from sqlmodel import select

from app.errors import ForbiddenError, InputError, RefusedError
from app.operations.backup.archive import back_up
from app.operations.backup.restore import restore
from app.operations.commands.actors import Actor, Role
from app.operations.commands.execution import Transaction
from app.operations.commissioning.files import StationFiles
from app.operations.commissioning.in_force import VersionFollower, settle, stations_in_force
from app.operations.commissioning.new_station import add_station, review_new_station
from app.operations.commissioning.retirement import bring_back, list_entries, retire
from app.operations.facility.orders import FacilityOrders, RunRequest
from app.operations.runtime import station_quota
from app.operations.runtime.site import open_site
from app.station import load_station
from app.store.audit import AuditEntry
from app.store.database import Database
from tests.support.servers.redis_server import RedisServer
from tests.support.small_station import SMALL_MAP, write_station
from tests.support.waiting import eventually

ADMIN, ENGINEER = Actor("ada", Role.ADMIN, "page"), Actor("erin", Role.ENGINEER, "page")
NORTH = 'id = "north"\ngas = "air"\n[units.C]\ntype = "centrifugal"\nmap = { file = "maps/c.csv" }\n'
TABLES = {"maps/c.csv": SMALL_MAP.encode()}


@pytest.fixture(scope="module")
def redis():
    with RedisServer() as server:
        yield server


@pytest.fixture
def database(tmp_path):
    database = Database.open(tmp_path / "data")
    yield database
    database.close()


@pytest.fixture
async def start(database, redis, tmp_path):
    async with AsyncExitStack() as stack:

        async def start(*files, demo=False, database=database):
            stations = list(map(load_station, files))
            paths = {station.id: station.path for station in stations}
            running = stations_in_force(stations, database, demo=demo)
            opening = open_site(running, database, redis.url, tmp_path / "data", demo=demo, files=paths)
            site = await stack.enter_async_context(opening)
            await VersionFollower(site).look()
            return site

        yield start


async def running(*sites):
    for site in sites:
        await VersionFollower(site).look()
    return [list(site.stations) for site in sites]


def audit(database):
    with database.reading() as session:
        return [(each.action, each.outcome) for each in session.exec(select(AuditEntry).order_by(AuditEntry.id))]


async def test_a_process_runs_its_files_and_the_added_stations_or_all_if_it_has_no_file(start, tmp_path):
    small, other = write_station(tmp_path), write_station(tmp_path, id="other")
    demo = await start(write_station(tmp_path, id="simulated"), demo=True)
    first, second = await start(small), await start(other)
    small.unlink()
    bare, before = await start(), first.station("small")
    await add_station(first, ENGINEER, NORTH, TABLES, "New")
    await add_station(demo, ENGINEER, NORTH.replace("north", "trial"), TABLES, "A trial")
    assert await running(first, second, bare, demo) == [
        ["small", "north"],
        ["other", "north"],
        ["north", "other", "small"],
        ["simulated", "trial"],
    ]
    assert first.station("small") is before
    assert bare.station("north").units["C"].map.lines[0].heads_j_kg[0] == 60e3
    states = {each.id: each.state for each in list_entries(first, ADMIN)}
    assert states == {"small": "running", "north": "running", "other": "elsewhere"}


async def test_a_new_station_is_reviewed_and_one_with_a_link_needs_an_admin(start, tmp_path, database):
    site, linked = await start(), write_station(tmp_path).read_text()
    review = await review_new_station(site, ENGINEER, linked, {})
    assert (review.station, review.problems, review.replaces) == ("small", [], 0)
    assert "Link plc to opc.tcp://127.0.0.1:1 is added" in review.needs_admin[0]
    with pytest.raises(ForbiddenError, match="Only an admin"):
        await add_station(site, ENGINEER, linked, {}, "New")
    with pytest.raises(ForbiddenError, match="no access to station north"):
        await add_station(site, Actor("sam", Role.ENGINEER, "page", frozenset({"south"})), NORTH, TABLES, "New")
    with pytest.raises(InputError, match=r"maps/c\.csv is missing"):
        await add_station(site, ADMIN, NORTH, {}, "New")
    with pytest.raises(InputError, match="may not name this variable"):
        await add_station(
            site, ADMIN, linked.replace("scan =", 'username = "a"\npassword_env = "HOME"\nscan ='), {}, ""
        )
    assert (await running(site), audit(database)) == ([[]], [("station.add", "refused")] * 4)
    await add_station(site, ADMIN, linked, {}, "New")
    again = await review_new_station(site, ADMIN, linked.replace('"small"', '"SMALL"'), {})
    assert [each.key for each in again.problems] == ["id"]


async def test_of_two_processes_that_add_one_id_at_once_one_is_refused(start, any_database):
    sites = [await start(database=any_database) for _ in range(2)]
    adding = (add_station(site, ADMIN, NORTH, TABLES, "New") for site in sites)
    results = await asyncio.gather(*adding, return_exceptions=True)
    assert sorted(type(each).__name__ for each in results) == ["RefusedError", "Station"]


async def test_a_retired_station_stays_so_with_its_file_on_the_command_line_until_brought_back(
    start, tmp_path, database
):
    small = write_station(tmp_path)
    web, worker = await start(small), await start()
    with database.writing() as session:
        Transaction(session, "small").put("facility", FacilityOrders(units={"U1": RunRequest(run=True)}))
    with pytest.raises(ForbiddenError):
        await retire(web, ENGINEER, "small", "Sold")
    entry = await retire(web, ADMIN, "small", "Sold")
    assert (entry.state, entry.retired_by, entry.retired_at <= datetime.now(UTC)) == ("retired", "ada", True)
    small.write_text(small.read_text().replace('"Small"', '"Edited"'))
    restarted = await start(small)
    assert await running(web, worker, restarted) == [[]] * 3
    with pytest.raises(RefusedError, match="Bring it back"):
        await add_station(web, ADMIN, small.read_text(), {}, "Again")
    await bring_back(restarted, ADMIN, "small", "Bought back")
    assert await running(web, worker, restarted) == [["small"]] * 3
    assert worker.station("small").name == "Edited"
    assert (await web.decisions.current("small")).get("facility", FacilityOrders).units == {}
    with pytest.raises(RefusedError, match="not retired"):
        await bring_back(web, ADMIN, "small", "Twice")
    done = [action for action, outcome in audit(database) if outcome == "done"]
    assert done == ["station.retire", "station_file.adopt", "station.bring_back"]


async def test_stations_from_before_the_list_are_named_and_not_started_on_a_guess(start, tmp_path, database, caplog):
    small = write_station(tmp_path)
    settle(database, load_station(small))  # all that release 0.1.0 stored
    assert await running(await start()) == [[]]
    assert caplog.messages[-1].startswith("No station runs.")
    assert caplog.messages[-1].endswith(": small")
    caplog.clear()
    await start(small)
    assert await running(await start()) == [["small"]]
    assert "No station runs" not in caplog.text


async def test_the_password_of_a_retired_station_cannot_be_named_as_a_table(start, tmp_path):
    small, other = write_station(tmp_path), write_station(tmp_path, id="other")
    other.write_text(other.read_text().replace("scan =", 'username = "a"\npassword_file = "plc.txt"\nscan ='))
    (tmp_path / "plc.txt").write_text("a secret")
    site = await start(small, other)
    await retire(site, ADMIN, "other", "Sold")
    text = small.read_text() + '[units.C]\ntype = "centrifugal"\nmap = { file = "plc.txt" }\n'
    review = await StationFiles(site, site.station("small"), ENGINEER).review_text(text, {})
    assert "holds secrets" in review.problems[0].message


async def test_a_backup_holds_added_stations_and_a_restore_starts_and_stops_none(start, tmp_path, any_database):
    url, data = any_database.engine.url.render_as_string(hide_password=False), tmp_path / "data"
    site = await start(database=any_database)
    await add_station(site, ADMIN, NORTH, TABLES, "New")
    back_up(any_database, data, tmp_path / "backup.zip")
    await retire(site, ADMIN, "north", "Sold")
    await add_station(site, ADMIN, NORTH.replace("north", "south"), TABLES, "New")
    restore(tmp_path / "backup.zip", data, url, ADMIN)
    assert await running(site, await start(database=any_database)) == [["south"]] * 2

    restore(tmp_path / "backup.zip", tmp_path / "new", None, ADMIN)
    fresh = Database.open(tmp_path / "new")
    new = await start(database=fresh)
    assert await StationFiles(new, new.station("north"), ADMIN).tables() == TABLES
    fresh.close()


async def test_retiring_a_station_moves_no_other_but_a_worker_that_joins_gets_its_share(start, monkeypatch):
    monkeypatch.setattr(station_quota, "_REPORT_EVERY_S", 0.01)
    monkeypatch.setattr(station_quota, "_STEADY_S", 0.2)
    redis = (await start()).redis
    busy, idle = (station_quota.StationQuota(redis, "abc") for _ in range(2))
    tasks = [asyncio.create_task(each.run()) for each in (busy, idle)]
    try:
        busy.take("a")
        busy.take("b")
        await eventually(lambda: busy._workers == idle._workers == 2)
        for each in (busy, idle):
            each.share("ab")
        await eventually(lambda: busy._balanced_for == 2)
        busy._changed_at -= 1
        assert not busy.is_surplus("b")
        tasks.append(asyncio.create_task(station_quota.StationQuota(redis, "ab").run()))
        await eventually(lambda: busy.is_surplus("b"))
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
