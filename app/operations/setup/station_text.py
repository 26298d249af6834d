"""A station file that is changed key by key, while its comments, its order and all other keys stay as written.

tomlkit changes one statement at a time. Given the whole file, it would take the comments above a heading for part of
the table before, and drop them with it. Each change is read back with the station reader's own parser.
"""

import copy
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from app.errors import InputError
from app.operations.setup.statements import Statement, statements_of
from app.station.schema.problems import KeyPath, dotted
from app.station.schema.syntax import parse_toml
from app.station.text.toml_writing import toml_key, toml_value


class StationText:
    """While the text is not valid TOML it reads as empty, and a change by key raises `InputError`."""

    def __init__(self, text: str) -> None:
        self.text = text

    @property
    def text(self) -> str:
        return self._text

    @text.setter
    def text(self, text: str) -> None:
        self._text, self.syntax_error = text, ""
        self.data: dict[str, Any] = {}
        try:
            self.data = parse_toml(text)
        except InputError as error:
            self.syntax_error = str(error)

    def get(self, path: KeyPath, default: Any = None) -> Any:
        found = value_at(self.data, path)
        return default if found is None else found

    def set(self, path: KeyPath, value: Any) -> None:
        """None removes the key. Of a table or a list, only what differs is written."""
        old, value = self.get(path), _plain(value)
        if value is None:
            self.remove(path)
        elif isinstance(old, dict) and isinstance(value, dict):
            for key in [*value, *(key for key in old if key not in value)]:
                self.set((*path, key), value.get(key))
        elif _is_tables(old) and _is_tables(value):
            for index in [*range(len(value)), *reversed(range(len(value), len(old)))]:
                self.set((*path, index), value[index] if index < len(value) else None)
        elif isinstance(old, list) and isinstance(value, list) and len(old) == len(value) and self._pair_holding(path):
            for index, entry in enumerate(value):  # each may have a comment of its own
                self.set((*path, index), entry)
        elif old is not None and not self._pair_holding(path):
            self.remove(path)
            self.set(path, value)
        elif repr(old) != repr(value):  # 1, 1.0 and true are equal in Python
            self._put(path, value)

    def append(self, path: KeyPath, value: Any) -> None:
        self.set((*path, len(self.get(path, []))), value)

    def remove(self, path: KeyPath) -> None:
        """A table takes its own comments with it. Those above a single key stay."""
        statements = self.statements()
        if self.get(path) is None:
            return
        expected = copy.deepcopy(self.data)
        del value_at(expected, path[:-1])[path[-1]]
        pair = self._pair_holding(path, statements)
        if pair and pair.path != path:
            self._change_within(statements, pair, path, None, expected)
        else:
            self._take("".join(each.text for each in statements if not each.is_under(path)), expected, path)

    def rename(self, path: KeyPath, key: str) -> None:
        statements = self.statements()
        if self.get(path) is None or key == path[-1]:
            return None
        if self.get((*path[:-1], key)) is not None:
            raise InputError(f"There is a {dotted((*path[:-1], key))} already. Choose another name.")
        expected = copy.deepcopy(self.data)
        parent = value_at(expected, path[:-1])
        for old in list(parent):
            parent[key if old == path[-1] else old] = parent.pop(old)
        if pair := self._pair_holding(path[:-1], statements):
            return self._change_within(statements, pair, path[:-1], parent, expected)
        for each in statements:
            below = sum(isinstance(part, str) for part in each.path[len(path) :])
            if each.is_under(path) and below < len(each.key_spans):
                start, end = each.key_spans[-1 - below]
                each.text = each.text[:start] + toml_key(key) + each.text[end:]
        return self._take(_joined(statements), expected, path)

    def graft(self, path: KeyPath, other_text: str) -> None:
        """Take this table from another file, with its comments, in place of this file's own."""
        other = StationText(other_text)
        taken = [each for each in other.statements() if each.is_under(path)]
        self.remove(path)
        statements = self.statements()
        if taken and all(each.table[: len(path)] == path for each in taken) and not self._pair_holding(path):
            expected = _with(self.data, path, other.get(path))
            at = _end_of_sections(statements, self._existing(path))
            self._take(_with_section(statements, at, _joined(taken)), expected, path)
        else:
            self.set(path, other.get(path))

    def _put(self, path: KeyPath, value: Any) -> None:
        statements, expected = self.statements(), _with(self.data, path, value)
        parent = self._existing(path)
        if self.get(path) is None:
            path = path[: len(parent) + 1]
        value = value_at(expected, path)
        if pair := self._pair_holding(path, statements):
            self._change_within(statements, pair, path, value, expected)
        elif _gets_heading(path, value):
            section = "".join(_sections(path, value))
            self._take(_with_section(statements, _end_of_sections(statements, parent), section), expected, path)
        else:
            self._take(_with_pair(statements, path, value), expected, path)

    def _change_within(
        self, statements: list[Statement], pair: Statement, path: KeyPath, value: Any, expected: dict[str, Any]
    ) -> None:
        """Where tomlkit cannot change a part of the value, as with dotted keys in braces, all of it is spelt anew."""
        equals = pair.text.index("=", pair.key_spans[-1][1])
        key, written = pair.text[:equals], pair.text[equals:]

        def change(inner: KeyPath, new: Any) -> None:
            document = holder = tomlkit.parse(f"v{written}")
            *way, last = ("v", *inner)
            for part in way:
                holder = holder[part]
            _assign(holder, last, None if new is None else tomlkit.value(toml_value(new)))
            pair.text = key + document.as_string().removeprefix("v").lstrip(" ")
            self._take(_joined(statements), expected, path)

        with suppress(TOMLKitError, InputError, LookupError, TypeError, ValueError):
            return change(path[len(pair.path) :], value)
        return change((), value_at(expected, pair.path))

    def ended_alike(self, text: str) -> str:
        """A text made of `statements`, with this one's line ends."""
        unended = self._text.rpartition("\n")[2]
        if unended and text.endswith(f"\n{unended}\n"):  # a last line without a line break stays so
            text = text.removesuffix("\n")
        return text.replace("\n", "\r\n") if "\r\n" in self._text else text

    def _take(self, text: str, expected: dict[str, Any], path: KeyPath) -> None:
        changed = StationText(self.ended_alike(text))
        if changed.syntax_error or _comparable(changed.data) != _comparable(expected):
            raise _not_by_form(path)
        self._text, self.data = changed.text, changed.data

    def statements(self) -> list[Statement]:
        if self.syntax_error:
            raise InputError(f"Correct the text first. {self.syntax_error}")
        text = self._text.removeprefix("\ufeff").rstrip("\x1a").replace("\r\n", "\n")
        return statements_of(text if text.endswith("\n") or not text else f"{text}\n")

    def _pair_holding(self, path: KeyPath, statements: list[Statement] | None = None) -> Statement | None:
        pairs = (each for each in statements or self.statements() if each.kind == "pair")
        return next((each for each in pairs if path[: len(each.path)] == each.path), None)

    def _existing(self, path: KeyPath) -> KeyPath:
        """The innermost table or list on the way to this key that the file has."""
        return next(path[:length] for length in reversed(range(len(path))) if self.get(path[:length]) is not None)


