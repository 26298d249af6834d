"""The counts of failed sign-ins, on a clock of the test's own."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from app.operations.people import throttle
from app.store.database import Database

START = datetime(2026, 1, 1, tzinfo=UTC)


@pytest.fixture
def database(tmp_path):
    with closing(Database.open(tmp_path)) as database:
        yield database


def wait_s(database, name="ana", address="192.0.2.1", browser=None, at_s=0, right=False):
    """0 if the attempt was let through."""
    try:
        with database.writing() as session:
            attempt = throttle.begin_attempt(session, name, address, browser, START + timedelta(seconds=at_s))
            if right:
                throttle.forgive(session, attempt)
    except throttle.TooManyAttemptsError as error:
        return error.retry_after_s
    return 0


def test_the_wait_ends_with_the_oldest_failure_and_knocking_does_not_prolong_it(database):
    assert [wait_s(database, at_s=60 * minute) for minute in range(7)] == [0] * 5 + [600, 540]
    assert [wait_s(database, at_s=900) for _ in range(2)] == [0, 60]


def test_one_name_from_many_addresses_shuts_out_neither_other_names_nor_known_browsers(database):
    assert [wait_s(database, "ANA", f"192.0.2.{host}") for host in range(21)] == [0] * 20 + [900]
    assert wait_s(database, "bo") == 0
    assert [wait_s(database, browser="desk") for _ in range(6)] == [0] * 5 + [900]


def test_many_names_from_one_network(database):
    assert [wait_s(database, f"name{host}", f"2001:db8::{host}") for host in range(31)] == [0] * 30 + [900]
    assert wait_s(database, address="2001:db8:0:1::1") == 0


def test_signing_in_forgives_ones_own_slips_and_not_guesses_at_other_names(database):
    for name in ["ana"] * 4 + ["bo"] * 5:
        wait_s(database, name)
    assert wait_s(database, right=True) == 0
    assert [wait_s(database) for _ in range(5)] == [0] * 5
    assert wait_s(database, "bo") == 900


def test_a_new_password_lifts_the_limit(database):
    assert [wait_s(database) for _ in range(6)][-1] == 900
    with database.writing() as session:
        throttle.forget_name(session, "Ana")
    assert wait_s(database) == 0


def test_parallel_guesses_do_not_outrun_the_limit(database):
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: wait_s(database), range(12))).count(0) == 5
