"""Delimited text: splitting it into cells, and writing it so that a spreadsheet runs none of it."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import islice

from app.station.tables.limits import MAX_CELLS, MAX_ROWS, TableError, too_large
from app.station.tables.values import Cell

BYTE_ORDER_MARK = "\ufeff"  # without it Excel does not read UTF-8

_DELIMITERS = "\t;,|"  # in order of preference
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_UNSPLIT = re.compile(r"\d *[;\t|] *[-+]?\d")
# A spreadsheet that splits on another delimiter starts a new cell after it, or after a line break, even in quotes.
_FORMULA_START = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=[ \"]*[=+\-@＝＋－＠])|^(?=\s+[=+\-@])|^(?=[\t\r])")


def split_text(text: str, name: str) -> tuple[list[tuple[int, tuple[Cell, ...]]], str]:
    """The rows, each with the line that it starts on, and the delimiter."""
    if declared := _DECLARED.match(text):
        delimiter, text = declared[1], "\n" + text[declared.end() :]
        if delimiter == '"':
            raise TableError(f"{name}, line 1: a quotation mark cannot separate columns.")
    else:
        delimiter = max(_DELIMITERS, key=lambda candidate: _fit(text[:200_000], candidate))
    if text.count("\n") > 2 * MAX_ROWS or text.count(delimiter) > 2 * MAX_CELLS:
        raise too_large(name, f"{MAX_ROWS:,} rows and {MAX_CELLS:,} cells")
    # Strict, because a quotation mark left open would swallow the rows below it without a word. Spaces after a
    # closing mark are harmless, though, and typed files have them.
    text = re.sub(rf'(?<=[^"{re.escape(delimiter)}\s]") +(?={re.escape(delimiter)}|\n|$)', "", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != " ", strict=True)
    rows: list[tuple[int, tuple[Cell, ...]]] = []
    line, cells = 1, 0
    try:
        for row in reader:
            if row:
                rows.append((line, tuple(map(str.strip, row))))
            line, cells = reader.line_num + 1, cells + len(row)
            if cells > MAX_CELLS or len(rows) > MAX_ROWS:
                raise too_large(name, f"{MAX_ROWS:,} rows and {MAX_CELLS:,} cells")
    except csv.Error as error:
        raise TableError(f"{name}, line {line}: {error}. Look for a quotation mark without its partner.") from None
    return rows, delimiter


def _fit(sample: str, delimiter: str) -> float:
    """How many rows the delimiter cuts to one width, less those where it leaves numbers joined by another."""
    try:
        rows = list(islice(csv.reader(io.StringIO(sample), delimiter=delimiter, skipinitialspace=True), 200))
    except csv.Error:
        return -math.inf
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return -MAX_ROWS
    return max(widths.values()) - sum(any(_UNSPLIT.search(cell) for cell in row) for row in rows)


def write_csv(header: Iterable[str], rows: Iterable[Iterable[object]]) -> Iterator[bytes]:
    """A CSV file, a line at a time, in UTF-8 with the mark that Excel needs."""
    yield (BYTE_ORDER_MARK + csv_text([header])).encode(errors="replace")
    for row in rows:
        yield csv_text([row]).encode(errors="replace")


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front, so pass numbers as numbers.

    None and numbers that are not finite are empty cells; times are ISO 8601.
    """
    text = io.StringIO()
    csv.writer(text).writerows(map(_harmless, row) for row in rows)
    return text.getvalue()


def _harmless(value: object) -> str:
    if isinstance(value, float):
        return repr(float(value)) if math.isfinite(value) else ""
    if isinstance(value, int):
        return str(value)
    if isinstance(value, datetime):
        return value.isoformat()
    return "" if value is None else _FORMULA_START.sub("'", str(value))
