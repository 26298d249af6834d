"""Where each key of a TOML text stands. Neither tomllib nor tomlkit tells that."""

import re
import tomllib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from app.station.schema.problems import KeyPath, dotted

_ONE_LINE_STRING = r""" "(?:\\.|[^"\\\n])*+" | '[^'\n]*+' """
_TOKEN = re.compile(
    rf""" "{{3}}(?:\\.|[^\\])*?"{{3,5}} | '{{3}}.*?'{{3,5}} | {_ONE_LINE_STRING} | \#[^\n]*+ | [\[\]{{}},\n] """,
    re.VERBOSE | re.DOTALL,
)
_KEY_PART = re.compile(rf"{_ONE_LINE_STRING} | [\w-]++ | [=\]]", re.VERBOSE)
_DEPTH = {"[": 1, "{": 1, "]": -1, "}": -1}


@dataclass
class Statement:
    """A heading, a key with its value, or a line with at most a comment."""

    kind: Literal["heading", "pair", "comment"]
    text: str
    line: int
    table: KeyPath
    """Of the heading that it stands under. Comments directly above a heading belong to that heading."""
    path: KeyPath
    key_spans: tuple[tuple[int, int], ...] = ()
    """Where each part of its dotted key is in `text`."""

    def is_under(self, path: KeyPath) -> bool:
        return self.path[: len(path)] == path


def statements_of(text: str) -> list[Statement]:
    """Of valid TOML that ends in a line break. Their texts add up to it."""
    found: list[Statement] = []
    entries: dict[KeyPath, int] = {}
    table: KeyPath = ()
    line = 1
    for piece in _pieces(text):
        start = piece.lstrip()[:1]
        if start in ("", "#"):
            found.append(Statement("comment", piece, line, table, table))
        else:
            spans = tuple(_key_spans(piece))
            keys = tuple(_key(piece[begin:end]) for begin, end in spans)
            if start == "[":
                table = _heading_path(keys, entries, is_entry=piece.lstrip().startswith("[["))
                _claim_comments(found, table)
                found.append(Statement("heading", piece, line, table, table, spans))
            else:
                found.append(Statement("pair", piece, line, table, table + keys, spans))
        line += piece.count("\n")
    return found


def lines_of_keys(text: str, keys: Iterable[str]) -> dict[str, int | None]:
    """The line of each dotted key, or for a missing one that of its table. None where the text has neither."""
    lines: dict[str, int] = {}
    for each in statements_of(text + "\n"):
        if each.kind == "comment":
            continue
        lines[dotted(each.path)] = each.line
        for length in range(1, len(each.path)):
            lines.setdefault(dotted(each.path[:length]), each.line)
        if each.kind == "pair" and each.text.count("\n") > 1:
            lines |= {dotted((*each.path, index)): line for index, line in enumerate(_entry_lines(each))}

    def line_of(key: str) -> int | None:
        ends = [len(key), *reversed([match.start() for match in re.finditer(r"[.\[]", key)])]
        return next((lines[key[:end]] for end in ends if key[:end] in lines), None)

    return {key: line_of(key) for key in keys}


def _pieces(text: str) -> Iterator[str]:
    start = depth = 0
    for token in _TOKEN.finditer(text):
        depth += _DEPTH.get(token[0], 0)
        if token[0] == "\n" and depth == 0:
            yield text[start : token.end()]
            start = token.end()


def _key_spans(piece: str) -> Iterator[tuple[int, int]]:
    for part in _KEY_PART.finditer(piece):
        if part[0] in ("=", "]"):
            return
        yield part.span()


@lru_cache(maxsize=4096)
def _key(written: str) -> str:
    return next(iter(tomllib.loads(f"{written} = 0"))) if written[0] in "\"'" else written


def _heading_path(keys: tuple[str, ...], entries: dict[KeyPath, int], *, is_entry: bool) -> KeyPath:
    """A heading within an array of tables means that array's latest entry."""
    path: KeyPath = ()
    for position, key in enumerate(keys, 1):
        path = (*path, key)
        if is_entry and position == len(keys):
            entries[path] = entries.get(path, -1) + 1
        if path in entries:
            path = (*path, entries[path])
    return path


def _claim_comments(found: list[Statement], table: KeyPath) -> None:
    """Those at the very top describe the file, and stay its own."""
    start = len(found)
    while start and found[start - 1].kind == "comment" and found[start - 1].text.strip():
        start -= 1
    for comment in found[start:] if start else ():
        comment.table = comment.path = table


def _entry_lines(pair: Statement) -> Iterator[int]:
    """The line on which each entry of a list begins."""
    depth, line, position, awaited = 0, pair.line, 0, False
    for token in _TOKEN.finditer(pair.text):
        is_value = token[0] not in (",", "\n", "]") and token[0][0] != "#"
        if awaited and (is_value or pair.text[position : token.start()].strip()):
            awaited = False
            yield line
        depth += _DEPTH.get(token[0], 0)
        awaited = awaited or (depth == 1 and token[0] in ("[", ","))
        line, position = line + token[0].count("\n"), token.end()
