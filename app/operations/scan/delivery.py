"""Hand a scan's tables to the PLCs: every value first, then the watchdogs of the tables that were accepted whole.

Routine read-back goes in turn, about 100 registers for each part of a scan. A program that keeps overwriting a load
stops its watchdog. One that clears a table after taking it shows as lost for one scan after a start, and misses no
count.
"""

import asyncio
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from app.clock import Clock
from app.links.interface import Permit, PlcLink, Sample, Value
from app.links.parts import numbers_of
from app.links.scaling import to_registers
from app.operations.scan.loop import Write
from app.operations.scan.read_back import EVERY_S, Address, TableReadBack
from app.operations.scan.watchdog import WatchdogCounter, next_count
from app.station.links.tags import TagMap

_READ_WAIT_S = 1.0
_REGISTERS_READ_AT_ONCE = 100
# After a slow scan's write, a gateway gets this long to show it: the next scan would be too late to tell.
_SECOND_LOOK_S = 0.7
# A program that keeps overwriting a load needs a cycle to do it, and a read at once would find the load intact.
_PROGRAM_CYCLE_S = 0.1
_IF_CLEARED = " If the program clears it, let it copy each count to another tag first, and name that as the echo."


@dataclass
class Channel:
    """One loop's way to its PLC."""

    tags: TagMap
    counter: WatchdogCounter
    sequence: int = 0
    turns_missed: int = 0
    """The scans in a row that ran out of time for it."""
    read_back: TableReadBack = field(default_factory=TableReadBack)
    _addresses: dict[tuple[str, tuple[str, ...]], list[Address]] = field(default_factory=dict)

    def addresses(self, link: str, nodes: tuple[str, ...]) -> list[Address]:
        """Kept, so that a scan makes no new object for each register."""
        if (found := self._addresses.get((link, nodes))) is None:
            found = self._addresses[link, nodes] = [(link, node) for node in nodes]
        return found

    def address(self, role: str) -> Address:
        return (self.tags.link or "", self.tags[role].nodes[0])

    @property
    def count_shown_at(self) -> Address:
        watchdog = self.tags["watchdog"]
        return (self.tags.link or "", watchdog.echo or watchdog.nodes[0])


async def deliver(
    tables: Sequence[tuple[Channel, Sequence[Write]]],
    links: Mapping[str, PlcLink],
    *,
    deadline: float,
    permit: Permit,
    clock: Clock,
) -> list[str]:
    """For each table, why its watchdog is not live, or "" if it was advanced and is read back."""
    causes = [""] * len(tables)
    values: dict[int, dict[Address, Value]] = {}
    for index, (channel, table) in enumerate(tables):
        try:
            registers = _registers(channel, table, links)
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
        causes[index] = _with_role(cause, tables[index][1])
    accepted = {index: tables[index][0] for index in values if not causes[index]}
    for index, channel in accepted.items():
        channel.read_back.accepted(values[index], clock.monotonic_s())
    early = _due([channel for channel in accepted.values() if channel.read_back.is_read_early], clock.monotonic_s())
    early += [channel for channel in accepted.values() if channel.read_back.in_doubt]
    if any(channel.read_back.has_differed for channel in early):
        await asyncio.sleep(min(_PROGRAM_CYCLE_S, (deadline - clock.monotonic_s()) / 5))
    await _read_tables(early, links, clock)
    for index, channel in accepted.items():
        causes[index] = channel.read_back.fault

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

    advanced = {index: channel for index, channel in accepted.items() if not causes[index]}
    unread = await _read_watchdogs(advanced, links, clock)
    late = [channel for channel in advanced.values() if not channel.read_back.is_read_early]
    await _read_tables(_due(late, clock.monotonic_s()), links, clock)
    for index, channel in advanced.items():
        causes[index] = unread.get(index) or channel.read_back.fault
    return causes


def _with_role(cause: str, table: Sequence[Write]) -> str:
    """A register's number does not say what it is for."""
    for tags, role, _ in table:
        for node in tags[role].nodes:
            if node[0].isdigit() and cause.startswith(f"Writing {node} failed"):
                return cause.replace(node, f"{role} to {node}", 1)
    return cause


