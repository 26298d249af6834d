"""The set-up's link, tags and writes, as forms posted to a real server that talks to real PLCs."""

import html
import re
import stat

import pytest

from app.links.certificates import trust
from app.operations.backup.archive import certificate_files
from app.operations.setup.station_text import StationText
from tests.support.running.web import Web, problem
from tests.support.servers.browsable_plc import PASSWORD, USER, browsable_plc, node
from tests.support.servers.logix_plc import LogixPlc
from tests.support.servers.modbus_plc import WRITES, ModbusPlc
from tests.support.small_station import unit_text
from tests.support.waiting import free_port

MACHINE = unit_text("K1").partition("[units.K1.tags]")[0]
REGISTERS = {
    "suction_pressure": {"node": "40001", "unit": "psig", "scale": "0.1"},
    "discharge_pressure": {"node": "40002", "unit": "psig", "raw_range": "0 to 27648", "range": "0 to 1000"},
    "suction_temperature": {"node": "40003", "unit": "degF", "type": "float32"},
    "speed": {"node": "40005", "unit": "rpm"},
    "current_step": {"node": "40006"},
    "step_loads": {"node": "40101", "unit": "hp"},
    "watchdog": {"node": "40120"},
}


@pytest.fixture(scope="module")
def web(tmp_path_factory):
    with Web(tmp_path_factory.mktemp("wiring")) as web:
        web.admin, web.engineer = web.person("ada", "admin"), web.person("eve", "engineer")
        yield web


@pytest.fixture
def modbus():
    with ModbusPlc() as plc:
        plc.put(0, "hhfhh", 3005, 13824, 60, 300, 2)
        yield plc
        assert not [each for each in plc.requests if each.function in WRITES]


def words(response):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", response.text)).split())


class Draft:
    """A new station with one machine."""

    def __init__(self, web, name, more=""):
        self.web, self.client = web, web.admin
        self.path = re.match(r"/setup/\w+", web.admin.post("/setup").headers["location"])[0]
        head = f'id = "{name}"\ndisplay_units = "us"\ngas = {{ specific_gravity = 0.6 }}\n'
        self.post("text", text=head + more + MACHINE)

    @property
    def file(self):
        return StationText(self._row("text"))

    def _row(self, column):
        return self.web.sql(f"SELECT {column} FROM setup_draft WHERE id = '{self.path.split('/')[2]}'")[0][0]

    def get(self, step, **query):
        return self.client.get(f"{self.path}/{step}", params=query)

    def post(self, step, **fields):
        fields["revision"] = self._row("revision")
        return self.client.post(f"{self.path}/{step}", data=fields, follow_redirects=True)

    def test(self, address, **keys):
        own = {name: keys.pop(name) for name in ("security", "password") if name in keys}
        fields = {f"links.plc.{key.replace('__', '.')}": value for key, value in keys.items()}
        return self.post("link", action="test", address=address, **own, **fields)

    def map(self, rows):
        return self.post("tags", **{f"{role}.{key}": typed for role in rows for key, typed in rows[role].items()})


def test_a_password_and_a_certificate_are_given_in_place_and_the_password_is_shown_nowhere(web):
    with browsable_plc(4) as plc:
        draft, secure = Draft(web, "secure"), {"security": "Basic256Sha256", "username": USER}
        assert "it offers Basic256Sha256" in words(draft.test(plc.url, security="none"))
        page = draft.test(plc.url, **secure, password="wrong")
        (offered,) = trust.list_certificates(web.folder / "pki")
        assert offered.thumbprint in words(page)
        assert "crosshead trust" not in words(page)
        web.admin.put(f"/ui/v1/certificates/plcs/{offered.fingerprint}", json={"trusted": True, "reason": "Compared"})
        assert f"refuses the user {USER} or the password" in words(draft.test(plc.url, **secure))

        page = draft.test(plc.url, **secure, password=PASSWORD)
        assert "Connected." in words(page)
        assert "Use as heartbeat K1 / LifeBit" in words(page)
        assert "The heartbeat advances" in words(
            draft.test(plc.url, **secure, heartbeat__node=f"ns=2;{node('LifeBit')}")
        )

        suggested = words(draft.get("tags"))
        assert "★ Use K1 / DischPress Float, now 3447.378; in kPag. The PLC states kPa" in suggested
        assert "★ Use K1 / StepHP01 … 04" in suggested
        assert "HiAlm" not in suggested

        kept = web.folder / "pki/.passwords" / draft.file.get(("links", "plc", "password_id"))
        assert stat.S_IMODE(kept.stat().st_mode) == 0o600
        stored = [web.sql(f"SELECT * FROM {table}") for table in ("audit", "setup_draft")]
        assert "p@ss" not in repr([page.text, stored, certificate_files(web.folder)])
        assert "typed for another address or user" in words(draft.test(plc.url + "/other", **secure))
        assert plc.write_requests == []


