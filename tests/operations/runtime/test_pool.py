import os

import pytest

from app.errors import UnavailableError
from app.operations.runtime.pool import Background, Pool
from tests.support.running.product import is_running
from tests.support.waiting import eventually


async def test_work_runs_elsewhere_survives_a_dead_process_and_leaves_none():
    pool = Pool(1)
    with pytest.raises(UnavailableError):
        await pool.run(os._exit, 1)
    job = Background()
    job.start(pool, os.getpid)
    pid = await eventually(job.collect)
    assert pid != os.getpid()
    assert not job.busy
    pool.close()
    assert not is_running(pid)
    pool.close()
