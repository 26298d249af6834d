import pytest

from app.bus.connection import connect
from tests.support.servers.redis_server import RedisServer


@pytest.fixture
def server():
    with RedisServer() as server:
        yield server


@pytest.fixture
async def redis(server):
    async with connect(server.url) as redis:
        yield redis
