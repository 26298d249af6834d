"""TOML text to tables, with the slips of word processors and hand editing named in plain words."""

import re
import tomllib
from typing import Any

from app.errors import InputError

# What the parser says, what the line then looks like, and the mend. The first that fits is given.
_MENDS = (
    ("", r"^[^#]*[=\[{,]\s*[“”„‘’]|^\s*[“”„‘’]|^[^#]*[“”‘’]\s*(#.*)?$", 'It has curly quotes. Type straight ones (").'),
    ("", "[\u00a0\u2007\u202f\u200b\ufeff]", "It has a no-break or invisible space. Type the line's spaces again."),
    ("Cannot overwrite|Duplicate|twice", "", "This key or heading is given twice. Remove or rename one."),
    ("", r'"[^"]*\\', "A backslash in double quotes starts an escape. Use single quotes, or forward slashes."),
    ("", r'"(ns=\d+;|nsu=[^;]+;)?s="', 'A node id with double quotes in it goes in single quotes: \'s="DB1"."Ps"\'.'),
    ("", r"^\s*\w+\+\s*=", 'A key with a plus sign goes in quotes: "C6+" = 0.1.'),
    ("", r"=\s*-?\d+,\d+\s*(#.*)?$", "A bare number takes a decimal point, not a comma."),
    ("", r"=\s*(True|False|TRUE|FALSE|[Yy]es|[Nn]o)\b", "Write true or false, in lower case."),
    ("", r"=\s*-?\.\d", "A bare number needs a digit before its point: 0.5."),
    ("", r"=\s*-?[\d.,]+\s*[A-Za-z%°]", 'A quantity goes in quotes with its unit: "16.25 in".'),
    ("Invalid value", r"=\s*[A-Za-z]", "Text goes in double quotes."),
    ("", r"\{[^}]*$", "A table in braces must close on the same line."),
    ("", "", "Check its quotes, commas and brackets, and those of the line before."),
)
# The parser's time and memory grow with the square of a dotted key's length.
DEEPEST_KEY = 32
_DEEP_KEY = re.compile(
    rf"""(?:^[ \t\[]*+|[{{,] *+)(?:(?:[\w-]++|"[^"\n]{{0,99}}+"|'[^'\n]{{0,99}}+')[ \t]*+\.[ \t]*+){{{DEEPEST_KEY}}}""",
    re.MULTILINE,
)


def parse_toml(text: str) -> dict[str, Any]:
    """Raises `InputError` naming the line and the mend."""
    text = text.removeprefix("\ufeff").rstrip("\x1a")
    if deep := _DEEP_KEY.search(text):
        line = text.count("\n", 0, deep.start()) + 1
        raise InputError(f"Line {line} has a key of more than {DEEPEST_KEY} parts. Check that this is a station file.")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explain(str(error), text.split("\n"))) from None
    except (RecursionError, ValueError):
        raise InputError(
            "A value is too long or too deeply nested to read. Check that this is a station file."
        ) from None


def _explain(complaint: str, lines: list[str]) -> str:
    position = re.search(r"\(at line (\d+), column \d+\)$", complaint)
    number = int(position[1]) if position else len("\n".join(lines).rstrip().split("\n"))
    line = lines[number - 1][:300]
    complaint = re.sub(r" \(at [^()]*\)$", "", complaint)
    mend = next(mend for said, seen, mend in _MENDS if re.search(said, complaint) and re.search(seen, line))
    shown = "".join(each if each.isprintable() else " " for each in line).strip()
    if "password" in line.lower():
        shown = f"{shown.partition('=')[0]}= ..."
    return f"Line {number} is not valid TOML ({complaint}). {mend}\n    {shown}"
