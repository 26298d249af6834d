"""Walk a PLC's address space, within limits. Only the Browse and Read services are used."""

import time
from collections import deque
from collections.abc import Collection
from contextlib import suppress
from urllib.parse import quote

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds

from app.errors import InputError, NotFoundError
from app.links.errors import LinkError
from app.links.inspection import MOST_NODES, Child
from app.links.opcua.causes import describe_status, is_good, status_name
from app.links.opcua.nodes import locate
from app.links.opcua.paths import OBJECTS
from app.links.opcua.session import Session, good_value

DEEPEST = 12
SEARCH_S = 10.0
_PER_ANSWER = 500
_MOST_PROPERTIES = 20


async def children(session: Session, node: str | None, most: int) -> tuple[list[Child], bool]:
    """The first `most` under `node` (the Objects folder if None), and whether there are more."""
    found = await _references(session, await _start(session, node), most + 1)
    return [_child(session, each, ()) for each in found[:most]], len(found) > most


async def search(session: Session, node: str | None, words: str, most: int) -> tuple[list[Child], bool]:
    """The tags at any depth whose names or id hold all the words, and whether a limit ended the search."""
    start, wanted = await _start(session, node), words.casefold().split()
    waiting: deque[tuple[ua.NodeId, tuple[str, ...]]] = deque([(start, ())])
    seen, found, is_cut = {start}, list[Child](), False
    deadline = time.monotonic() + SEARCH_S
    while waiting:
        if len(seen) > MOST_NODES or time.monotonic() > deadline:
            return found, True
        parent, path = waiting.popleft()
        try:
            references = await _references(session, parent, MOST_NODES)
        except (NotFoundError, LinkError):
            if not path:
                raise
            continue  # a folder that is closed to this user must not hide the others
        is_cut |= len(references) == MOST_NODES
        for reference in references:
            node_id = _local(reference)
            # Namespace 0 holds the server's own diagnostics: thousands of nodes, and no plant data.
            if node_id in seen or node_id.NamespaceIndex == 0:
                continue
            seen.add(node_id)
            child = _child(session, reference, path)
            text = " ".join((*child.path, child.node)).casefold()
            if child.is_tag and all(word in text for word in wanted):
                if len(found) == most:
                    return found, True
                found.append(child)
            if len(child.path) < DEEPEST:
                waiting.append((node_id, child.path))
            else:
                is_cut = True
    return found, is_cut


async def engineering_units(session: Session, nodes: Collection[str]) -> dict[str, str]:
    """From the property EngineeringUnits of an analog item (OPC 10000-8), for the nodes that have it."""
    properties: dict[str, ua.NodeId] = {}
    for node, node_id in (await locate(session, nodes)).items():
        with suppress(NotFoundError, LinkError):
            for each in [] if isinstance(node_id, str) else await _references(session, node_id, _MOST_PROPERTIES):
                if each.BrowseName.Name == "EngineeringUnits":
                    properties[node] = _local(each)
    answers = await session.read([(each, AttributeIds.Value) for each in properties.values()])
    stated = zip(properties, map(good_value, answers), strict=True)
    return {node: unit.DisplayName.Text or "" for node, unit in stated if isinstance(unit, ua.EUInformation)}


def written(node_id: ua.NodeId, namespace: str | None, namespaces: list[str]) -> str:
    """The inverse of `resolve`. It names a namespace by URI, since a download to the PLC can move its index."""
    index = node_id.NamespaceIndex
    identifier = node_id.to_string().removeprefix(f"ns={index};")
    if not 0 < index < len(namespaces) or not namespaces[index]:
        return f"ns={index};{identifier}"
    uri = namespaces[index]
    if uri == namespace:
        return identifier
    return f"nsu={quote(uri, safe=':/') if ';' in uri else uri};{identifier}"


async def _start(session: Session, node: str | None) -> ua.NodeId:
    found = (await locate(session, [node]))[node] if node else OBJECTS
    if isinstance(found, str):
        raise InputError(found)
    return found


def _local(reference: ua.ReferenceDescription) -> ua.NodeId:
    far = reference.NodeId
    return ua.NodeId(far.Identifier, far.NamespaceIndex)


def _child(session: Session, reference: ua.ReferenceDescription, path: tuple[str, ...]) -> Child:
    node = written(_local(reference), session.link.namespace, session.namespaces)
    name = reference.DisplayName.Text or reference.BrowseName.Name or node
    return Child(node, (*path, name), reference.NodeClass == ua.NodeClass.Variable)


async def _references(session: Session, parent: ua.NodeId, most: int) -> list[ua.ReferenceDescription]:
    request = ua.BrowseRequest()
    request.Parameters.RequestedMaxReferencesPerNode = ua.UInt32(min(most, _PER_ANSWER))
    request.Parameters.NodesToBrowse = [
        ua.BrowseDescription(
            NodeId=parent,
            BrowseDirection=ua.BrowseDirection.Forward,
            ReferenceTypeId=ua.NodeId(ua.Int32(ObjectIds.HierarchicalReferences)),
            IncludeSubtypes=True,
            NodeClassMask=ua.UInt32(ua.NodeClass.Object | ua.NodeClass.Variable),
            ResultMask=ua.UInt32(ua.BrowseResultMask.All),
        )
    ]
    result = _only((await session.call(request, ua.BrowseResponse)).Results)
    found = list(result.References or ())
    while result.ContinuationPoint:
        # A PLC has few continuation points, so one that is not followed to its end is given back.
        enough = len(found) >= most
        more = ua.BrowseNextRequest()
        more.Parameters.ReleaseContinuationPoints = enough
        more.Parameters.ContinuationPoints = [result.ContinuationPoint]
        answer = await session.call(more, ua.BrowseNextResponse)
        if enough:
            break
        result = _only(answer.Parameters.Results)
        found += result.References or ()
    # A reference may lead to another server, where this link must not follow.
    return [each for each in found if not getattr(each.NodeId, "ServerIndex", 0)][:most]


def _only(results: list[ua.BrowseResult] | None) -> ua.BrowseResult:
    if not results:
        raise LinkError("the PLC gave no answer to a request to browse")
    code = results[0].StatusCode.value
    if status_name(code).startswith("BadNodeId"):
        raise NotFoundError(f"the PLC has no such node ({status_name(code)})")
    if not is_good(code):
        raise LinkError(describe_status(code))
    return results[0]
