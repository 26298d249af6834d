import asyncio

import pytest

from app.simulator.cable import Cable
from tests.support.waiting import eventually


@pytest.fixture
async def echo():
    """An echo server's port, and its open connections."""
    connections = set()

    async def serve(reader, writer):
        connections.add(writer)
        while data := await reader.read(100):
            writer.write(data)
        writer.close()
        connections.discard(writer)

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        yield server.sockets[0].getsockname()[1], connections


@pytest.fixture
async def plug(echo):
    """Opens a new cable to the echo server, and a connection through it."""
    opened = []

    async def connect():
        cable = Cable(echo[0])
        await cable.open()
        reader, writer = await asyncio.open_connection("127.0.0.1", cable.port)
        opened.append((cable, writer))
        writer.write(b"hello")
        assert await reader.readexactly(5) == b"hello"
        return cable, reader, writer

    yield connect
    for cable, writer in opened:
        writer.close()
        await cable.close()


async def assert_silent(reader):
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(reader.read(1), 0.2)


async def test_a_cut_silences_one_cable_only_and_what_was_sent_arrives_late(plug):
    cable, reader, writer = await plug()
    _, other_reader, other_writer = await plug()
    cable.cut = True
    writer.write(b"late")
    other_writer.write(b"live")
    assert await other_reader.readexactly(4) == b"live"
    await assert_silent(reader)
    cable.cut = False
    assert await reader.readexactly(4) == b"late"


async def test_the_servers_goodbye_does_not_cross_a_cut(plug, echo):
    cable, reader, _ = await plug()
    cable.cut = True
    next(iter(echo[1])).close()
    await assert_silent(reader)
    cable.cut = False
    assert await reader.read(1) == b""


async def test_clients_that_give_up_during_a_cut_leave_no_connection_behind(plug, echo):
    cable, _, writer = await plug()
    cable.cut = True
    writer.write(b"anyone?")
    writer.close()
    await eventually(lambda: not echo[1])
