"""A gas analysis as it is copied from a spreadsheet or a laboratory's report: down a column, or along a row."""

import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import zip_longest

from app.errors import InputError
from app.station.composition import amount_of, component_named
from app.station.tables.delimited import split_text

MOST_CHARACTERS = 20_000
_TOO_LITTLE = re.compile(r"(?i)<.*|n\.?d\.?|nil|trace|[-–]+")
_BY_MOLES = re.compile(r"(?i)\bmol(e|ar)?\b(?!\.? *(mass|w))")
_OTHER_BASIS = re.compile(r"(?i)\b(wt|weight|mass|liq(uid)?|lv|gpm)\b")


@dataclass(frozen=True)
class PastedAnalysis:
    amounts: dict[str, float]
    """By the key for the station file."""
    left_out: list[str]
    """The names of the lines that have a number but are no component."""


def read_analysis(text: str) -> PastedAnalysis:
    """Of several columns of numbers, the one headed "mol" is taken, or else the first."""
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"That is over {MOST_CHARACTERS:,} characters. Copy only the components and their amounts.")
    rows = _rows(text)
    if any(len({_key(cell) for cell in row} - {None}) > 1 for row in rows):
        rows = [list(column) for column in zip_longest(*rows, fillvalue="")]
    first = next((index for index, row in enumerate(rows) if any(map(_key, row))), len(rows))
    amounts: dict[str, float] = {}
    left_out = []
    column = _column(rows[first - 1] if first else [], rows[first:])
    for row in rows[first:]:
        cell = row[column] if column < len(row) else ""
        key, amount = next(filter(None, map(_key, row)), None), _amount(cell)
        if key is None:
            if amount is not None and not re.match(r"(?i)total|sum", name := next(filter(None, row))):
                left_out.append(name[:40])
        elif key in amounts:
            raise InputError(f"The analysis has {key} twice. Paste one analysis at a time.")
        elif amount is None and cell:
            raise InputError(f'"{cell[:40]}" is no amount of {key}. Give it in mole percent, such as 1.5.')
        elif amount:
            amounts[key] = amount
    if not amounts:
        raise InputError('No component with an amount was found. Paste names and numbers, such as "Methane 92.5".')
    return PastedAnalysis(amounts, left_out[:20])


def _rows(text: str) -> list[list[str]]:
    lines = [line for line in text.replace("\x00", "").lstrip("\ufeff").splitlines() if line.strip()]
    # A comma between two digits may be a decimal comma.
    with_commas = sum(bool(re.search(r"[^\d\s],|,[^\d]", line)) for line in lines)
    if re.search(r"[\t;|]", text) or 2 * with_commas >= len(lines):
        return [list(map(str, cells)) for _, cells in split_text("\n".join(lines), "The analysis")[0]]
    return [_by_spaces(line.strip()) for line in lines]


def _by_spaces(line: str) -> list[str]:
    """A report has spaces within its names too, so only a number or a column's title starts a cell."""
    line = " ".join(re.sub("[=:]", " ", line).split())
    if len({_key(word) for word in line.split()} - {None}) > 2:
        return line.split()
    if re.search(r"(?:^| )[<\d.]", line):
        return re.split(r"(?<!<) (?=[<\d.]|(?i:n\.?d\.?|nil|trace)(?: |$))", line)
    return re.split(r"(?i)(?<!liquid)(?<!liq) (?=(?:mol|wt|weight|mass|liq|lv|gpm))", line)


def _key(cell: str) -> str | None:
    """Also for "Methane (C1)" and "C1 - Methane". Of "Hexanes (C6+)", the lump counts."""
    words = re.split(r"[(),/]| - ", cell[:80])
    for names in ([cell], words, cell[:80].split(" ", 1)):
        found = [(named, name) for name in names if (named := component_named(name.strip()))]
        if found and (names is words or len(found) == len(names)):
            (component, is_lumped), name = max(found, key=lambda each: each[0][1])
            return name.strip() if is_lumped else component
    return None


def _amount(cell: str) -> float | None:
    if _TOO_LITTLE.fullmatch(cell):
        return 0.0
    number, is_ppm = re.subn(r"(?i) *ppmv?$", "", cell)
    with suppress(InputError):
        # No amount is in the thousands, but for ppm.
        return amount_of(number) / 1e4 if is_ppm else amount_of(number.replace(",", "."))
    return None


def _column(titles: list[str], rows: list[list[str]]) -> int:
    components = [row for row in rows if any(map(_key, row))]
    after_name = min((index + 1 for row in components for index, cell in enumerate(row) if _key(cell)), default=1)
    numbers = sorted(
        {index for row in components for index, cell in enumerate(row) if _amount(cell) is not None},
        key=lambda index: (index < after_name, index),
    )
    titled = dict(enumerate(titles))
    if by_moles := [index for index in numbers if _BY_MOLES.search(titled.get(index, ""))]:
        return by_moles[0]
    if numbers and _OTHER_BASIS.search(title := titled.get(numbers[0], "")):
        raise InputError(f'The amounts are headed "{title[:40]}". Paste the column in mole percent.')
    return numbers[0] if numbers else after_name
