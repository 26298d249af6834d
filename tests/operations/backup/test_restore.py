"""Backups between both kinds of database, across releases, and when something goes wrong."""

import json
import zipfile
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
import sqlalchemy as sa
from sqlmodel import select

from app.errors import InputError
from app.links.certificates import trust
from app.operations.backup import restore as restoring
from app.operations.backup.archive import back_up, certificate_files
from app.operations.commands.actors import SYSTEM, Right, Role
from app.operations.commands.decisions import DecisionCache
from app.operations.commands.execution import Command, execute_blocking
from app.operations.commissioning import certificates
from app.operations.dispatch.orders import DispatchOrders, Service
from app.operations.facility.orders import FacilityOrders, RunRequest, Setting
from app.operations.people import accounts, tokens
from app.operations.recip.holds import LatestLock, Lock, Signed, Toggles
from app.store import answers, tables
from app.store.audit import AuditEntry
from app.store.database import Database
from tests.support.running.command import crosshead
from tests.support.servers.certificates import write_certificate

WHY = 'Größe "1",\n=2 🛢'


def decide(database, decision):
    command = Command(SYSTEM, Right.OPERATE, "test.decide", "Decide", WHY, "small")
    execute_blocking(database, command, lambda transaction: transaction.put("it", decision))


def disabled(step):
    return Toggles(disabled={step: Signed(by="ana", at=datetime(2026, 1, 2, tzinfo=UTC), reason=WHY)})


def contents(database):
    with database.reading() as session:
        connection = session.connection()
        return {table.name: list(tables.read_rows(connection, table)) for table in tables.own_tables(connection)}


def restore(archive, database, data):
    return restoring.restore(archive, data, database.engine.url.render_as_string(hide_password=False), SYSTEM)


def put(path, data):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)


@pytest.fixture
def archive(tmp_path):
    """Of another installation, on SQLite."""
    with closing(Database.open(tmp_path / "origin")) as database:
        decide(database, disabled(3))
        put(tmp_path / "origin/pki/own/crosshead.key", b"theirs")
        back_up(database, tmp_path / "origin", tmp_path / "archive.zip")
    return tmp_path / "archive.zip"


def rewritten(archive, change):
    with zipfile.ZipFile(archive) as source:
        members = {name: source.read(name) for name in source.namelist()}
    manifest = json.loads(members["manifest.json"])
    change(manifest, members)
    with zipfile.ZipFile(archive, "w") as target:
        for name, data in (members | {"manifest.json": json.dumps(manifest)}).items():
            target.writestr(name, data)


def test_records_travel_to_the_other_kind_of_database_unchanged(any_database, tmp_path, postgres):
    for step in (1, 2, 3):
        decide(any_database, disabled(step))
    accounts.add_person(any_database, SYSTEM, "Zoë", Role.OPERATOR, "hash", ["small"])
    tokens.create_token(any_database, SYSTEM, "scada", Role.VIEWER, expires_in_days=3)
    answers.claim(any_database, "key", "request")
    answers.keep(any_database, "key", bytes(range(256)))
    put(tmp_path / "data/pki/trusted/plc.der", b"\x00\xff")
    back_up(any_database, tmp_path / "data", tmp_path / "b.zip")
    assert (tmp_path / "b.zip").stat().st_mode & 0o077 == 0

    with closing(Database.open(tmp_path / "new", postgres.new_database() if any_database.is_sqlite else None)) as new:
        assert restore(tmp_path / "b.zip", new, tmp_path / "new").people_back == ["Zoë"]
        before, after = contents(any_database), contents(new)
        with any_database.reading() as old_session, new.reading() as new_session:
            assert set(before) == set(sa.inspect(old_session.connection()).get_table_names()) - {"alembic_version"}
            first, second = (each.get(AuditEntry, 1) for each in (old_session, new_session))
            assert (second.at, second.reason) == (first.at, WHY)
        assert "backup.restore" in after["audit"].pop()
        assert {name for name in before if before[name] != after[name]} == {
            "installation",
            "last_restore",
            "station_revision",
        }
        decide(new, disabled(4))  # its audit entry needs an id that is free
    assert certificate_files(tmp_path / "new") == {"pki/trusted/plc.der": b"\x00\xff"}


