"""The tag browser: what a configured link's PLC has, with each node as a station file writes it."""

from pathlib import Path

from pydantic import BaseModel, Field

from app.links.inspection import Child, TagInfo
from app.operations.commissioning.link_inspection import access_of, inspecting, shown, type_of
from app.operations.commissioning.printable import printable
from app.station.links.link import Link
from app.station.text.toml_writing import toml_string

MOST_ENTRIES = 1000


class Entry(BaseModel):
    name: str = Field(description="In a search, with the folders above it.", examples=["Ps"])
    node: str = Field(examples=['s="U1"."Ps"'])
    paste: str = Field(description="The node as TOML, for a tag's table.", examples=["""node = 's="U1"."Ps"'"""])
    is_tag: bool = Field(description="False for a folder. A tag may have children too, as a structure does.")
    type: str = Field("", examples=["Float"])
    access: str = Field("", examples=["read, write"])
    value: str = Field("", description="In the PLC's own unit.", examples=["300"])
    cause: str = Field("", description="Why a tag shows no value.")


class Listing(BaseModel):
    entries: list[Entry]
    is_cut: bool = Field(description="A limit was reached, so there may be more.")
    namespaces: list[str] = Field(description="The PLC's own, one of which belongs in the link's `namespace`.")
    warnings: list[str]


async def browse_link(
    link: Link,
    data_dir: Path,
    node: str | None = None,
    find: str | None = None,
    *,
    offset: int = 0,
    limit: int = 200,
    keep: bool = False,
) -> Listing:
    """The children of `node`; with `find`, the tags at any depth under it whose names or id hold those words."""
    warnings: list[str] = []
    async with inspecting(link, data_dir, warnings, keep=keep) as plc:
        if find is None:
            found, is_cut = await plc.children(node, offset + limit)
        else:
            found, is_cut = await plc.search(node, find, offset + limit)
        found = found[offset:]
        infos = await plc.tags([child.node for child in found if child.is_tag])
        namespaces = [printable(uri) for uri in plc.namespaces]
    entries = [_entry(child, infos.get(child.node)) for child in found]
    return Listing(entries=entries, is_cut=is_cut, namespaces=namespaces, warnings=warnings)


def _entry(child: Child, info: TagInfo | None) -> Entry:
    entry = Entry(
        name=printable(" / ".join(child.path)),
        node=child.node.encode(errors="replace").decode(),
        paste=f"node = {toml_string(child.node)}",
        is_tag=child.is_tag,
    )
    if info:
        entry.type, entry.access, entry.value = type_of(info), access_of(info), shown(info.sample.value)
        entry.cause = printable(info.sample.cause)
    return entry
