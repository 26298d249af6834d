"""Settings for every test."""

import gc
import os
from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck, settings

from tests.support.paths import ROOT
from tests.support.sharing import FOR_THE_GROUP, WHILE_BROWSING, in_groups, place_of

_BROWSING = set()

# Processes that tests start run this checkout, wherever their working directory is.
os.environ["PYTHONPATH"] = str(ROOT)
# As the command does: more BLAS threads would only spin.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
# A demo simulates no past unless its test asks for one.
os.environ["CROSSHEAD_DEMO_HISTORY_HOURS"] = "0"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What is imported stays. A full collection that looked through it would also stall the tests' own servers."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.set_threshold(20_000)
        gc.enable()


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    from tests.support.scheduling import WaitingModulesFirst

    return WaitingModulesFirst(config, log)


def pytest_runtest_setup(item):
    if os.environ.get("PYTEST_XDIST_WORKER") == "gw0":
        from tests.support.scheduling import take_priority

        take_priority(item.nodeid)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    items[:] = in_groups(items)
    _BROWSING.update(item.path for item in items if "browser" in item.fixturenames)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_teardown(item, nextitem):
    with ExitStack() as afterwards:
        # While Playwright's loop runs, async tests cannot start theirs.
        if nextitem is None or nextitem.path not in _BROWSING:
            afterwards.callback(WHILE_BROWSING.close)
        if nextitem is None or place_of(nextitem.nodeid)[0] != place_of(item.nodeid)[0]:
            afterwards.callback(FOR_THE_GROUP.close)
        return (yield)


def pytest_sessionfinish():
    """After an interruption."""
    FOR_THE_GROUP.close()
    WHILE_BROWSING.close()


@pytest.fixture(scope="session", autouse=True)
def real_hasher():
    """The product's password hasher, which is slow on purpose. In this process a quick one stands in for it."""
    from argon2 import PasswordHasher

    from app.operations.people import credentials

    real = credentials._HASHER
    credentials._HASHER = PasswordHasher(time_cost=1, memory_cost=64, parallelism=1)
    return real


@pytest.fixture(scope="session")
def postgres():
    from tests.support.servers.postgres import Postgres

    with Postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def any_database(request, tmp_path):
    """An empty, migrated database of each kind in turn."""
    from app.store.database import Database

    url = request.getfixturevalue("postgres").new_database() if request.param == "postgresql" else None
    database = Database.open(tmp_path / "data", url)
    yield database
    database.close()
