"""Between a `[links.ID]` table and the link's form."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

from app.errors import InputError
from app.links.certificates.passwords import keep_password
from app.operations.setup.fields import Field, fill
from app.operations.setup.station_text import StationText
from app.station.links.link import ByteOrder, Security
from app.station.links.modbus_nodes import RegisterType
from app.station.links.protocols import PROTOCOLS
from app.station.schema.fields import check_id

SECURITIES = [(each, "None: anybody on the network can read and alter it") for each in get_args(Security)[:1]] + [
    (each, each) for each in get_args(Security)[1:]
]
REGISTER_TYPES = [("", "int16"), *((each, each) for each in get_args(RegisterType)[1:])]
_USUAL_SECURITY = "Basic256Sha256"
_PASSWORD_KEYS = ("password_id", "password_env", "password_file")
_WHICH_DEVICE = ("url", "unit_id", "route")
_LONGEST_PASSWORD = 1000


def byte_order_field(link_id: str) -> Field:
    choices = [("", "ABCD (high word first)"), *((each, each) for each in get_args(ByteOrder)[1:])]
    return Field(("links", link_id, "byte_order"), "Byte order", choices=choices, help="Of values in two registers")


def link_fields(link_id: str) -> dict[str, list[Field]]:
    """By the scheme that they are for; "" has those of all."""

    def field(key: str, label: str, **options: Any) -> Field:
        return Field(("links", link_id, *key.split(".")), label, **options)

    modes = [("", "Sign and encrypt"), ("sign", "Sign only")]
    framings = [("", "Modbus TCP"), ("rtu", "RTU frames over TCP")]
    return {
        "opc.tcp": [
            field("security_mode", "Security mode", choices=modes),
            field("username", "User", help="Empty for a PLC that takes guests"),
            field("namespace", "Namespace", help="Optional: it shortens node ids. The test lists the PLC's"),
        ],
        "modbus": [
            field("unit_id", "Unit id", kind="integer", placeholder="1", help="The device's number behind a gateway"),
            byte_order_field(link_id),
            field("framing", "Framing", choices=framings),
            field("swap_int16", "Swap the bytes of 16-bit values", kind="boolean"),
            field("enron", "Enron register numbers", kind="boolean", help="For a flow computer: 7001 and the like"),
            field("heartbeat.type", "Heartbeat's type", choices=REGISTER_TYPES),
        ],
        "logix": [
            field("route", "Route", placeholder="1, 3, 2, 192.168.1.20, 1, 0", help="Only through other modules")
        ],
        "": [
            field("scan", "Scan", units=("s", "s"), placeholder="1 s", help="From 100 ms to 4 s"),
            field("heartbeat.node", "Heartbeat", help="A counter that the PLC advances; it shows a CPU in STOP"),
        ],
    }


def shown_link(file: StationText, link_id: str) -> dict[str, str]:
    """The fields that are no key of their own."""
    table = file.get(("links", link_id))
    scheme, _, address = str(file.get(("links", link_id, "url"), "")).rpartition("://")
    security = str(
        file.get(("links", link_id, "security"), "none" if scheme == "opc.tcp" and table else _USUAL_SECURITY)
    )
    return {"protocol": scheme if scheme in PROTOCOLS else "opc.tcp", "address": address, "security": security}


def fill_link(file: StationText, link_id: str, form: Mapping[str, Any]) -> None:
    """A link that is pointed at another device stops writing: nobody has looked at that device's tags yet."""
    path, address = ("links", check_id(link_id)), str(form.get("address", "")).strip()
    before = file.get(path, {})
    if "@" in address:
        raise InputError("Leave the user and the password out of the address. They have fields of their own.")
    if not address and not before:
        return
    url = address if "://" in address else f"{form.get('protocol')}://{address}"
    scheme = url.partition("://")[0].lower()
    file.set((*path, "url"), url if address else None)
    fields = link_fields(link_id)
    fill(file, fields.get(scheme, []) + fields[""], form)
    if protocol := PROTOCOLS.get(scheme):
        spare = {key for each in PROTOCOLS.values() for key in each.link_keys} - set(protocol.link_keys)
        security = str(form.get("security", "none")) if protocol.has_security else "none"
        if security != file.get((*path, "security"), "none"):
            file.set((*path, "security"), security)
        if security == "none":
            spare |= {"security_mode", "certificate", "private_key", "server_certificate"}
        if not file.get((*path, "username")):
            spare |= set(_PASSWORD_KEYS)
        for key in spare:
            file.remove((*path, key))
        if protocol.has_types:
            file.remove((*path, "heartbeat", "type"))
    if not file.get((*path, "heartbeat", "node")):
        file.remove((*path, "heartbeat"))
    was_writing = isinstance(before, dict) and before.get("write")
    if was_writing and any(before.get(key) != file.get((*path, key)) for key in _WHICH_DEVICE):
        file.set((*path, "write"), False)


def set_password(file: StationText, link_id: str, password: str, data_dir: Path) -> None:
    path = ("links", link_id)
    url, username = file.get((*path, "url")), file.get((*path, "username"))
    if not isinstance(url, str) or not isinstance(username, str):
        raise InputError("A password needs an address and a user. Fill them in, and type the password again.")
    if len(password) > _LONGEST_PASSWORD:
        raise InputError(f"A password has at most {_LONGEST_PASSWORD:,} characters.")
    password_id = keep_password(data_dir / "pki", url, username, password)
    for key in _PASSWORD_KEYS:
        file.set((*path, key), password_id if key == "password_id" else None)


def remove_link(file: StationText, link_id: str) -> None:
    units = file.get(("units",), {})
    if using := [unit for unit in units if file.get(("units", unit, "tags", "link")) == link_id]:
        raise InputError(f"Tags of {', '.join(using)} are on this link. Move them to another link, or clear them.")
    file.remove(("links", link_id))
