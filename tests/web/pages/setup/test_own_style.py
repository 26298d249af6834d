"""A hand-made file keeps its own line ends and units through the forms."""

import io
import zipfile

import pytest

from tests.support.running.web import Web
from tests.web.pages.setup.forms import start

FILE = "/api/v1/stations/small/file"
WHY = {"reason": "A test"}


@pytest.fixture(scope="module")
def web(tmp_path_factory):
    with Web(tmp_path_factory.mktemp("own_style")) as web:
        yield web


def test_line_ends_and_the_mark_outlast_forms_and_a_roll_back(web):
    api, ann = web.api("engineer"), web.person("ann", "engineer")
    plain = api.get(FILE).content
    windows = b"\xef\xbb\xbf# M\xc3\xbcller\r\n" + plain.replace(b"\n", b"\r\n") + b"# no line break"
    number = api.post(f"{FILE}/uploads", files={"file": ("small.toml", windows)}).json()["number"]
    assert api.post(f"{FILE}/uploads/{number}/apply", json=WHY).status_code == 200

    tab = start(ann, "small").go("machines/U1").submit({"units.U1.rated_power": "600"})
    edited = windows.replace(b"620 hp", b"600 hp")
    assert ann.get(f"{tab.draft_url}/tables").content == edited
    tab.go("review").submit(WHY, "apply-form")
    assert f'href="/ui/v1{FILE.removeprefix("/api/v1")}?as_saved=true"' in ann.get("/stations/small/file").text
    assert api.get(f"{FILE}?as_saved=true").content == edited
    assert zipfile.ZipFile(io.BytesIO(api.get(f"{FILE}/archive").content)).read("small.toml") == edited
    assert api.get(FILE).text == edited.decode("utf-8-sig").replace("\r\n", "\n")  # as its digest has it

    assert api.post(f"{FILE}/versions/1/restore", json=WHY).status_code == 200
    assert api.get(f"{FILE}?as_saved=true").content == plain
    assert api.get(f"{FILE}/versions/2?as_saved=true").content == windows


@pytest.mark.parametrize("slip", ["6o", ""])
def test_a_field_keeps_the_unit_in_force_after_a_slip(web, slip):
    api, key = web.api("engineer"), "units.U1.max_discharge_pressure"
    file = api.get("/api/v1/stations/other/file").text.replace('"1000 psig"', '"62 barg"')
    uploads = "/api/v1/stations/other/file/uploads"
    api.post(f"{uploads}/{api.post(uploads, files={'file': ('other.toml', file)}).json()['number']}/apply", json=WHY)
    tab = start(web.person(f"bob{slip}", "engineer"), "other").go("machines/U1").submit({key: slip})
    assert tab.submit({key: "60"}).file.count('max_discharge_pressure = "60 barg"') == 1
