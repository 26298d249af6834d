import asyncio

import pytest

from app.web.middleware import right_of_way
from app.web.middleware.right_of_way import RightOfWay


class Request:
    """One that is under way until `answer` is set. Like an event stream, it goes on after its answer has begun."""

    def __init__(self, rule):
        self.answer = asyncio.Event()
        self.task = asyncio.create_task(rule.around(self._app)({}, None, self._send))

    async def _app(self, _scope, _receive, send):
        await self.answer.wait()
        await send({"type": "http.response.start"})
        await asyncio.Event().wait()

    async def _send(self, _message):
        pass


@pytest.fixture
def patient(monkeypatch):
    monkeypatch.setattr(right_of_way, "_QUICK_S", 600)
    monkeypatch.setattr(right_of_way, "_MOST_DELAY_S", 600)


async def test_a_page_is_drawn_once_the_request_before_it_is_answered(patient):
    rule = RightOfWay()
    request = Request(rule)
    page = asyncio.create_task(rule.give_way())
    assert (await asyncio.wait([page], timeout=0.02))[1] == {page}
    request.answer.set()
    await page
    assert not request.task.done()
    request.task.cancel()


@pytest.mark.parametrize("limit", ["_QUICK_S", "_MOST_DELAY_S"])
async def test_a_request_that_hangs_does_not_stop_the_pages(patient, monkeypatch, limit):
    monkeypatch.setattr(right_of_way, limit, 0.01)
    rule = RightOfWay()
    request = Request(rule)
    await rule.give_way()
    assert not request.task.done()
    request.task.cancel()


@pytest.mark.parametrize(("turn_s", "order"), [(600, "aaabbb"), (0, "ababab")])
async def test_a_page_draws_several_small_pieces_in_one_turn(monkeypatch, turn_s, order):
    monkeypatch.setattr(right_of_way, "_TURN_S", turn_s)
    rule, drawn = RightOfWay(), []

    async def page(name):
        for _ in range(3):
            await rule.give_way()
            drawn.append(name)

    await asyncio.gather(page("a"), page("b"))
    assert "".join(drawn) == order
