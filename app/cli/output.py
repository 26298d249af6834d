"""Results on standard output: plain aligned text that survives a pipe or a narrow terminal, or JSON."""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence


def print_json(result: Mapping[str, object]) -> None:
    """One object. Named tuples become objects too."""
    print(json.dumps(_plain(result), indent=2, allow_nan=False))


def _plain(value: object) -> object:
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value


def print_table(columns: Sequence[tuple[str, str]], rows: Iterable[Sequence[str]], text: Collection[str] = ()) -> None:
    """`columns` are titles with their units. Cells are numbers, set to the right, unless their title is in `text`."""
    titles, units = zip(*columns, strict=True)
    body = list(rows)
    widths = [max(map(len, column)) for column in zip(titles, units, *body, strict=True)]
    for row in (titles, *([units] if any(units) else []), ["-" * width for width in widths], *body):
        cells = zip(titles, row, widths, strict=True)
        line = "  ".join(cell.ljust(width) if title in text else cell.rjust(width) for title, cell, width in cells)
        print(line.rstrip())


def print_facts(heading: str, facts: Sequence[tuple[str, str]]) -> None:
    """A heading, labelled lines below it, and a blank line."""
    import textwrap

    print(heading)
    width = max((len(label) for label, _ in facts), default=0)
    for label, text in facts:
        first = f"  {label:<{width}}  "
        indent = " " * len(first)
        print(
            textwrap.fill(
                text,
                110,
                initial_indent=first,
                subsequent_indent=indent,
                break_long_words=False,
                break_on_hyphens=False,
            )
        )
    print()
