"""Every route against every role, and what happens when access changes under an open page."""

import asyncio
import re
import time
from contextlib import ExitStack

import pytest
from fastapi import APIRouter, Request
from fastapi.responses import StreamingResponse

from app.operations.commands.actors import SYSTEM, Role
from app.operations.people import accounts, identities, tokens
from app.web import app as application
from app.web.auth.access import Admin, Operator, Viewer, api_routes, rule_of, still_allowed
from app.web.routing.dependencies import CurrentStation
from tests.support.running.web import Web, password_hash, problem, sign_in

# Written out, so that a slip in the product's own table is caught.
ROLES_BY_RIGHT = {
    "view": {"viewer", "operator", "analyst", "engineer", "admin"},
    "operate": {"operator", "engineer", "admin"},
    "analyse": {"analyst", "engineer", "admin"},
    "release": {"operator", "analyst", "engineer", "admin"},
    "engineer": {"engineer", "admin"},
    "administer": {"admin"},
}

probes = APIRouter(include_in_schema=False)


@probes.get("/probe/stream")
async def stream(_: Viewer, request: Request):
    async def events():
        while await still_allowed(request):
            yield "data: tick\n\n"
            await asyncio.sleep(0.02)

    return StreamingResponse(events(), media_type="text/event-stream")


@probes.put("/api/probe/{station}")
@probes.put("/ui/probe/{station}")
async def command(_: Operator, station: CurrentStation):
    return station.id


@pytest.fixture(scope="module")
def web(tmp_path_factory):
    with Web(tmp_path_factory.mktemp("access"), router=probes) as web:
        yield web


def status(client, method, path, headers=None):
    """Path parameters name nothing and bodies are no object, so an admitted request changes nothing."""
    body = None if method in ("GET", "HEAD") else []
    with client.stream(method, re.sub(r"\{[^}]*\}", "0", path), json=body, headers=headers) as answer:
        return answer.status_code


def test_every_route_admits_exactly_its_roles(web):
    by_token = {role: web.api(role) for role in Role}
    by_cookie = {role: web.person(f"walk-{role}", role) for role in Role}
    nobody, walked, wrong = web.client(), 0, []
    for route in api_routes(web.app):
        right, is_api = rule_of(route).right, route.path.startswith("/api/")
        for method in route.methods:
            if right is None:
                assert not route.path.startswith(("/api/", "/ui/")), f"{route.path} is public"
                assert method in ("GET", "HEAD") or route.path.startswith("/sign-"), f"{route.path} is a public write"
                continue
            walked += 1
            turned_away = 303 if method == "GET" and not route.path.startswith(("/api/", "/ui/")) else 401
            strangers = {"nobody": nobody, "wrong kind of credential": (by_cookie if is_api else by_token)[Role.ADMIN]}
            for who, client in strangers.items():
                if (code := status(client, method, route.path)) != turned_away:
                    wrong.append((method, route.path, who, code))
            if turned_away == 303:  # a page's address is its stream's too
                as_stream = {"Accept": "text/event-stream"}
                for who, client in {"nobody": nobody, **by_cookie}.items():
                    refusal = 401 if who == "nobody" else 403
                    code = status(client, method, route.path, as_stream)
                    if code == 500 or (code == refusal) == (who in ROLES_BY_RIGHT[right]):
                        wrong.append(("stream", route.path, who, code))
            for role, client in (by_token if is_api else by_cookie).items():
                code = status(client, method, route.path)
                if code in (401, 500) or (code == 403) == (role in ROLES_BY_RIGHT[right]):
                    wrong.append((method, route.path, role, code))
    assert wrong == []
    assert walked >= 20


def test_every_write_by_cookie_needs_the_csrf_token(web):
    admin = web.person("forgetful", "admin")
    del admin.headers["X-CSRF-Token"]
    writes = [
        (method, route.path)
        for route in api_routes(web.app)
        for method in route.methods - {"GET", "HEAD"}
        if rule_of(route).right and not route.path.startswith("/api/")
    ]
    assert writes
    assert [write for write in writes if status(admin, *write) != 403] == []


def test_csrf_token_is_bound_to_the_session_and_the_origin(web):
    mine, theirs = web.person("mine", "operator"), web.person("theirs", "operator")
    for headers in ({}, {"Origin": web.url}, {"Sec-Fetch-Site": "same-origin"}):
        assert mine.put("/ui/probe/small", headers=headers).status_code == 200
    for headers in (
        {"X-CSRF-Token": theirs.headers["X-CSRF-Token"]},
        {"X-CSRF-Token": "é".encode()},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
    ):
        problem(mine.put("/ui/probe/small", headers=headers), 403)


@pytest.mark.parametrize("rules", [0, 2])
def test_start_is_refused_unless_a_route_names_one_rule(web, monkeypatch, rules):
    async def open_to_all(): ...

    async def undecided(_: Viewer, __: Admin): ...

    router = APIRouter()
    router.get("/slip")(undecided if rules else open_to_all)
    monkeypatch.setattr(application, "API_ROUTERS", [router])
    monkeypatch.setattr(application, "checked_routes", application.checked_routes.__wrapped__)  # not those built before
    with pytest.raises(RuntimeError, match=f"/api/v1/slip names {rules} access rules"):
        application.create_app(web.app.state.site)


def test_station_scope_hides_other_stations_whether_or_not_they_exist(web):
    token, person = web.api("operator", stations=["small"]), web.person("local", "operator", ["small"])
    for client, prefix in ((token, "/api"), (person, "/ui")):
        codes = [client.put(f"{prefix}/probe/{station}").status_code for station in ("small", "other", "none")]
        assert codes == [200, 403, 403]
    problem(web.api("operator").put("/api/probe/none"), 404)


