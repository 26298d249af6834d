"""From an empty data folder, through the printed link, to stations that come and go beside one that runs."""

import itertools
import re
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from app.station import load_station
from app.web.app import checked_routes
from app.web.auth.access import api_routes, rule_of
from tests.support.running.browser import browser, confirm, serious_findings, visitors, wait_until_live  # noqa: F401
from tests.support.running.product import Product
from tests.support.servers.redis_server import RedisServer
from tests.support.servers.small_plant import SmallPlc
from tests.support.small_station import SMALL_MAP, write_station
from tests.support.waiting import wait_until

PASSWORD = "correct horse battery"
WITH_MAP = '\n[units.C]\ntype = "centrifugal"\nmap = { file = "maps/c.csv" }\n'
WHY = {"reason": "A test"}


@pytest.fixture(scope="module")
def plc():
    with SmallPlc(["U1", "U2"]) as running:
        yield running


def station_file(folder, plc, station, unit):
    return write_station(folder, plc.url, plc.namespace, units=[unit], id=station, scan="250 ms")


def stops(plc, unit, *, beside):
    """Waits until the unit gets no table while another gets four."""

    def is_still():
        before = plc.beats(unit)
        plc.wait_beats(4, beside)
        return plc.beats(unit) == before

    return wait_until(is_still, f"the tables of {unit} to stop", 60)


def make_admin(page, password, again):
    page.get_by_label("Password", exact=True).fill(password)
    page.get_by_label("Password again").fill(again)
    page.get_by_role("button", name="Make admin").click()


def test_the_printed_link_makes_one_admin_and_every_page_works_with_no_station(tmp_path, visitors):  # noqa: F811
    visitors.expect_error("status of (403|422)")
    with Product(tmp_path, "serve") as product:
        link, secret = re.search(r"(http\S+#(\S+))", product.log).groups()
        page, late = (visitors.open(product.url, link, role=None) for _ in range(2))
        asked = []
        page.on("request", lambda sent: asked.append(sent.url.partition("#")[0] + sent.headers.get("referer", "")))
        page.get_by_label("Name").fill("Ada")
        make_admin(page, PASSWORD, "something different")
        expect(page.locator("#again-note")).to_contain_text("differs")
        expect(page.get_by_label("Name")).to_have_value("Ada")
        assert serious_findings(page) == []
        make_admin(page, PASSWORD, PASSWORD)
        wait_until_live(page)
        expect(page.get_by_role("link", name="Add a station")).to_have_attribute("href", "/setup")
        late.get_by_label("Name").fill("Eve")
        make_admin(late, PASSWORD, PASSWORD)
        expect(late.get_by_role("heading")).to_have_text("This link no longer works")
        assert (product.log.count(secret), any(secret in each for each in asked)) == (1, False)

        app = SimpleNamespace(routes=list(checked_routes()))
        plain = [r.path for r in api_routes(app) if "GET" in r.methods and "{" not in r.path and rule_of(r).right]
        asked_for = [path for path in plain if not path.startswith("/api/") and "demo" not in path]
        answers = {path: page.request.get(path).status for path in [*asked_for, "/readyz"]}
        assert {path: status for path, status in answers.items() if status not in (200, 422)} == {}

        page.close()


