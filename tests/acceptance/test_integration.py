"""What a SCADA system and an administrator meet, on one run of the demo."""

import asyncio
import json
import os
import re
import shutil
import subprocess
import sys

import pytest
from asyncua import Client
from prometheus_client.parser import text_string_to_metric_families

from tests.support.paths import ROOT
from tests.support.running.command import crosshead
from tests.support.running.product import Product
from tests.support.waiting import free_port, wait_until

U1 = "/stations/ridge/units/U1"
OPCUA_PORT = free_port()
# At a station that lacks what a route is about, it would answer 404 and nothing behind that would be tried.
FUZZED_AT = {
    "/(facility|map$|point$|deviations|evaluations|trip-readiness|studies|inertia-fits)": {
        "station": "prairie",
        "unit": "C1",
    },
    # The simulated history takes no input and half a minute; the mine's page test fetches it.
    "/(selector(?!/simulated-history)|network)": {"station": "mine", "house": "north", "shaft": "plant"},
    "/dispatch": {"station": "junction", "unit": "U1"},
    # With the link cut, as its example would have it, most commands would only be refused.
    "/controls/": {"key": "steady_pressures"},
    # Every other route of a retired station would only answer 404.
    "/retire$": {"station": "absent"},
}


@pytest.fixture(scope="module")
def product(tmp_path_factory):
    stations = [f"--station={name}" for name in ("ridge", "prairie", "mine", "junction")]
    options = [*stations, "--opcua-port", OPCUA_PORT, "--log-format", "json"]
    with Product(tmp_path_factory.mktemp("scada"), "demo", *options) as product:
        product.api("admin").put("/demo/ridge/controls/steady_pressures", json={"value": True}).raise_for_status()
        yield product


@pytest.fixture
def api(product):
    api = product.api("admin")
    wait_until(lambda: api.get(U1).json()["watchdog"]["state"] == "live", "a live watchdog", timeout_s=120)
    return api


def _in_path(values):
    return ", ".join(f'"path.{name}" = "{value}"' for name, value in values.items())


def token_of(api):
    return api.headers["authorization"].removeprefix("Bearer ")


def metrics(api):
    families = text_string_to_metric_families(api.get("/metrics").text)
    return {(each.name, *sorted(each.labels.values())): each.value for family in families for each in family.samples}


def over_opcua(identifier):
    async def read():
        async with Client(f"opc.tcp://127.0.0.1:{OPCUA_PORT}", timeout=60) as client:
            index = await client.get_namespace_index("urn:crosshead:values")
            return await client.get_node(f"ns={index};s={identifier}").read_data_value(raise_on_bad_status=False)

    return asyncio.run(read())


