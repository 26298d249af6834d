"""What the set-up's scripts add: saving as people type, pasting, and the text editor's marks."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.running.browser import LAPTOP, serious_findings
from tests.support.running.web import Web

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def web(tmp_path_factory):
    with Web(tmp_path_factory.mktemp("setup"), demo=True) as web:
        yield web


@pytest.fixture
def page(web, visitors):
    page = visitors.open(web.url, "/setup", role="admin", size=LAPTOP)
    page.get_by_role("button", name="Start a new station").press("Enter")
    expect(page.get_by_label("Name", exact=True)).to_be_visible()
    return page


def paste(field, text):
    field.evaluate(
        """(field, text) => {
          const clipboardData = new DataTransfer();
          clipboardData.setData("text", text);
          field.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true, cancelable: true}));
        }""",
        text,
    )


def test_what_is_typed_is_checked_and_kept_without_a_button(page):
    page.get_by_label("Name", exact=True).focus()
    page.keyboard.type("North Fork")
    for text in ("", "US", "Chicago", "5000 ft"):
        page.keyboard.press("Tab")
        page.keyboard.type(text)
    expect(page.locator("#field-timezone-error")).to_contain_text("America/Chicago")
    expect(page.get_by_label("Atmospheric pressure")).to_have_value("12.23")
    expect(page.locator("#field-atmospheric_pressure-unit")).to_have_text("psia")
    expect(page.get_by_label("Elevation")).to_be_focused()
    page.get_by_label("Methane").fill("90")
    page.get_by_label("Ethane", exact=True).fill("7.5")
    expect(page.locator("#gas-sum")).to_have_text("97.5")
    expect(page.locator("#saved")).to_have_text("Saved")
    assert serious_findings(page) == []

    again, url = page.context.new_page(), page.url
    page.close()
    again.goto(url)
    expect(again.get_by_label("Id", exact=True)).to_have_value("north-fork")
    expect(again.get_by_label("Time zone")).to_have_value("Chicago")
    expect(again.get_by_label("Time zone")).to_be_focused()
    again.keyboard.press("Control+a")
    again.keyboard.type("UTC")
    paste(again.get_by_label("Methane"), "C1\t95\nC2\t4\nN2\t1")
    expect(again.get_by_label("Nitrogen")).to_have_value("1.0")
    expect(again.locator("#step-site")).to_contain_text("Done")


def test_a_second_window_is_told_of_the_first_and_keeps_what_was_typed(page, visitors):
    visitors.expect_error("412")
    other = page.context.new_page()
    other.goto(page.url)
    other.get_by_label("Name", exact=True).fill("Theirs")
    expect(other.locator("#saved")).to_have_text("Saved")
    page.get_by_label("Name", exact=True).fill("Mine")
    expect(page.locator("#setup-refusal")).to_contain_text("changed this draft in another window")
    page.get_by_label("Name", exact=True).press("Enter")
    expect(page.locator("#field-name-error")).to_have_text("Changed meanwhile to Theirs.")
    page.locator("#save").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Mine")


def test_the_text_is_marked_at_its_errors_and_then_added(web, page):
    page.locator("#step-text").click()
    editor = page.get_by_role("textbox", name="Station file")
    editor.fill('id = "typed"\n' + "\n" * 80 + "[gas]\nmethan = 100\n")
    expect(page.locator("#gutter > b")).to_have_text(["83"])
    page.get_by_role("link", name="Line 83").press("Enter")
    expect(page.locator("#gutter > b")).to_be_in_viewport()
    assert serious_findings(page) == []
    for _ in "methan":
        page.keyboard.press("ArrowRight")
    page.keyboard.type("e")
    page.locator("#step-review").click()  # before the pause after which it would save
    page.get_by_label("Reason, for the audit trail").fill("Typed in")
    page.keyboard.press("Enter")
    expect(page.locator("#in-force")).to_contain_text("Version 1 is in force")
    assert web.app.state.site.station("typed").gas.mole_fractions == {"methane": 1.0}
    page.get_by_role("button", name="Close the draft").click()
    page.get_by_role("button", name="Remove the draft").click()
    expect(page).to_have_url(re.compile("/setup$"))
