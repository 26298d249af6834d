import hashlib

import pytest

from app.links.certificates import trust
from app.links.certificates.identity import self_signed
from tests.support.running.web import Web, problem
from tests.support.small_station import SMALL_MAP

FILE = "/api/v1/stations/small/file"
WHY = {"reason": "A test"}
SECRET = "hunter2-secret"


@pytest.fixture(scope="module")
def web(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outer") / "station"
    folder.mkdir()
    with Web(folder) as web:
        web.engineer, web.admin = web.api("engineer"), web.api("admin")
        web.original = web.engineer.get(FILE).text
        yield web


@pytest.fixture(autouse=True)
def back_to_the_first_version(web):
    yield
    if web.admin.get(FILE).text != web.original:
        assert web.admin.post(f"{FILE}/versions/1/restore", json=WHY).status_code == 200


def upload(web, old="", new="", *, more="", name="small.toml", encoding="utf-8"):
    assert old in web.original
    content = (web.original.replace(old, new, 1) + more).encode(encoding)
    response = web.engineer.post(f"{FILE}/uploads", files={"file": (name, content)})
    assert response.status_code == 201, response.text
    return response.json()


def apply(client, draft):
    return client.post(f"{FILE}/uploads/{draft['number']}/apply", json=WHY)


def last_audit(web):
    return tuple(web.sql("SELECT action, outcome FROM audit ORDER BY id DESC LIMIT 1")[0])


def test_every_mistake_is_listed_and_the_file_cannot_be_applied(web):
    draft = upload(web, 'bore = "14 in"', 'boar = "14 in"', more="\n[nonsense]\n")
    assert {each["key"].split(".")[-1] for each in draft["problems"]} == {"boar", "nonsense"}
    assert "boar" in problem(apply(web.admin, draft), 422)["detail"]
    assert (last_audit(web), web.engineer.get(FILE).text) == (("station_file.apply", "refused"), web.original)


def test_a_file_saved_on_windows_differs_only_where_it_was_edited(web):
    content = web.original.replace('"620 hp"', '"600 hp"').replace("\n", "\r\n").encode("utf-16")
    draft = web.engineer.post(f"{FILE}/uploads", files={"file": ("small.toml", content)}).json()
    assert [line for line in draft["diff"] if line[0] in "+-"] == ['-rated_power = "620 hp"', '+rated_power = "600 hp"']
    assert (draft["needs_admin"], apply(web.engineer, draft).status_code) == ([], 200)
    problem(apply(web.engineer, draft), 409)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("127.0.0.1:1", "127.0.0.1:2", "links.plc.url changes"),
        ('"urn:test"', '"urn:other"', "links.plc.namespace changes"),
        ("write = true", "write = false", "links.plc.write changes from true to false"),
        ("write = true", 'write = true\nusername = "u"\npassword_env = "PLC_2"', "links.plc.password_env changes"),
        ("[links.plc]", '[links.b]\nurl = "opc.tcp://127.0.0.1:2"\n[links.plc]', "Link b to opc.tcp://127.0.0.1:2"),
        ("U1.Hold", "U1.Shutdown", "hold is written to s=U1.Shutdown"),
        ('unit = "hp"', 'unit = "kW"', "in kW"),
        ('unit = "hp"', 'unit = "hp", scale = 10', "in hp (raw x 10)"),
        ('U1.Hold"', 'U1.Hold", bit = 2', "hold is written to s=U1.Hold, bit 2"),
        ("steps = [{}, ", "steps = [{}, {}, ", "s=U1.Load5"),
        ('hold = { node = "s=U1.Hold" }', "", "hold is no longer written"),
    ],
)
def test_only_an_admin_changes_a_link_or_what_is_written_forwards_or_back(web, old, new, said):
    draft = upload(web, old, new)
    assert said in " ".join(draft["needs_admin"])
    problem(apply(web.engineer, draft), 403)
    assert last_audit(web) == ("station_file.apply", "refused")
    assert apply(web.admin, draft).status_code == 200
    problem(web.engineer.post(f"{FILE}/versions/1/restore", json=WHY), 403)


def test_enabling_writes_lists_every_tag_that_was_mapped_while_the_link_was_read_only(web):
    assert apply(web.admin, upload(web, "write = true", "write = false")).status_code == 200
    draft = upload(web)
    assert len([line for line in draft["needs_admin"] if " is written to " in line]) == 5
    problem(apply(web.engineer, draft), 403)


@pytest.mark.parametrize("path", ["../secret.csv", "{outer}/secret.csv", "link.csv", ".env", "pki/key.csv", "password"])
def test_an_upload_reads_no_file_outside_its_folder_and_no_secret_inside(web, path):
    outer = web.folder.parent
    (web.folder / "pki").mkdir(exist_ok=True)
    for file in (outer / "secret.csv", *(web.folder / name for name in (".env", "pki/key.csv", "password"))):
        file.write_text(f"{SECRET},b\n1,2\n")
    if not (web.folder / "link.csv").exists():
        (web.folder / "link.csv").symlink_to(outer / "secret.csv")
    signed_in = upload(web, "write = true", 'write = true\nusername = "u"\npassword_file = "password"')
    assert apply(web.admin, signed_in).status_code == 200
    draft = upload(web, more=f'[units.C]\ntype = "centrifugal"\nmap = {{ file = "{path.format(outer=outer)}" }}\n')
    (found,) = draft["problems"]
    assert "outside the station's folder" in found["message"] or "holds secrets" in found["message"]
    assert SECRET not in str(draft)


