"""The real `crosshead` command as a process, with a REST client for each role."""

import itertools
import os
import signal
import ssl
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path

import httpx

from app.operations.commands.actors import Role
from app.operations.people.names import command_line_actor
from app.operations.people.tokens import create_token
from app.store.database import Database
from tests.support.running.warm_start import WarmProcess, can_start_warm
from tests.support.waiting import free_port, wait_until


class Product:
    """`with Product(folder, "demo", "--station", "ridge") as product:` or `Product(folder, "serve", file)`.

    With `cold`, it starts in a new interpreter, as it does for a user.
    """

    def __init__(self, folder, *arguments, database_url=None, env=None, cold=False):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.data = self.folder / "data"
        self.port = free_port()
        certificate = dict(itertools.pairwise(arguments)).get("--tls-certificate")
        self.url = f"{'https' if certificate else 'http'}://127.0.0.1:{self.port}"
        self.verify = ssl.create_default_context(cafile=certificate) if certificate else False
        self.process = None
        self._database_url = database_url or (env or {}).get("CROSSHEAD_DATABASE_URL")
        store = ["--data", str(self.data), *(["--database-url", database_url] if database_url else [])]
        self._is_worker = arguments[0] == "worker"
        self._arguments = [*map(str, arguments), *([] if self._is_worker else ["--port", str(self.port)]), *store]
        self._env = env or os.environ
        self._cold = cold or not can_start_warm(self._env)
        self._log = self.folder / f"crosshead-{self.port}.log"
        self._clients = {}

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.stop()
            raise

    def __exit__(self, *_):
        for client in self._clients.values():
            client.close()
        self.stop()
        assert "Traceback" not in self.log, self.log

    @property
    def log(self):
        return self._log.read_text()

    @property
    def log_since_start(self):
        return self.log[self._log_start :]

    def start(self):
        self.launch()
        return self.wait_ready()

    def launch(self):
        self._log_start = len(self.log) if self._log.exists() else 0
        with self._log.open("a") as log:
            if not self._cold:
                self.process = WarmProcess(self._arguments, self.folder, self._env, self._log)
                return
            self.process = subprocess.Popen(
                [sys.executable, "-m", "app", *self._arguments],
                cwd=self.folder,
                env=self._env,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

    def wait_ready(self):
        wait_until(self._serves, "Crosshead to serve", timeout_s=180)
        return self

    def stop(self, how=signal.SIGTERM):
        """Send the signal and return the exit status."""
        self.process.send_signal(how)
        try:
            return self.process.wait(timeout=60)
        finally:
            self.process.kill()

    def token(self, role):
        with closing(Database.open(self.data, self._database_url)) as database:
            return create_token(database, command_line_actor(), f"{role}-token", Role(role))[1]

    def api(self, role="engineer"):
        """An httpx client for /api/v1 with a token of this role."""
        if role not in self._clients:
            headers = {"Authorization": f"Bearer {self.token(role)}"}
            self._clients[role] = httpx.Client(
                base_url=f"{self.url}/api/v1", headers=headers, timeout=60, trust_env=False, verify=self.verify
            )
        return self._clients[role]

    def descendants(self):
        """The ids of the processes that it has started, and theirs."""
        parents = {}
        for stat in Path("/proc").glob("[0-9]*/stat"):
            with suppress(OSError):
                parents[int(stat.parent.name)] = int(stat.read_text().rpartition(")")[2].split()[1])
        found = [self.process.pid]
        for pid in found:
            found += [child for child, parent in parents.items() if parent == pid]
        return found[1:]

    def _serves(self):
        assert self.process.poll() is None, f"Crosshead ended with status {self.process.returncode}:\n{self.log}"
        if self._is_worker:
            return "worker is running" in self.log_since_start
        with suppress(httpx.TransportError):
            return httpx.get(f"{self.url}/healthz", timeout=30, trust_env=False, verify=self.verify).status_code == 200


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False
