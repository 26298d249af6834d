"""The keys of a `tags` table, checked against the roles that its owner offers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from app.engines.gas import COMPONENTS
from app.errors import InputError
from app.station.links.link import Link
from app.station.links.tag_address import address_of
from app.station.links.tag_nodes import AddressKeys, NodeKeys, claim, is_one_array, neighbours, read_addresses
from app.station.links.tag_scaling import ScalingKeys, read_scaling
from app.station.links.tags import COUNTER_ROLES, UNSCALED, FaultTag, Tag, TagMap
from app.station.measures.display import KINDS
from app.station.measures.quantities import Conversion, conversion, example, parse_quantity
from app.station.schema.fields import Text, plain_number
from app.station.schema.problems import nearest, suggest
from app.station.schema.reader import Reader

_STEP = "{step}"
_NUMBER_ROLES = (
    "current_step",
    "step_demand",
    "next_step_up",
    "next_step_down",
    "table_step",
    "priority",
    "fixed_priority",
    "machines",
    "mode",
    "trip_code",
    "pressure_ratio_setpoint",
    *(f"gas_{name}" for name in (*COMPONENTS, "specific_gravity")),
)


@dataclass(frozen=True)
class TagRole:
    """What a tag is for."""

    kinds: tuple[str, ...] = ()
    """The kinds of quantity that its unit may measure; none for a count or a flag."""
    required: bool = False
    """Must have a node once the table names a link."""
    output: bool = False
    per_step: bool = False


class TagKeys(ScalingKeys, NodeKeys):
    column: Text | None = None
    column_scaled: bool | None = None
    unit: Text | None = None
    min: object = None
    max: object = None
    fault: object = None
    echo: object = None


class FaultKeys(AddressKeys):
    healthy: int = 0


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
                reader.at(name).report(f"A node for this is needed on a link. Add {name} = {_sample(role, link)}.")
        if link:
            for name, tag in tags.items():
                with reader.at(name, "nodes" if "nodes" in table[name] else "node").reporting():
                    claim(reader.at(name), link, tag.nodes, output=tag.output)
    return TagMap(link_id, tags)


def read_counter(reader: Reader, entry: object, link: Link) -> str | None:
    """A counter that Crosshead reads and that stands in no `tags` table, as a link's heartbeat does."""
    keys = reader.read(AddressKeys, entry)
    return None if keys is None else _read_address(reader, keys, link)


def sample_node(link: Link | None, *, per_step: bool = False) -> str:
    samples = {"modbus": '"40001"', "logix": '"NAME"'}
    return samples.get(link.scheme if link else "", f"'s=NAME{_STEP if per_step else ''}'")


def _read_address(reader: Reader, keys: AddressKeys, link: Link) -> str | None:
    with reader.at("node").reporting():
        if keys.node is None:
            raise InputError(f"This key is missing. Add it, in the form node = {sample_node(link)}.")
        (address,) = read_addresses(NodeKeys.model_construct(**dict(keys)), link, None)
        claim(reader, link, (address,), output=False)
        return address
    return None


def _read_fault(reader: Reader, keys: TagKeys, role: TagRole, link: Link | None) -> FaultTag | None:
    if keys.fault is None:
        return None
    if role.output or keys.node is None:
        reader.report("Only an input with a node has a fault tag. Remove the key.")
    elif not isinstance(keys.fault, dict):
        reader.report(f"This must be a table. Write fault = {{ node = {sample_node(link)} }}.")
    elif (fault := reader.read(FaultKeys, keys.fault)) and link and (address := _read_address(reader, fault, link)):
        return FaultTag(address, fault.healthy)
    return None


def _read_echo(reader: Reader, name: str, keys: TagKeys, link: Link | None) -> str | None:
    if keys.echo is None:
        return None
    if name != "watchdog":
        reader.report("Only a watchdog has an echo. Remove the key.")
    elif not isinstance(keys.echo, dict):
        reader.report(f"This must be a table. Write echo = {{ node = {sample_node(link)} }}.")
    elif link:
        return read_counter(reader, keys.echo, link)
    return None


def _sample(role: TagRole, link: Link | None = None) -> str:
    unit = f', unit = "{example(role.kinds[0]).partition(" ")[2]}"' if role.kinds else ""
    return f"{{ node = {sample_node(link, per_step=role.per_step)}{unit} }}"


