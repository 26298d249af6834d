"""An OPC UA server that starts quickly. Building the standard's thousands of nodes takes seconds, and few are used."""

import pickle
from collections import UserDict
from importlib.metadata import version
from pathlib import Path
from typing import Any

from asyncua import ua
from asyncua.server.internal_server import InternalServer
from asyncua.server.server import Server

from app import cache


def new_server(user_manager: Any = None) -> Server:
    return Server(iserver=_QuickServer(user_manager))


class _QuickServer(InternalServer):
    async def load_standard_address_space(self, shelf_file: Path | None = None) -> None:
        # asyncua's own shelf is no use: it needs a dbm module, and two processes cannot make it at once.
        name = f"opcua-nodes-{version('asyncua')}"
        if kept := cache.recall(name):
            nodes: Any = _PackedNodes()
            nodes.data = pickle.loads(kept)
            self.aspace._nodes = nodes
        else:
            await super().load_standard_address_space()
            if cache.is_writable():
                cache.keep(name, pickle.dumps({key: pickle.dumps(node) for key, node in self.aspace._nodes.items()}))


class _PackedNodes(UserDict[ua.NodeId, Any]):
    """Each node is unpacked when it is first used."""

    def __getitem__(self, node_id: ua.NodeId) -> Any:
        node = self.data[node_id]
        if isinstance(node, bytes):
            node = self.data[node_id] = pickle.loads(node)
        return node