def _due(channels: Iterable[Channel], now_s: float) -> list[Channel]:
    """Those that have waited longest for their tables to be read back, as many as fit one modest request."""
    due, room = [], _REGISTERS_READ_AT_ONCE
    for channel in sorted(channels, key=lambda channel: channel.read_back.read_at):
        if room > 0 and now_s - channel.read_back.read_at >= EVERY_S:
            due.append(channel)
            room -= len(channel.read_back.addresses)
    return due


async def _read_tables(channels: Sequence[Channel], links: Mapping[str, PlcLink], clock: Clock) -> None:
    held = await _read([address for channel in channels for address in channel.read_back.addresses], links, clock)
    for channel in channels:
        channel.read_back.compare(held, clock.monotonic_s())


async def _read_watchdogs(
    channels: Mapping[int, Channel], links: Mapping[str, PlcLink], clock: Clock, *, look_again: bool = True
) -> dict[int, str]:
    """The cause for each watchdog that the PLC accepts and does not show."""
    asked = {index: each for index, each in channels.items() if each.counter.needs_reading(clock.monotonic_s())}
    held = await _read([channel.count_shown_at for channel in asked.values()], links, clock)
    causes = {}
    for index, channel in asked.items():
        sample = held[channel.count_shown_at]
        if sample.value is not None and not isinstance(sample.value, tuple):
            channel.counter.read_back(sample.value)
        if not channel.counter.is_read_back(clock.monotonic_s()):
            causes[index] = _not_read_back(channel.address("watchdog")[1], sample)
    if look_again and (behind := {index: asked[index] for index in causes if asked[index].counter.awaits_gateway}):
        await asyncio.sleep(_SECOND_LOOK_S)
        causes = {index: cause for index, cause in causes.items() if index not in behind}
        causes |= await _read_watchdogs(behind, links, clock, look_again=False)
    return causes


def _not_read_back(watchdog: str, sample: Sample) -> str:
    place = "" if sample.node == watchdog else f" from its echo {sample.node}"
    if sample.value is None:
        return f"The watchdog {watchdog} is written, but cannot be read back{place}: {sample.cause}."
    program = "does not copy them there" if place else "changes the tag"
    cause = (
        f"The PLC accepts writes to the watchdog {watchdog}, but its new counts are not read back{place}: "
        f"the writes are dropped on the way, or the PLC's program {program}."
    )
    return cause + _IF_CLEARED * (sample.value == 0 and not place)


async def _read(addresses: Iterable[Address], links: Mapping[str, PlcLink], clock: Clock) -> dict[Address, Sample]:
    by_link: dict[str, list[str]] = defaultdict(list)
    for link, node in addresses:
        by_link[link].append(node)
    held: dict[Address, Sample] = {}
    for link, nodes in by_link.items():
        samples = await links[link].read(nodes, deadline=clock.monotonic_s() + _READ_WAIT_S)
        held |= {(link, node): sample for node, sample in samples.items()}
    return held


def _counter_limits(channel: Channel, role: str, links: Mapping[str, PlcLink]) -> tuple[int, int]:
    # Where the type is unknown the tag is missing; the write is still tried, because its refusal names the cause.
    link, node = channel.address(role)
    return links[link].counter_range(node) or (0, 127)


def _registers(channel: Channel, table: Sequence[Write], links: Mapping[str, PlcLink]) -> dict[Address, Value] | None:
    """The table in the PLC's units, by register. None if any value is not finite."""
    registers: dict[Address, Value] = {}
    for tags, role, value in table:
        link = tags.link or ""
        raw = to_registers(tags[role], value, links[link])
        numbers: Iterable[Any] = raw.values() if len(raw) > 1 else numbers_of(*raw.values())
        if not all(map(math.isfinite, numbers)):
            return None
        registers.update(zip(channel.addresses(link, tuple(raw)), raw.values(), strict=True))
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
