import asyncio
from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.operations.scan.timing import ScanTimer
from tests.support.clocks import compute_for, in_virtual_time
from tests.support.fake_link import DOWN, UP


def starts(scan_s, arrivals_s=(), *, count=4, status=UP, work_s=0.0):
    """When each scan begins, if samples arrive at these times."""

    async def main(clock):
        timer, times_s = ScanTimer(scan_s, clock), []
        for at_s in arrivals_s:
            asyncio.get_running_loop().call_at(at_s, timer.samples_arrived)
        for _ in range(count):
            timer.scan_starts()
            times_s.append(clock.monotonic_s())
            compute_for(work_s)
            await timer.wait_for_next(status)
        return times_s

    return in_virtual_time(main)


@pytest.mark.parametrize("status", [UP, DOWN, None])
def test_without_samples_scans_are_one_period_apart_however_long_each_takes(status):
    assert starts(2, status=status, work_s=0.7) == pytest.approx([0, 2, 4, 6])


def test_a_scan_that_overruns_is_followed_at_once_and_none_is_made_up_for():
    assert starts(1, work_s=1.5) == pytest.approx([0, 1.5, 3, 4.5])


@pytest.mark.parametrize(
    ("scan_s", "arrivals_s", "next_s"),
    [
        (1, [0.81], 0.81),
        (2, [1.61], 1.61),
        (2, [1.59], 2.2),  # too early to follow, but more may come
        (1, [0.3, 1.15], 1.15),
        (0.5, [0.1], 0.6),
        (4, [0.1], 4.2),  # the PLC waits 5 s for a table
        (1, [1.1], 1),
    ],
)
def test_a_scan_starts_on_samples_that_arrive_near_its_time(scan_s, arrivals_s, next_s):
    assert starts(scan_s, arrivals_s, count=2)[1] == pytest.approx(next_s)


def test_scans_stay_with_a_plc_that_publishes_a_little_slowly_and_go_on_when_it_stops():
    assert starts(1, [0.9, 2.0, 3.1], count=6) == pytest.approx([0, 0.9, 2.0, 3.1, 4.3, 5.3])


def test_a_fast_scan_follows_samples_that_come_once_a_period_from_half_a_period_on():
    status = replace(UP, update_interval_s=0.2)
    assert starts(0.2, [0.03, 0.23, 0.45], count=5, status=status) == pytest.approx([0, 0.1, 0.23, 0.45, 0.69])
    assert starts(0.2, [0.03, 0.32], count=3, status=status) == pytest.approx([0, 0.1, 0.32])


def test_a_link_that_comes_back_is_scanned_at_once():
    assert starts(4, [0.3], count=2, status=DOWN) == pytest.approx([0, 0.3])


@given(st.sampled_from([0.5, 1, 4]), st.lists(st.floats(0, 20)))
def test_no_pattern_of_samples_moves_a_scan_by_more_than_a_fifth(scan_s, arrivals_s):
    times_s = starts(scan_s, arrivals_s, count=8)
    for before, after in pairwise(times_s):
        assert 0.8 * scan_s - 1e-6 <= after - before <= scan_s + min(0.2 * scan_s, 0.2) + 1e-6
