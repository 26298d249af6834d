"""The kit's forms in Chromium, against routes made for the test."""

import threading
from typing import Annotated

import pytest
from fastapi import APIRouter, Form, UploadFile
from playwright.sync_api import expect

from app.operations.commands.actors import Role
from app.station.measures.display import Display
from app.web.auth.access import Operator
from app.web.rendering.templates import kit
from tests.support.running.browser import confirm, serious_findings
from tests.support.running.web import Web

ui = kit(Display("us", 101325.0, 0.75), Role.ENGINEER)
router = APIRouter(prefix="/ui/v1")
received = []
may_answer = threading.Event()


@router.post("/settings")
def settings(_: Operator, body: dict):
    received.append(body)


@router.post("/upload")
def upload(_: Operator, table: UploadFile, reason: Annotated[str, Form()]):
    received.append((table.filename, table.file.read(), reason))
    may_answer.wait(60)


@pytest.fixture(scope="module")
def web(tmp_path_factory):
    with Web(tmp_path_factory.mktemp("web"), demo=True, router=router) as running:
        yield running


def page_with_form(web, visitors, path, *fields):
    page = visitors.open(web.url, "/account")
    form = f"<form {ui.command('POST', path, 'Apply it')}>{''.join(fields)}{ui.submit('Apply')}</form>"
    page.locator("main").evaluate("(main, html) => { main.innerHTML = html }", form)
    return page


def test_fields_are_shown_as_typed_and_sent_in_si_with_their_types(web, visitors):
    page = page_with_form(
        web,
        visitors,
        "/settings",
        ui.quantity_field("rows.0.temperature_k", "Temperature", "temperature"),
        ui.quantity_field("rows.0.power_w", "Power", "power", required=False),
        ui.select("step", "Step", [(1, "One"), (2, "Two")], 2),
        ui.checkbox("now", "At once", True),
    )
    page.get_by_label("Temperature").fill("212")
    page.get_by_role("button", name="Apply").click()
    expect(page.locator("#command-facts dd")).to_have_text(["212 °F", "Two", "Yes"])
    assert serious_findings(page) == []
    confirm(page, "Trial")
    rows = [{"temperature_k": pytest.approx(373.15)}]
    assert received[-1] == {"rows": rows, "step": 2, "now": True, "reason": "Trial"}


def test_an_upload_shows_its_progress_and_stays_pending_until_answered(web, visitors):
    page = page_with_form(web, visitors, "/upload", ui.field("table", "Table", type="file"))
    page.get_by_label("Table").set_input_files({"name": "run.csv", "mimeType": "text/csv", "buffer": b"a,b\n1,2\n"})
    page.get_by_role("button", name="Apply").click()
    page.get_by_label("Reason").fill("New run")
    page.keyboard.press("Enter")
    expect(page.get_by_role("progressbar")).to_have_js_property("value", 1)
    page.keyboard.press("Enter")
    page.keyboard.press("Escape")
    expect(page.get_by_role("dialog")).to_contain_text("Pending.")
    may_answer.set()
    expect(page.locator("#toasts")).to_contain_text("Done. Apply it")
    assert received.count(("run.csv", b"a,b\n1,2\n", "New run")) == 1


def test_a_command_without_an_answer_is_called_neither_done_nor_refused(web, visitors):
    visitors.expect_error("net::ERR_")
    page = page_with_form(web, visitors, "/settings")
    page.route("**/ui/v1/settings", lambda route: route.abort())
    page.get_by_role("button", name="Apply").click()
    page.get_by_label("Reason").fill("Trial")
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("may or may not have been carried out")
    expect(page.get_by_label("Reason")).to_have_value("Trial")
