"""Hand a scan's tables to the PLCs: every value first, then the watchdogs of the tables that were accepted whole."""

import asyncio
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from app.clock import Clock
from app.links.interface import Permit, PlcLink, Value
from app.operations.scan.loop import Write
from app.operations.scan.watchdog import WatchdogCounter, next_count
from app.station.links.tags import TagMap

UNAVAILABLE = -1.0

Address = tuple[str, str]  # link, node


@dataclass
class Channel:
    """One loop's way to its PLC."""

    tags: TagMap
    counter: WatchdogCounter
    sequence: int = 0

    def address(self, role: str) -> Address:
        return (self.tags.link or "", self.tags[role].nodes[0])


async def deliver(
    tables: Sequence[tuple[Channel, Sequence[Write]]],
    links: Mapping[str, PlcLink],
    *,
    deadline: float,
    permit: Permit,
    clock: Clock,
) -> list[str]:
    """For each table, why its watchdog did not advance, or "" if it did."""
    causes = [""] * len(tables)
    values: dict[int, dict[Address, Value]] = {}
    for index, (channel, table) in enumerate(tables):
        try:
            registers = _registers(table)
        except (KeyError, ValueError) as error:  # a loop's own slip must not cost the others their tables
            causes[index] = f"The table does not fit the tags that are mapped ({type(error).__name__}: {error})."
            continue
        if registers is None:
            causes[index] = "The table holds a value that is not a number."
            continue
        if "sequence" in channel.tags:
            channel.sequence = next_count(channel.sequence, _counter_limits(channel, "sequence", links))
            registers[channel.address("sequence")] = channel.sequence
        values[index] = registers
    for index, cause in (await _write(values, links, deadline, permit)).items():
        causes[index] = cause

    counts: dict[int, dict[Address, Value]] = {
        index: {channel.address("watchdog"): channel.counter.next(_counter_limits(channel, "watchdog", links))}
        for index, (channel, _) in enumerate(tables)
        if not causes[index]
    }
    failures = await _write(counts, links, deadline, permit)
    for index in counts:
        causes[index] = failures.get(index, "")
        if not causes[index]:
            tables[index][0].counter.accepted(clock.monotonic_s())
    return causes


def _counter_limits(channel: Channel, role: str, links: Mapping[str, PlcLink]) -> tuple[int, int]:
    # Where the type is unknown the tag is missing; the write is still tried, because its refusal names the cause.
    link, node = channel.address(role)
    return links[link].counter_range(node) or (0, 127)


def _registers(table: Sequence[Write]) -> dict[Address, Value] | None:
    """The table in the PLC's units, by register. None if any value is not finite."""
    registers: dict[Address, Value] = {}
    for tags, role, value in table:
        tag, link = tags[role], tags.link or ""
        if isinstance(value, bool):
            registers[link, tag.nodes[0]] = value
            continue
        items = value if isinstance(value, Sequence) else [value]
        raw = [UNAVAILABLE if item is None else tag.from_si(item) for item in items]
        if not all(map(math.isfinite, raw)):
            return None
        if tag.is_array:
            registers[link, tag.nodes[0]] = raw
        else:
            registers.update({(link, node): item for node, item in zip(tag.nodes, raw, strict=True)})
    return registers


async def _write(
    values: Mapping[int, Mapping[Address, Value]],
    links: Mapping[str, PlcLink],
    deadline: float,
    permit: Permit,
) -> dict[int, str]:
    """Write all the tables' values in one request per link. Returns the first failure of each table that had one."""
    by_link: dict[str, dict[str, Value]] = defaultdict(dict)
    for registers in values.values():
        for (link, node), value in registers.items():
            by_link[link][node] = value
    answers = await asyncio.gather(
        *(links[link].write(nodes, deadline=deadline, permit=permit) for link, nodes in by_link.items())
    )
    refused = dict(zip(by_link, answers, strict=True))
    failures: dict[int, str] = {}
    if any(answers):
        for index, registers in values.items():
            for link, node in registers:
                if node in refused[link]:
                    failures.setdefault(index, f"Writing {node} failed: {refused[link][node]}.")
    return failures
