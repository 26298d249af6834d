import os
import signal
import stat
from contextlib import suppress

import pytest
from redis.exceptions import RedisError

from app.bus.connection import connect
from app.bus.embedded import embedded_redis
from app.errors import InputError
from tests.support.running.product import is_running
from tests.support.waiting import eventually


async def test_it_has_no_tcp_port_and_a_socket_for_its_owner_alone(tmp_path):
    async with embedded_redis(tmp_path) as url, connect(url) as redis:
        info = await redis.info()
        assert info["tcp_port"] == 0
        assert stat.S_IMODE(os.stat(url.removeprefix("unix://")).st_mode) == 0o600  # noqa: PTH116
    assert not is_running(info["process_id"])


async def test_it_comes_back_after_being_killed(tmp_path):
    async with embedded_redis(tmp_path) as url, connect(url) as redis:
        first = (await redis.info())["process_id"]
        os.kill(first, signal.SIGKILL)

        async def another_answers():
            with suppress(RedisError):
                return (await redis.info())["process_id"] != first

        assert await eventually(another_answers)


async def test_a_data_folder_too_deep_for_a_socket_path_works(tmp_path):
    deep = tmp_path / ("station data " * 10)
    deep.mkdir()
    async with embedded_redis(deep) as url, connect(url) as redis:
        assert await redis.ping()


async def test_a_second_server_on_one_data_folder_is_refused_and_the_first_lives(tmp_path):
    async with embedded_redis(tmp_path) as url, connect(url) as redis:
        with pytest.raises(InputError, match="Another Crosshead is running"):
            async with embedded_redis(tmp_path):
                pass
        assert await redis.ping()
