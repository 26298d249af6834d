"""A command with an `Idempotency-Key` runs once, however and wherever it is repeated."""

import asyncio
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
from fastapi import APIRouter, Request, UploadFile

from app.errors import UnavailableError
from app.store import answers
from app.web.auth.access import Viewer
from app.web.middleware import idempotency
from tests.support.running.web import Web, problem

probes = APIRouter(prefix="/api/probe", include_in_schema=False)
runs = Counter()


@probes.post("/upload", max_body_size=3_000_000)
async def upload(_: Viewer, file: UploadFile):
    runs["upload"] += 1
    return len(await file.read())


@probes.post("/{how}")
async def command(_: Viewer, how: str, request: Request):
    runs[how] += 1
    await asyncio.sleep(0.1)
    if how == "stored-then-unavailable":
        await asyncio.to_thread(answers.release, request.app.state.site.database, "nothing")
    if how.endswith("unavailable"):
        raise UnavailableError("Not now.")
    if how == "broken":
        raise RuntimeError("a fault")
    return runs[how]


@pytest.fixture(scope="module")
def web(tmp_path_factory):
    with Web(tmp_path_factory.mktemp("keys"), router=probes) as web:
        yield web


def key(text):
    return {"Idempotency-Key": text}


def test_a_repeat_gets_the_first_answer_and_no_secret_is_stored(web):
    admin = web.api("admin")
    first = admin.post("/api/v1/tokens", json={"name": "once", "role": "viewer"}, headers=key("a"))
    again = admin.post("/api/v1/tokens", json={"role": "viewer", "name": "once"}, headers=key("a"))
    assert (again.status_code, again.content) == (201, first.content)
    assert (first.headers.get("idempotent-replayed"), again.headers["idempotent-replayed"]) == (None, "true")
    assert web.sql("SELECT count(*) FROM api_token WHERE name = 'once'") == [(1,)]
    assert first.json()["token"] not in str(web.sql("SELECT * FROM kept_answer"))
    other = admin.post("/api/v1/tokens", json={"name": "twice", "role": "viewer"}, headers=key("a"))
    assert "another request" in problem(other, 422)["detail"]
    problem(admin.delete("/api/v1/tokens/once", headers=key("a")), 422)
    assert [admin.delete("/api/v1/tokens/once", headers=key("b")).status_code for _ in range(2)] == [204, 204]


def test_keys_belong_to_their_token(web):
    assert [web.api("viewer").post("/api/probe/each", headers=key("k")).json() for _ in range(2)] == [1, 2]


def test_repeats_that_race_through_two_servers_run_once(web):
    token = f"Bearer {web.token('viewer')}"
    with Web(web.folder, router=probes) as second, ThreadPoolExecutor(6) as threads:
        clients = [server.client(authorization=token) for server in (web, second) * 3]
        got = list(threads.map(lambda client: client.post("/api/probe/race", headers=key("k")).json(), clients))
    assert (got, runs["race"]) == ([1] * 6, 1)


def test_one_of_many_claims_wins(any_database):
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(lambda _: answers.claim(any_database, "k", "r"), range(8))).count(None) == 1


@pytest.mark.parametrize(
    ("how", "status", "times"), [("unavailable", 503, 2), ("stored-then-unavailable", 503, 1), ("broken", 500, 1)]
)
def test_a_failure_frees_the_key_only_if_nothing_can_have_happened(web, how, status, times):
    client = web.api("viewer")
    for _ in range(2):
        problem(client.post(f"/api/probe/{how}", headers=key("k")), status)
    assert runs[how] == times


def test_a_command_whose_answer_was_lost_does_not_run_again(web, monkeypatch):
    client = web.api("viewer")
    client.post("/api/probe/cut", headers=key("k"))
    web.sql("UPDATE kept_answer SET answer = NULL")
    monkeypatch.setattr(idempotency, "WAIT_S", 0.0)
    assert "audit trail" in problem(client.post("/api/probe/cut", headers=key("k")), 409)["detail"]
    assert runs["cut"] == 1


def test_an_upload_is_the_same_under_a_new_boundary_and_keeps_its_routes_limit(web):
    client = web.api("viewer")

    def send(size, text):
        return client.post("/api/probe/upload", files={"file": b"x" * size}, headers=key(text))

    assert ([send(2_000_000, "k").json() for _ in range(2)], runs["upload"]) == ([2_000_000] * 2, 1)
    problem(send(1_999_999, "k"), 422)
    problem(send(3_000_001, "large"), 413)
    problem(client.post("/api/probe/large", content=b"x" * 2_000_000, headers=key("large")), 413)


@pytest.mark.parametrize("text", ["", "two words", "x" * 256, "é".encode()])
def test_a_malformed_key_is_refused_before_the_command(web, text):
    problem(web.api("viewer").post("/api/probe/never", headers=key(text)), 422)
    assert runs["never"] == 0
