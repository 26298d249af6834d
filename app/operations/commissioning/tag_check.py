"""Test each mapped tag against its PLC: that it exists, its type, its access and its value. Nothing is written."""

import asyncio
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field

from app.errors import UnavailableError
from app.links.addressed import whole_nodes
from app.links.freshness import STILL_LIMIT_S
from app.links.inspection import Inspector, TagInfo
from app.links.interface import Sample
from app.links.parts import part_of
from app.links.scaling import UNAVAILABLE
from app.operations.commissioning.link_inspection import access_of, inspecting, shown, type_of
from app.operations.commissioning.printable import printable
from app.operations.commissioning.tag_findings import MappedTag, doubts, fault
from app.operations.live.labels import sentence
from app.operations.scan.readings import failure_in
from app.station import Station
from app.station.links.link import Link
from app.station.links.protocols import PROTOCOLS
from app.station.links.tag_address import Address, address_of
from app.station.links.tags import Tag
from app.station.recip.unit import ReciprocatingUnit

Verdict = Literal["ok", "warning", "failed"]

_HEARTBEAT_POLL_S = 0.2
_BUSIEST = 0.8  # of a scan; the rest is for the models and for reading back
_LONGEST_REPEATED_CAUSE = 70


class TagCheck(BaseModel):
    key: str = Field(examples=["units.U1.tags.suction_pressure"])
    node: str = Field(description="With the element or bit, if the tag has one.", examples=['s="U1"."Ps"'])
    output: bool
    type: str = Field(examples=["Float"])
    access: str = Field(examples=["read"])
    raw: str = Field(description="As the PLC holds it; for a bit, the whole word.", examples=["8294"])
    value: str = Field(description="After the tag's scale, with the unit that the file gives.", examples=["300 psig"])
    verdict: Verdict = Field(description="`warning` for an output that will fail once the link has `write = true`.")
    cause: str
    doubtful: bool = Field(description="Something looks wrong, and one of the link's `warnings` says what.")
    alternatives: dict[str, str] = Field(
        default_factory=dict,
        description="On Modbus, what `value` would be in each other byte order, and one register either side.",
        examples=[{"CDAB": "2.4e-41 psig", "at 40002": "0 psig"}],
    )


class LinkCheck(BaseModel):
    link: str = Field(examples=["plc"])
    passed: bool
    cause: str = Field(description="Why the PLC could not be asked; empty if it was.")
    warnings: list[str]
    tags: list[TagCheck]


def mapped_tags(station: Station, link: Link) -> dict[str, Tag]:
    """All that have a node on this link, by their dotted key in the file."""
    tags = {
        f"{key}.{role}": tag
        for key, table in station.tag_maps().items()
        if table.link == link.id
        for role, tag in table.items()
        if tag.nodes
    }
    heartbeat = {f"links.{link.id}.heartbeat": Tag(role="heartbeat", nodes=(link.heartbeat,))} if link.heartbeat else {}
    faults = {f"{key}.fault": Tag(role="fault", nodes=(tag.fault.address,)) for key, tag in tags.items() if tag.fault}
    echoes = {f"{key}.echo": Tag(role="echo", nodes=(tag.echo,)) for key, tag in tags.items() if tag.echo}
    return heartbeat | tags | faults | echoes


def uses_by_node(station: Station, link: Link) -> dict[str, list[str]]:
    """The keys of the tags on each node, each with its element or bit."""
    uses: dict[str, list[str]] = defaultdict(list)
    for key, tag in mapped_tags(station, link).items():
        for address in map(address_of, tag.nodes):
            # A register is listed by its number alone, whatever type the file gives it.
            listed = address.node if PROTOCOLS[link.scheme].has_types else address.node.partition(" ")[0]
            uses[listed].append(key + address.removeprefix(listed))
    return uses


async def check_link(station: Station, link: Link, data_dir: Path) -> LinkCheck:
    tags = mapped_tags(station, link)
    nodes = dict.fromkeys(whole_nodes([node for tag in tags.values() for node in tag.nodes]))
    spares = {node: key for key, tag in tags.items() for node in tag.neighbours if node not in nodes}
    warnings: list[str] = []
    try:
        async with inspecting(link, data_dir, warnings) as plc:
            infos = await plc.tags([*nodes, *spares])
            is_still = link.heartbeat is not None and await stands_still(plc, address_of(link.heartbeat), infos)
            warnings += _too_slow(plc, link, tags)
    except UnavailableError as error:
        return LinkCheck(link=link.id, passed=False, cause=str(error), warnings=warnings, tags=[])
    recips = {f"units.{unit.id}.tags": unit for unit in station.units_of(ReciprocatingUnit).values()}
    mapped = [
        MappedTag(key, tag, address, infos[address.node], recips.get(key.rpartition(".")[0]))
        for key, tag in tags.items()
        for address in map(address_of, tag.nodes)
    ]
    clashes = _clashes(mapped)
    causes = [
        printable(fault(each) or clashes.get(at) or _reported_failed(each.tag, infos)).rstrip(".")
        for at, each in enumerate(mapped)
    ]
    if is_still and not causes[0]:
        causes[0] = f"it stood still for {STILL_LIMIT_S:g} s: the CPU is in STOP, or its program does not advance it"
    for cause, count in _repeated(mapped, causes).items():
        warnings.append(f"{count} tags were not found, because {cause}")
        causes = ["not found; see the warning" if each == cause else each for each in causes]
    found = [[f"for {each.key}, {doubt}" for doubt in doubts(each)] for each in mapped]
    warnings += dict.fromkeys(doubt for its_doubts in found for doubt in its_doubts)
    warnings += [
        f"the PLC also has {node}, which {key} does not reach. Check that the file lists every step and counts from "
        "the PLC's first, or that the PLC ignores the rest: a register left at 0 reads as a step that draws no power"
        for node, key in spares.items()
        if infos[node].exists
    ]
    warnings += filter(None, [link.unnoticed])
    checks = [tag_row(each, link, cause, bool(its)) for each, cause, its in zip(mapped, causes, found, strict=True)]
    passed = all(each.verdict != "failed" for each in checks)
    return LinkCheck(link=link.id, passed=passed, cause="", warnings=warnings, tags=checks)


