"""Run the `crosshead` command in a fork of a process that has already imported it, which is most of a start's cost."""

import multiprocessing
import os
import subprocess
from contextlib import suppress
from multiprocessing import forkserver
from signal import SIGKILL

WARM = "forkserver"
_FORKS = multiprocessing.get_context(WARM)
_FORKS.set_forkserver_preload(["tests.support.running.warm_imports"])


def can_start_warm(env):
    """Variables other than Crosshead's own, such as PYTHONPATH and LD_PRELOAD, act only on a new interpreter."""
    return all(name.startswith("CROSSHEAD_") for name, _ in env.items() ^ os.environ.items())


class WarmProcess:
    """Answers as `subprocess.Popen` does."""

    def __init__(self, arguments, folder, env, log):
        self._process = _FORKS.Process(target=_run, args=(arguments, folder, dict(env), log))
        self._process.start()
        self.pid = self._process.pid

    @property
    def returncode(self):
        return self._process.exitcode

    def poll(self):
        return self.returncode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired("crosshead", timeout)
        return self.returncode

    def send_signal(self, number):
        if self.returncode is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def kill(self):
        self.send_signal(SIGKILL)


def _run(arguments, folder, env, log):
    from app.cli.main import main
    from app.operations.runtime.pool import Pool

    with log.open("a") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(env)
    # Its pools are forked from the same warm process, which is running: it must not start another.
    Pool.start_method = WARM
    forkserver._forkserver.ensure_running = lambda: None
    main(arguments)