@pytest.mark.skipif(not (shutil.which("curl") and shutil.which("sh")), reason="needs curl and sh")
def test_the_guides_examples_run_as_written(product, api):
    script = "".join(re.findall(r"```sh\n(.*?)```", (ROOT / "docs/guides/integrators.md").read_text(), re.DOTALL))
    env = os.environ | {"TOKEN": token_of(api), "API": f"{product.url}/api/v1", "no_proxy": "127.0.0.1"}
    ran = subprocess.run(["sh", "-ec", script], env=env, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    assert ran.stdout.count("idempotent-replayed: true") == ran.stdout.count(",step.disable,") == 1
    for expected in ("event: snapshot", "event: revision", "event: end", '"id":"ridge/units/U2/power_w"'):
        assert expected in ran.stdout


def test_load_curves_pass_through_the_what_if_table(api):
    at = {"suction_pressure_pa": 3.9e6, "suction_temperature_k": 289, "speed_rpm": 300}
    curves = api.get(f"{U1}/load-curves", params=at | {"discharge_pressure_pa": 6e6}).json()
    table = api.post(f"{U1}/what-if", json=at | {"discharge_pressure_pa": curves["discharge_pressure_pa"][7]}).json()
    flows = [step["mass_flow_kg_s"] for step in table["steps"]]
    assert [step["mass_flow_kg_s"][7] for step in curves["steps"]] == pytest.approx(flows)


def test_rest_opcua_and_metrics_agree_and_none_looks_live_after_the_link_is_cut(api):
    name, metric = "ridge/units/U1/suction_pressure", ("crosshead_value", "ridge", "suction_pressure", "units/U1")

    def rest():
        return api.get("/values?station=ridge&unit=U1&name=suction_pressure").json()["values"][0]

    good = wait_until(lambda: data if (data := over_opcua(name)).StatusCode.is_good() else None, "a good value")
    assert (rest()["id"], rest()["unit"]) == (name, "Pa")
    loads_w = wait_until(lambda: over_opcua("ridge/units/U1/step_loads_w").Value.Value, "a load table")
    assert (len(loads_w), max(loads_w) > 0) == (len(api.get(U1).json()["steps"]), True)
    scraped = wait_until(lambda: found if metric in (found := metrics(api)) else None, "a good value")
    assert [good.Value.Value, scraped[metric]] == pytest.approx([rest()["value"]] * 2, rel=0.05)
    assert scraped["crosshead_scans_total", "ridge"] > 0
    assert scraped["crosshead_http_requests_total", "200", "GET", "read_values"] >= 2
    wait_until(lambda: metrics(api)["crosshead_workers",] == 1, "the worker's report")

    api.put("/demo/ridge/controls/cut_link", json={"value": True}).raise_for_status()
    try:
        wait_until(lambda: rest()["quality"] == "stale", "a stale value")
        wait_until(lambda: over_opcua(name).StatusCode.name == "UncertainLastUsableValue", "an uncertain node")
        assert not over_opcua("ridge/units/U1/power_w").StatusCode.is_good()
        wait_until(lambda: not over_opcua("ridge/units/U1/step_loads_w").StatusCode.is_good(), "a bad load table")
        scraped = metrics(api)
        assert (metric in scraped, scraped["crosshead_watchdog_live", "ridge", "units/U1"]) == (False, 0)
    finally:
        api.put("/demo/ridge/controls/cut_link", json={"value": False})


def test_a_running_server_takes_up_a_restore(product, api, tmp_path):
    def toggle(enabled):
        api.put(f"{U1}/steps/5", json={"enabled": enabled, "reason": "test"}).raise_for_status()

    def availability():
        return api.get(U1).json()["steps"][4]["availability"]

    toggle(False)
    assert crosshead("backup", tmp_path / "b.zip", "--data", product.data).status == 0
    toggle(True)
    wait_until(lambda: availability() not in ("disabled", "unknown"), "the step to be enabled")
    restored = crosshead("restore", tmp_path / "b.zip", "--data", product.data, "--yes")
    assert restored.status == 0, restored.err
    wait_until(lambda: "Scans start afresh" in product.log, "the server to notice")
    wait_until(lambda: availability() == "disabled", "the scan to use the restored toggle", timeout_s=60)
    wait_until(lambda: api.get(U1).json()["watchdog"]["state"] == "live", "a live watchdog", timeout_s=60)
    toggle(True)


def test_the_log_is_json_and_names_who_gave_a_command(product, api):
    api.delete("/people/a%0Ab")
    log = wait_until(lambda: (log := product.log).endswith("\n") and "/people/a" in log and log, "the entry")
    records = [json.loads(line) for line in log.splitlines() if "Ctrl-C stops it" not in line]
    assert ("admin-token", "/api/v1/people/a\nb") in [(each.get("actor"), each.get("path")) for each in records]


@pytest.mark.long
@pytest.mark.timeout(900)
def test_schemathesis_finds_no_server_error(product, tmp_path):
    """Last, because it gives real commands. A 503 is an answer that the document promises, not a fault."""
    (tmp_path / "schemathesis.toml").write_text(
        '[parameters]\n"path.station" = "ridge"\n"path.unit" = "U1"\n"path.link" = "plc"\n'
        '[checks.not_a_server_error]\nexpected-statuses = ["2xx", "3xx", "4xx", "503"]\n'
        # A made-up call-out address would be sent real alarms.
        '[[operations]]\ninclude-name = "POST /api/v1/callouts/destinations"\nenabled = false\n'
        + "".join(
            f'[[operations]]\ninclude-path-regex = "{paths}"\nparameters = {{ {_in_path(values)} }}\n'
            for paths, values in FUZZED_AT.items()
        )
    )
    # Fetched here: the first answer can take longer on a busy machine than Schemathesis waits.
    (tmp_path / "openapi.json").write_bytes(product.api("admin").get(f"{product.url}/openapi.json").content)
    options = {
        "--url": product.url,
        "--header": f"Authorization: Bearer {token_of(product.api('admin'))}",
        "--checks": "not_a_server_error",
        "--phases": "examples,fuzzing",
        "--max-examples": os.environ.get("CROSSHEAD_FUZZ_EXAMPLES", "5"),
        "--seed": "7",
        "--request-timeout": "120",
        "--suppress-health-check": "all",
        "--generation-database": "none",
    }
    command = [sys.executable, "-c", "from schemathesis.cli import schemathesis; schemathesis()", "run"]
    arguments = ["openapi.json", "--no-shrink", *(f"{flag}={value}" for flag, value in options.items())]
    env = os.environ | {"no_proxy": "127.0.0.1"}
    ran = subprocess.run([*command, *arguments], cwd=tmp_path, env=env, capture_output=True, text=True)
    print(ran.stdout[-12_000:], ran.stderr)
    assert ran.returncode == 0
    assert int(re.search(r"Tested: (\d+)", ran.stdout)[1]) >= 80