async def stands_still(plc: Inspector, heartbeat: Address, infos: Mapping[str, TagInfo]) -> bool:
    first = part_of(infos[heartbeat.node].sample, heartbeat).value
    if first is None:
        return False
    for _ in range(round(STILL_LIMIT_S / _HEARTBEAT_POLL_S)):
        await asyncio.sleep(_HEARTBEAT_POLL_S)
        if part_of((await plc.tags([heartbeat.node]))[heartbeat.node].sample, heartbeat).value not in (None, first):
            return False
    return True


def _too_slow(plc: Inspector, link: Link, tags: Mapping[str, Tag]) -> list[str]:
    def nodes(wanted: Callable[[Tag], bool]) -> list[str]:
        return whole_nodes([node for tag in tags.values() if wanted(tag) for node in tag.nodes])

    requests_s = plc.scan_requests_s(
        nodes(lambda tag: not tag.output or tag.role == "watchdog"),
        nodes(lambda tag: tag.output and tag.role != "watchdog"),
        nodes(lambda tag: tag.role == "watchdog"),
    )
    if sum(requests_s) <= _BUSIEST * link.scan_s:
        return []
    return [
        f"a scan that writes needs {len(requests_s)} requests, which take this device {sum(requests_s):.1f} s. That "
        f"leaves too little of a {link.scan_s:g} s scan, so watchdogs will miss scans. Lengthen scan, or put all "
        "inputs side by side, all loads side by side, and all watchdogs side by side"
    ]


def _reported_failed(tag: Tag, infos: Mapping[str, TagInfo]) -> str:
    if tag.fault is None:
        return ""
    address = address_of(tag.fault.address)
    return failure_in(tag.fault, part_of(infos[address.node].sample, address))


def _clashes(mapped: Sequence[MappedTag]) -> dict[int, str]:
    """Only the PLC can tell that two spellings, such as a browse path and an id, are one node."""
    by_place: dict[str, list[MappedTag]] = defaultdict(list)
    for each in mapped:
        by_place[each.info.place].append(each)
    return {
        at: f"this is the same node as {other.address.node}, which is mapped as {other.key}; spell both the same way"
        for at, each in enumerate(mapped)
        if each.tag.output and each.info.exists
        for other in by_place[each.info.place]
        if other.address.node != each.address.node and (other.tag.output or other.address.overlaps(each.address))
    }


def _repeated(mapped: Sequence[MappedTag], causes: Sequence[str]) -> dict[str, int]:
    """Long causes that many missing tags share, as a wrong namespace gives, with the number of those tags."""
    counts = Counter(cause for each, cause in zip(mapped, causes, strict=True) if not each.info.exists)
    return {cause: count for cause, count in counts.items() if count > 1 and len(cause) > _LONGEST_REPEATED_CAUSE}


def tag_row(mapped: MappedTag, link: Link, cause: str, doubtful: bool) -> TagCheck:
    tag, address = mapped.tag, mapped.address

    def scaled(raw: float) -> float:
        return raw if tag.per_step and raw == UNAVAILABLE else tag.scaling.value(raw)

    def value_in(sample: Sample) -> str:
        held = part_of(sample, address).value
        value = shown(tuple(map(scaled, held)) if isinstance(held, tuple) else None if held is None else scaled(held))
        return value and f"{value} {tag.unit}".strip()

    word = part_of(mapped.info.sample, Address(address.node, address.element, address.steps)).value
    raw, layout = shown(word), mapped.info.layout
    if address.bit is not None and layout and layout.type.is_word and isinstance(word, float | int):
        raw = f"{int(word)} (0x{int(word) % (1 << layout.type.bits):0{layout.type.bits // 4}X})"
    return TagCheck(
        key=mapped.key,
        node=str(address),
        output=tag.output,
        type=type_of(mapped.info),
        access=access_of(mapped.info),
        raw=raw,
        value=value_in(mapped.info.sample),
        verdict="ok" if not cause else "warning" if tag.output and not link.write else "failed",
        cause=sentence(cause),
        doubtful=doubtful,
        alternatives={name: value_in(sample) or "no value" for name, sample in mapped.info.alternatives.items()},
    )
