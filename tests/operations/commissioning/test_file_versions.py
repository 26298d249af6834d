"""Two sites on one database stand for a web process and a worker on another machine."""

import hashlib
import shutil
from contextlib import AsyncExitStack

import pytest
import sqlalchemy as sa
from sqlmodel import select

from app.errors import InputError, RefusedError
from app.operations.commands.actors import Actor, Role
from app.operations.commissioning.files import StationFiles
from app.operations.commissioning.in_force import VersionFollower, stations_in_force
from app.operations.runtime.site import open_site
from app.station import load_station
from app.store.audit import AuditEntry
from app.store.station_files import TableRow, VersionRow
from tests.support.servers.redis_server import RedisServer
from tests.support.small_station import SMALL_MAP as MAP
from tests.support.small_station import write_station

ENGINEER = Actor("erin", Role.ENGINEER, "page")
HIGHER = MAP.replace(",60,", ",61,")
WITH_MAP = '\n[units.C]\ntype = "centrifugal"\nmap = { file = "map.csv" }\n'


@pytest.fixture(scope="module")
def redis():
    with RedisServer() as server:
        yield server


@pytest.fixture
def path(tmp_path):
    (tmp_path / "web").mkdir()
    return write_station(tmp_path / "web")


@pytest.fixture
async def start(any_database, redis, tmp_path):
    async with AsyncExitStack() as stack:

        async def start(path):
            stations = stations_in_force([load_station(path)], any_database)
            return await stack.enter_async_context(open_site(stations, any_database, redis.url, tmp_path / "data"))

        yield start


def files(site):
    return StationFiles(site, site.station("small"), ENGINEER)


async def apply(site, text):
    draft = await files(site).upload(text.encode(), "small.toml")
    return await files(site).apply(draft.number, "A test")


def named(path, name):
    return path.read_text().replace('"Small"', f'"{name}"')


def copied(path):
    return shutil.copytree(path.parent, path.parent.with_name("worker")) / path.name


async def test_every_process_follows_an_upload_and_its_roll_back_and_the_disk_is_untouched(start, path, any_database):
    original = path.read_text()
    web, worker = await start(path), await start(copied(path))
    follower = VersionFollower(worker)
    await apply(web, named(path, "Changed"))
    await follower.look()
    assert [site.station("small").name for site in (web, worker)] == ["Changed"] * 2
    running = worker.station("small")
    await follower.look()
    assert worker.station("small") is running
    version = await files(web).roll_back(1, "It was wrong")
    await follower.look()
    assert [site.station("small").name for site in (web, worker)] == ["Small"] * 2
    assert (version.number, version.restores, path.read_text()) == (3, 1, original)
    with any_database.reading() as session:
        audit = [(entry.action, entry.actor) for entry in session.exec(select(AuditEntry).order_by(AuditEntry.id))]
    assert audit == [(f"station_file.{verb}", "erin") for verb in ("upload", "apply", "rollback")]


async def test_a_restart_runs_the_applied_version_until_the_disk_has_a_new_text(start, path):
    stale = copied(path)
    await apply(await start(path), named(path, "Uploaded"))
    assert (await start(path)).station("small").name == "Uploaded"
    path.write_text(named(path, "Edited"))
    site = await start(path)
    assert site.station("small").name == "Edited"
    await apply(site, named(stale, "Uploaded again"))
    assert (await start(stale)).station("small").name == "Uploaded again"
    assert [each.origin for each in await files(site).versions(9)] == ["upload", "disk", "upload", "disk"]


async def test_without_uploads_the_file_on_disk_runs_even_when_an_edit_is_undone(start, path):
    original = path.read_text()
    for text, name in ((original, "Small"), (named(path, "Edited"), "Edited"), (original, "Small")):
        path.write_text(text)
        assert (await start(path)).station("small").name == name


def forget_tables(database):
    """As a release that kept no tables left the database."""
    with database.writing() as session:
        session.exec(sa.update(VersionRow).values(tables=None))
        session.exec(sa.delete(TableRow))


def with_map(path):
    path.with_name("map.csv").write_text(MAP)
    path.write_text(path.read_text() + WITH_MAP)


def head_kj_kg(site):
    """At the map's first point."""
    return site.station("small").units["C"].map.lines[0].heads_j_kg[0] / 1e3