def test_a_running_process_rereads_a_station_whose_restored_revision_equals_its_own(any_database, tmp_path, archive):
    decide(any_database, disabled(1))
    cache = DecisionCache(any_database)
    cache.refresh()
    done = restore(archive, any_database, tmp_path / "data")
    cache.refresh()
    assert cache.known("small").get("it", Toggles) == disabled(3)
    restore(done.replaced, any_database, tmp_path / "data")
    cache.refresh()
    assert (cache.known("small").get("it", Toggles), cache.known("small").revision) == (disabled(1), 3)


def test_a_certificate_distrusted_since_the_backup_stays_so_through_every_restore(any_database, tmp_path):
    def trusted():
        return {entry.subject: entry.trusted for entry in trust.list_certificates(tmp_path / "pki")}

    for name in ("stolen", "mistaken", "sound"):
        put(tmp_path / f"pki/trusted/{name}.pem", write_certificate(tmp_path, name)[0].read_bytes())
    mistaken, _, stolen = (entry.fingerprint for entry in trust.list_certificates(tmp_path / "pki"))
    back_up(any_database, tmp_path, tmp_path / "b.zip")
    for fingerprint, decision in ((stolen, False), (mistaken, False), (mistaken, True)):
        certificates.decide(any_database, tmp_path, SYSTEM, fingerprint, trusted=decision)
    for _ in range(2):
        restore(tmp_path / "b.zip", any_database, tmp_path)
        assert trusted() == {"CN=stolen": False, "CN=mistaken": True, "CN=sound": True}


def test_a_restore_moves_no_plant_and_revives_no_token(any_database, tmp_path):
    now = datetime.now(UTC)
    lock = Lock(id="a", step=2, by="ana", at=now, reason="run", expires_at=now + timedelta(hours=1))
    decide(any_database, LatestLock(lock=lock))
    decide(any_database, FacilityOrders(units={"C1": RunRequest(run=True, at=now)}))
    decide(any_database, DispatchOrders(setpoint_kg_s=90))
    tokens.create_token(any_database, SYSTEM, "leaked", Role.ADMIN)
    back_up(any_database, tmp_path, tmp_path / "b.zip")
    decide(any_database, FacilityOrders(units={"C1": RunRequest(run=False, at=now)}))
    decide(any_database, DispatchOrders(setpoint_kg_s=40))
    tokens.revoke_token(any_database, SYSTEM, "leaked")

    restore(tmp_path / "b.zip", any_database, tmp_path)
    cache = DecisionCache(any_database)
    cache.refresh()
    assert not cache.known("small").get("it", FacilityOrders).units["C1"].run
    assert cache.known("small").get("it", DispatchOrders).setpoint_kg_s == 40
    assert cache.known("small").get("it", LatestLock).holding(datetime.now(UTC)) is None
    assert [tokens.token_state(token) for token in tokens.list_tokens(any_database)] == ["revoked"]


def test_a_new_installation_takes_no_control_from_an_archive(tmp_path):
    out = {"U2": Service(available=False, by="ana", at=datetime.now(UTC), reason="Cracked frame")}
    with closing(Database.open(tmp_path / "old")) as old, closing(Database.open(tmp_path / "new")) as new:
        decide(old, DispatchOrders(mode="automatic", setpoint_kg_s=90, has_commanded=True, service=out))
        decide(old, FacilityOrders(asked=Setting(mode="flow", setpoint_si=90, at=datetime.now(UTC))))
        back_up(old, tmp_path / "old", tmp_path / "b.zip")
        restore(tmp_path / "b.zip", new, tmp_path / "new")
        cache = DecisionCache(new)
        cache.refresh()
    advising = DispatchOrders(mode="advice", setpoint_kg_s=90, has_commanded=True, service=out)
    assert cache.known("small").get("it", DispatchOrders) == advising
    assert cache.known("small").get("it", FacilityOrders).asked is None


