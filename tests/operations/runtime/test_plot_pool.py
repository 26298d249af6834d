import os
from contextlib import closing
from functools import partial

from app.operations.runtime.plot_pool import PlotPool
from tests.support.running.warm_start import WARM
from tests.support.waiting import wait_until


def wait_for(file):
    wait_until(file.exists, "the file")


def test_a_plot_is_worked_out_here_while_the_processes_start_and_there_afterwards(tmp_path):
    with closing(PlotPool()) as pool:
        pool.start_method = WARM
        pool.start(partial(wait_for, tmp_path / "started"))
        assert pool.submit(os.getpid).result(60) == os.getpid()
        (tmp_path / "started").touch()
        wait_until(lambda: pool.submit(os.getpid).result(60) != os.getpid(), "a job in another process")
