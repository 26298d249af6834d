"""The manual's ways to install: the containers' commands and variables, and a bundle for a machine with no network."""

import json
import os
import re
import shutil
import subprocess

import httpx
import pytest
import yaml

from app.cli.serve import serve
from app.errors import InputError
from tests.support.paths import ROOT
from tests.support.running.product import Product
from tests.support.servers.redis_server import RedisServer
from tests.support.small_station import write_station
from tests.support.waiting import free_port, wait_until


def compose_environment(service, dot_env):
    """By the Compose specification: `env_file`, then `environment`, whose ${NAME:-default} are filled from .env."""
    keys = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"][service]
    passed = dot_env if any(file["path"] == ".env" for file in keys.get("env_file", [])) else {}
    return passed | {
        name: re.sub(r"\$\{(\w+):-(.*?)}", lambda found: dot_env.get(found[1]) or found[2], value)
        for name, value in keys["environment"].items()
    }


def test_behind_a_proxy_the_variables_of_compose_keep_the_cookie_secure(tmp_path):
    dot_env = {"FORWARDED_ALLOW_IPS": "127.0.0.2/32", "CROSSHEAD_ALLOWED_HOSTS": "crosshead.example.com"}
    passed = {name: value for name, value in compose_environment("web", dot_env).items() if not name.endswith("_URL")}
    with Product(tmp_path, "serve", write_station(tmp_path), env=os.environ | passed) as product:

        def sign_in_page(source, host="crosshead.example.com"):
            with httpx.Client(
                transport=httpx.HTTPTransport(local_address=source), trust_env=False, timeout=60
            ) as proxy:
                return proxy.get(f"{product.url}/sign-in", headers={"Host": host, "X-Forwarded-Proto": "https"})

        assert "; Secure" in sign_in_page("127.0.0.2").headers["set-cookie"]
        assert "; Secure" not in sign_in_page("127.0.0.3").headers["set-cookie"]
        assert sign_in_page("127.0.0.2", "other.example.com").status_code == 400


@pytest.mark.parametrize("service", ["web", "worker"])
def test_compose_passes_a_plcs_password_and_trusts_dockers_gateway_by_default(service):
    passed = compose_environment(service, {"PLC_PASSWORD": "secret"})
    assert passed["PLC_PASSWORD"] == "secret"
    assert "172.16.0.0/12" in passed["FORWARDED_ALLOW_IPS"].split(",")


def first_run(folder, command, env=None):
    """A container's command as a plain process, with an empty folder for /stations."""
    (folder / "stations").mkdir(exist_ok=True)
    here = {"/stations": str(folder / "stations"), "0.0.0.0": "127.0.0.1"}
    return Product(folder, *(here.get(word, word) for word in command), env=env)


def test_the_commands_of_compose_start_with_no_station_file_and_scan_an_added_station(tmp_path):
    services = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]
    with RedisServer() as redis:
        env = os.environ | {"CROSSHEAD_REDIS_URL": redis.url}
        with (
            first_run(tmp_path, services["web"]["command"], env) as web,
            first_run(tmp_path, services["worker"]["command"], env) as worker,
        ):
            assert "/sign-in/first-admin#" in web.log
            file = write_station(tmp_path, f"opc.tcp://127.0.0.1:{free_port()}")
            added = web.api("admin").post("/stations", files={"file": file.read_bytes()}, data={"reason": "First"})
            assert added.status_code == 201, added.text
            wait_until(lambda: "Scanning station small" in worker.log, "the worker to take the station", 60)


def test_the_images_own_command_starts_with_nothing_mounted(tmp_path):
    image = (ROOT / "Dockerfile").read_text().rpartition("\nFROM ")[2]
    assert "mkdir /stations" in image
    with first_run(tmp_path, json.loads(re.search(r"^CMD (.*)", image, re.MULTILINE)[1])) as product:
        assert "/sign-in/first-admin#" in product.log


def test_without_allow_empty_a_folder_with_no_station_file_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"holds no station file.*--allow-empty"):
        serve([tmp_path], data=tmp_path / "data")


@pytest.mark.long
@pytest.mark.timeout(1800)
def test_the_manuals_bundle_installs_with_no_index_and_scans_the_demo(tmp_path):
    section = (ROOT / "docs" / "deployment.md").read_text().partition("## Without a network")[2]
    build, install = re.findall(r"```sh\n(.*?)```", section, re.DOTALL)[:2]
    clone, station = tmp_path / "clone", tmp_path / "station"
    for folder in ("app", "templates", "static", "migrations"):
        shutil.copytree(ROOT / folder, clone / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "constraints.txt", "README.md"):
        shutil.copy(ROOT / file, clone)
    connected = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    subprocess.run(["bash", "-ec", build], cwd=clone, env=connected, check=True)

    station.mkdir()
    shutil.move(clone / "wheels", station)
    shutil.rmtree(clone)
    offline = {name: value for name, value in connected.items() if not name.startswith("PIP_")}
    offline |= {"PIP_CONFIG_FILE": os.devnull, "PIP_NO_CACHE_DIR": "1", "PIP_COMPILE": "0"}
    assert "--no-index" in install
    subprocess.run(["bash", "-ec", install.replace("/opt/crosshead", "venv")], cwd=station, env=offline, check=True)

    port = free_port()

    def is_ready():
        assert demo.poll() is None
        try:
            return httpx.get(f"http://127.0.0.1:{port}/readyz", timeout=60, trust_env=False).status_code == 200
        except httpx.TransportError:
            return False

    command = [station / "venv/bin/crosshead", "demo", "--station", "ridge", "--port", str(port)]
    with subprocess.Popen(command, cwd=station, env=offline) as demo:
        try:
            wait_until(is_ready, "the installed demo to scan", timeout_s=240)
            assert "Try the demo" in httpx.get(f"http://127.0.0.1:{port}/sign-in", timeout=60, trust_env=False).text
        finally:
            demo.terminate()
    shutil.rmtree(station)
