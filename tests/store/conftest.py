import pytest

from app.store.database import Database


@pytest.fixture
def database(tmp_path):
    database = Database.open(tmp_path / "data")
    yield database
    database.close()
