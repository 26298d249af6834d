"""Certificate files that cannot be used are named before anything starts."""

import ssl

import pytest

from app.errors import InputError
from app.web.server.listening import Listen
from tests.support.servers.certificates import write_certificate


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tls")
    certificate, key = write_certificate(folder)
    write_certificate(folder, "other")
    write_certificate(folder, "locked", password=b"secret")
    (folder / "both.pem").write_bytes(certificate.read_bytes() + key.read_bytes())
    (folder / "server.der").write_bytes(ssl.PEM_cert_to_DER_cert(certificate.read_text()))
    return folder


def listen(folder, certificate, key):
    return Listen("127.0.0.1", 0, folder / certificate, key and folder / key)


@pytest.mark.parametrize(
    ("certificate", "key", "says"),
    [
        ("gone.pem", "server.key", r"read .*gone\.pem: No such file"),
        ("server.pem", "gone.key", r"read .*gone\.key: No such file"),
        ("server.der", "server.key", r"server\.der holds no certificate in PEM form"),
        ("server.key", "server.pem", r"server\.key holds no certificate in PEM form"),
        ("server.pem", None, r"server\.pem holds no private key in PEM form.*--tls-key"),
        ("server.pem", "other.key", r"other\.key is not the key of .*server\.pem"),
        ("locked.pem", "locked.key", r"locked\.key has a password"),
    ],
)
def test_the_wrong_file_and_its_fault_are_named(folder, certificate, key, says):
    with pytest.raises(InputError, match=says):
        listen(folder, certificate, key).open()


def test_one_file_may_hold_the_certificate_and_its_key(folder):
    address = listen(folder, "both.pem", None)
    with address.open() as listener:
        assert address.url(listener).startswith("https://127.0.0.1:")
