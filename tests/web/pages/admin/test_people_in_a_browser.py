"""The sign-in, account and API pages in Chromium, under the content security policy."""

import pytest
from playwright.sync_api import expect

from tests.support.browser import confirm, serious_findings
from tests.support.web import PASSWORD, Web, sign_in


@pytest.fixture(scope="module")
def web(tmp_path_factory):
    with Web(tmp_path_factory.mktemp("browser"), demo=True) as web:
        yield web


@pytest.mark.parametrize("theme", ["light", "dark"])
@pytest.mark.parametrize("path", ["/sign-in", "/docs#create_token"])
def test_public_pages_have_no_serious_accessibility_finding(web, visitors, path, theme):
    page = visitors.open(web.url, path, role=None, theme=theme)
    page.locator("details").first.evaluate("(details) => details.open = true")
    # Axe judges nothing that is folded away, but would take a quarter of a minute to walk through it.
    page.locator("details:not([open]) > .entry").evaluate_all("(all) => all.forEach((each) => each.remove())")
    assert serious_findings(page) == []


def test_a_person_signs_in_and_changes_their_password(web, visitors):
    web.add("ana", "operator")
    page = visitors.open(web.url, "/account", role=None)
    page.get_by_text("Use a name and password").click()
    page.get_by_label("Name", exact=True).fill("ana")
    page.get_by_label("Password", exact=True).fill(PASSWORD)
    page.keyboard.press("Enter")
    page.get_by_label("Current password").fill(PASSWORD)
    assert serious_findings(page) == []
    page.get_by_label("New password", exact=True).fill("a longer new password")
    page.get_by_label("New password again").fill("a longer new pasword")
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_be_hidden()
    page.get_by_label("New password again").fill("a longer new password")
    page.keyboard.press("Enter")
    confirm(page, reason=None)
    assert sign_in(web.client(), "ana", "a longer new password").status_code == 303


def test_the_docs_send_a_request_with_the_token(web, visitors):
    page = visitors.open(web.url, "/docs#create_token", role=None)
    page.get_by_label("Token", exact=True).fill(web.token("admin"))
    route = page.locator("#create_token")
    expect(route.locator(".curl")).to_contain_text(f"curl -X POST '{web.url}/api/v1/tokens'")
    route.get_by_role("button", name="Send").click()
    expect(route.get_by_role("status")).to_have_text("201 Created")
    expect(route.locator(".answer")).to_contain_text('"name": "scada"')
