import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.operations.scan.watchdog import LISTENING, WatchdogCounter, next_count


@given(st.sampled_from([(0, 1), (0, 255), (-128, 127), (-32768, 32767), (0, 2**24)]), st.integers(0, 2**24))
def test_the_counter_always_changes_and_stays_within_its_type(limits, count):
    count = min(count, limits[1])
    following = next_count(count, limits)
    assert following != count
    assert limits[0] <= following <= limits[1]


def test_an_int16_wraps_to_one():
    assert next_count(32767, (-32768, 32767)) == 1


def test_a_first_start_listens_for_longer_than_a_scan():
    counter = WatchdogCounter(1.0, listen_first=True)
    assert [counter.observe(7, now) for now in (0, 1.1, 2)] == [LISTENING, LISTENING, ""]


def test_it_stands_back_while_another_program_counts_and_returns_when_that_stops():
    counter = WatchdogCounter(1.0, listen_first=True)
    assert all(counter.observe(100 + now, now) for now in range(20))
    assert "Another program" in counter.observe(119, 23)
    assert counter.observe(119, 30) == ""


@pytest.mark.parametrize("plc_clears_it", [False, True])
def test_its_own_counts_are_never_taken_for_a_rival(plc_clears_it):
    counter, in_plc = WatchdogCounter(1.0, listen_first=False), 41
    for now in range(300):
        assert counter.observe(in_plc, now) == ""
        in_plc = counter.next((0, 255))
        if plc_clears_it and now % 2:
            in_plc = 0
