import asyncio

import pytest

from app.operations.scan.compute_queue import ComputeQueue


@pytest.fixture(autouse=True)
def every_piece_is_long(monkeypatch):
    monkeypatch.setattr("app.operations.scan.compute_queue._WORK_S", -1)


async def scan(turns, name, scan_s, pieces, done):
    with turns.place(scan_s) as turn:
        for _ in range(pieces):
            await turn()
            done.append(name)


async def test_scans_that_come_together_finish_one_after_another():
    turns, done = ComputeQueue(), []
    await asyncio.gather(*(scan(turns, name, 1, 3, done) for name in "abc"))
    assert "".join(done) == "aaabbbccc"


async def test_a_fast_link_overtakes_a_slow_one_in_the_middle_of_its_scan():
    turns, done = ComputeQueue(), []
    slow = asyncio.create_task(scan(turns, "s", 600, 6, done))
    while not done:
        await asyncio.sleep(0)
    await scan(turns, "f", 0.1, 3, done)
    await slow
    assert "".join(done).strip("s") == "fff"
    assert (done[0], done[-1]) == ("s", "s")


async def test_a_cancelled_scan_gives_up_its_place():
    turns, done = ComputeQueue(), []
    endless = asyncio.create_task(scan(turns, "a", 1, 10**9, []))
    second = asyncio.create_task(scan(turns, "b", 1, 2, done))
    for _ in range(100):
        await asyncio.sleep(0)
    assert done == []
    endless.cancel()
    await second
    assert done == ["b", "b"]
