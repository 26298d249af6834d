"""The sign-in and account pages in Chromium, under the content security policy."""

import pytest
from playwright.sync_api import expect

from tests.support.running.browser import confirm, serious_findings
from tests.support.running.web import PASSWORD, Web, sign_in


@pytest.fixture(scope="module")
def web(tmp_path_factory):
    with Web(tmp_path_factory.mktemp("browser"), demo=True) as web:
        yield web


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_the_sign_in_page_has_no_serious_accessibility_finding(web, visitors, theme):
    page = visitors.open(web.url, "/sign-in", role=None, theme=theme)
    page.locator("details").first.evaluate("(details) => details.open = true")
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
