"""The set-up reaches a live table in a Modbus device that cannot be read beside the scan."""

from contextlib import closing

import httpx
import pytest

from app.operations.commands.actors import SYSTEM, Role
from app.operations.people import accounts
from app.store.database import Database
from tests.support.running.product import Product
from tests.support.running.web import password_hash, problem, sign_in, with_csrf_header
from tests.support.servers.modbus_plc import ModbusPlc
from tests.support.small_station import unit_text
from tests.support.waiting import wait_until
from tests.web.pages.setup.forms import start

pytestmark = pytest.mark.long

TAGS = """\
[units.K1.tags]
link = "plc"
suction_pressure = { node = "40001", unit = "psig" }
discharge_pressure = { node = "40002", unit = "psig" }
suction_temperature = { node = "40003", unit = "degF" }
speed = { node = "40004", unit = "rpm" }
current_step = { node = "40005" }
step_loads = { node = "40101", unit = "hp" }
watchdog = { node = "40100" }
"""


@pytest.fixture(scope="module")
def admin(tmp_path_factory):
    with Product(tmp_path_factory.mktemp("one"), "serve") as product:
        with closing(Database.open(product.data)) as database:
            accounts.add_person(database, SYSTEM, "ada", Role("admin"), password_hash(), None)
        with httpx.Client(base_url=product.url, timeout=60, trust_env=False) as client:
            sign_in(client, "ada")
            yield with_csrf_header(client)


@pytest.mark.parametrize("framing", ["tcp", "rtu"])
def test_writes_are_enabled_unchecked_while_the_scan_is_answered_and_not_when_the_device_is_down(admin, framing):
    with ModbusPlc(rtu=framing == "rtu") as plc:
        plc.most_connections = 1 if framing == "tcp" else None
        plc.put(0, "5h", 300, 600, 60, 300, 1)
        text = f'id = "{framing}"\ngas = {{ specific_gravity = 0.6 }}\n'
        text += f'[links.plc]\nurl = "{plc.url}"\nframing = "{framing}"\n'
        text += unit_text("K1").partition("[units.K1.tags]")[0] + TAGS
        tab = start(admin).go("text").submit({"text": text}).go("review").submit({"reason": "New"}, "apply-form")
        wait_until(lambda: "Model, on step 1" in tab.go("comparison/values").text, "a scan")
        page = tab.go("writes").text
        assert "The tags could not be checked" in page
        assert "has no heartbeat" in page
        assert "40101; 40102; 40103; 40104" in page
        assert "second connection" in tab.go("tags/values").text

        path, enable = f"/ui/v1/stations/{framing}/links/plc/writes", {"enabled": True, "reason": "Go"}
        assert len(plc._connections) == 1
        plc.stop()
        wait_until(lambda: "Writes cannot be enabled" in tab.go("writes").text, "the link to be down")
        problem(admin.post(path, json=enable), 409)
        plc.start()
        wait_until(lambda: "The tags could not be checked" in tab.go("writes").text, "the link to be up")
        assert admin.post(path, json=enable).json()["number"] == 2
        wait_until(lambda: "Watchdog live" in tab.go("writes/values").text, "the watchdog")
        assert plc.holding[100] > 0
