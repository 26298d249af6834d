"""Company sign-on, from the sign-in page to a real provider and back."""

import base64
import hashlib
import html
import os
import re
import socket
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import httpx
import pytest
import sqlalchemy as sa

from app.operations.people.identities import Identities
from app.operations.people.sign_on.provider import CALLBACK_PATH, Provider
from app.operations.people.sign_on.settings import load_sign_on
from app.store.people import WebSession
from app.web.auth import sign_on_attempts
from tests.support.running.product import Product
from tests.support.running.web import PASSWORD, Web, sign_in, with_csrf_header
from tests.support.servers.oidc_provider import OidcProvider
from tests.support.small_station import write_station
from tests.support.waiting import wait_until

FILE = """{more}
name = "Example Gas"
address = "{address}"
issuer = "{issuer}"
client_id = "{client_id}"
client_secret_env = "SIGN_ON_SECRET"

[groups]
admins = {{ role = "admin" }}
small-operators = {{ role = "operator", stations = ["small"] }}
staff = {{ role = "viewer" }}
"""


@pytest.fixture(scope="module")
def provider():
    with OidcProvider() as provider:
        yield provider


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with Web(tmp_path_factory.mktemp("sign-on")) as web:
        yield web


def write_file(folder, provider, address, more=""):
    client_id, secret = provider.register(address + CALLBACK_PATH)
    path = folder / "sign-on.toml"
    path.write_text(FILE.format(address=address, issuer=provider.url, client_id=client_id, more=more))
    return path, secret


def use(web, settings):
    """As a restart with these settings would."""
    web.app.state.sign_on = settings and Provider(settings)
    web.app.state.identities = Identities(web.database, demo=False, sign_on=settings)


@pytest.fixture
def configure(served, provider, tmp_path, monkeypatch):
    def configure(more=""):
        path, secret = write_file(tmp_path, provider, served.url, more)
        monkeypatch.setenv("SIGN_ON_SECRET", secret)
        use(served, settings := load_sign_on(path))
        return settings

    return configure


@pytest.fixture
def web(served, configure):
    configure()
    return served


def way_back(client, provider, subject, target="/", **form):
    """Follow the page's link and sign in at the provider. Returns the address to which that sends the browser."""
    page = client.get("/sign-in", params={"next": target}).text
    link = html.unescape(re.search(r'href="([^"]+)">Sign in with Example Gas', page)[1])
    there = client.get(link).headers["location"]
    return provider.http.post(there, data={"sub": subject, **form}).headers["location"]


def sign_on(web, provider, subject, **claims):
    provider.set_person(subject, **claims)
    client = web.client()
    return client, client.get(way_back(client, provider, subject))


def access(client):
    answer = client.get("/ui/v1/me")
    return answer.status_code if answer.is_error else tuple(answer.json()[key] for key in ("name", "role", "stations"))


def last_audit(web):
    return tuple(web.sql("SELECT actor, via, outcome FROM audit ORDER BY id DESC LIMIT 1")[0])


def test_the_served_product_signs_on_with_pkce_and_goes_on_to_the_wanted_page(provider, tmp_path):
    env = dict(os.environ)
    product = Product(tmp_path, "serve", write_station(tmp_path), "--sign-on", tmp_path / "sign-on.toml", env=env)
    _, env["SIGN_ON_SECRET"] = write_file(tmp_path, provider, product.url)
    provider.set_person("1", preferred_username="Zoë", groups=["staff", "small-operators", "canteen"])
    provider.relay.sent.clear()
    with product, httpx.Client(base_url=product.url, timeout=60, trust_env=False) as client:
        back = client.get(way_back(client, provider, "1", "/account?a=1&b=2"))
        assert (back.status_code, back.headers["location"]) == (303, "/account?a=1&b=2")
        assert access(client) == ("Zoë", "operator", ["small"])
        assert client.get("/ui/v1/people").status_code == 403
        assert "Your company keeps your password" in client.get("/account").text
        with_csrf_header(client).post("/sign-out")
        assert access(client) == 401
        assert env["SIGN_ON_SECRET"] not in product.log
    # This provider does not check PKCE, so do its part here (RFC 7636, 4.6).
    sent = dict(re.findall(r"(code_\w+)=([\w-]+)", provider.relay.sent.decode()))
    challenge = base64.urlsafe_b64encode(hashlib.sha256(sent["code_verifier"][:64].encode()).digest()).rstrip(b"=")
    assert (sent["code_challenge_method"], sent["code_challenge"]) == ("S256", challenge.decode())


