"""OPC UA node ids as a station file writes them."""

import re

from app.errors import InputError
from app.station.links.link import Link

_NODE = re.compile(
    r"(?:ns=(?P<index>[0-9]{1,5});|nsu=(?P<uri>[^;]+);)?"
    r"(?P<identifier>s=.+|i=[0-9]{1,10}|g=[0-9A-Fa-f]{8}(?:-[0-9A-Fa-f]{4}){3}-[0-9A-Fa-f]{12}|b=[A-Za-z0-9+/]+=*)"
)


def check_node(written: str) -> None:
    if not _NODE.fullmatch(written.replace("{step}", "1")):
        raise InputError(f"This is not a node id. Write 's={written}' for a name, or 'i=1234' for a number.")


def place_in_plc(link: Link, node: str) -> str:
    parts = _NODE.fullmatch(node)
    if parts is None:
        raise InputError(f"{node} is not a node id. Check where {{step}} stands.")
    namespace = parts["index"] or parts["uri"] or link.namespace
    if namespace is None:
        raise InputError(
            f"{node} has no namespace. Add namespace to [links.{link.id}], or write the whole id: 'ns=3;{node}'."
        )
    return f"{namespace};{parts['identifier']}"