def test_a_backup_of_the_first_schema_is_migrated(any_database, tmp_path):
    with closing(Database(f"sqlite:///{tmp_path}/old")) as old:
        with old.writing() as session:
            tables.upgrade(session.connection(), ["base_tables"])
        decide(old, disabled(2))
        assert "person" not in back_up(old, tmp_path, tmp_path / "old.zip").tables
    restore(tmp_path / "old.zip", any_database, tmp_path / "data")
    accounts.add_person(any_database, SYSTEM, "ana", Role.ADMIN, "hash", None)
    with any_database.reading() as session:
        actions = session.exec(select(AuditEntry.action).order_by(AuditEntry.id)).all()
    assert actions == ["test.decide", "backup.restore", "person.add"]


def flip_a_bit(archive):
    rewritten(archive, lambda *_: None)
    archive.write_bytes(archive.read_bytes().replace(b"test.decide", b"test.decidd"))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (flip_a_bit, "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:-40]), "damaged"),
        (lambda path: path.unlink(), "Cannot read"),
        (lambda path: rewritten(path, lambda _, members: members.update({"tables/audit.jsonl": b""})), "its 1 rows"),
        (lambda path: rewritten(path, lambda manifest, _: manifest["tables"].pop("audit")), "not those of its schema"),
        (lambda path: rewritten(path, lambda manifest, _: manifest.update(format=2)), "newer Crosshead"),
        (lambda path: rewritten(path, lambda manifest, _: manifest.update(revisions=["later"])), "newer Crosshead"),
        (lambda path: rewritten(path, lambda manifest, _: manifest.update(files=["pki/../x"])), "outside pki"),
    ],
)
def test_a_bad_archive_is_named_and_changes_nothing(tmp_path, archive, spoil, cause):
    spoil(archive)
    before = (tmp_path / "origin/crosshead.sqlite3").read_bytes()
    status, _, err = crosshead("restore", archive, "--data", tmp_path / "origin", "--yes")
    assert (status, cause in err, "Nothing was changed" in err) == (2, True, True), err
    assert (tmp_path / "origin/crosshead.sqlite3").read_bytes() == before
    assert sorted(path.name for path in (tmp_path / "origin").iterdir()) == ["crosshead.sqlite3", "pki"]


def test_a_restore_that_fails_at_its_last_step_loses_nothing(any_database, tmp_path, archive):
    decide(any_database, disabled(1))
    put(tmp_path / "data/pki/own/crosshead.key", b"ours")
    put(tmp_path / "data/pki/blocked", b"a file where the archive has a folder")
    rewritten(archive, lambda m, members: (m["files"].append("pki/blocked/x"), members.update({"pki/blocked/x": b""})))
    before = contents(any_database), certificate_files(tmp_path / "data")
    with pytest.raises(InputError, match="Nothing was changed"):
        restore(archive, any_database, tmp_path / "data")
    assert (contents(any_database), certificate_files(tmp_path / "data")) == before


def test_backup_replaces_no_file_unasked_and_invents_no_database(tmp_path, archive):
    data = ("--data", tmp_path / "origin")
    assert crosshead("backup", archive, *data).status == 2
    assert crosshead("backup", tmp_path / "origin/crosshead.sqlite3", *data, "--force").status == 2
    assert crosshead("backup", archive, *data, "--force").status == 0
    assert "no database" in crosshead("backup", tmp_path, "--data", tmp_path / "typo").err
    assert "Cannot write" in crosshead("backup", tmp_path / "no/such.zip", *data).err
