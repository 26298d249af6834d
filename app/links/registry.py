"""The driver of each protocol, by the scheme of a link's address."""

from collections.abc import Callable, Collection, Sequence
from pathlib import Path

from app.links.addressed import AddressedLink, whole_nodes
from app.links.driver import LinkDriver
from app.links.interface import PlcLink, Sample, Vet
from app.links.logix.driver import LOGIX
from app.links.modbus.driver import MODBUS
from app.links.opcua.driver import OpcUaDriver
from app.links.supervisor import SupervisedLink
from app.station.links.link import Link
from app.station.links.protocols import PROTOCOLS
from app.station.links.tag_address import address_of

DRIVERS: dict[str, LinkDriver] = {"opc.tcp": OpcUaDriver(), "modbus": MODBUS, "logix": LOGIX}

if _missing := PROTOCOLS.keys() - DRIVERS.keys():
    raise LookupError(f"Station files may name {', '.join(sorted(_missing))}, but DRIVERS has no driver for it.")


def new_link(
    link: Link,
    *,
    reads: Collection[str],
    writes: Collection[str],
    pki_dir: Path,
    on_samples: Callable[[Sequence[Sample]], None],
    station: str = "",
    vet: Vet = lambda _: "",
) -> PlcLink:
    """Reads `reads` and may write `writes`, once it is run.

    `on_samples` is called once for each batch from the PLC, after `sample()` shows it. When the link is lost it is
    called with a bad sample for every input. `station` is for the log.
    """
    plc = SupervisedLink(
        DRIVERS[link.scheme],
        link,
        whole_nodes(reads),
        whole_nodes(writes),
        pki_dir,
        on_samples,
        station=station,
        vet=vet,
    )
    return AddressedLink(plc, writes) if any(address_of(node).is_part for node in (*reads, *writes)) else plc