@pytest.mark.parametrize(
    "claims", [{}, {"groups": []}, {"groups": ["canteen", "Admins", 7]}, {"groups": {"admins": 1}}]
)
def test_no_group_no_access(web, provider, claims):
    client, answer = sign_on(web, provider, "2", email="visitor@example.com", **claims)
    assert (answer.status_code, access(client)) == (403, 401)
    assert "visitor@example.com is in no group that has access" in answer.text
    assert last_audit(web) == ("visitor@example.com", "sign-on", "refused")


def test_groups_may_be_one_bare_name_in_a_nested_claim(web, provider, configure):
    configure('groups_claim = "realm_access.roles"\nname_claim = "name"')
    client, _ = sign_on(web, provider, "3", name="Shift A", groups=["admins"], realm_access={"roles": "staff"})
    assert access(client) == ("Shift A", "viewer", None)
    assert last_audit(web) == ("Shift A", "sign-on", "done")


def test_open_sessions_follow_the_groups_of_the_latest_sign_in(web, provider):
    first, _ = sign_on(web, provider, "4", groups=["admins"])
    assert access(first) == ("4", "admin", None)
    sign_on(web, provider, "4", groups=["staff"])
    assert access(first) == ("4", "viewer", None)
    sign_on(web, provider, "4", groups=[])
    assert access(first) == 401


def test_a_session_ends_with_its_hours_its_group_or_sign_on_itself(web, provider, configure):
    settings = configure()
    client, _ = sign_on(web, provider, "5", groups=["staff"])
    without_staff = settings.keys.model_copy(update={"groups": {"admins": settings.groups["admins"]}})
    for changed in (None, replace(settings, keys=without_staff)):
        use(web, changed)
        assert access(client) == 401
    use(web, settings)
    for hours, expected in ((12.9, ("5", "viewer", None)), (13.1, 401)):
        web.sql(sa.update(WebSession).values(created_at=datetime.now(UTC) - timedelta(hours=hours)))
        assert access(client) == expected


def test_a_name_that_is_taken_or_unusable_is_refused(web, provider):
    web.add("Night-Shift", "admin")
    for name, words in (
        ("night-shift", "A local account is also named"),
        ("crosshead", "cannot use"),
        ("a\0", "cannot"),
    ):
        client, answer = sign_on(web, provider, "6", preferred_username=name, groups=["staff"])
        assert (answer.status_code, words in answer.text, access(client)) == (403, True, 401)


def test_a_company_session_cannot_change_the_password_of_a_later_namesake(web, provider):
    client, _ = sign_on(web, provider, "7", preferred_username="twin", groups=["staff"])
    web.add("twin", "admin")
    change = {"current_password": PASSWORD, "new_password": "another long password"}
    assert with_csrf_header(client).put("/ui/v1/me/password", json=change).status_code == 403


def test_an_answer_counts_once_in_time_and_only_in_the_browser_that_asked(web, provider, monkeypatch):
    provider.set_person("8", groups=["staff"])
    client, other = web.client(), web.client()
    back = way_back(client, provider, "8", "//elsewhere.example")
    assert other.get(back).status_code == 403
    way_back(other, provider, "8")
    assert (other.get(back).status_code, access(other)) == (403, 401)
    other.cookies = httpx.Cookies(client.cookies)
    assert client.get(back).headers["location"] == "/"
    assert (other.get(back).status_code, access(other)) == (403, 401)
    late = way_back(other, provider, "8")
    monkeypatch.setattr(sign_on_attempts, "WITHIN_S", -1)
    assert "The sign-in took more than" in other.get(late).text


