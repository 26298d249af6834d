import pytest
from sqlmodel import select

from app.links.certificates import trust
from app.links.certificates.identity import own_identity, self_signed
from app.store.audit import AuditEntry
from app.store.database import Database
from tests.support.running.command import crosshead

URL = "opc.tcp://127.0.0.1:4840"


@pytest.fixture
def database(tmp_path):
    database = Database.open(tmp_path)
    yield database
    database.close()


@pytest.fixture
def refused(tmp_path):
    certificate = trust.parse_certificate(self_signed("Unit 3 \x1b[2J", "urn:plc")[0])
    trust.reject(tmp_path / "pki", certificate, URL, "not trusted")
    return certificate


def test_the_list_shows_both_sides_certificates(tmp_path, refused):
    own = own_identity(tmp_path / "pki")
    status, out, _ = crosshead("trust", "--data", tmp_path)
    assert status == 0
    assert out.startswith("Refused: ")
    for fact in (URL, trust.fingerprint_of(refused), trust.thumbprint_of(refused), str(own.path)):
        assert fact in out
    assert "\x1b" not in out


def test_trusting_and_revoking_take_effect_and_are_audited(tmp_path, database, refused):
    short = trust.fingerprint_of(refused)[:16]
    status, out, _ = crosshead("trust", short, "--data", tmp_path)
    assert (status, out[:8], trust.is_trusted(tmp_path / "pki", refused)) == (0, "Trusted:", True)
    status, out, _ = crosshead("trust", short, "--revoke", "--data", tmp_path)
    assert (status, out[:8], trust.is_trusted(tmp_path / "pki", refused)) == (0, "Refused:", False)
    with database.reading() as session:
        entries = [(entry.action, entry.outcome) for entry in session.exec(select(AuditEntry).order_by(AuditEntry.id))]
    assert entries == [("certificate.trust", "done"), ("certificate.distrust", "done")]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [(["ab"], "first 16"), (["0" * 16], "No certificate"), (["--revoke"], "Give the fingerprint")],
)
def test_a_wrong_fingerprint_trusts_nothing(tmp_path, refused, arguments, said):
    status, _, err = crosshead("trust", *arguments, "--data", tmp_path)
    assert (status, said in err, trust.is_trusted(tmp_path / "pki", refused)) == (2, True, False)


def test_a_mistyped_data_folder_is_not_an_empty_list(tmp_path):
    assert "No PLC certificates" in crosshead("trust", "--data", tmp_path)[1]
    status, _, err = crosshead("trust", "--data", tmp_path / "typo")
    assert (status, "no data folder" in err) == (2, True)