@pytest.mark.parametrize(
    ("old", "new", "key"),
    [
        ('id = "small"', 'id = "other"', "id"),
        ("write = true", 'username = "u"\npassword_env = "CROSSHEAD_DATABASE_URL"', "links.plc.password_env"),
        ("write = true", 'username = "u"\npassword_file = "pki/own/crosshead.key"', "links.plc.password_file"),
    ],
)
def test_not_even_an_admin_uploads_another_station_or_makes_a_secret_a_password(web, old, new, key):
    draft = upload(web, old, new)
    assert [each["key"] for each in draft["problems"]] == [key]
    problem(apply(web.admin, draft), 422)


def test_what_is_not_text_and_what_does_not_exist_are_refused(web):
    binary = web.engineer.post(f"{FILE}/uploads", files={"file": ("a.xlsx", b"PK\x03\x04\x00\x01")})
    assert "a.xlsx is not a text file" in problem(binary, 422)["detail"]
    for path in (f"{FILE}/uploads/{10**30}", f"{FILE}/versions/0", "/api/v1/stations/small/links/none/nodes"):
        problem(web.engineer.get(path), 404)


def test_users_text_stays_text_on_the_page(web):
    markup = "<img src=x onerror=alert(1)>"
    draft = upload(web, more=f"# {markup}\n'{markup}' = 1\n", name=f"{markup}.toml")
    page = web.person("erin", "engineer").get(f"/stations/small/file?upload={draft['number']}")
    assert (page.status_code, markup in page.text, page.text.count("&lt;img src=x") >= 3) == (200, False, True)


def test_only_an_admin_trusts_a_certificate(web):
    certificate = trust.parse_certificate(self_signed("<b>PLC</b>", "urn:plc")[0])
    trust.reject(web.folder / "pki", certificate, "opc.tcp://127.0.0.1:1", "not trusted")
    listed = web.engineer.get("/api/v1/certificates").json()
    path, body = f"/api/v1/certificates/plcs/{listed['plcs'][0]['fingerprint']}", {"trusted": True, **WHY}
    problem(web.engineer.put(path, json=body), 403)
    assert not trust.is_trusted(web.folder / "pki", certificate)
    assert web.admin.put(path, json=body).json()["trusted"]
    assert (trust.is_trusted(web.folder / "pki", certificate), last_audit(web)) == (True, ("certificate.trust", "done"))
    own = web.engineer.get("/api/v1/certificates/own").content
    assert hashlib.sha256(own).hexdigest() == listed["own"]["fingerprint"]
    assert "<b>PLC" not in web.person("ada", "admin").get("/certificates").text


def test_a_large_file_is_reviewed_too_and_its_difference_is_bounded(web):
    notes = "".join(f"# note {number}\n" for number in range(11_000))
    draft = upload(web, more=notes)
    assert (draft["problems"], len(draft["diff"]), draft["diff_is_cut"]) == ([], 2000, True)
    assert apply(web.engineer, draft).status_code == 200
    assert upload(web, more=notes.replace("# note 7000\n", "# changed\n"))["diff"][1:] == ["-# note 7000", "+# changed"]


def test_a_new_station_is_reviewed_with_its_tables_and_nothing_is_stored(web):
    text = 'gas = "air"\n[units.C]\ntype = "centrifugal"\nmap = { file = "maps/c.csv" }\n'
    files = {"file": ("North Field.toml", text), "tables": ("c.csv", SMALL_MAP)}
    review = web.engineer.post("/api/v1/stations/review", files=files).json()
    assert (review["station"], review["problems"], review["tables"][0]["name"]) == ("North-Field", [], "maps/c.csv")
    assert web.engineer.post("/api/v1/stations?dry_run=true", files=files, data=WHY).status_code == 202
    assert {each["id"] for each in web.engineer.get("/api/v1/station-entries").json()} == {"small", "other"}


def test_the_review_warns_of_an_edit_on_disk_that_the_next_start_would_put_in_its_place(web):
    path = web.folder / "small.toml"
    assert not upload(web, '"620 hp"', '"600 hp"')["disk_is_edited"]
    path.write_text(web.original + "# edited\n")
    try:
        number = (draft := upload(web, '"620 hp"', '"600 hp"'))["number"]
        assert draft["disk_is_edited"]
        assert "At the next start" in web.person("dora", "engineer").get(f"/stations/small/file?upload={number}").text
        assert not upload(web, more="# edited\n")["disk_is_edited"]
    finally:
        path.write_text(web.original)
