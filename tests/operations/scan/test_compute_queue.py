import asyncio

import pytest

from app.operations.scan.compute_queue import ComputeQueue
from tests.support.clocks import compute_for, in_virtual_time


async def scan(queue, name, scan_s, pieces, done, *, after_s=0.0, piece_s=0.01):
    await asyncio.sleep(after_s)
    with queue.join(scan_s) as wait_to_compute:
        for _ in range(pieces):
            await wait_to_compute()
            compute_for(piece_s)
            done.append(name)


def order_of(*scans):
    """Each scan is its name, period, pieces of work and start."""

    async def main(clock):
        queue, done = ComputeQueue(clock), []
        await asyncio.gather(*(scan(queue, *each[:3], done, after_s=each[3]) for each in scans))
        return "".join(done)

    return in_virtual_time(main)


def test_scans_that_come_together_finish_one_after_another():
    assert order_of(*((name, 1, 3, 1) for name in "abc")) == "aaabbbccc"


def test_a_fast_link_overtakes_a_slow_one_in_the_middle_of_its_scan():
    assert order_of(("s", 4, 6, 0), ("f", 0.1, 3, 0.015)) == "ssfffssss"


def test_a_scan_that_has_waited_long_is_not_overtaken():
    assert order_of(("s", 0.2, 20, 0), ("f", 0.1, 1, 0.15)) == "s" * 20 + "f"


def test_a_cancelled_scan_gives_up_its_place():
    async def main(clock):
        queue, done = ComputeQueue(clock), []
        endless = asyncio.create_task(scan(queue, "a", 1, 10**9, []))
        second = asyncio.create_task(scan(queue, "b", 1, 2, done, after_s=0.001))
        await asyncio.sleep(0.5)
        before = list(done)
        endless.cancel()
        await second
        return before, done

    assert in_virtual_time(main) == ([], ["b", "b"])


def test_long_work_lets_a_plcs_answer_in_and_loses_little_time_to_that():
    async def main(clock):
        work = asyncio.create_task(scan(ComputeQueue(clock), "a", 1, 90, [], piece_s=0.003))
        await asyncio.sleep(0.1)
        answered_s = clock.monotonic_s()
        await work
        return answered_s, clock.monotonic_s()

    answered_s, ended_s = in_virtual_time(main)
    assert answered_s <= 0.11
    assert ended_s == pytest.approx(90 * 0.003 + 29 * 0.001)
