"""The web server's socket, opened before anything else starts so that a wrong address fails at once."""

import os
import socket
import ssl
from dataclasses import dataclass, replace
from pathlib import Path

from app.errors import InputError


@dataclass(frozen=True)
class Listen:
    host: str
    port: int
    tls_certificate: Path | None = None
    tls_key: Path | None = None

    def open(self) -> socket.socket:
        self._check_certificate()
        family = socket.AF_INET6 if ":" in self.host else socket.AF_INET
        try:
            listener = socket.create_server((self.host, self.port), family=family, backlog=1024)
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "the address is not known"
            raise InputError(
                f"Cannot listen on {self.host} port {self.port}: {cause}. Choose another --port or --host."
            ) from error
        # Accepted sockets inherit this; without it small answers wait 40 ms for an acknowledgement.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return listener

    def url(self, listener: socket.socket) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'https' if self.tls_certificate else 'http'}://{host}:{listener.getsockname()[1]}/"

    def local_url(self, listener: socket.socket) -> str:
        """One that a browser on this machine can open: 0.0.0.0 is no address to go to."""
        host = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)
        return replace(self, host=host).url(listener)

    def _check_certificate(self) -> None:
        if self.tls_certificate is None:
            return
        certificate, key = self.tls_certificate, self.tls_key or self.tls_certificate
        if b"CERTIFICATE-----" not in _read(certificate):
            raise InputError(f"{certificate} holds no certificate in PEM form, which --tls-certificate needs.")
        key_text = _read(key)
        if b"PRIVATE KEY-----" not in key_text:
            raise InputError(f"{key} holds no private key in PEM form. Give the certificate's key with --tls-key.")
        if b"ENCRYPTED PRIVATE KEY-----" in key_text or b",ENCRYPTED" in key_text:
            raise InputError(f"The key {key} has a password, which nobody would be there to type. Save it without one.")
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
        except ssl.SSLError as error:
            if error.reason in ("KEY_VALUES_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
                raise InputError(f"{key} is not the key of the first certificate in {certificate}.") from error
            cause = (error.reason or "one of them is damaged").lower().replace("_", " ")
            raise InputError(f"Cannot use {certificate} and {key} for TLS: {cause}.") from error


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the TLS file {path}: {error.strerror}.") from error
