"""One quantity's curves from a map's file, whichever way the file is laid out."""

from collections.abc import Sequence
from contextlib import suppress

from app.station.centrifugal.maps.blocks import opens_block, read_blocks
from app.station.centrifugal.maps.curves import Curves, Layout, MapFile
from app.station.centrifugal.maps.headers import expected_names, mentions_isentropic
from app.station.centrifugal.maps.plain_table import read_plain_table
from app.station.tables.header import footer_start
from app.station.tables.reading import TableError, TableOptions, read_rows, read_table
from app.station.tables.values import number_readings
from app.station.tables.xlsx import visible_sheets

MOST_LINES = 100
MOST_POINTS = 20_000
MOST_COLUMNS = 200
_MOST_SHEETS = 20


def read_curves(
    sheet: MapFile, quantities: Sequence[str], layout: Layout, *, named_only: bool = False, is_surge_line: bool = False
) -> Curves:
    """The first of `quantities` that the file has a column for. Blocks name none, so they are taken as the first.

    `named_only` refuses blocks, for a file that was given as something else.
    """

    def read(title: str | None) -> Curves:
        return _read(MapFile(sheet.file, title), quantities, layout, named_only, is_surge_line)

    curves = read(sheet.name)
    alike = {}
    for title in _sheet_titles(sheet):
        with suppress(TableError):
            if (other := read(title)).quantity == curves.quantity:
                alike[title] = other
    if any(other.points != curves.points for other in alike.values()) and len(alike) > 1:
        raise TableError(
            f"{curves.file} has curves that could be the {curves.words} on several sheets: {', '.join(alike)}. "
            f'Say which, as in sheet = "{next(iter(alike))}".'
        )
    curves.mentions_isentropic |= any(map(mentions_isentropic, alike))
    return curves


def _sheet_titles(sheet: MapFile) -> list[str]:
    """Of a workbook that has been read once. None if its sheet is named."""
    data = sheet.file.data if sheet.name is None else b""
    return visible_sheets(data)[:_MOST_SHEETS] if data.startswith(b"PK\x03\x04") else []


def _read(sheet: MapFile, quantities: Sequence[str], layout: Layout, named_only: bool, is_surge_line: bool) -> Curves:
    name, options = sheet.file.name, TableOptions(sheet=sheet.name)
    rows = read_rows(sheet.file.data, name, options=options)
    if len(rows) > MOST_POINTS or max(map(len, rows)) > MOST_COLUMNS:
        raise TableError(
            f"{name} has more than {MOST_POINTS:,} rows or {MOST_COLUMNS} columns, which is too many for a map. "
            "Thin it out."
        )
    rows, notes = rows[: footer_start(rows)], rows[footer_start(rows) :]
    start = next((index for index, row in enumerate(rows[:100]) if opens_block(row)), None)
    if start is None:
        # Expecting only these quantities also picks their sheet, where a workbook has one for each.
        expect = (*expected_names(tuple(quantities)), *layout.columns.values())
        table = read_table(sheet.file.data, name, expect=expect, options=options)
        curves = read_plain_table(table, quantities, layout, is_surge_line=is_surge_line)
        first = table.rows[0].line if table.rows else 0
        headers = {column.header for column in table.columns if column.header}
        notes += [row for row in rows if row.line < first and headers.isdisjoint(row.texts)]
    elif named_only:
        raise TableError(f"{name} holds one quantity only. Add efficiency or power, naming the file with those curves.")
    else:
        for row in rows[:start]:
            if len(row) == 2 and all(map(number_readings, row.texts)):
                raise row.error(0, "is a point of no curve. Put a heading such as x,9000 above it")
        curves = read_blocks(Curves(name, quantities[0]), rows[start:])
        notes += rows[: start + 1]
    words = [name, sheet.name or "", *(text for row in notes for text in row.texts), *_comments(sheet)]
    curves.mentions_isentropic |= any(map(mentions_isentropic, words))
    if is_surge_line and curves.surge and not curves.points:
        return curves.surge
    if not curves.points:
        raise TableError(f"{name} has no points below its header.")
    if len(curves.points) > MOST_LINES:
        raise TableError(f"{name} has more than {MOST_LINES} speeds. The points of one line must share one speed.")
    return curves


def _comments(sheet: MapFile) -> list[str]:
    """The `#` lines at the top of a text file, which the table reader may leave out."""
    lines = sheet.file.data[:4000].decode("utf-8-sig", "ignore").replace("\0", "").splitlines()
    return [line for line in lines if line.startswith("# ")]
