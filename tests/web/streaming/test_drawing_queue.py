import asyncio
import socket

from app.web.streaming import drawing_queue
from app.web.streaming.drawing_queue import DrawingQueue, ahead_of_drawings


async def test_a_request_that_arrives_during_one_drawing_is_read_before_the_next():
    queue, loop, order = DrawingQueue(), asyncio.get_running_loop(), []
    client, server = socket.socketpair()

    async def draw(page):
        await queue.wait_to_draw()
        order.append(f"drawing {page}")
        client.send(f"request {page}".encode())

    with client, server:
        loop.add_reader(server, lambda: order.append(server.recv(100).decode()))
        await asyncio.gather(*map(draw, "abc"))
        loop.remove_reader(server)
    assert order[:5] == ["drawing a", "request a", "drawing b", "request b", "drawing c"]


async def test_a_page_closed_while_it_waits_gives_up_its_place():
    queue = DrawingQueue()
    pausing, waiting, last = (asyncio.create_task(queue.wait_to_draw()) for _ in range(3))
    await asyncio.sleep(0)
    pausing.cancel()
    waiting.cancel()
    await asyncio.wait_for(last, 30)
    assert (pausing.cancelled(), waiting.cancelled()) == (True, True)


async def test_a_drawing_lets_a_request_finish_but_not_those_that_come_after_it(monkeypatch):
    monkeypatch.setattr(drawing_queue, "_HEAD_START_S", 3600)
    monkeypatch.setattr(drawing_queue, "_PAUSE_S", 0)
    with ahead_of_drawings():
        drawing = asyncio.create_task(DrawingQueue().wait_to_draw())
        for _ in range(20):
            await asyncio.sleep(0)
        assert not drawing.done()
    with ahead_of_drawings():
        await asyncio.wait_for(drawing, 30)


async def test_a_request_that_never_ends_holds_up_no_drawing():
    with ahead_of_drawings():
        await asyncio.wait_for(DrawingQueue().wait_to_draw(), 30)
