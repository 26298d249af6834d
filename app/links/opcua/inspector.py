"""An OPC UA session as commissioning looks through it."""

from collections.abc import Collection, Sequence

from asyncua import ua

from app.links.inspection import Child, TagInfo
from app.links.opcua import browse
from app.links.opcua.encoding import Encoder
from app.links.opcua.nodes import NodeInfo, inspect
from app.links.opcua.session import Session


class OpcUaInspector:
    def __init__(self, session: Session) -> None:
        self._session = session

    @property
    def namespaces(self) -> Sequence[str]:
        """The first is the standard's own, which holds no plant data."""
        return [uri for uri in self._session.namespaces[1:] if uri]

    async def tags(self, nodes: Collection[str]) -> dict[str, TagInfo]:
        return {node: _tag_info(info) for node, info in (await inspect(self._session, nodes)).items()}

    async def units(self, nodes: Collection[str]) -> dict[str, str]:
        return await browse.engineering_units(self._session, nodes)

    def scan_requests_s(self, reads: Collection[str], *writes: Collection[str]) -> list[float]:
        return []

    async def children(self, node: str | None, most: int) -> tuple[list[Child], bool]:
        return await browse.children(self._session, node, most)

    async def search(self, node: str | None, words: str, most: int) -> tuple[list[Child], bool]:
        return await browse.search(self._session, node, words, most)


def _tag_info(info: NodeInfo) -> TagInfo:
    return TagInfo(
        sample=info.sample,
        exists=info.node_id is not None,
        place=info.node_id.to_string() if info.node_id else "",
        layout=info.layout,
        type=info.type.name,
        is_boolean=info.type == ua.VariantType.Boolean,
        is_array=info.is_array,
        length=info.length,
        readable=info.readable,
        writable=info.writable,
        check_value=lambda value: Encoder(info).encode(value),
    )