def test_a_refusal_at_the_provider_and_a_wrong_client_secret_end_on_the_sign_in_page(web, provider, configure, caplog):
    client = web.client()
    answer = client.get(way_back(client, provider, "9", action="deny"))
    assert (answer.status_code, 'name="password"' in answer.text) == (403, True)
    use(web, replace(configure(), client_secret="out of date"))
    client, answer = sign_on(web, provider, "9", groups=["admins"])
    assert (answer.status_code, access(client)) == (403, 401)
    assert "invalid_client" in caplog.text


def test_local_accounts_and_open_sessions_work_while_the_provider_hangs(web, provider):
    signed_on, _ = sign_on(web, provider, "10", groups=["staff"])
    web.add("standby", "operator")
    provider.relay.hold()
    connections, waiter, local = provider.relay.connections, web.client(), web.client()
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(waiter.get, "/sign-in/company")
        try:
            wait_until(lambda: provider.relay.connections > connections)
            assert sign_in(local, "standby").status_code == 303
            assert (access(local), access(signed_on)) == (("standby", "operator", None), ("10", "viewer", None))
        finally:
            provider.relay.cut()
            provider.relay.release()
    answer = waiting.result()
    assert (answer.status_code, "Local accounts still work" in answer.text) == (503, True)
    assert provider.url not in answer.text


def test_without_a_sign_on_file_there_is_no_link_and_no_route(web):
    use(web, None)
    assert "/sign-in/company" not in web.client().get("/sign-in").text
    assert [web.client().get(path).status_code for path in ("/sign-in/company", CALLBACK_PATH)] == [404, 404]


def test_an_admin_signs_one_person_out_of_every_browser(web, provider):
    desk, _ = sign_on(web, provider, "11", preferred_username="Lee Old", groups=["staff"])
    tablet, _ = sign_on(web, provider, "11", preferred_username="Lee <New>", groups=["small-operators"])
    colleague, _ = sign_on(web, provider, "12", groups=["staff"])
    admin, path = web.person("keeper", "admin"), "/ui/v1/company-sessions"

    def listed():
        return {each["name"]: (each["role"], each["stations"], each["sessions"]) for each in admin.get(path).json()}

    assert listed()["Lee <New>"] == ("operator", ["small"], 2)
    assert "Lee &lt;New&gt;" in admin.get("/people").text
    assert with_csrf_header(colleague).delete(f"{path}/lee <new>").status_code == 403
    assert admin.delete(f"{path}/lee <new>").status_code == 204
    assert last_audit(web) == ("keeper", "page", "done")
    assert (access(desk), access(tablet), access(colleague)) == (401, 401, ("12", "viewer", None))
    assert "Lee <New>" not in listed()
    assert admin.delete(f"{path}/lee <new>").status_code == admin.delete(f"{path}/keeper").status_code == 404
    web.sql(sa.update(WebSession).values(created_at=datetime.now(UTC) - timedelta(hours=14)))
    assert listed() == {}


def test_the_people_page_names_a_groups_station_that_does_not_exist(web, configure):
    admin, settings = web.person("speller", "admin"), configure()
    assert "There is no station" not in admin.get("/people").text
    mistyped = settings.groups["small-operators"].model_copy(update={"stations": ["small", "smal"]})
    use(web, replace(settings, keys=settings.keys.model_copy(update={"groups": {"crew": mistyped}})))
    assert "There is no station smal.</b> The sign-on file gives it to the group crew." in admin.get("/people").text


def test_sign_on_begins_at_the_address_that_the_provider_returns_to(web):
    assert f'href="{web.url}/sign-in/company?' in web.client(host="localhost").get("/sign-in").text


def test_the_log_gives_the_plain_cause_when_the_provider_is_down(web, configure, caplog):
    settings = configure()
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        issuer = f"http://127.0.0.1:{closed.getsockname()[1]}"
        use(web, replace(settings, keys=settings.keys.model_copy(update={"issuer": issuer})))
        assert web.client().get("/sign-in/company").status_code == 503
    assert f"{issuer} failed: ConnectionRefusedError(" in caplog.text