def _link_id(reader: Reader, table: Mapping[str, object]) -> str | None:
    links, link_id = reader.context.links, table.get("link")
    if link_id is None:
        has_nodes = any(isinstance(entry, dict) and entry.keys() & {"node", "nodes"} for entry in table.values())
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
        reader.report(f"This must be a table. Write {name} = {_sample(role, link)}.")
        return None
    keys = reader.read(TagKeys, entry)
    if keys is None:
        return None
    _check_keys_apply(reader, name, role, keys)
    nodes: tuple[str, ...] = ()
    found = None
    with reader.at(keys.node_key).reporting():
        nodes = read_addresses(keys, link, steps if role.per_step else None, output=role.output)
    if keys.bit is None and any(address_of(node).bit is not None for node in nodes) and _is_number(name, role):
        reader.at(keys.node_key).report(f"This is a bit, which is on or off, but {name} is a number. Name a number.")
    with reader.at("unit").reporting():
        found = _conversion(reader, keys.unit, role)
    scaling = UNSCALED if name in COUNTER_ROLES else read_scaling(reader, keys)
    if found is None:
        return None
    valid_range = _valid_range(reader, keys, role, found)
    fault = _read_fault(reader.at("fault"), keys, role, link)
    echo = _read_echo(reader.at("echo"), name, keys, link)
    if reader.failed:
        return None
    return Tag(
        role=name,
        nodes=nodes,
        neighbours=neighbours(keys, link, steps if role.per_step else None),
        per_step=role.per_step,
        is_array=role.per_step and is_one_array(keys, link),
        column=keys.column,
        column_scaled=bool(keys.column_scaled),
        scaling=scaling,
        unit=keys.unit or "",
        kind=found.kind if found.kind in KINDS else None,
        output=role.output,
        scale=found.scale,
        offset=found.offset,
        has_max=keys.max is not None,
        valid_range_si=valid_range,
        range_si=_range_si(keys, found),
        fault=fault,
        echo=echo,
    ).under(reader.context.ceilings)


def _is_number(name: str, role: TagRole) -> bool:
    return bool(role.kinds) or name in _NUMBER_ROLES


def _check_keys_apply(reader: Reader, name: str, role: TagRole, keys: TagKeys) -> None:
    if keys.node is None and keys.nodes is None:
        if keys.column is None or role.output:
            reader.report("This needs a node to write to. Add one." if role.output else "Add a node, a column or both.")
            return
        for key in sorted(keys.model_fields_set & {"member", "index", "bit", "type"}):
            reader.at(key).report("This picks a part of a node, and the tag has only a column. Remove the key.")
    elif keys.bit is not None and _is_number(name, role):
        reader.at("bit").report(f"A bit is on or off, but {name} is a number. Remove the key; for an array, use index.")
    if name in COUNTER_ROLES:
        for key in keys.scaling_keys():
            reader.at(key).report(f"The {name} only counts, so it has no scale. Remove the key.")
    if keys.column_scaled is not None and (keys.column is None or not keys.scaling_keys()):
        reader.at("column_scaled").report("This is for a tag with a column and a scale. Remove the key.")


def _conversion(reader: Reader, unit: str | None, role: TagRole) -> Conversion:
    if not role.kinds:
        if unit is not None:
            raise InputError("This tag is a count or a flag, so it has no unit. Remove the key.")
        return Conversion("", 1.0)
    if unit is None:
        raise InputError(f"This key is missing. Say what the value is measured in, as in {_sample(role)}.")
    return conversion(unit, role.kinds, reader.context.basis)


def _range_si(keys: TagKeys, found: Conversion) -> tuple[float, float] | None:
    if keys.range is None:
        return None
    return min(keys.range) * found.scale + found.offset, max(keys.range) * found.scale + found.offset


def _valid_range(reader: Reader, keys: TagKeys, role: TagRole, found: Conversion) -> tuple[float, float] | None:
    signal = None if role.output else keys.signal_limits()
    if keys.min is None and keys.max is None and signal is None:
        return None
    low, high = (end * found.scale + found.offset for end in signal or (-math.inf, math.inf))
    ends = {"min": low, "max": high}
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
