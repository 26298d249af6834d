"""Add, remove and reorder the entries of a list of steps in a station file. Each keeps its comments."""

import re
from collections.abc import Sequence
from typing import Any

import tomlkit

from app.operations.setup.statements import Statement
from app.operations.setup.station_text import StationText
from app.station.schema.problems import KeyPath
from app.station.text.toml_writing import toml_value

Entry = int | dict[str, Any]
"""The index of a step that the file has, or a new step."""
_BETWEEN = re.compile(r"(?:[\s,]|#[^\n]*)*")


def arrange(file: StationText, path: KeyPath, entries: Sequence[Entry]) -> None:
    """Make the list at `path` hold these entries."""
    old = file.get(path, [])
    wanted = [old[each] if isinstance(each, int) else each for each in entries]
    if file.get(path) is None:
        file.set(path, [])
    statements = file.statements()
    if pair := next((each for each in statements if each.kind == "pair" and each.path == path), None):
        pair.text = _arranged_pair(pair, entries)
    elif any(each.kind == "heading" and each.is_under(path) for each in statements):
        order = []
        for entry in entries:
            order.append(entry if isinstance(entry, int) else len(file.get(path)))
            if not isinstance(entry, int):
                file.append(path, entry)
        statements = _arranged_sections(file.statements(), path, order)
    text = "".join(each.text for each in statements)
    if StationText(text).get(path) == wanted:
        file.text = file.ended_alike(text)
    else:
        file.set(path, wanted)


def _arranged_sections(statements: list[Statement], path: KeyPath, order: Sequence[int]) -> list[Statement]:
    first = next(index for index, each in enumerate(statements) if each.is_under(path))
    moved = [each for index in order for each in statements if each.is_under((*path, index))]
    return [*statements[:first], *moved, *(each for each in statements[first:] if not each.is_under(path))]


def _arranged_pair(pair: Statement, entries: Sequence[Entry]) -> str:
    """One step a line. A step's comments are those above it and the one after it on its line."""
    text, position = pair.text, pair.text.index("[", pair.key_spans[-1][1]) + 1
    head = text[:position]
    items: Any = tomlkit.parse(f"v = {text[position - 1 :]}")["v"]
    values, after, above = [], [], []
    for written in [*(item.as_string() for item in items), ""]:
        between = _BETWEEN.match(text, position)
        assert between
        same_line, *lines = between[0].split("\n")
        after.append(_comment(same_line))
        above.append([f"  {_comment(line).strip()}" for line in lines if _comment(line)])
        values.append(written)
        position = between.end() + len(written)
    lines = [head + after[0]]
    for number, entry in enumerate(entries, 1):
        if isinstance(entry, int):
            # An import starts each comment with its step's number.
            comment = after[entry + 1].replace(f"  # {entry + 1}:", f"  # {number}:", 1)
            lines += [*above[entry], f"  {values[entry]},{comment}"]
        else:
            lines.append(f"  {toml_value(entry)},")
    return "\n".join([*lines, *above[-1], text[position:]])


def _comment(line: str) -> str:
    return f"  {line[line.index('#') :]}" if "#" in line else ""
