"""What a node is, in words that a download does not hand to another tag as it may a number."""

from collections.abc import Mapping, Sequence

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.uaerrors import UaStatusCodeError

from app.links.errors import LinkError
from app.links.opcua.causes import is_good, status_name
from app.links.opcua.nodes import locate
from app.links.opcua.session import Session, good_value
from app.station.links.opcua_nodes import is_path, split_member

_DEEPEST = 12


def is_numbered(node_id: ua.NodeId) -> bool:
    return not isinstance(node_id.Identifier, str)


async def require_same_ids(session: Session, nodes: Mapping[str, ua.NodeId]) -> None:
    """End a session in which a browse path has come to lead to another node. The next one follows it anew."""
    paths = [node for node in nodes if is_path(split_member(node)[0])]
    for node, found in (await locate(session, paths)).items():
        if not isinstance(found, str) and found != nodes[node]:
            raise LinkError(f"{node} has a new id, as after a download")


async def identify(session: Session, nodes: Mapping[str, ua.NodeId]) -> dict[str, str]:
    """The browse name of each node that has one, and its namespace where the station file gives that by index.

    A numbered node's name follows those of its folders, as in `U3/Watchdog`: the next unit has a `Watchdog` too.
    """
    names = await session.read([(node_id, AttributeIds.BrowseName) for node_id in nodes.values()])
    folders = await _folders(session, [node_id for node_id in nodes.values() if is_numbered(node_id)], _DEEPEST)
    found = {}
    for (node, node_id), name in zip(nodes.items(), map(good_value, names), strict=True):
        if name is not None:
            found[node] = f"{folders.get(node_id, '')}{name.Name}"
            if node.startswith("ns=") and node_id.NamespaceIndex < len(session.namespaces):
                found[node] += f" in {session.namespaces[node_id.NamespaceIndex]}"
    return found


async def _folders(session: Session, node_ids: Sequence[ua.NodeId], levels: int) -> dict[ua.NodeId, str]:
    """The names above each node, up to the standard's own folders. Of several ways up, the first by name."""
    if not node_ids or not levels:
        return {}
    results = await session.in_chunks("browse", node_ids, lambda chunk: _browse_up(session, chunk))
    parents = {
        node_id: [
            (ua.NodeId(each.NodeId.Identifier, each.NodeId.NamespaceIndex), each.BrowseName.Name)
            for each in result.References or ()
            if each.NodeId.NamespaceIndex and is_good(result.StatusCode.value)
        ]
        for node_id, result in zip(node_ids, results, strict=True)
    }
    above = await _folders(session, list({parent for each in parents.values() for parent, _ in each}), levels - 1)
    return {
        node_id: min((f"{above.get(parent, '')}{name}/" for parent, name in each), default="")
        for node_id, each in parents.items()
    }


async def _browse_up(session: Session, node_ids: list[ua.NodeId]) -> list[ua.BrowseResult]:
    request = ua.BrowseRequest()
    request.Parameters.NodesToBrowse = [
        ua.BrowseDescription(
            NodeId=node_id,
            BrowseDirection=ua.BrowseDirection.Inverse,
            ReferenceTypeId=ua.NodeId(ua.Int32(ObjectIds.HierarchicalReferences)),
            IncludeSubtypes=True,
            ResultMask=ua.UInt32(ua.BrowseResultMask.BrowseName),
        )
        for node_id in node_ids
    ]
    try:
        return (await session.call(request, ua.BrowseResponse)).Results
    except UaStatusCodeError as error:
        if status_name(error.code) not in ("BadServiceUnsupported", "BadUserAccessDenied"):
            raise
        return [ua.BrowseResult() for _ in node_ids]
