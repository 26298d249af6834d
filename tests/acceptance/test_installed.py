"""The wheel holds all that the product needs: it runs with no checkout in reach."""

import os
import subprocess
import sys
import zipfile

import httpx
import pytest

from app.web.figures.loading import PLOTLY
from tests.support.paths import ROOT
from tests.support.running.product import Product
from tests.support.waiting import wait_until


@pytest.mark.long
def test_the_demo_runs_from_the_built_wheel(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    installed = tmp_path / "installed"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(installed)
    environment = {**os.environ, "PYTHONPATH": str(installed)}
    where = [sys.executable, "-c", "import app.assets; print(app.assets.TEMPLATES)"]
    assert subprocess.check_output(where, cwd=tmp_path, env=environment, text=True).startswith(str(installed))

    with Product(tmp_path / "run", "demo", env=environment) as demo:
        api = demo.api("viewer")

        def every_link_is_up():
            return all(
                link["state"] == "running" for station in api.get("/stations").json() for link in station["links"]
            )

        wait_until(every_link_is_up, "every station's link", timeout_s=90)
        for path in ("/sign-in", "/docs", "/static/js/main.js", f"/static/{PLOTLY}"):
            assert httpx.get(demo.url + path, timeout=60, trust_env=False).status_code == 200, path
