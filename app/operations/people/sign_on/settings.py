"""The sign-on file: which provider to trust, and what each of its groups may do."""

import ipaddress
import os
import ssl
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field

from app.errors import InputError
from app.operations.commands.actors import Actor, Role
from app.operations.people.names import VIA_SIGN_ON, checked_stations
from app.station.schema.fields import choice
from app.station.schema.problems import StationError
from app.station.schema.reader import FileContext, Reader, Schema
from app.station.schema.syntax import parse_toml
from app.station.text.bounded_read import read_at_most
from app.station.text.decoding import decode

MAX_FILE_BYTES = 256 * 1024
_HIGHEST_FIRST = (Role.ADMIN, Role.ENGINEER, Role.OPERATOR, Role.ANALYST, Role.VIEWER)


def is_loopback(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def checked_url(url: str) -> str:
    try:
        parts = urlsplit(url)
        is_whole = bool(parts.hostname) and parts.port != 0 and url.isprintable() and " " not in url
    except ValueError:
        is_whole = False
    if not is_whole or not (parts.scheme == "https" or (parts.scheme == "http" and is_loopback(url))):
        raise InputError("This must be a whole address that starts with https://. Only loopback may use http://.")
    return url


def _own_address(url: str) -> str:
    parts = urlsplit(checked_url(url))
    if parts.path.strip("/") or parts.query or parts.fragment:
        raise InputError('Give the address with no path, such as "https://crosshead.example.com".')
    return url.rstrip("/")


Text = Annotated[str, Field(min_length=1, max_length=500)]


class GroupKeys(Schema):
    role: Annotated[str, choice(*(role.value for role in Role))]
    stations: list[Text] | None = None


class SignOnKeys(Schema):
    name: Annotated[str, Field(min_length=1, max_length=40)] = "your company account"
    address: Annotated[Text, AfterValidator(_own_address)]
    issuer: Annotated[Text, AfterValidator(checked_url)]
    client_id: Text
    client_secret_env: Text | None = None
    ca_file: Text | None = None
    scopes: list[Text] = Field(default=["profile", "email"])
    name_claim: Text | None = None
    groups_claim: Text = "groups"
    session_hours: Annotated[int, Field(ge=1, le=720)] = 13  # a 12-hour shift and its handover
    groups: Annotated[dict[str, GroupKeys], Field(min_length=1)]


@dataclass(frozen=True)
class SignOnSettings:
    keys: SignOnKeys
    client_secret: str | None = field(default=None, repr=False)
    ca_file: Path | None = None

    @property
    def groups(self) -> Mapping[str, GroupKeys]:
        return self.keys.groups

    def stations_not_in(self, known: Collection[str]) -> dict[str, list[str]]:
        """By group: typing errors, or stations that are still to be added."""
        unknown = {name: sorted(set(group.stations or ()) - set(known)) for name, group in self.groups.items()}
        return {name: stations for name, stations in unknown.items() if stations}

    def actor(self, name: str, groups: Collection[str]) -> Actor | None:
        """The highest role of these groups, at the stations of the groups that give that role. None without one.

        A lower role's stations are not added: an operator at one station who may view all must not operate all.
        """
        grants = [self.groups[group] for group in groups if group in self.groups]
        for role in _HIGHEST_FIRST:
            if reaches := [grant.stations for grant in grants if grant.role == role]:
                stations = frozenset(station for each in reaches for station in each or ())
                return Actor(name, role, VIA_SIGN_ON, None if None in reaches else stations)
        return None


def load_sign_on(path: Path) -> SignOnSettings:
    """Raises `InputError` with every mistake. The provider is not asked, so Crosshead starts while that is down."""
    data = read_at_most(path, MAX_FILE_BYTES, f"The sign-on file {path}")
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path} is larger than {MAX_FILE_BYTES // 1024} KiB. Check that it is the sign-on file.")
    reader, settings = Reader(FileContext(path.parent)), None
    with reader.reporting():
        document = parse_toml(decode(data, path.name))
        if document.pop("client_secret", None) is not None:
            reader.at("client_secret").report("A secret does not belong in this file. Use client_secret_env.")
        if keys := reader.read(SignOnKeys, document):
            settings = _settings(reader, keys)
    if settings is None or reader.context.problems:
        raise StationError(str(path), reader.context.problems)
    return settings


def _settings(reader: Reader, keys: SignOnKeys) -> SignOnSettings:
    for name, group in keys.groups.items():
        with reader.at("groups", name, "stations").reporting():
            checked_stations(Role(group.role), group.stations)
    secret = ca_file = None
    if keys.client_secret_env and not (secret := os.environ.get(keys.client_secret_env)):
        reader.at("client_secret_env").report("No environment variable of this name is set. Put the secret in one.")
    if keys.ca_file:
        ca_file = reader.context.resolve(keys.ca_file)
        try:
            ssl.create_default_context(cafile=ca_file)
        except OSError:
            reader.at("ca_file").report(f"{ca_file} cannot be read as PEM certificates.")
    return SignOnSettings(keys, secret, ca_file)
