import pytest
from playwright.sync_api import expect

from tests.station.ariel.printouts import printout
from tests.support.running.browser import serious_findings


@pytest.mark.long
def test_from_a_printout_to_proposed_steps_with_a_table_that_follows_the_grid(ridge, visitors):
    page = visitors.open(ridge.url, "/setup")
    page.get_by_role("button", name="Start a new station").click()
    page.locator("#step-machines").click()
    page.get_by_label("Printouts").set_input_files({"name": "run.pdf", "mimeType": "", "buffer": printout()})
    page.get_by_role("button", name="Import the printout").click()
    page.locator("#not-checked").get_by_role("link", name="Lowest speed").click()
    page.keyboard.type("600")
    expect(page.locator("#not-checked")).not_to_contain_text("Minimum speed")
    assert serious_findings(page) == []

    page.locator("#step-load-steps").click()
    page.get_by_label("Name of a new pocket").fill("F2")
    page.get_by_label("On the end").select_option(label="Throw 1 crank end")
    page.get_by_label("Volume", exact=True).fill("90")
    page.keyboard.press("Enter")
    expect(page.get_by_label("Step 1: open pocket F2")).to_be_visible()
    page.get_by_role("button", name="Add a step").click()
    expect(page.locator("#step-2-status")).to_contain_text("Same as step 1")
    page.get_by_label("Step 2: open pocket F2").check()
    expect(page.locator("#step-2-moves")).to_have_text("1")
    full, reduced = (float(page.locator(f"#step-{number}-power").inner_text()) for number in (1, 2))
    assert reduced < full
    page.get_by_label("Speed", exact=True).fill("800")
    expect(page.locator("#step-1-power")).not_to_have_text(f"{full:.0f}")
    expect(page.get_by_label("Speed", exact=True)).to_be_focused()

    page.locator("[name^='movable.pocket']").first.check()
    page.get_by_label("Number of steps").fill("6")
    page.get_by_role("button", name="Propose steps").click()
    expect(page.locator("#proposal")).to_contain_text("6 steps proposed")
    assert serious_findings(page) == []
    page.locator("#use").click()
    page.get_by_label("Move step 6 up").click()
    expect(page.get_by_label("Move step 5 up")).to_be_focused()
