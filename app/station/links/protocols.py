"""The protocols that a link may name, by the scheme of its URL, and how each spells a tag's address."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from app.station.links import logix_nodes, modbus_nodes, opcua_nodes
from app.station.links.link import Link
from app.station.links.tag_address import Wanted


class LinkProtocol(NamedTuple):
    name: str
    url_form: str
    check_node: Callable[[str], None]
    """Raises `InputError` for a node that is not of its form."""
    places_in_plc: Callable[[Link, str], Sequence[str]]
    """What a node takes up, the same for all its spellings, so that no two outputs share it. May raise too."""
    link_keys: tuple[str, ...] = ()
    """Those of `[links.ID]` that no other protocol takes."""
    plc_of: Callable[[Link], str] = lambda link: link.url.rstrip("/").lower()
    """The same for all links to one PLC."""
    check_path: Callable[[str], None] = lambda _: None
    """Of the URL."""
    locate: Callable[[Link, Wanted], Sequence[str]] | None = None
    """For a protocol on which every element is a node of its own: the addresses that a tag's keys come to."""
    has_types: bool = True
    """The PLC says what type a node has. Otherwise the file does."""
    has_security: bool = False


PROTOCOLS = {
    "opc.tcp": LinkProtocol(
        "OPC UA",
        "opc.tcp://HOST:PORT",
        opcua_nodes.check_node,
        lambda link, node: [opcua_nodes.place_in_plc(link, node)],
        link_keys=(
            *("namespace", "security_mode", "username", "password_env", "password_file", "password_id"),
            *("certificate", "private_key", "server_certificate"),
        ),
        has_security=True,
    ),
    "modbus": LinkProtocol(
        "Modbus",
        "modbus://HOST[:PORT]",
        modbus_nodes.check_node,
        modbus_nodes.places_in_plc,
        link_keys=("unit_id", "byte_order", "swap_int16", "framing", "max_gap", "enron"),
        plc_of=modbus_nodes.plc_of,
        check_path=modbus_nodes.check_path,
        locate=modbus_nodes.locate,
        has_types=False,
    ),
    "logix": LinkProtocol(
        "Logix",
        "logix://HOST[:PORT][/SLOT]",
        logix_nodes.check_node,
        logix_nodes.places_in_plc,
        link_keys=("route",),
        plc_of=logix_nodes.plc_of,
        check_path=logix_nodes.check_path,
        locate=logix_nodes.locate,
    ),
}
