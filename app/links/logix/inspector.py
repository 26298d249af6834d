"""A Logix controller as commissioning looks at it: programs, tags, members and elements."""

import itertools
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from pylogix import PLC

from app.errors import NotFoundError
from app.links.errors import LinkError
from app.links.inspection import MOST_NODES, Child, TagInfo
from app.links.interface import Sample
from app.links.layout import Layout
from app.links.logix.device import BOOL_ARRAY, LogixDevice
from app.links.polled import number_for

_LISTING_S = 45.0
_PROGRAM = "Program:"
_HIDDEN_MEMBER = "ZZZZZZZZZZ"  # the bytes that hold a structure's BOOLs


class _Item(NamedTuple):
    node: str
    name: str
    tag: Any
    """As pylogix lists it. None for a program."""
    is_array: bool = False

    @property
    def is_number(self) -> bool:
        return self.tag is not None and not self.is_array and not self.tag.Struct


class TagTree:
    """From pylogix's list of tags, and its structures by their type numbers."""

    def __init__(self, tags: Sequence[Any], structures: Mapping[int, Any]) -> None:
        self._tags = sorted(tags, key=lambda tag: tag.TagName.lower())
        self._structures = structures

    def children(self, node: str | None, most: int) -> tuple[list[Child], bool]:
        items = list(itertools.islice(self._under(self._find(node)), most + 1))
        return [Child(each.node, (each.name,), each.is_number) for each in items[:most]], len(items) > most

    def search(self, node: str | None, words: str, most: int) -> tuple[list[Child], bool]:
        """Level by level, so that one long array does not use up the search."""
        level, found, room = [self._find(node)], [], MOST_NODES
        while level and room:
            items = list(itertools.islice((item for parent in level for item in self._under(parent)), room))
            room -= len(items)
            found += [
                Child(each.node, (each.node,), is_tag=True)
                for each in items
                if each.is_number and all(word in each.node.lower() for word in words.lower().split())
            ]
            level = [each for each in items if not each.is_number]
        return found[:most], len(found) > most or not room

    def _find(self, node: str | None) -> _Item | None:
        item = None
        for part in re.finditer(r"\[[^\]]*\]|[^.\[]+", node or ""):
            wanted = part[0].lower()
            item = next((each for each in self._under(item) if each.name.lower() == wanted), None)
            if item is None:
                raise NotFoundError(f"The controller has no tag {node}.")
        return item

    def _under(self, item: _Item | None) -> Iterator[_Item]:
        if item is None or item.tag is None:
            prefix = f"{item.node}." if item else ""
            for tag in self._tags:
                name = tag.TagName.removeprefix(prefix)
                if tag.TagName.startswith(prefix) and "." not in name:
                    yield _Item(tag.TagName, name, None if name.startswith(_PROGRAM) else tag, bool(tag.Array))
        elif item.is_array:
            # pylogix gives only the first dimension's size.
            is_packed = not item.tag.Struct and item.tag.SymbolType == BOOL_ARRAY
            for index in range(item.tag.Size * (32 if is_packed else 1)):
                name = f"[{index}{',0' * (item.tag.Array - 1)}]"
                yield _Item(item.node + name, name, item.tag)
        elif item.tag.Struct and (structure := self._structures.get(item.tag.DataTypeValue)):
            for member in structure.Fields:
                if not member.TagName.startswith(_HIDDEN_MEMBER):
                    yield _Item(f"{item.node}.{member.TagName}", member.TagName, member, bool(member.Array))


class LogixInspector:
    namespaces: Sequence[str] = ()

    def __init__(self, device: LogixDevice) -> None:
        self._device = device

    async def tags(self, nodes: Collection[str]) -> dict[str, TagInfo]:
        return {node: self._info(sample) for node, sample in (await self._device.read(nodes)).items()}

    async def units(self, nodes: Collection[str]) -> dict[str, str]:
        return {}

    def scan_requests_s(self, reads: Collection[str], *writes: Collection[str]) -> list[float]:
        return []

    async def children(self, node: str | None, most: int) -> tuple[list[Child], bool]:
        return (await self._tree()).children(node, most)

    async def search(self, node: str | None, words: str, most: int) -> tuple[list[Child], bool]:
        return (await self._tree()).search(node, words, most)

    async def _tree(self) -> TagTree:
        advice = "type their names as Studio 5000 shows them"
        try:
            listing, structures = await self._device.session.call(_list_tags, _LISTING_S)
        except LinkError as error:
            raise LinkError(f"the controller does not list its tags ({error}); {advice}") from error
        if listing.Status != "Success":
            raise LinkError(f"the controller does not list its tags ({listing.Status}); {advice}")
        return TagTree(listing.Value or (), structures)

    def _info(self, sample: Sample) -> TagInfo:
        """A controller does not say whether a tag may be written until that is tried."""
        number_type = sample.type
        return TagInfo(
            sample=sample,
            exists=number_type is not None,
            place=sample.node.lower(),
            layout=Layout(number_type) if number_type else None,
            type=number_type.name if number_type else "",
            is_boolean=number_type is not None and number_type.bits == 1,
            is_array=False,
            length=0,
            readable=number_type is not None,
            writable=number_type is not None,
            check_value=partial(number_for, number_type=number_type, held=sample),
        )


def _list_tags(plc: PLC) -> tuple[Any, dict[int, Any]]:
    return plc.GetTagList(), plc.UDT