def value_at(data: Any, path: KeyPath) -> Any:
    """None if there is none."""
    for part in path:
        if isinstance(data, dict):
            data = data.get(part)
        elif isinstance(data, list) and isinstance(part, int) and 0 <= part < len(data):
            data = data[part]
        else:
            return None
    return data


def _not_by_form(path: KeyPath) -> InputError:
    return InputError(f"{dotted(path)} does not fit the file as it is written. Change it under Text and tables.")


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(inner) for key, inner in value.items() if inner is not None}
    return [_plain(inner) for inner in value] if isinstance(value, list | tuple) else value


def _comparable(value: Any) -> Any:
    """Without empty tables, since one that has no heading of its own goes with its last key."""
    if isinstance(value, dict):
        return {key: found for key, inner in value.items() if (found := _comparable(inner)) not in ({}, [])}
    return [_comparable(inner) for inner in value] if isinstance(value, list) else repr(value)


def _assign(holder: Any, part: str | int, value: Any) -> None:
    if value is None:
        del holder[part]
    elif isinstance(holder, list) and part == len(holder):
        holder.append(value)
    else:
        holder[part] = value


def _with(data: dict[str, Any], path: KeyPath, value: Any) -> dict[str, Any]:
    changed = holder = copy.deepcopy(data)
    for position, part in enumerate(path, 1):
        fits = isinstance(holder, list) and 0 <= part <= len(holder) if isinstance(part, int) else type(holder) is dict
        if not fits:
            raise _not_by_form(path)
        if position == len(path):
            _assign(holder, part, value)
        elif value_at(holder, (part,)) is None:
            _assign(holder, part, [] if isinstance(path[position], int) else {})
        holder = value_at(holder, (part,))
    return changed


