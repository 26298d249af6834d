"""A link: one connection to a PLC."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

from app.errors import InputError
from app.station.text.decoding import decode

Security = Literal["none", "Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"]
SecurityMode = Literal["sign", "sign_and_encrypt"]
ByteOrder = Literal["ABCD", "CDAB", "BADC", "DCBA"]
Framing = Literal["tcp", "rtu"]


@dataclass(frozen=True, kw_only=True)
class Link:
    id: str
    url: str
    namespace: str | None = None
    security: Security = "none"
    security_mode: SecurityMode = "sign_and_encrypt"
    scan_s: float = 1.0
    write: bool = False
    username: str | None = None
    password_env: str | None = None
    password_file: Path | None = None
    password_id: str | None = None
    """Names a password that was typed into the link's form."""
    certificate: Path | None = None
    private_key: Path | None = None
    server_certificate: Path | None = None
    heartbeat: str | None = None
    """The node of a counter that the PLC's program advances."""
    unit_id: int = 1
    byte_order: ByteOrder = "ABCD"
    swap_int16: bool = False
    framing: Framing = "tcp"
    max_gap: int | None = None
    enron: bool = False
    route: str | None = None

    @property
    def source(self) -> tuple[object, ...]:
        """Links that agree in this get the same number from the same node."""
        return self.url, self.namespace, self.unit_id, self.byte_order, self.swap_int16, self.route

    @property
    def unnoticed(self) -> str:
        """What a link that writes cannot notice, as a sentence, or ""."""
        if self.heartbeat or not self.write:
            return ""
        return (
            f"Link {self.id} has no heartbeat, so Crosshead cannot notice a CPU in STOP or a gateway that serves old "
            "values: frozen inputs would stay good."
        )

    @property
    def scheme(self) -> str:
        return urlsplit(self.url).scheme

    def password(self) -> str | None:
        """Read afresh each time, so that the secret is never part of the station and a changed one takes effect."""
        if self.password_env is not None:
            if self.password_env not in os.environ:
                raise InputError(f"Link {self.id} has no password: set the environment variable {self.password_env}.")
            return os.environ[self.password_env]
        if self.password_file is not None:
            try:
                return decode(self.password_file.read_bytes(), str(self.password_file)).rstrip("\n")
            except OSError as error:
                raise InputError(f"Link {self.id} cannot read {self.password_file}: {error.strerror}.") from error
        return None
