"""The web server's socket, opened before anything else starts so that a wrong address fails at once."""

import os
import socket
import ssl
from dataclasses import dataclass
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

    def _check_certificate(self) -> None:
        if self.tls_certificate is None:
            return
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(self.tls_certificate, self.tls_key, password="")
        except OSError as error:
            cause = "they are not a matching pair in PEM form" if isinstance(error, ssl.SSLError) else error.strerror
            raise InputError(
                f"Cannot use {self.tls_certificate} and its key for TLS: {cause}. The key must have no password."
            ) from error
