import importlib
import pkgutil
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlmodel import SQLModel

import app.store
from app.errors import InputError, UnavailableError
from app.store.database import Database
from app.store.decisions import begin_revision, revisions
from tests.support.waiting import free_port


def test_the_migrations_build_exactly_the_tables_of_the_models(database):
    for module in pkgutil.iter_modules(app.store.__path__):
        importlib.import_module(f"app.store.{module.name}")
    with database.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), SQLModel.metadata) == []


def test_migrating_again_keeps_what_is_stored(database):
    with database.writing() as session:
        begin_revision(session, "ridge")
    database.migrate()
    with database.reading() as session:
        assert revisions(session) == {"ridge": 1}


def test_a_database_from_a_newer_release_is_refused(database):
    with database.writing() as session:
        session.execute(sa.text("INSERT INTO alembic_version VALUES ('from_the_future')"))
    with pytest.raises(InputError, match="newer Crosshead"):
        database.migrate()


def test_concurrent_writers_all_count(database):
    def count(_):
        with database.writing() as session:
            revisions(session)  # reading first is what makes a deferred SQLite transaction fail
            begin_revision(session, "ridge")

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(count, range(20)))
    with database.reading() as session:
        assert revisions(session) == {"ridge": 20}


def test_a_server_that_is_down_is_named_without_its_password(tmp_path):
    with pytest.raises(UnavailableError, match="database is not available") as raised:
        Database.open(tmp_path, f"postgresql://crosshead:sesame@127.0.0.1:{free_port()}/crosshead")
    assert "sesame" not in str(raised.value)


@pytest.mark.parametrize(("url", "says"), [("nonsense", "not of the form"), ("mysql://localhost/x", "not in mysql")])
def test_a_wrong_url_is_named(url, says):
    with pytest.raises(InputError, match=says):
        Database(url)


def test_a_station_held_by_a_frozen_process_gives_an_error_rather_than_a_wait_without_end(database):
    with database.writing() as frozen:
        begin_revision(frozen, "ridge")
        with pytest.raises(UnavailableError, match="lock"), database.writing() as session:
            begin_revision(session, "ridge")
