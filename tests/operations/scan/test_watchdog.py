import random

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


def test_it_counts_by_one_and_a_boolean_toggles():
    assert [next_count(count, (0, 255)) for count in (0, 1, 254)] == [1, 2, 255]
    assert [next_count(count, (0, 1)) for count in (0, 1, 2, 3)] == [1, 0, 1, 0]


def free_again_after_s(counter, value, now_s):
    """How long after it sees this value the counter may be written, to 10 ms."""
    return next(step / 100 for step in range(3000) if not counter.observe(value, now_s + step / 100))


@pytest.mark.parametrize(("scan_s", "quiet_s"), [(0.1, 0.33), (1, 1.5), (4, 5.4)])
def test_a_start_and_one_strange_value_each_cost_a_good_scan_of_listening(scan_s, quiet_s):
    counter = WatchdogCounter(scan_s, listen_first=True)
    assert free_again_after_s(counter, 7, 0) == pytest.approx(quiet_s, abs=0.011)
    assert free_again_after_s(counter, 1, 100) == pytest.approx(quiet_s, abs=0.011)
    assert free_again_after_s(counter, 9, 110.1) == pytest.approx(quiet_s, abs=0.011)


def test_after_a_second_strange_value_two_writers_stand_back_for_different_times_beyond_the_plcs_timeout():
    random.seed(1)
    waits_s = []
    for _ in range(100):
        counter = WatchdogCounter(1.0, listen_first=False)
        counter.observe(7, 100)
        counter.observe(8, 101)
        waits_s.append(free_again_after_s(counter, 9, 110.9))
    assert 5 <= min(waits_s) < 5.3
    assert 7.7 < max(waits_s) <= 8.01


def test_a_gap_in_the_readings_hides_no_rival():
    counter = WatchdogCounter(1.0, listen_first=False)
    assert [bool(counter.observe(value, now)) for now, value in enumerate((7, None, 8))] == [False, False, True]


@pytest.mark.parametrize("in_plc", [None, -5, 0, 1, 20_000])
def test_the_first_count_differs_from_the_plcs_and_from_another_writers(in_plc):
    random.seed(1)
    firsts = set()
    for _ in range(50):
        counter = WatchdogCounter(1.0, listen_first=False)
        counter.observe(in_plc, 0)
        firsts.add(counter.next((0, 32767)) - max(in_plc or 0, 0))
    assert len(firsts) > 40
    assert all(0 < step < 1000 and step % 2 for step in firsts)  # odd, so that a Boolean changes too


def test_an_old_count_of_its_own_that_is_read_back_late_is_no_rival():
    counter = WatchdogCounter(0.1, listen_first=False)
    counter.observe(0, 0)
    sent = [counter.next((0, 32767)) for _ in range(64)]
    assert counter.observe(sent[0], 1) == ""
    assert sent == list(range(sent[0], sent[0] + 64))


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
