"""The keys of `[links.ID]`."""

import re
from dataclasses import replace
from typing import Annotated, get_args
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field

from app.errors import InputError
from app.station.links.link import ByteOrder, Framing, Link, Security, SecurityMode
from app.station.links.logix_nodes import read_route
from app.station.links.protocols import PROTOCOLS
from app.station.links.tag_keys import read_counter, sample_node
from app.station.schema.fields import AnyPath, Duration, Text, choice, like
from app.station.schema.reader import Reader, Schema

FASTEST_SCAN_S = 0.1
# A PLC falls back when its watchdog stands still for 5 s; the last second is for computing and writing the table.
SLOWEST_SCAN_S = 4.0


def _url(written: str) -> str:
    try:
        parts = urlsplit(written)
        usable = parts.scheme in PROTOCOLS and bool(parts.hostname) and parts.port != 0 and " " not in parts.netloc
    except ValueError:
        usable = False
    if "@" in written.partition("//")[2].partition("/")[0]:
        raise InputError("The address holds a user name. Remove it, and use username with password_env.")
    if not usable:
        *others, last = (protocol.name for protocol in PROTOCOLS.values())
        names = f"{', '.join(others)} or {last}"
        forms = " or ".join(f'"{protocol.url_form}"' for protocol in PROTOCOLS.values())
        raise InputError(f"This is not an {names} address. Write it as {forms}.")
    PROTOCOLS[parts.scheme].check_path(parts.path + parts.query + parts.fragment)
    return written


def _route(written: str) -> str:
    read_route(written)
    return written


def _scan(scan_s: float) -> float:
    if not FASTEST_SCAN_S <= round(scan_s, 9) <= SLOWEST_SCAN_S:
        why = ": the PLC falls back when its watchdog stands still for 5 s" if scan_s > SLOWEST_SCAN_S else ""
        raise InputError(f'A scan of {scan_s:g} s is out of range{why}. Choose from "100 ms" to "4 s".')
    return scan_s


def _variable(written: str) -> str:
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", written):
        raise InputError('This must be the name of an environment variable, such as "PLC_PASSWORD".')
    return written


def _password_id(written: str) -> str:
    if not re.fullmatch("[0-9a-f]{16}", written):
        raise InputError("The link's form writes this key when a password is typed there. Type it again, or remove it.")
    return written


class LinkKeys(Schema):
    url: Annotated[Text, AfterValidator(_url), like('"opc.tcp://192.168.0.1:4840"')]
    namespace: Text | None = None
    security: Annotated[Security, choice(*get_args(Security))] = "none"
    security_mode: Annotated[SecurityMode, choice("sign_and_encrypt", "sign")] = "sign_and_encrypt"
    scan: Annotated[Duration, AfterValidator(_scan)] = 1.0
    write: bool = False
    heartbeat: object = None
    username: Text | None = None
    password_env: Annotated[str, AfterValidator(_variable)] | None = None
    password_id: Annotated[str, AfterValidator(_password_id)] | None = None
    # Secrets and certificates are looked for on connecting, so that a file can be checked away from its server.
    password_file: AnyPath | None = None
    certificate: AnyPath | None = None
    private_key: AnyPath | None = None
    server_certificate: AnyPath | None = None
    unit_id: Annotated[int, Field(ge=0, le=255)] = 1
    byte_order: Annotated[ByteOrder, choice(*get_args(ByteOrder))] = "ABCD"
    swap_int16: bool = False
    framing: Annotated[Framing, choice(*get_args(Framing))] = "tcp"
    max_gap: Annotated[int, Field(ge=0, le=2000)] | None = None
    enron: bool = False
    route: Annotated[Text, AfterValidator(_route)] | None = None


def read_link(reader: Reader, link_id: str, data: object) -> Link | None:
    if isinstance(data, dict) and "password" in data:
        reader.at("password").report("A password does not belong in this file. Use password_env or password_file.")
        data = {key: value for key, value in data.items() if key != "password"}
    keys = reader.read(LinkKeys, data)
    if keys is None:
        return None
    _check_protocol(reader, keys)
    if PROTOCOLS[urlsplit(keys.url).scheme].has_security:
        _check_together(reader, keys)
    link = Link(id=link_id, scan_s=keys.scan, **{key: value for key, value in keys if key not in ("scan", "heartbeat")})
    if keys.heartbeat is None:
        return link
    return replace(link, heartbeat=_read_heartbeat(reader.at("heartbeat"), keys.heartbeat, link))


def _read_heartbeat(reader: Reader, entry: object, link: Link) -> str | None:
    if not isinstance(entry, dict):
        reader.report(f"This must be a table. Write heartbeat = {{ node = {sample_node(link)} }}.")
        return None
    return read_counter(reader, entry, link)


def _check_protocol(reader: Reader, keys: LinkKeys) -> None:
    parts = urlsplit(keys.url)
    own = PROTOCOLS[parts.scheme]
    for other in PROTOCOLS.values():
        for key in sorted(keys.model_fields_set.intersection(other.link_keys).difference(own.link_keys)):
            reader.at(key).report(f"This key is for {other.name} links, and this one is {own.name}. Remove it.")
    if keys.security != "none" and not own.has_security:
        reader.at("security").report(f"{own.name} has no security. Remove the key, and protect the PLC's network.")
    if keys.route is not None and parts.path.strip("/"):
        reader.at("route").report("A route ends with the controller's slot. Remove the slot from url.")
    if keys.framing == "rtu":
        if not 1 <= keys.unit_id <= 247:
            reader.at("unit_id").report("A device on a serial line has a number from 1 to 247. Give that.")
        for link in filter(None, reader.context.links.values()):
            if link.url == keys.url:
                reader.at("framing").report(
                    f"Link {link.id} uses this gateway too, and RTU frames from two links would collide. Set the "
                    "gateway to convert Modbus TCP, and remove this key."
                )


def _check_together(reader: Reader, keys: LinkKeys) -> None:
    given = keys.model_fields_set
    sources = sorted(given & {"password_env", "password_file", "password_id"})
    for key in sources[1:]:
        reader.at(key).report(f"The password has two sources. Remove this or {sources[0]}.")
    if sources and keys.username is None:
        reader.at("username").report("A password needs a user name. Add this key.")
    for key, partner in (("certificate", "private_key"), ("private_key", "certificate")):
        if key in given and partner not in given:
            reader.at(partner).report(f"This key is missing. Add it, or remove {key} to have a pair generated.")
    if keys.security == "none":
        for key in sorted(given & {"security_mode", "certificate", "server_certificate"}):
            reader.at(key).report('This has no effect without security. Set security = "Basic256Sha256", or remove it.')