def test_refusals_are_audited_and_a_repeated_read_once(web):
    viewer = web.api("viewer", name="nosy")
    for _ in range(3):
        assert "admin" in problem(viewer.get("/api/v1/people"), 403)["detail"]
        problem(viewer.put("/api/probe/small"), 403)
    rows = web.sql("SELECT summary, outcome FROM audit WHERE actor = 'nosy' AND action = 'access.refuse' ORDER BY id")
    assert rows == [("GET /api/v1/people", "refused"), *[("PUT /api/probe/small", "refused")] * 3]


@pytest.mark.parametrize(
    ("name", "change", "afterwards"),
    [
        ("demoted", lambda database, name: accounts.set_role(database, SYSTEM, name, Role.VIEWER), 403),
        ("moved", lambda database, name: accounts.set_role(database, SYSTEM, name, Role.OPERATOR, ["other"]), 403),
        ("removed", lambda database, name: accounts.remove_person(database, SYSTEM, name), 401),
        ("reset", lambda database, name: accounts.set_password(database, SYSTEM, name, password_hash()), 401),
    ],
)
def test_a_change_of_access_ends_open_streams_and_commands_at_once(web, name, change, afterwards):
    client = web.person(name, "operator")
    with client.stream("GET", "/probe/stream") as answer:
        assert "content-encoding" not in answer.headers
        lines = answer.iter_lines()
        assert next(lines) == "data: tick"
        change(web.database, name)
        assert all(count < 1000 for count, _ in enumerate(lines))
    problem(client.put("/ui/probe/small"), afterwards)


def open_streams(web, stack, client, *, by_token):
    """Asks every route for an event stream, and gives those that answer with one."""
    streams = {}
    for route in api_routes(web.app):
        path = route.path.replace("{station}", "small").replace("{unit}", "U1")
        is_page = not path.startswith(("/api/", "/ui/"))
        # Of the REST routes only those that say so are asked: some of the others compute for seconds.
        declared = "text/event-stream" in str(route.responses)
        if (
            "GET" in route.methods
            and "{" not in path
            and path.startswith("/api/") == by_token
            and (is_page or declared)
        ):
            answer = stack.enter_context(client.stream("GET", path, headers={"Accept": "text/event-stream"}))
            if answer.headers.get("content-type", "").startswith("text/event-stream"):
                lines = answer.iter_lines()
                if next(lines, None):  # a page for another kind of unit ends at once
                    streams[path] = lines
    return streams


@pytest.mark.parametrize("how", ["demoted", "revoked"])
def test_every_stream_ends_when_access_does(web, how):
    name, by_token = f"streams-{how}", how == "revoked"
    client = web.api("viewer", name=name) if by_token else web.person(name, "engineer")
    with ExitStack() as stack:
        streams = open_streams(web, stack, client, by_token=by_token)
        expected = {"/api/v1/events"} if by_token else {"/", "/top-bar", "/stations/small/units/U1", "/ui/v1/events"}
        assert streams.keys() >= expected
        if how == "demoted":
            accounts.set_role(web.database, SYSTEM, name, Role.VIEWER)
        else:
            tokens.revoke_token(web.database, SYSTEM, name)
        give_up_s = time.monotonic() + 60
        for path, lines in streams.items():
            assert all(time.monotonic() < give_up_s for _ in lines), path


def test_a_namesake_does_not_inherit_a_removed_persons_session(web):
    client = web.person("twice", "viewer")
    accounts.remove_person(web.database, SYSTEM, "twice")
    web.add("twice", "admin")
    problem(client.get("/ui/v1/me"), 401)


def test_a_stream_without_a_session_gets_401_and_not_the_sign_in_page(web):
    assert web.client().get("/probe/stream", headers={"Accept": "text/event-stream"}).status_code == 401


def test_in_a_database_outage_readers_go_on_and_nothing_is_granted_anew(web):
    screen, poller, unseen = web.person("screen", "operator"), web.api("viewer"), web.api("admin")
    revoked, newcomer = web.api("viewer", name="gone"), web.client()
    assert revoked.get("/api/v1/me").status_code == 200
    tokens.revoke_token(web.database, SYSTEM, "gone")
    assert poller.get("/api/v1/me").status_code == 200
    with screen.stream("GET", "/probe/stream") as answer, web.database_down():
        lines = answer.iter_lines()
        assert len([next(lines) for _ in range(40)]) == 40
        assert screen.get("/ui/v1/me").json()["name"] == "screen"
        assert poller.get("/api/v1/me").status_code == 200
        assert "installation" not in problem(screen.put("/ui/probe/small"), 503)["detail"]
        problem(unseen.get("/api/v1/me"), 503)
        problem(revoked.get("/api/v1/me"), 503)
        assert sign_in(newcomer, "screen").status_code == 503
        assert newcomer.get("/healthz").status_code == 200
    assert screen.put("/ui/probe/small").status_code == 200
    assert unseen.get("/api/v1/me").status_code == 200


def test_a_token_checked_long_before_an_outage_is_not_vouched_for(web, monkeypatch):
    poller = web.api("viewer")
    assert poller.get("/api/v1/me").status_code == 200
    monkeypatch.setattr(identities, "RECENT_S", 0.0)
    with web.database_down():
        problem(poller.get("/api/v1/me"), 503)