def _is_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(each, dict) for each in value)


def _gets_heading(path: KeyPath, value: Any) -> bool:
    """As in the manual: [gas], [links.plc], [units.U1.tags] and [[units.U1.steps]], with braces further in."""
    if isinstance(path[-1], int):
        return True
    return (isinstance(value, dict) or _is_tables(value)) and len(path) <= (3 if path[0] == "units" else 2)


def _heading(path: KeyPath) -> str:
    name = ".".join(toml_key(part) for part in path if isinstance(part, str))
    return f"[[{name}]]\n" if isinstance(path[-1], int) else f"[{name}]\n"


def _sections(path: KeyPath, value: Any) -> Iterator[str]:
    if isinstance(value, list):
        inner: dict[Any, Any] = dict(enumerate(value))
    elif isinstance(value, dict):
        inner = {key: each for key, each in value.items() if _gets_heading((*path, key), each)}
        pairs = [f"{toml_key(key)} = {toml_value(each)}\n" for key, each in value.items() if key not in inner]
        if pairs or not inner:
            yield "\n" + _heading(path) + "".join(pairs)
    else:
        raise _not_by_form(path)
    for key, each in inner.items():
        yield from _sections((*path, key), each)


def _joined(statements: list[Statement]) -> str:
    return "".join(each.text for each in statements)


def _last(statements: list[Statement], wanted: Callable[[Statement], bool]) -> int | None:
    return next((index for index in reversed(range(len(statements))) if wanted(statements[index])), None)


def _end_of_sections(statements: list[Statement], path: KeyPath) -> int:
    """After the last section that holds a part of this table."""
    last = _last(statements, lambda each: each.is_under(path))
    if last is None:
        return len(statements)
    others = (index for index in range(last, len(statements)) if statements[index].table != statements[last].table)
    return next(others, len(statements))


def _with_section(statements: list[Statement], at: int, section: str) -> str:
    parts = (_joined(statements[:at]), section, _joined(statements[at:]))
    return "\n".join(part.strip("\n") + "\n" for part in parts if part.strip())


def _with_pair(statements: list[Statement], path: KeyPath, value: Any) -> str:
    """After its table's last key, in that key's style."""
    parent = path[:-1]
    last = _last(
        statements, lambda each: each.kind != "comment" and each.is_under(parent) and len(each.table) <= len(parent)
    )
    table = parent if last is None else statements[last].table
    line = f"{'.'.join(toml_key(str(part)) for part in path[len(table) :])} = {toml_value(value)}\n"
    if last is None:
        first = (index for index, each in enumerate(statements) if each.table and each.is_under(parent))
        return _with_section(statements, next(first, len(statements)), _heading(parent) + line if parent else line)
    before = statements[last].text
    indent = before[: len(before) - len(before.lstrip(" \t"))]
    return _joined(statements[: last + 1]) + indent + line + _joined(statements[last + 1 :])