def test_only_an_admins_test_opens_a_connection_that_is_not_in_force(web, modbus):
    draft = Draft(web, "guarded")
    draft.client = web.engineer
    assert draft.test(modbus.url).status_code == 403
    assert web.sql("SELECT actor FROM audit WHERE action = 'link.test' AND outcome = 'refused'") == [("eve",)]
    draft.map(REGISTERS)
    looks = (("link", {"test": 1}), ("tags/values", {}), ("tags/browser", {"role": "speed"}))
    for client, why in ((web.engineer, "only an admin can open it"), (web.admin, 'Press "Test connection"')):
        draft.client = client
        assert all(why in words(draft.get(step, **query)) for step, query in looks)
    assert modbus.requests == []
    assert "Connected." in words(draft.test(modbus.url))
    draft.client = web.engineer
    assert "only an admin" in words(draft.get("tags/values"))


def test_a_draft_cannot_send_another_secret_of_the_server_as_a_password(web):
    url = f"opc.tcp://127.0.0.1:{free_port()}"
    draft = Draft(web, "secret", f'unknown = 1\n[links.plc]\nurl = "{url}"\nusername = "u"\npassword_env = "HOME"\n')
    assert "may not name this variable" in words(draft.test(url))


def test_a_failed_test_says_why(web, modbus):
    draft = Draft(web, "failing")
    assert "refuses the connection; check the port" in words(draft.test(f"modbus://127.0.0.1:{free_port()}"))
    assert "unit_id" in words(draft.test(modbus.url, unit_id="7")).partition("Not connected.")[2]
    refused = draft.test("modbus://me:secret@127.0.0.1")
    assert refused.status_code == 422
    assert "secret" not in refused.text + draft.file.text


def test_changing_the_protocol_drops_the_other_ones_keys_and_stops_writes(web, modbus):
    link = '[links.plc]\nurl = "opc.tcp://127.0.0.1:1"\nsecurity = "Basic256Sha256"\nusername = "u"\nwrite = true\n'
    draft = Draft(web, "moved", link)
    draft.post("link", protocol="modbus", address=f"127.0.0.1:{modbus.port}", security="Basic256Sha256")
    assert draft.file.get(("links", "plc")) == {"url": modbus.url, "security": "none", "write": False}


def test_registers_show_raw_and_scaled_and_a_wrong_byte_order_is_flagged_with_the_right_one(web, modbus):
    draft = Draft(web, "scaled")
    draft.test(modbus.url)
    draft.map(REGISTERS)
    assert "3005 300.5 psig 13824 500 psig 60 60 degF" in words(draft.get("tags/values"))
    modbus.put(2, "f", 60.4)
    draft.post("tags", **{"links.plc.byte_order": "CDAB"})
    assert re.search(r"next to nothing.*ABCD, 60\.4 degF", words(draft.get("tags/values")))
    listed = words(draft.get("tags/browser", role="speed", find="40003", register_type="float32"))
    assert re.search(r"40003 \S+ 60\.4 .* 40005", listed)
    assert "not a Modbus register" in words(draft.get("tags/browser", role="speed", find="9"))
    wrong = draft.map({"speed": {"node": "40005", "unit": "psig", "scale": "a tenth"}})
    assert 'value="a tenth"' in wrong.text
    assert "Scale:" in words(wrong)


