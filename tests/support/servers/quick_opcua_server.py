"""asyncua's server for tests, which start some two hundred. Building the standard's nodes takes 2 s each time.

The nodes are kept in a file and unpacked when first used. That reaches into asyncua, so the product does not do it.
"""

import os
import pickle
import threading
from collections import UserDict
from importlib.metadata import version

from asyncua.server.internal_server import InternalServer
from asyncua.server.server import Server

from tests.support.paths import CACHE

_KEPT = CACHE / f"opcua-nodes-{version('asyncua')}.pickle"


def new_server(user_manager):
    return Server(iserver=_QuickServer(user_manager))


class _QuickServer(InternalServer):
    async def load_standard_address_space(self, shelf_file=None):
        if _KEPT.exists():
            self.aspace._nodes = _PackedNodes()
            self.aspace._nodes.data = pickle.loads(_KEPT.read_bytes())
            return
        await super().load_standard_address_space()
        CACHE.mkdir(exist_ok=True)
        draft = _KEPT.with_suffix(f".{os.getpid()}-{threading.get_ident()}")
        draft.write_bytes(pickle.dumps({key: pickle.dumps(node) for key, node in self.aspace._nodes.items()}))
        draft.replace(_KEPT)


class _PackedNodes(UserDict):
    def __getitem__(self, node_id):
        node = self.data[node_id]
        if isinstance(node, bytes):
            node = self.data[node_id] = pickle.loads(node)
        return node
