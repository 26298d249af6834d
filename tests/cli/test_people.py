"""`crosshead user` and `crosshead token`, before the first start and beside a running server."""

import io
import json
import re

import pytest

from tests.support.running import command
from tests.support.running.web import PASSWORD, Web, sign_in


@pytest.fixture
def crosshead(tmp_path, monkeypatch):
    def run(line, stdin=b"", status=0):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        outcome = command.crosshead(*line.split(), "--data", tmp_path / "data")
        assert outcome.status == status, outcome.err
        return outcome.err if status else outcome.out

    return run


def test_tokens_work_from_before_the_first_start_until_revoked(crosshead, tmp_path):
    printed = crosshead("token create --name scada --role operator --station small --expires-in-days 2")
    assert re.fullmatch(r"crosshead_[\w-]{43}\n", printed)
    with Web(tmp_path / "data") as web:
        old = web.client(authorization=f"Bearer {printed.strip()}")
        new = web.client(authorization=f"Bearer {crosshead('token create --name scada --role viewer').strip()}")
        assert old.get("/api/v1/me").json()["stations"] == ["small"]
        first = json.loads(crosshead("token list --json"))["tokens"][0]
        assert "secret_hash" not in first
        assert first["id"] in crosshead("token revoke scada", status=2)
        crosshead(f"token revoke {first['id']}")
        assert (old.get("/api/v1/me").status_code, new.get("/api/v1/me").status_code) == (401, 200)
        assert re.search(r"scada +operator +small +revoked", crosshead("token list"))


def test_people_are_managed_beside_a_running_server(crosshead, tmp_path):
    crosshead("user add --name Ana --role admin", b"\xef\xbb\xbf" + PASSWORD.encode() + b"\r\n")  # as Notepad saves it
    crosshead("user add --name bo --role viewer --station small", PASSWORD.encode())
    with Web(tmp_path / "data") as web:
        ana, bo = web.client(), web.client()
        assert (sign_in(ana, "ana").status_code, sign_in(bo, "bo").status_code) == (303, 303)
        assert "analyst at small" in crosshead("user role --name bo --role analyst")
        assert bo.get("/ui/v1/me").json()["role"] == "analyst"
        assert "all stations" in crosshead("user role --name bo --role analyst --all-stations")
        crosshead("user password --name bo", b"quite another one\n")
        assert bo.get("/ui/v1/me").status_code == 401
        assert sign_in(bo, "bo", "quite another one").status_code == 303
        crosshead("user remove --name bo")
        assert bo.get("/ui/v1/me").status_code == 401
        assert web.sql("SELECT DISTINCT via FROM audit WHERE action LIKE 'person.%'") == [("command line",)]
    assert "last admin" in crosshead("user remove --name ana", status=1)
    assert re.search(r"Ana +admin +all", crosshead("user list"))
    assert "argon2" not in crosshead("user list --json")


@pytest.mark.parametrize(
    ("line", "stdin", "words"),
    [
        ("user add --name a --role admin", b"short\n", "12 to 256"),
        ("user add --name a --role admin", b"\xff" * 20, "not UTF-8"),
        ("user list", b"", "no Crosshead database"),
        ("token create --name a --role boss", b"", "viewer"),
        ("token create --name a --role viewer --expires-in-days nan", b"", "more than 0"),
        ("token create --name a --role viewer --database-url mysql://x", b"", "SQLite or PostgreSQL"),
    ],
)
def test_bad_input_names_its_cause(crosshead, line, stdin, words):
    assert words in crosshead(line, stdin, status=2)
