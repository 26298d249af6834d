"""The keys of a `tags` table, checked against the roles that its owner offers."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

from app.errors import InputError
from app.station.links.link import Link
from app.station.links.protocols import PROTOCOLS
from app.station.links.tags import Tag, TagMap
from app.station.measures.display import KINDS
from app.station.measures.quantities import Conversion, conversion, example, parse_quantity
from app.station.schema.fields import Text, plain_number
from app.station.schema.problems import nearest, suggest
from app.station.schema.reader import Reader, Schema

_STEP = "{step}"


@dataclass(frozen=True)
class TagRole:
    """What a tag is for."""

    kinds: tuple[str, ...] = ()
    """The kinds of quantity that its unit may measure; none for a count or a flag."""
    required: bool = False
    """Must have a node once the table names a link."""
    output: bool = False
    per_step: bool = False


class _TagKeys(Schema):
    node: Text | None = None
    column: Text | None = None
    unit: Text | None = None
    min: object = None
    max: object = None


def read_tags(reader: Reader, data: object, roles: Mapping[str, TagRole], steps: int = 1) -> TagMap:
    """The tags in `data`, which is None where the file has no such table. Those with mistakes are left out."""
    table = dict(reader.table({} if data is None else data))
    link_id = _link_id(reader, table)
    link, tags = reader.context.links.get(link_id or ""), {}
    for name, entry in table.items():
        if name not in roles:
            if name != "link":
                reader.at(name).report(f"Unknown tag role. {suggest(name, ('link', *roles))}")
        elif tag := _read_tag(reader.at(name), name, roles[name], entry, steps, link):
            tags[name] = tag
    if link_id is not None:
        misspelt = {nearest(name, roles) for name in table if name not in roles and name != "link"}
        for name, role in roles.items():
            absent = not tags[name].nodes if name in tags else name not in table and name not in misspelt
            if role.required and absent:
                reader.at(name).report(f"A node for this is needed on a link. Add {name} = {_sample(role)}.")
        if link:
            for name, tag in tags.items():
                with reader.at(name, "node").reporting():
                    _claim_nodes(reader.at(name), link, tag)
    return TagMap(link_id, tags)


def _sample(role: TagRole) -> str:
    unit = f', unit = "{example(role.kinds[0]).partition(" ")[2]}"' if role.kinds else ""
    return f"{{ node = 's=NAME{_STEP if role.per_step else ''}'{unit} }}"


def _link_id(reader: Reader, table: Mapping[str, object]) -> str | None:
    links, link_id = reader.context.links, table.get("link")
    if link_id is None:
        has_nodes = any(isinstance(entry, dict) and "node" in entry for entry in table.values())
        if has_nodes and not any(nearest(name, ["link"]) for name in table):
            name = next(iter(links), "plc")
            reader.at("link").report(f'These tags have nodes but no link. Add link = "{name}" for [links.{name}].')
        return None
    if not isinstance(link_id, str) or link_id not in links:
        mend = suggest(str(link_id), links) if links else f"Add a [links.{link_id}] table."
        reader.at("link").report(f'There is no link "{link_id}". {mend}')
    return str(link_id)


def _read_tag(reader: Reader, name: str, role: TagRole, entry: object, steps: int, link: Link | None) -> Tag | None:
    if not isinstance(entry, dict):
        reader.report(f"This must be a table. Write {name} = {_sample(role)}.")
        return None
    keys = reader.read(_TagKeys, entry)
    if keys is None:
        return None
    if keys.node is None and (keys.column is None or role.output):
        reader.report("This needs a node to write to. Add one." if role.output else "Add a node, a column or both.")
    nodes: tuple[str, ...] = ()
    found = valid_range = None
    with reader.at("node").reporting():
        nodes = _nodes(keys.node, role, steps, link)
    with reader.at("unit").reporting():
        found = _conversion(reader, keys.unit, role)
    if found is None:
        return None
    if keys.min is not None or keys.max is not None:
        valid_range = _valid_range(reader, keys, role, found)
    if reader.failed:
        return None
    return Tag(
        role=name,
        nodes=nodes,
        is_array=role.per_step and _STEP not in (keys.node or _STEP),
        column=keys.column,
        unit=keys.unit or "",
        kind=found.kind if found.kind in KINDS else None,
        output=role.output,
        scale=found.scale,
        offset=found.offset,
        valid_range_si=valid_range,
    )


def _nodes(node: str | None, role: TagRole, steps: int, link: Link | None) -> tuple[str, ...]:
    if node is None:
        return ()
    if _STEP in node and not role.per_step:
        raise InputError(f"This tag has one value, not one for each step. Remove {_STEP}.")
    if slip := re.search(r"(?i)\{(?!(?-i:step\}))\s*(?:step[^}]*|n|i|)\}", node):
        raise InputError(f"{slip[0]} is not filled in. Write {_STEP} where the step's number goes.")
    if curly := re.search("[“”„]", node):
        raise InputError(f'This has a curly quote ({curly[0]}), as word processors make them. Type a straight one (").')
    _check_node(node, link)
    return tuple(node.replace(_STEP, str(step + 1)) for step in range(steps)) if _STEP in node else (node,)


def _check_node(node: str, link: Link | None) -> None:
    """Where the link is missing or has a mistake, the form of any protocol will do."""
    errors = []
    for protocol in [PROTOCOLS[link.scheme]] if link else PROTOCOLS.values():
        try:
            return protocol.check_node(node)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _conversion(reader: Reader, unit: str | None, role: TagRole) -> Conversion:
    if not role.kinds:
        if unit is not None:
            raise InputError("This tag is a count or a flag, so it has no unit. Remove the key.")
        return Conversion("", 1.0)
    if unit is None:
        raise InputError(f"This key is missing. Say what the value is measured in, as in {_sample(role)}.")
    return conversion(unit, role.kinds, reader.context.basis)


def _valid_range(reader: Reader, keys: _TagKeys, role: TagRole, found: Conversion) -> tuple[float, float]:
    ends = {"min": -math.inf, "max": math.inf}
    for key, written in (("min", keys.min), ("max", keys.max)):
        with reader.at(key).reporting():
            if written is not None and role.output:
                raise InputError("Only an input has a transmitter's range. Remove the key.")
            if isinstance(written, str) and role.kinds:
                kind = "mass_flow" if found.kind == "standard_flow" else found.kind
                ends[key] = parse_quantity(written, (kind,), reader.context.basis).si
            elif written is not None:
                ends[key] = plain_number(written) * found.scale + found.offset
    if ends["min"] >= ends["max"]:
        reader.at("min").report("This is not below max. Give the two ends of the transmitter's range.")
    return ends["min"], ends["max"]


def _claim_nodes(reader: Reader, link: Link, tag: Tag) -> None:
    """Inputs may share a node, as units on one header do. An output has its node to itself, on any link to that PLC."""
    for node in tag.nodes:
        place = (link.url.rstrip("/").lower(), PROTOCOLS[link.scheme].place_in_plc(link, node))
        first, first_is_output = reader.context.nodes_in_use.setdefault(place, (reader.key, tag.output))
        if first != reader.key and (tag.output or first_is_output):
            verb = "written" if first_is_output else "read"
            raise InputError(f"{node} is already {verb} as {first}. Give each output a node of its own.")