@pytest.mark.long
def test_an_admin_adds_a_station_changes_its_map_and_retires_another(tmp_path, plc, visitors):  # noqa: F811
    with Product(tmp_path, "serve") as product:
        page = visitors.open(product.url, re.search(r"http\S+#\S+", product.log)[0], role=None)
        page.get_by_label("Name").fill("Ada")
        make_admin(page, PASSWORD, PASSWORD)
        page.get_by_role("link", name="Upload a station file").click()
        wait_until_live(page)
        north = station_file(tmp_path, plc, "north", "U1").read_text() + WITH_MAP
        for label, name, text in (("Station file", "n.toml", north), ("Maps and tables", "c.csv", SMALL_MAP)):
            chosen = {"name": name, "mimeType": "", "buffer": text.encode()}
            page.get_by_label(label, exact=True).set_input_files(chosen)
        page.get_by_role("button", name="Review and add").click()
        expect(page.get_by_role("dialog")).to_contain_text(f"starts writing to {plc.url}")
        confirm(page)
        plc.wait_beats(1)

        api, south = product.api("admin"), station_file(tmp_path, plc, "south", "U2").read_bytes()
        assert api.post("/stations", files={"file": ("south.toml", south)}, data=WHY).status_code == 201
        plc.wait_beats(1, "U2")
        page.goto("/manage-stations")
        page.locator("#entry-south").get_by_role("button", name="Retire").click()
        expect(page.get_by_role("dialog")).to_contain_text("the PLC will fall back")
        confirm(page)
        stops(plc, "U2", beside="U1")
        assert api.get("/stations/south").status_code == 404
        page.get_by_role("button", name="Bring back").click()
        expect(page.get_by_role("dialog")).to_contain_text("again. Check")
        confirm(page)
        plc.wait_beats(1, "U2")
        assert product.log.count("Scanning station north") == 1

        page.goto("/stations/north/file")
        higher = {"name": "c.csv", "mimeType": "", "buffer": SMALL_MAP.replace(",60,", ",61,").encode()}
        page.get_by_label("New or changed maps").set_input_files(higher)
        page.get_by_role("button", name="Upload and review").click()
        expect(page.locator("#tables ins")).to_have_text("+9000,4000,61,80")
        page.locator("#apply").click()
        confirm(page)
        with page.expect_download() as download:
            page.get_by_role("link", name="With its tables").click()
        zipfile.ZipFile(download.value.path()).extractall(tmp_path / "whole")
        assert load_station(tmp_path / "whole/north.toml").units["C"].map.lines[0].heads_j_kg[0] == 61e3
        page.close()


@pytest.mark.long
def test_workers_without_files_take_up_and_drop_stations_and_leave_the_others_alone(tmp_path, plc, postgres):
    north, url = station_file(tmp_path, plc, "north", "U1"), postgres.new_database()
    south = station_file(tmp_path, plc, "south", "U2").read_text() + WITH_MAP
    with RedisServer() as redis, ExitStack() as stack:

        def start(name, *arguments):
            return stack.enter_context(Product(tmp_path / name, *arguments, "--redis-url", redis.url, database_url=url))

        web = start("web", "serve", north, "--no-worker")
        assert "/sign-in/first-admin#" in web.log
        north.rename(tmp_path / "away")
        workers, api = [start(name, "worker") for name in "ab"], web.api("admin")
        plc.wait_beats(4)
        times, watching = [], True

        def watch():
            while watching:
                plc.wait_beats(1)
                times.append(time.monotonic())

        with ThreadPoolExecutor() as threads:
            watcher = threads.submit(watch)
            try:
                files = {"file": ("south.toml", south), "tables": ("c.csv", SMALL_MAP)}
                assert api.post("/stations", files=files, data=WHY).status_code == 201
                plc.wait_beats(20, "U2")
                assert api.post("/stations/south/retire", json=WHY).status_code == 200
                stops(plc, "U2", beside="U1")
                plc.wait_beats(20)
                assert api.post("/stations/south/bring-back", json=WHY).status_code == 200
                plc.wait_beats(4, "U2")
            finally:
                watching = False
        watcher.result()
        assert sum(worker.log.count("Scanning station north") for worker in workers) == 1
        assert max(after - before for before, after in itertools.pairwise(times)) < 5

        (tmp_path / "away").rename(north)
        assert api.post("/stations/north/retire", json=WHY).status_code == 200
        web.stop()
        web.start()
        assert [each["id"] for each in api.get("/stations").json()] == ["south"]
        stops(plc, "U1", beside="U2")
