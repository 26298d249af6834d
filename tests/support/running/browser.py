"""Real Chromium for page tests. A console error, or a request to another host, fails the test that caused it."""

import functools
import os
import re
from collections import defaultdict
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests import prepare
from tests.support.paths import CACHE
from tests.support.sharing import FOR_THE_GROUP, WHILE_BROWSING
from tests.support.waiting import PATIENCE_S

AXE = "axe-core@4.14.1"
DESKTOP = (1920, 1080)
LAPTOP = (1366, 768)
TABLET = (820, 1180)
PATIENCE_MS = PATIENCE_S * 1000

# A test's page closes before the optimising compilers have paid for themselves, and streaming would parse the plotting
# library again for each page.
_FLAGS = ["--process-per-site", "--js-flags=--no-turbofan --no-maglev --no-script-streaming"]

# Rules whose findings are never more than moderate are not run.
_RUN_AXE = """async () => {
  const slight = axe._audit.rules.filter((rule) => ["minor", "moderate"].includes(rule.impact));
  const rules = Object.fromEntries(slight.map((rule) => [rule.id, {enabled: false}]));
  return (await axe.run({rules, resultTypes: ["violations"]})).violations;
}"""

# A person sees nothing until a page's scripts have run, because they block its painting. Playwright would not wait.
_HIDE_UNTIL_PAINTED = """{
  const sheet = new CSSStyleSheet();
  sheet.replaceSync("body.shell { visibility: hidden }");
  document.adoptedStyleSheets = [sheet];
  addEventListener("DOMContentLoaded", () => sheet.replaceSync(""));
}"""

expect.set_options(timeout=PATIENCE_MS)


class Profiles:
    """Browser profiles, emptied and used again: a new one spends seconds on compiling the plotting library."""

    def __init__(self, chromium):
        self._chromium = chromium
        self._spare = defaultdict(list)
        self._reusable = {}

    def take(self, base_url, **options):
        if not options and self._spare[base_url]:
            return self._spare[base_url].pop()
        context = self._chromium.new_context(base_url=base_url, **options)
        context.set_default_timeout(PATIENCE_MS)
        context.add_init_script(_HIDE_UNTIL_PAINTED)
        if not options:
            context.new_page().goto("/healthz")  # this page keeps the site's process, and so its compiled scripts
            self._reusable[context] = base_url
        return context

    def give_back(self, context):
        if context not in self._reusable:
            return context.close()
        keeper, *pages = context.pages
        for page in pages:
            page.close()
        keeper.evaluate("localStorage.clear()")
        context.clear_cookies()
        return self._spare[self._reusable[context]].append(context)

    def close(self):
        """Those kept so far, whose servers have ended."""
        self._spare.clear()
        while self._reusable:
            self._reusable.popitem()[0].close()


@contextmanager
def _launched():
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=prepare.chromium_program(), args=_FLAGS)
        yield (profiles := Profiles(chromium))
        profiles.close()
        chromium.close()


@pytest.fixture(scope="module")
def browser():
    profiles = WHILE_BROWSING.get("chromium", _launched)
    FOR_THE_GROUP.get(profiles, lambda: closing(profiles))
    return profiles


@pytest.fixture
def visitors(browser):
    crowd = Visitors(browser)
    yield crowd
    crowd.close()
    assert not crowd.unexpected(), crowd.unexpected()


class Visitors:
    """`page = visitors.open(product.url, "/stations/ridge", role="operator")`; each has its own cookies."""

    def __init__(self, profiles):
        self._profiles = profiles
        self._leaving = ExitStack()
        self._problems = []
        self._expected = []

    def open(self, base_url, path="/", *, role="engineer", size=DESKTOP, theme="light", **options):
        """Signs in as the demo's button for `role` does; with None, stays signed out.

        `options` are those of a Playwright context. With any, the profile is new and is not used again.
        """
        context = self._profiles.take(base_url, **options)
        self._leaving.callback(self._profiles.give_back, context)
        ours = (f"{base_url}/", "data:", "blob:")
        for event, listener in {
            "console": lambda message: message.type == "error" and self._problems.append(message.text),
            "weberror": lambda error: self._problems.append(f"Uncaught: {error.error}"),
            "request": lambda sent: sent.url.startswith(ours) or self._problems.append(f"Asked for {sent.url}"),
        }.items():
            context.on(event, listener)
            self._leaving.callback(context.remove_listener, event, listener)
        page = context.new_page()
        page.set_viewport_size({"width": size[0], "height": size[1]})
        page.emulate_media(color_scheme=theme)
        if role:
            # The server may close a profile's idle connection just as it is used. A browser then connects again, too.
            form = context.request.get("/sign-in", max_retries=1).text()
            token = re.search(r'name="csrf_token" value="(\w+)"', form)[1]
            signed_in = context.request.post("/sign-in/demo", form={"role": role, "csrf_token": token}, max_redirects=0)
            assert signed_in.status == 303
        page.goto(path)
        if role:
            wait_until_live(page)
        return page

    def expect_error(self, pattern):
        """Chromium logs every refused request and broken connection. A test that causes one names it here."""
        self._expected.append(pattern)

    def unexpected(self):
        return [problem for problem in self._problems if not any(re.search(each, problem) for each in self._expected)]

    def close(self):
        self._leaving.close()


def wait_until_live(page):
    expect(page.locator("body")).to_have_attribute("data-connection", "live")


def wait_for_updates(page, count=3):
    page.evaluate(
        """(left) => new Promise((done) => document.addEventListener("crosshead:update", () => --left || done()))""",
        count,
    )


def wait_for_plots(page):
    expect(page.locator("crosshead-plot:visible > .message:visible")).to_have_count(0)


def confirm(page, reason="A test"):
    """Answer the command dialog that is open, and wait until the command is done."""
    dialog = page.get_by_role("dialog")
    if reason:
        dialog.get_by_label("Reason").fill(reason)
    dialog.locator("#command-confirm").click()
    expect(dialog).to_be_hidden()
    page.wait_for_load_state()  # some commands load a page, whose fields can be filled before its scripts have run


def serious_findings(page):
    """What axe-core rates serious or critical on the page as it stands, one line for each."""
    if not page.evaluate("'axe' in window"):
        page.evaluate(_axe_source() + "; null")  # evaluated, because the content security policy forbids a script tag
    violations = page.evaluate(_RUN_AXE)
    return [
        f"{violation['id']} at {node['target']}: {node['failureSummary']}"
        for violation in violations
        if violation["impact"] in ("serious", "critical")
        for node in violation["nodes"]
    ]


def overflow_px(page):
    """How far the page, or its main part, would have to scroll across or down."""
    return page.evaluate(
        """Math.max(...[document.documentElement, document.querySelector("main")].flatMap(
             (box) => [box.scrollWidth - box.clientWidth, box.scrollHeight - box.clientHeight]))"""
    )


@functools.cache
def _axe_source():
    folder = CACHE / AXE.replace("@", "-")
    script = folder / "node_modules" / "axe-core" / "axe.min.js"
    with prepare.alone_in(folder):
        if not script.exists():
            npm = prepare.ensure_node()
            path = os.pathsep.join([str(Path(prepare.node_program()).parent), os.environ.get("PATH", "")])
            flags = ["--prefix", folder, "--no-save", "--no-package-lock", "--no-audit", "--no-fund"]
            assert prepare.run(*npm, "install", AXE, *flags, env=os.environ | {"PATH": path}), f"cannot install {AXE}"
            (folder / "node_modules" / ".package-lock.json").unlink(missing_ok=True)  # it holds download addresses
    return script.read_text()
