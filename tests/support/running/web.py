"""The web application on a real port in a thread, with no worker behind it, for tests of access and errors."""

import asyncio
import functools
import re
import socket
import threading
from contextlib import ExitStack, contextmanager

import httpx
import sqlalchemy as sa
import uvicorn

from app.operations.commands.actors import SYSTEM, Role
from app.operations.people import accounts, tokens
from app.operations.people.credentials import hash_password
from app.operations.runtime.site import open_site
from app.simulator import Simulator
from app.station import load_station
from app.store.database import Database
from app.web.app import create_app
from tests.support.running.warm_start import WARM
from tests.support.servers.redis_server import RedisServer
from tests.support.small_station import write_station
from tests.support.waiting import wait_until

PASSWORD = "correct horse battery"


@functools.cache
def password_hash():
    return hash_password(PASSWORD)


class Web:
    """`with Web(folder) as web:` serves the stations `small` and `other`. Two on one folder share a database."""

    def __init__(self, folder, *, demo=False, router=None, database_url=None, **options):
        self.folder = folder
        self._simulator = Simulator(folder) if demo else None  # never started: it only makes this the demo
        self._router = router
        self._database_url = database_url
        self._options = options

    def __enter__(self):
        with ExitStack() as self._stack:
            self.database = Database.open(self.folder, self._database_url)
            self._stack.callback(self.database.close)
            redis = self._stack.enter_context(RedisServer())
            listener = self._stack.enter_context(socket.create_server(("127.0.0.1", 0)))
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.url = f"http://127.0.0.1:{listener.getsockname()[1]}"
            self._server = None
            thread = threading.Thread(target=asyncio.run, args=[self._serve(redis.url, listener)], daemon=True)
            thread.start()
            wait_until(lambda: not thread.is_alive() or (self._server and self._server.started), "the web server", 180)
            assert thread.is_alive()
            self._stack.callback(thread.join)
            self._stack.callback(setattr, self._server, "should_exit", True)
            self._stack = self._stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    async def _serve(self, redis_url, listener):
        stations = [load_station(write_station(self.folder, id=id)) for id in ("small", "other")]
        async with open_site(stations, self.database, redis_url, self.folder) as site:
            site.pool.start_method = site.plot_pool.start_method = WARM
            self.app = create_app(site, self._simulator, **self._options)
            if self._router:
                self.app.include_router(self._router)
            config = uvicorn.Config(self.app, log_config=None, access_log=False, timeout_graceful_shutdown=1)
            self._server = uvicorn.Server(config)
            await self._server.serve([listener])

    def client(self, **headers):
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        client = httpx.Client(base_url=self.url, headers=headers, timeout=60, trust_env=False, verify=False)
        return self._stack.enter_context(client)

    def token(self, role, name=None, **options):
        return tokens.create_token(self.database, SYSTEM, name or f"{role}-token", Role(role), **options)[1]

    def api(self, role, **options):
        return self.client(authorization=f"Bearer {self.token(role, **options)}")

    def add(self, name, role, stations=None):
        accounts.add_person(self.database, SYSTEM, name, Role(role), password_hash(), stations)

    def person(self, name, role, stations=None):
        """A client on which a new person is signed in, and which sends the CSRF header."""
        self.add(name, role, stations)
        client = self.client()
        assert sign_in(client, name).status_code == 303
        return with_csrf_header(client)

    def sql(self, statement):
        with self.database.writing() as session:
            result = session.connection().execute(sa.text(statement) if isinstance(statement, str) else statement)
            return result.all() if result.returns_rows else None

    @contextmanager
    def database_down(self):
        """Every look-up of access fails in the database itself."""
        self.sql("ALTER TABLE installation RENAME TO away")
        try:
            yield
        finally:
            self.sql("ALTER TABLE away RENAME TO installation")


def form_token(page):
    return re.search(r'name="csrf_token" value="(\w+)"', page.text)[1]


def sign_in(client, name, password=PASSWORD, **fields):
    form = {"name": name, "password": password, "csrf_token": form_token(client.get("/sign-in")), **fields}
    return client.post("/sign-in", data=form)


def pick_role(client, role, **headers):
    form = {"role": role, "csrf_token": form_token(client.get("/sign-in"))}
    return client.post("/sign-in/demo", data=form, headers=headers)


def with_csrf_header(client):
    client.headers["X-CSRF-Token"] = re.search(r'name="csrf-token" content="(\w+)"', client.get("/account").text)[1]
    return client


def problem(response, status):
    """The problem document, once its frame is checked."""
    assert (response.status_code, response.headers["content-type"]) == (status, "application/problem+json"), (
        response.text
    )
    document = response.json()
    assert document["status"] == status
    assert all(document[key] for key in ("type", "title", "detail", "instance"))
    return document