def test_writes_are_enabled_by_an_admin_for_the_tags_that_were_shown_and_turned_off_without_the_plc(web, modbus):
    draft, path = Draft(web, "writing"), "/ui/v1/stations/writing/links/plc/writes"
    draft.test(modbus.url)
    draft.map(REGISTERS)
    draft.post("text", text=draft.file.text.replace("[links.plc]", "[links.plc]\nwrite = true"))
    draft.post("review", reason="New station")
    site = web.app.state.site
    assert not site.station("writing").links["plc"].write
    assert re.findall(r"units\.K1\.tags\.\w+ (\d+)", words(draft.get("writes"))) == [
        *("40101", "40102", "40103", "40104", "40120")
    ]

    enable = {"enabled": True, "reason": "Power agrees", "replaces": 1}
    problem(web.engineer.post(path, json=enable), 403)
    problem(web.admin.post(path, json=enable | {"reason": " "}), 422)
    problem(web.admin.post(path, json=enable | {"replaces": 2}), 409)
    modbus.refusal = lambda request: 2 if request.address <= 119 < request.address + request.count else None
    assert "watchdog cannot be written to 40120" in problem(web.admin.post(path, json=enable), 409)["detail"]
    modbus.refusal = lambda request: None
    assert web.admin.post(path, json=enable).json()["number"] == 2
    assert site.station("writing").links["plc"].write

    draft.client = web.engineer  # the link is in force now
    assert "300.5 psig" in words(draft.get("tags/values"))
    modbus.stop()
    assert web.admin.post(path, json={"enabled": False, "reason": "Overhaul"}).json()["number"] == 3
    modbus.start()
    assert not site.station("writing").links["plc"].write
    assert web.sql("SELECT summary, reason FROM audit WHERE summary LIKE '%writes on%' AND outcome = 'done'") == [
        (f"Enable writes on link plc to {modbus.url}", "Power agrees"),
        (f"Turn off writes on link plc to {modbus.url}", "Overhaul"),
    ]


def test_a_link_that_is_chosen_before_any_tag_is_kept_and_continuing_leads_to_the_next_machine(web):
    links = "".join(f'[links.{id}]\nurl = "modbus://127.0.0.1:{free_port()}"\n' for id in ("plc", "panel"))
    draft = Draft(web, "twins", links)
    draft.post("text", text=draft.file.text + MACHINE.replace("K1", "K2"))
    assert 'data-query="machine=K1&amp;link=panel"' in draft.post("tags?machine=K1&link=plc", link="panel").text
    for machine, first, onward in (("K1", "40", "/tags?machine=K2"), ("K2", "41", "/review")):
        rows = {role: row | {"node": first + row["node"][2:]} for role, row in REGISTERS.items()}
        fields = {f"{role}.{key}": typed for role in rows for key, typed in rows[role].items()}
        page = draft.post(f"tags?machine={machine}", link="panel", **fields, **{"continue": "tags"})
        assert str(page.url).endswith(onward)


def test_a_panel_power_that_is_refused_says_why_beside_its_field(web, modbus):
    draft = Draft(web, "panel")
    draft.test(modbus.url)
    draft.map(REGISTERS)
    draft.post("review", reason="New station")
    page = draft.post("comparison", machine="K1", power="900")
    assert 'value="900"' in page.text
    assert "Read the panel while it runs" in page.text.partition('id="power-K1-error"')[2]


def test_why_nothing_is_suggested_is_not_wiped_by_the_live_values(web):
    draft = Draft(web, "unlisted", f'[links.plc]\nurl = "logix://127.0.0.1:{free_port()}"\n')
    page = draft.get("tags", suggest=1)
    assert 'id="live-cause" data-polled></div>' in page.text
    assert "No tags could be suggested. This connection to logix" in words(page)


def test_live_values_share_one_connection(web, modbus):
    draft = Draft(web, "shared")
    draft.test(modbus.url)
    draft.map(REGISTERS)
    before = len(modbus._connections)
    for value in (3100, 3200, 3300):
        modbus.put(0, "h", value)
        assert f"{value // 10} psig" in words(draft.get("tags/values"))
    assert len(modbus._connections) == before + 1


@pytest.mark.long
def test_logix_tags_show_their_live_values(web):
    with LogixPlc({"K1_Ps": "REAL", "K1_Loads": "INT[4]"}) as plc:
        plc.set("K1_Ps", 312.5)
        draft = Draft(web, "logix")
        assert "Connected." in words(draft.test(plc.url))
        draft.map(
            {"suction_pressure": {"node": "K1_Ps", "unit": "psig"}, "step_loads": {"node": "K1_Loads", "unit": "hp"}}
        )
        assert "312.5 312.5 psig 0, 0, 0, …" in words(draft.get("tags/values"))
