"""Two people's changes to one text or one set of tables, put together."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from difflib import SequenceMatcher
from typing import NamedTuple

from app.station.tables.named import Tables


@dataclass(frozen=True)
class Clash:
    """What both have changed, each in another way."""

    where: str
    mine: str
    theirs: str


KeepsMine = Callable[[Clash], bool]


class _Change(NamedTuple):
    start: int
    end: int
    lines: list[str]
    is_mine: bool


def merged_text(base: str, mine: str, theirs: str, keeps_mine: KeepsMine) -> str:
    """Line by line. `keeps_mine` is asked about each clash, in the text's order."""
    old = base.split("\n")
    changes = sorted([*_changes(old, mine, is_mine=True), *_changes(old, theirs, is_mine=False)])
    lines: list[str] = []
    done = 0
    for group in _overlapping(changes):
        start, end = group[0].start, max(change.end for change in group)
        lines += old[done:start]
        my, their = (_applied(old, start, end, [c for c in group if c.is_mine is side]) for side in (True, False))
        if old[start:end] in (my, their) or my == their:
            lines += their if my == old[start:end] else my
        else:
            heading = next((f", under {line.strip()}" for line in reversed(lines) if line.startswith("[")), "")
            clash = Clash(f"Line {len(lines) + 1}{heading}", "\n".join(my), "\n".join(their))
            lines += my if keeps_mine(clash) else their
        done = end
    return "\n".join(lines + old[done:])


def merged_tables(base: Tables, mine: Tables, theirs: Tables, keeps_mine: KeepsMine) -> dict[str, bytes]:
    merged = {}
    for path in sorted({*base, *mine, *theirs}):
        old, my, their = base.get(path), mine.get(path), theirs.get(path)
        if old in (my, their) or my == their:
            kept = their if my == old else my
        else:
            sizes = (f"{len(each):,} bytes" if each is not None else "" for each in (my, their))
            kept = my if keeps_mine(Clash(f"The table {path}", *sizes)) else their
        if kept is not None:
            merged[path] = kept
    return merged


def _changes(old: list[str], text: str, *, is_mine: bool) -> Iterator[_Change]:
    new = text.split("\n")
    for tag, start, end, first, last in SequenceMatcher(None, old, new).get_opcodes():
        if tag == "replace" and end - start == last - first:  # so that neighbouring keys are decided one by one
            pairs = zip(range(start, end), new[first:last], strict=True)
            yield from (_Change(at, at + 1, [line], is_mine) for at, line in pairs if line != old[at])
        elif tag != "equal":
            yield _Change(start, end, new[first:last], is_mine)


def _overlapping(changes: list[_Change]) -> Iterator[list[_Change]]:
    """Two insertions at one place overlap too: as load steps, their order matters."""
    group: list[_Change] = []
    for change in changes:
        if group and change.start >= max(each.end for each in group) and change[:2] != group[-1][:2]:
            yield group
            group = []
        group.append(change)
    if group:
        yield group


def _applied(old: list[str], start: int, end: int, changes: list[_Change]) -> list[str]:
    lines: list[str] = []
    for change in changes:
        lines += old[start : change.start] + change.lines
        start = change.end
    return lines + old[start:end]
