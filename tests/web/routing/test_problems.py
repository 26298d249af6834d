"""The frame of the REST API: errors, limits, headers, static files and the OpenAPI document."""

import json
import re
from contextlib import closing
from http.client import HTTPConnection

import httpx
import pytest
from fastapi import APIRouter, Request

from app import errors
from app.assets import STATIC
from app.operations.callouts.addresses import MailAddress
from app.web.app import MAX_BODY_BYTES
from app.web.auth.access import Viewer
from app.web.figures.loading import PLOTLY
from app.web.middleware.idempotency import KEY_PATTERN
from app.web.rendering.static_files import static_url
from app.web.routing.patterns import WORDS
from tests.support.running.web import Web, problem

JSON = {"Content-Type": "application/json"}

probes = APIRouter(include_in_schema=False)


@probes.get("/api/raise/{name}")
@probes.get("/ui/raise/{name}")
@probes.get("/raise/{name}")
async def fail(_: Viewer, name: str):
    raise getattr(errors, name, RuntimeError)("<b>The cause.</b>")


@probes.post("/api/upload", max_body_size=3 * MAX_BODY_BYTES)
async def upload(_: Viewer, request: Request):
    return len(await request.body())


@pytest.fixture(scope="module")
def web(tmp_path_factory):
    with Web(tmp_path_factory.mktemp("frame"), router=probes, allowed_hosts=["Scada.Example"]) as web:
        yield web


@pytest.fixture(scope="module")
def admin(web):
    return web.api("admin")


@pytest.fixture(scope="module")
def person(web):
    return web.person("ana", "viewer")


@pytest.mark.parametrize(
    ("name", "status"),
    [
        ("InputError", 422),
        ("NotFoundError", 404),
        ("NoSolutionError", 422),
        ("RefusedError", 409),
        ("ForbiddenError", 403),
        ("UnavailableError", 503),
    ],
)
def test_each_error_has_its_status_as_a_problem_or_a_page(admin, person, name, status):
    assert problem(admin.get(f"/api/raise/{name}"), status)["detail"] == "<b>The cause.</b>"
    problem(person.get(f"/ui/raise/{name}"), status)
    page = person.get(f"/raise/{name}")
    assert (page.status_code, page.headers["content-type"]) == (status, "text/html; charset=utf-8")
    assert "&lt;b&gt;The cause." in page.text


def test_a_bug_is_a_500_that_gives_nothing_away(web):
    answer = web.api("viewer").get("/api/raise/bug")  # a client of its own: the server drops the connection after it
    assert "cause" not in problem(answer, 500)["detail"]
    assert "content-security-policy" in answer.headers


@pytest.mark.parametrize("authorization", [None, "Bearer", "Bearer wrong", "Basic YTpi", "Bearer é".encode()])
def test_401_comes_before_every_other_answer(web, authorization):
    client = web.client(**({"authorization": authorization} if authorization else {}))
    for answer in (
        client.get("/api"),
        client.get("/api/v2/nothing"),
        client.patch("/api/v1/me"),
        client.post("/api/v1/tokens", content=b"{", headers=JSON),
        client.post("/api/v1/tokens", content=b" " * (MAX_BODY_BYTES + 1), headers=JSON),
        client.get("/api/v1/me", headers={"Host": "localhost/static"}),
    ):
        problem(answer, 401)
        assert answer.headers["www-authenticate"].startswith("Bearer ")


def test_404_and_405(web, admin):
    problem(admin.get("/api/v1/nothing"), 404)
    answer = admin.patch("/api/v1/people")
    problem(answer, 405)
    assert answer.headers["allow"] == "GET, POST"
    page = web.client().get("/nothing")
    assert page.status_code == 404
    assert "Page not found" in page.text


@pytest.mark.parametrize(
    ("body", "field"),
    [
        (b'{"name": "x", "role": "viewer", "expires_in_days": NaN}', "expires_in_days"),
        (b'{"name": "x", "role": "viewer", "expires_in_days": 1e999}', "expires_in_days"),
        (b'{"name": "x", "role": "viewer", "expires_in_days": true}', "expires_in_days"),
        (b'{"name": "x", "role": "viewer", "station": ["small"]}', "station"),
        (b'{"name": "x", "role": "viewer", "stations": [1]}', "stations.0"),
        (b'{"name": "\\ud800", "role": "viewer"}', "name"),
        (b'{"name": "x"}', "role"),
        (b'{"name": ', ""),
    ],
)
def test_a_wrong_body_names_the_field_and_never_echoes_the_value(admin, body, field):
    answer = admin.post("/api/v1/tokens", content=body, headers=JSON)
    document = problem(answer, 422)
    assert [(each["location"], each["field"]) for each in document["errors"]] == [("body", field)]
    assert document["detail"].startswith(field or "body")
    assert not re.search("NaN|Infinity", answer.text)


def test_a_body_sent_as_a_form_is_told_the_mend(admin):
    answer = admin.post("/api/v1/tokens", data={"name": "x"})
    assert "Content-Type: application/json" in problem(answer, 422)["detail"]


@pytest.mark.parametrize("chunked", [False, True])
def test_body_limit_is_stated_and_a_route_can_raise_it(admin, chunked):
    def post(path, size):
        return admin.post(path, content=iter([b" " * size]) if chunked else b" " * size, headers=JSON)

    assert "1,048,576 bytes" in problem(post("/api/v1/tokens", MAX_BODY_BYTES + 1), 413)["detail"]
    assert post("/api/upload", 3 * MAX_BODY_BYTES).json() == 3 * MAX_BODY_BYTES
    assert "3,145,728 bytes" in problem(post("/api/upload", 3 * MAX_BODY_BYTES + 1), 413)["detail"]


