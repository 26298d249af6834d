"""Sign-in, sessions and the demo's roles, over HTTP."""

from datetime import UTC, datetime, timedelta

import pytest
import sqlalchemy as sa

from app.store.people import WebSession
from tests.support.running.web import PASSWORD, Web, form_token, pick_role, problem, sign_in, with_csrf_header
from tests.support.waiting import wait_until


@pytest.fixture(scope="module")
def web(tmp_path_factory):
    with Web(tmp_path_factory.mktemp("sign-in")) as web:
        yield web


@pytest.fixture(scope="module")
def demo(web):
    """A second web process on the same database."""
    with Web(web.folder, demo=True) as demo:
        yield demo


def session_cookie(client):
    return next((name, value) for name, value in client.cookies.items() if "session" in name)


def me(web, cookie):
    return web.client(cookie="=".join(cookie)).get("/ui/v1/me")


def test_a_new_installation_says_how_to_make_the_first_admin_and_has_its_own_cookie(web, tmp_path):
    with Web(tmp_path) as fresh:
        assert "crosshead user add" in fresh.client().get("/sign-in").text
        first = fresh.person("ana", "admin")
        assert "crosshead user add" not in fresh.client().get("/sign-in").text
    assert session_cookie(first)[0] != session_cookie(web.person("ana", "admin"))[0]


def test_sign_in_leads_back_to_the_page_that_was_asked_for(web):
    web.add("Bjørn", "operator")
    client = web.client()
    assert client.get("/account?x=1").headers["location"] == "/sign-in?next=%2Faccount%3Fx%3D1"
    assert sign_in(client, " BJØRN ", next="/account?x=1").headers["location"] == "/account?x=1"
    assert client.get("/ui/v1/me").json()["name"] == "Bjørn"
    assert sign_in(client, "Bjørn", next="//far.example").headers["location"] == "/"


def test_a_wrong_name_and_a_wrong_password_look_alike_and_are_audited(web):
    web.add("cy", "viewer")
    client = web.client(x_forwarded_for="192.0.2.1")
    wrong_password, wrong_name = sign_in(client, "cy", "wrong"), sign_in(client, "my secret")
    assert wrong_password.status_code == wrong_name.status_code == 422
    assert wrong_password.text.replace('"cy"', '"my secret"') == wrong_name.text
    assert sign_in(client, "cy").status_code == 303
    assert web.sql("SELECT actor, outcome FROM audit WHERE summary = 'Sign in from 192.0.2.1' ORDER BY id") == [
        ("cy", "refused"),
        ("(unknown name)", "refused"),
        ("cy", "done"),
    ]


def test_sign_in_needs_the_token_of_this_browsers_form(web):
    web.add("dee", "viewer")
    client = web.client()
    for token in ("", form_token(web.client().get("/sign-in"))):
        assert sign_in(client, "dee", csrf_token=token).status_code == 403
    assert sign_in(web.client(sec_fetch_site="cross-site"), "dee").status_code == 403
    problem(client.get("/ui/v1/me"), 401)


def test_cookie_flags_with_and_without_tls(web):
    web.add("eve", "viewer")
    plain = sign_in(web.client(), "eve").headers["set-cookie"]
    assert all(flag in plain for flag in ("HttpOnly", "SameSite=lax"))
    assert "Secure" not in plain
    proxied = web.client(x_forwarded_proto="https")
    form = proxied.get("/sign-in")
    proxied.headers["Cookie"] = form.headers["set-cookie"].partition(";")[0]
    answer = sign_in(proxied, "eve")
    assert answer.headers["set-cookie"].startswith("__Host-crosshead_session_")
    assert "Secure" in answer.headers["set-cookie"]
    assert "strict-transport-security" in answer.headers


def test_sign_in_and_sign_out_both_end_the_old_session_on_the_server(web):
    client = web.person("fay", "viewer")
    first = session_cookie(client)
    del client.headers["X-CSRF-Token"]
    sign_in(client, "fay")
    second = session_cookie(client)
    assert (me(web, first).status_code, me(web, second).status_code) == (401, 200)
    assert client.post("/sign-out").status_code == 403
    token = with_csrf_header(client).headers.pop("X-CSRF-Token")
    assert client.post("/sign-out", data={"csrf_token": token}).headers["location"] == "/sign-in"
    assert me(web, second).status_code == 401


def test_no_secret_is_stored_in_the_clear(web):
    secrets = [PASSWORD, web.token("viewer"), *web.person("gus", "viewer").cookies.values()]
    stored = b"".join(path.read_bytes() for path in web.folder.glob("crosshead.sqlite3*"))
    assert b"$argon2id$" in stored
    assert [secret for secret in secrets if secret.encode() in stored] == []


