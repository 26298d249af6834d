"""People, tokens and the audit trail in Chromium."""

import pytest
from playwright.sync_api import expect

from tests.support.running.browser import confirm, serious_findings
from tests.support.running.web import PASSWORD, Web, problem, sign_in

NAME = "<img src=x> & ?#%"


@pytest.fixture(scope="module")
def web(tmp_path_factory):
    with Web(tmp_path_factory.mktemp("admin"), demo=True) as web:
        yield web


def press(page, name):
    page.get_by_role("main").get_by_role("button", name=name, exact=True).click()
    confirm(page, "=A1")


def limit_to(page, station):
    page.get_by_label("All, and any added later").uncheck()
    page.locator(f".station-choice input[value={station}]").check()


def test_a_person_is_added_changed_and_removed_and_the_trail_shows_it(web, visitors):
    page = visitors.open(web.url, "/people", role="admin")
    page.get_by_label("Name", exact=True).fill(NAME)
    page.get_by_label("Password", exact=True).fill(PASSWORD)
    limit_to(page, "small")
    press(page, "Add person")
    page.get_by_role("link", name=f"Change {NAME}").click()
    page.wait_for_url("**/people?name=*")
    assert serious_findings(page) == []
    page.get_by_label("Role").select_option("operator")
    press(page, "Change access")
    expect(page.get_by_role("row", name=NAME)).to_contain_text("Operator")
    theirs = web.client()
    sign_in(theirs, NAME)
    assert theirs.get("/ui/v1/me").json()["stations"] == ["small"]
    page.wait_for_load_state()
    press(page, "Remove")
    expect(page.get_by_text("Nobody has an account yet.")).to_be_visible()
    problem(theirs.get("/ui/v1/me"), 401)

    page.goto("/audit")
    page.get_by_label("Words").fill("person.role")
    page.get_by_label("From").fill("2020-01-02T03:04")
    page.get_by_role("button", name="Search").click()
    expect(page.locator("main tbody tr")).to_have_count(1)
    expect(page.locator("main tbody tr")).to_contain_text(NAME)
    expect(page.get_by_label("From")).to_have_value("2020-01-02T03:04")
    assert serious_findings(page) == []
    with page.expect_download() as download:
        page.get_by_role("link", name="Export CSV").click()
    _, row = download.value.path().read_text().splitlines()
    assert ",'=A1," in row


def test_a_token_is_shown_once_and_revoked(web, visitors):
    page = visitors.open(web.url, "/tokens", role="admin", theme="dark")
    page.get_by_label("Name", exact=True).fill("scada")
    limit_to(page, "other")
    press(page, "Make token")
    token = page.get_by_label("New token").input_value()
    program = web.client(authorization=f"Bearer {token}")
    assert program.get("/api/v1/me").json()["stations"] == ["other"]
    page.get_by_role("link", name="I have copied it").click()
    expect(page.get_by_role("row", name="scada")).to_contain_text("Active")
    assert token not in page.content()
    assert serious_findings(page) == []
    press(page, "Revoke")
    expect(page.get_by_role("row", name="scada")).to_contain_text("Revoked")
    problem(program.get("/api/v1/me"), 401)