def test_each_upload_is_refused_beyond_its_stated_size_before_it_is_sent(web):
    stated_mb = {"inertia-fits": 5, "evaluations": 50, "fits": 50, "schedules": 1, "results": 1}
    stated_mb |= {"survey": 1, "ariel": 10, "uploads": 25, "review": 25, "stations": 25}
    paths = web.client().get("/openapi.json").json()["paths"]
    uploads = [path for path, item in paths.items() if "multipart" in str(item.get("post", {}).get("requestBody"))]
    assert {path.rpartition("/")[2] for path in uploads} == stated_mb.keys()
    headers = {"Authorization": f"Bearer {web.token('admin', 'uploader')}", "Content-Length": str(10**9)}
    for path in uploads:
        with closing(HTTPConnection(web.url.removeprefix("http://"), timeout=60)) as connection:
            address = path.format(station="small", unit="U1")
            connection.request("POST", address, headers=headers | {"Content-Type": "multipart/form-data; boundary=b"})
            answer = connection.getresponse()
            limit = re.search(r"the ([\d,]+) bytes", answer.read().decode())[1].replace(",", "")
        assert (answer.status, int(limit) // 10**6) == (413, stated_mb[path.rpartition("/")[2]])


@pytest.mark.parametrize("path", ["/sign-in", "/api/v1/me", "/nothing", "/static/css/sign-in.css"])
def test_every_answer_carries_the_security_headers(web, path):
    headers = web.client().get(path).headers
    assert "script-src 'self';" in headers["content-security-policy"]
    assert "frame-ancestors 'none'" in headers["content-security-policy"]
    assert headers["x-content-type-options"] == "nosniff"
    assert headers["cache-control"] == ("no-cache" if "static" in path else "no-store")
    assert "strict-transport-security" not in headers


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:9", 200), ("[::1]:9", 200), ("scada.example", 200), ("other.example", 400), ("[", 400)],
)
def test_a_foreign_host_name_is_refused_on_loopback(web, host, status):
    assert web.client(host=host).get("/healthz").status_code == status


def test_static_files_are_revalidated_unless_their_address_has_this_release(web):
    client = web.client()
    for path in ("css/sign-in.css", PLOTLY):
        for address in (f"/static/{path}", f"/static/release/earlier/{path}"):
            first = client.head(address)
            assert first.headers["cache-control"] == "no-cache"
            assert client.get(address, headers={"If-None-Match": first.headers["etag"]}).status_code == 304
        assert "immutable" in client.head(static_url(path)).headers["cache-control"]
    assert client.get(static_url("nothing.js")).headers["cache-control"] == "no-store"
    for path in (b"/static/%2e%2e/pyproject.toml", b"/static/release/1/%2e%2e/%2e%2e/%2e%2e/pyproject.toml"):
        assert client.get(httpx.URL(web.url, raw_path=path)).status_code == 404


@pytest.mark.parametrize("encoding", ["gzip", "identity"])
def test_plotly_is_sent_whole_and_compressed_for_those_who_take_that(web, encoding):
    answer = web.client(accept_encoding=encoding).get(static_url(PLOTLY))
    assert answer.headers.get("content-encoding", "identity") == encoding
    assert answer.content == (STATIC / PLOTLY).read_bytes()


def test_openapi_gives_every_route_its_token_roles_and_problems(web):
    answer = web.client().get("/openapi.json")
    assert answer.headers["content-encoding"] == "gzip"
    document = answer.json()
    assert document["components"]["securitySchemes"]["token"]["scheme"] == "bearer"
    assert set(re.findall(r"#/components/schemas/([\w.-]+)", answer.text)) <= set(document["components"]["schemas"])
    assert [document["paths"].pop(path)["get"]["security"] for path in ("/healthz", "/readyz")] == [[], []]
    operations = [operation for methods in document["paths"].values() for operation in methods.values()]
    assert len({operation["operationId"] for operation in operations}) == len(operations) >= 10
    for operation in operations:
        if operation["security"]:
            assert "admin" in operation["x-roles"]
            assert {"401", "403", "503"} <= set(operation["responses"])
        for code, response in operation["responses"].items():
            assert code < "400" or list(response["content"]) == ["application/problem+json"]
    assert not [path for path in document["paths"] if path.startswith("/ui/")]


@pytest.mark.parametrize("month", ["2026-13", "2026-1", "January", "01/2026"])
def test_a_mistyped_month_is_told_how_to_write_one(admin, month):
    answer = problem(admin.get("/api/v1/stations/small/period-report", params={"month": month}), 422)
    assert answer["detail"] == "month: Write the year and the month, such as 2026-01."


def test_every_pattern_of_the_api_has_its_words(web, admin):
    found = set()
    json.loads(admin.get(f"{web.url}/openapi.json").text, object_hook=lambda each: found.add(str(each.get("pattern"))))
    with_words_of_their_own = {
        each["pattern"] for each in MailAddress.model_json_schema()["properties"].values() if "pattern" in each
    }
    assert found - with_words_of_their_own - {KEY_PATTERN, "None"} == set(WORDS)
