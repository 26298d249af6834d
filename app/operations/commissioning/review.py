"""All that an engineer should know before a text replaces a station's file."""

import asyncio
import difflib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field

from app.errors import InputError
from app.operations.centrifugal.maps_as_read import MapAsRead, maps_as_read
from app.operations.commands.decisions import Decisions
from app.operations.commissioning.change_effects import Effect, Present, compare
from app.operations.commissioning.upload_rules import admin_changes, upload_problems
from app.operations.machine_setup.renumbering import upset_holds
from app.operations.runtime.site import Site
from app.station import Station, StationError
from app.station.loading import parse_with
from app.station.schema.problems import Problem
from app.station.tables.named import Tables, TableSource
from app.station.text.decoding import decode

MOST_DIFF_LINES = 2000
MOST_TABLE_DIFF_LINES = 200
# Starting a pool process takes longer than reviewing this many characters.
_SMALL = 32_000
# Matching takes time in proportion to the product of the two lengths.
_MOST_PAIRS = 10_000**2
_CONTEXT = 3


class TableChange(BaseModel):
    name: str = Field(description="Its path in the station file.", examples=["maps/head.csv"])
    change: Literal["added", "changed", "removed"]
    diff: list[str] = Field(
        description=f"The first {MOST_TABLE_DIFF_LINES} lines of a unified diff, for a changed table that is text."
    )
    diff_is_cut: bool


class Review(BaseModel):
    replaces: int = Field(description="The version in force, with which the text is compared.", examples=[1])
    problems: list[Problem] = Field(description="Every mistake. A text with any cannot be applied.")
    diff: list[str] = Field(description=f"The first {MOST_DIFF_LINES:,} lines of a unified diff; empty if equal.")
    diff_is_cut: bool
    needs_admin: list[str] = Field(description="Changes to links and to what is written. Only an admin applies them.")
    effects: list[Effect] = Field(description="How the present results would differ.")
    upset_holds: dict[str, list[str]] = Field(
        default={}, description="By unit id: the disabled and locked steps that would no longer hold the same setting."
    )
    disk_is_edited: bool = Field(
        default=False, description="The file on disk has a new text, which replaces this version at the next start."
    )
    maps: list[MapAsRead] = Field(default=[], description="Each centrifugal map of the text, as it was read.")
    tables: list[TableChange] = Field(default=[], description="The maps and other tables that differ.")
    unused_tables: list[str] = Field(
        default=[], description="Tables that came with the text, which names none of them."
    )


@dataclass(frozen=True)
class Change:
    """A text with its tables, and the version in force that it would replace. A new station has none."""

    path: Path
    text: str
    tables: Tables
    """Those that come with the text. The others are those in force or, failing that, on disk."""
    confined: bool
    private: Sequence[Path]
    old: Station | None = None
    old_text: str = ""
    old_tables: Tables = field(default_factory=dict)
    replaces: int = 0
    saved_as: str | None = None

    @property
    def size(self) -> int:
        return max(len(self.text), len(self.old_text)) + sum(map(len, {**self.old_tables, **self.tables}.values()))

    def read(self) -> tuple[Station, Tables]:
        """The station and the tables that it names. Raises `StationError` with all that is wrong."""
        source = TableSource({**self.old_tables, **self.tables}, or_disk=self.old is not None)
        new = parse_with(source, self.text, self.path, confined=self.confined, hidden=self.private)
        problems = upload_problems(self.old, new, self.private)
        if found := [each for each in problems if self.confined or each.key == "id"]:
            raise StationError("The file", found, new)
        return new, source.used


async def review_aside(site: Site, change: Change, present: Present, decisions: Decisions) -> Review:
    """`review`, off the event loop."""
    if change.size < _SMALL:
        return await asyncio.to_thread(review, change, present, decisions)
    return await site.pool.run(review, change, present, decisions)


def review(change: Change, present: Present, decisions: Decisions) -> Review:
    """Connects to nothing and stores nothing."""
    lines = list(islice(_diff(change.old_text, change.text), MOST_DIFF_LINES + 1))
    found = Review(
        replaces=change.replaces,
        problems=[],
        diff=lines[:MOST_DIFF_LINES],
        diff_is_cut=len(lines) > MOST_DIFF_LINES,
        needs_admin=[],
        effects=[],
    )
    try:
        new, tables = change.read()
    except StationError as error:
        found.problems = list(error.problems)
    else:
        found.needs_admin = admin_changes(change.old, new)
        found.maps = maps_as_read(new)
        found.effects = compare(change.old, new, present, decisions) if change.old else []
        found.upset_holds = upset_holds(change.old, new, decisions) if change.old else {}
        found.tables = list(_table_changes(change.old_tables, tables))
        found.unused_tables = sorted(change.tables.keys() - tables.keys())
    return found


def _table_changes(old: Tables, new: Tables) -> Iterator[TableChange]:
    for name in sorted(old.keys() | new.keys()):
        if name not in old or name not in new:
            yield TableChange(name=name, change="added" if name in new else "removed", diff=[], diff_is_cut=False)
        elif old[name] != new[name]:
            lines: list[str] = []
            with suppress(InputError):  # a workbook has no lines
                lines += islice(_diff(decode(old[name], name), decode(new[name], name)), MOST_TABLE_DIFF_LINES + 1)
            shown = lines[:MOST_TABLE_DIFF_LINES]
            yield TableChange(name=name, change="changed", diff=shown, diff_is_cut=shown != lines)


def _diff(old_text: str, new_text: str) -> Iterator[str]:
    old, new = old_text.split("\n") if old_text else [], new_text.split("\n")
    if len(old) * len(new) <= _MOST_PAIRS:
        yield from islice(difflib.unified_diff(old, new, n=_CONTEXT, lineterm=""), 2, None)
    elif old != new:
        start = _equal_lines(old, new)
        end = _equal_lines(old[start:][::-1], new[start:][::-1])
        old, new = old[start : len(old) - end], new[start : len(new) - end]
        yield f"@@ -{start + 1},{len(old)} +{start + 1},{len(new)} @@"
        yield from (f"{sign}{line}" for sign, lines in (("-", old), ("+", new)) for line in lines)


def _equal_lines(old: Sequence[str], new: Sequence[str]) -> int:
    pairs = enumerate(zip(old, new, strict=False))
    return next((index for index, (one, other) in pairs if one != other), min(len(old), len(new)))
