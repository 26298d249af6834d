"""The files of a centrifugal map in a draft: which holds which curves."""

import itertools
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from app.errors import InputError
from app.operations.machine_setup.machine_edits import drop_unnamed, tables_named
from app.operations.setup.drafts import Edit
from app.operations.setup.station_text import StationText
from app.station.centrifugal.maps.blocks import opens_block
from app.station.centrifugal.maps.headers import NAMES, expected_names
from app.station.centrifugal.maps.reading import MOST_COLUMNS, MOST_POINTS
from app.station.schema.problems import KeyPath
from app.station.tables.named import table_key
from app.station.tables.reading import TableOptions, read_rows, read_table
from app.station.tables.xlsx import visible_sheets

_MOST_CHOICES = 50


class Role(NamedTuple):
    name: str
    label: str
    holds: tuple[tuple[str, str], ...]  # the keys that it may stand under, with their labels


RISE = Role(
    "rise",
    "Head curves, or the whole map",
    (("head", "Head"), ("pressure_ratio", "Pressure ratio"), ("discharge_pressure", "Discharge pressure")),
)
WORK = Role(
    "work",
    "Efficiency or power curves",
    (("efficiency", "Efficiency"), ("gas_power", "Gas power"), ("shaft_power", "Shaft power"), ("power", "Power")),
)
ROLES = (RISE, WORK, Role("surge", "Surge line", (("surge_line", "Surge line"),)))


@dataclass(frozen=True)
class MapSource:
    role: Role
    key: str
    table: str = ""  # empty where the map has none in this role
    sheet: str = ""


def sources_of(file: StationText, path: KeyPath) -> list[MapSource]:
    """One for each role. `path` is the map's."""
    found = []
    for role in ROLES:
        keys = [key for key, _ in role.holds] + (["file"] if role is RISE else [])
        key = next((key for key in keys if file.get((*path, key)) is not None), keys[0])
        written = file.get((*path, key), "")
        parts = written if isinstance(written, dict) else {"file": written}
        found.append(MapSource(role, key, str(parts.get("file", "")), str(parts.get("sheet", ""))))
    return found


def set_source(edit: Edit, path: KeyPath, old: MapSource, new: MapSource) -> None:
    if new.key != old.key:
        if new.key not in dict(new.role.holds):
            raise InputError(f"Choose what the file of “{new.role.label}” holds from the list.")
        edit.file.rename((*path, old.key), new.key)
    if (new.table, new.sheet) != (old.table, old.sheet):
        written = {"file": new.table, "sheet": new.sheet} if new.sheet else new.table
        edit.file.set((*path, new.key), written if new.table else None)


def change_sources(
    edit: Edit, path: KeyPath, chosen: Mapping[str, MapSource], uploads: Mapping[str, tuple[str, bytes]]
) -> None:
    """Both are by the name of the role. An upload has a file's name and content, and goes before what is chosen."""
    named = tables_named(edit.file.data, edit)
    for old in sources_of(edit.file, path):
        new = chosen.get(old.role.name, old)
        if upload := uploads.get(old.role.name):
            new = MapSource(old.role, new.key, _store(edit, str(path[1]), *upload, replaces=old.table))
        set_source(edit, path, old, new)
    drop_unnamed(edit, named)


def _store(edit: Edit, machine: str, name: str, content: bytes, replaces: str) -> str:
    """Never over a table that something else reads, such as the machine that this one is a copy of."""
    name = re.sub(r"[^\w.()+ -]+", "_", re.split(r"[/\\]", name)[-1])[-80:].strip(". ") or "map.csv"
    folders = (f"maps/{machine}" + (f"-{number}" if number > 1 else "") for number in itertools.count(1))
    return edit.put_table(
        next(
            path
            for path in (f"{folder}/{name}" for folder in folders)
            if edit.tables.get(path, content) == content or (path == replaces and edit.file.text.count(path) == 1)
        ),
        content,
    )


def sheets_of(source: MapSource, tables: Mapping[str, bytes]) -> list[str]:
    """Blocks."""
    if (content := tables.get(table_key(source.table), b"")).startswith(b"PK\x03\x04"):
        with suppress(InputError):
            read_rows(content)  # which refuses a workbook that is damaged or unpacks too large
            return visible_sheets(content)[:_MOST_CHOICES]
    return []


def columns_of(file: StationText, path: KeyPath, tables: Mapping[str, bytes]) -> dict[str, list[str]]:
    """By header, the first different cells of each column of the map's plain tables. Blocks."""
    found: dict[str, list[str]] = {}
    for source in sources_of(file, path):
        if content := tables.get(table_key(source.table)):
            options = TableOptions(sheet=source.sheet or str(file.get((*path, "sheet"), "")) or None)
            with suppress(InputError):  # the map's own reader says what is wrong
                rows = read_rows(content, options=options)
                if len(rows) > MOST_POINTS or any(map(opens_block, rows[:100])):
                    continue
                table = read_table(content, expect=expected_names(tuple(NAMES)), options=options)
                for column in table.columns[:MOST_COLUMNS]:
                    cells = dict.fromkeys(filter(None, (row.text(column) for row in table.rows)))
                    found.setdefault(column.header or f"column {column.index + 1}", list(cells)[:_MOST_CHOICES])
    return found