async def test_a_changed_table_alone_is_a_version_that_every_machine_gets_and_a_roll_back_undoes(start, path):
    other = copied(path)
    web, worker = await start(path), await start(other)
    follower = VersionFollower(worker)
    path.with_name("map.csv").write_text(MAP)
    second = await apply(web, path.read_text() + WITH_MAP)
    path.with_name("map.csv").unlink()
    draft = await files(web).upload(None, "map.csv", {"map.csv": HIGHER.encode(), "notes.csv": b"x"})
    assert (draft.diff, draft.unused_tables) == ([], ["notes.csv"])
    assert [(each.name, each.change) for each in draft.tables] == [("map.csv", "changed")]
    assert {"-9000,4000,60,80", "+9000,4000,61,80"} <= set(draft.tables[0].diff)
    third = await files(web).apply(draft.number, "Retested")
    assert third.digest == second.digest
    assert third.tables == {"map.csv": hashlib.sha256(HIGHER.encode()).hexdigest()}
    await follower.look()
    assert [head_kj_kg(each) for each in (web, worker, await start(other))] == pytest.approx([61] * 3)
    with pytest.raises(RefusedError, match="in force already"):
        await files(web).roll_back(3, "Again")
    await files(web).roll_back(2, "It was wrong")
    await follower.look()
    assert head_kj_kg(worker) == pytest.approx(60)
    assert await files(worker).tables() == {"map.csv": MAP.encode()}


async def test_a_changed_table_on_disk_is_adopted_and_undoes_no_uploaded_text(start, path):
    with_map(path)
    await start(path)
    path.with_name("map.csv").write_text(MAP.replace(",60,", ",59,"))
    site = await start(path)
    assert (head_kj_kg(site), await files(site).disk_differs()) == (pytest.approx(59), False)
    draft = await files(site).upload(named(path, "Uploaded").encode(), "small.toml", {"map.csv": HIGHER.encode()})
    await files(site).apply(draft.number, "Retested")
    site = await start(path)
    assert (head_kj_kg(site), await files(site).disk_differs()) == (pytest.approx(61), True)
    path.with_name("map.csv").write_text(MAP.replace(",60,", ",62,"))
    for _ in range(2):
        site = await start(path)
        assert (site.station("small").name, head_kj_kg(site)) == ("Uploaded", pytest.approx(62))
    reasons = [each.reason for each in await files(site).versions(9)]
    assert reasons == ["Changed on disk: map.csv", "Retested", "", ""]


async def test_versions_from_before_tables_were_kept_run_and_take_theirs_from_disk(start, path, any_database):
    with_map(path)
    await apply(await start(path), named(path, "Uploaded"))
    forget_tables(any_database)
    site = await start(path)
    assert (site.station("small").name, head_kj_kg(site)) == ("Uploaded", pytest.approx(60))
    assert [list(each.tables) for each in await files(site).versions(9)] == [["map.csv"]] * 2


async def test_a_machine_that_cannot_run_a_version_says_so_and_never_starts_on_the_older_file(
    start, path, any_database, monkeypatch
):
    monkeypatch.setattr("app.operations.commissioning.in_force._RETRY_S", 0)
    other = copied(path)
    web, worker = await start(path), await start(other)
    path.with_name("map.csv").write_text(MAP)
    await apply(web, path.read_text() + WITH_MAP)
    forget_tables(any_database)
    follower = VersionFollower(worker)
    await follower.look()
    assert "C" not in worker.station("small").units
    assert "map.csv" in (await files(web).versions(1))[0].trouble
    with pytest.raises(InputError, match="Version 2 of station small is in force, but cannot run here"):
        await start(other)
    other.with_name("map.csv").write_text(MAP)
    await follower.look()
    assert "C" in worker.station("small").units
    assert (await files(web).versions(1))[0].trouble == ""


async def test_an_upload_does_not_silently_undo_one_applied_since(start, path):
    site = await start(path)
    mine = await files(site).upload(named(path, "Mine").encode(), "mine.toml")
    await apply(site, named(path, "Theirs"))
    with pytest.raises(RefusedError, match="Version 2 has come into force"):
        await files(site).apply(mine.number, "Late")
    assert (await files(site).apply(mine.number, "Reviewed again", replaces=2)).number == 3


async def test_only_the_latest_uploads_are_kept(start, path, any_database):
    with_map(path)
    site = await start(path)
    for number in range(12):
        await files(site).upload(b"wrong", "wrong.toml", {"map.csv": b"%d" % number})
    with any_database.reading() as session:
        kept = set(session.exec(select(TableRow.content)))
    assert kept == {MAP.encode(), *(b"%d" % number for number in range(2, 12))}
    assert [draft.number for draft in await files(site).drafts()] == list(range(12, 2, -1))