@pytest.mark.parametrize(
    ("role", "age_days", "idle_hours", "status"),
    [
        ("operator", 29, 11, 200),
        ("operator", 1, 13, 401),
        ("operator", 31, 0, 401),
        ("viewer", 364, 1, 200),
        ("viewer", 366, 0, 401),
    ],
)
def test_session_lifetime(web, role, age_days, idle_hours, status):
    name, now = f"{role}-{age_days}", datetime.now(UTC)
    client, theirs = web.person(name, role), WebSession.person == name
    times = {"created_at": now - timedelta(days=age_days), "used_at": now - timedelta(hours=idle_hours)}
    web.sql(sa.update(WebSession).where(theirs).values(times))
    assert client.get("/ui/v1/me").status_code == status
    if status == 200:
        wait_until(lambda: web.sql(sa.select(WebSession.used_at).where(theirs))[0][0] >= now, "the use to be noted")


def test_the_limit_holds_across_processes_and_spares_a_browser_that_has_signed_in(web, demo):
    control_room = web.person("hal", "operator")
    del control_room.headers["X-CSRF-Token"]
    guessers = [web.client(), demo.client()]
    assert [sign_in(guessers[count % 2], "hal", "guess").status_code for count in range(5)] == [422] * 5
    for guesser in guessers:
        answer = sign_in(guesser, "hal")
        assert answer.status_code == 429
        assert 0 < int(answer.headers["retry-after"]) <= 900
    assert sign_in(control_room, "hal").status_code == 303
    assert sign_in(guessers[0], "hal").status_code == 429
    assert sign_in(web.client(x_forwarded_for="192.0.2.2"), "hal").status_code == 303


def test_changing_ones_password_needs_the_old_one_and_ends_the_other_sessions(web):
    here, elsewhere = web.person("ida", "viewer"), web.client()
    sign_in(elsewhere, "ida")
    change = {"current_password": PASSWORD, "new_password": "café au lait, please"}
    problem(here.put("/ui/v1/me/password", json=change | {"current_password": "wrong"}), 422)
    problem(web.api("viewer", name="ida").put("/api/v1/me/password", json=change), 409)
    assert here.put("/ui/v1/me/password", json=change).status_code == 204
    assert (here.get("/ui/v1/me").status_code, elsewhere.get("/ui/v1/me").status_code) == (200, 401)
    assert sign_in(elsewhere, "ida").status_code == 422
    assert sign_in(elsewhere, "ida", "cafe\u0301 au lait, please").status_code == 303


def test_only_the_demo_offers_roles_and_its_sessions_are_worthless_under_serve(web, demo):
    assert "/sign-in/demo" not in web.client().get("/sign-in").text
    assert pick_role(web.client(), "admin").status_code == 404
    visitor = demo.client()
    assert pick_role(visitor, "analyst").status_code == 303
    assert me(demo, session_cookie(visitor)).json()["role"] == "analyst"
    problem(me(web, session_cookie(visitor)), 401)


@pytest.mark.parametrize(
    "headers",
    [{"X-Forwarded-For": "127.0.0.1"}, {"Forwarded": "for=192.0.2.3"}, {"Via": "1.1 proxy"}, {"Host": "192.0.2.4"}],
)
def test_demo_roles_do_not_pass_a_proxy(demo, headers):
    client = demo.client()
    assert "/sign-in/demo" not in client.get("/sign-in", headers=headers).text
    assert pick_role(client, "admin", **headers).status_code == 403
    pick_role(client, "admin")
    problem(client.get("/ui/v1/me", headers=headers), 401)


def test_the_demos_admin_cannot_make_a_way_into_serve(web, demo):
    web.add("real", "viewer")
    visitor = demo.client()
    pick_role(visitor, "admin")
    token = with_csrf_header(visitor).post("/ui/v1/tokens", json={"name": "t", "role": "admin"}).json()["token"]
    by_token = demo.client(authorization=f"Bearer {token}")
    made = by_token.post("/api/v1/people", json={"name": "made", "role": "admin", "password": PASSWORD})
    assert made.status_code == 201
    assert sign_in(demo.client(), "made").status_code == 303
    assert sign_in(web.client(), "made").status_code == 422
    problem(web.client(authorization=f"Bearer {token}").get("/api/v1/me"), 401)
    problem(visitor.put("/ui/v1/people/real/password", json={"password": PASSWORD}), 403)
    problem(visitor.put("/ui/v1/people/real/role", json={"role": "admin", "stations": None}), 403)


def test_a_proxy_that_hides_https_is_logged_once(web, caplog):
    origin = web.url.replace("http:", "https:")
    web.client(origin=origin, x_forwarded_proto="https").get("/sign-in")
    web.client(origin="https://elsewhere.example").get("/sign-in")
    assert "cookies lack Secure" not in caplog.text
    for _ in range(2):
        web.client(origin=origin).get("/sign-in")
    assert caplog.text.count("cookies lack Secure") == 1
