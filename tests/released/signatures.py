"""The public Python names, described without a word of the modules that define them."""

import dataclasses
import dis
import enum
import functools
import importlib
import inspect
import re
import typing

from tests.support.paths import ROOT

_ERRORS = ("CrossheadError", "InputError", "NoSolutionError")
_PROTOCOLS = ("__call__", "__contains__", "__getitem__", "__iter__", "__len__")
_BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@functools.cache
def public_names():
    """What docs/compatibility.md lists, by dotted name."""
    page = (ROOT / "docs" / "compatibility.md").read_text(encoding="utf-8")
    rows = [
        (row[0], re.findall(r"`(\w+)`", row[1])) for row in re.findall(r"^\| `(app\.[\w.]+)` \|(.*)\|$", page, re.M)
    ]
    return {
        f"{package}.{name}": getattr(importlib.import_module(package), name)
        for package, names in [*rows, ("app.errors", _ERRORS)]
        for name in names
    }


def signatures(stations):
    """Each public name and member, and the three methods that are reached through these loaded stations."""
    described = {}
    for name, thing in public_names().items():
        described |= describe(name, thing)
    for station in stations:
        for unit in station.units.values():
            for method in ("load_table", "operating_point"):
                if hasattr(unit, method):
                    described |= describe(f"{unit.type} unit.{method}", getattr(unit, method))
        if station.network:
            described |= describe("station.network.solve", station.network.solve)
    return described


def describe(name, thing):
    if origin := typing.get_origin(thing):
        return {name: {"kind": f"alias of {origin.__name__}"}}
    if inspect.isclass(thing):
        return {name: _class(thing)} | {f"{name}.{key}": each for key, each in sorted(_members(thing).items())}
    if callable(thing):
        return {name: {"kind": "function", "parameters": _parameters(thing)}}
    items = sorted(map(_plain, thing)) if isinstance(thing, set | frozenset) else list(map(_plain, thing))
    return {name: {"kind": "constant", "items": items}}


def _class(cls):
    public = {thing: name for name, thing in public_names().items() if inspect.isclass(thing)}
    bases = [base for base in cls.__mro__[1:-1] if base in public or base.__module__ == "builtins"]
    described = {"kind": "class", "bases": [public.get(base, base.__name__) for base in bases]}
    if issubclass(cls, enum.Enum):
        return described | {"items": [[key, _plain(member.value)] for key, member in cls.__members__.items()]}
    if hasattr(cls, "_fields"):
        described["tuple"] = list(cls._fields)
    if dataclasses.is_dataclass(cls):
        described["items"] = [field.name for field in dataclasses.fields(cls) if field.name[0] != "_"]
    if not issubclass(cls, BaseException) or inspect.isfunction(cls.__init__):
        described["parameters"] = _parameters(cls)
    return described


def _members(cls):
    """Fields, properties and what `__init__` sets are all attributes: one may become another."""
    members = {}
    for base in reversed(cls.__mro__):
        if base.__module__.partition(".")[0] not in ("app", "tests"):
            continue
        steps = dis.get_instructions(base.__init__) if inspect.isfunction(vars(base).get("__init__")) else ()
        stored = [step.argval for step in steps if step.opname == "STORE_ATTR"]
        for key in (*inspect.get_annotations(base), *stored):
            members[key] = {"kind": "attribute"}
        for key, member in vars(base).items():
            if key not in inspect.get_annotations(base):
                members[key] = _member(cls, key, member)
    return {key: member for key, member in members.items() if key[0] != "_" or key in _PROTOCOLS}


def _member(cls, key, member):
    if key[0] == "_" and key not in _PROTOCOLS:
        return None
    if isinstance(member, classmethod | staticmethod):
        return {"kind": "function", "parameters": _parameters(getattr(cls, key))}
    if inspect.isroutine(member) and callable(member):
        return {"kind": "method", "parameters": _parameters(member)[1:]}
    return {"kind": "attribute"}


def _parameters(function):
    """Each is its name, its kind and, if it has one, its default."""
    return [
        [each.name, each.kind.name, *([] if each.default is each.empty else [_plain(each.default)])]
        for each in inspect.signature(function).parameters.values()
    ]


def _plain(value):
    if isinstance(value, enum.Enum):
        return _plain(value.value)
    if isinstance(value, tuple | list):
        return list(map(_plain, value))
    if dataclasses.is_dataclass(value) and not inspect.isclass(value):
        return "<factory>"  # as a default that is made for each instance shows; its class has its own entry
    if isinstance(value, float) and abs(value) == float("inf"):
        return repr(value)
    if value is None or isinstance(value, str | int | float):
        return value
    return getattr(value, "__name__", None) or repr(value)


def signature_breaks(old, new):
    for name, before in old.items():
        after = new.get(name)
        if after is None:
            yield f"{name} is gone"
        elif before["kind"] != after["kind"]:
            yield f"{name} has changed from {before['kind']} to {after['kind']}"
        else:
            yield from (f"{name} {change}" for change in _changes(before, after))


def _changes(old, new):
    for base in old.get("bases", ()):
        if base not in new["bases"]:
            yield f"is no longer a {base}"
    if "tuple" in old and old["tuple"] != new.get("tuple"):  # even one more field stops `a, b = result`
        yield f"no longer unpacks as {old['tuple']}"
    later = iter(new.get("items", ()))
    if lost := next((item for item in old.get("items", ()) if item not in later), None):
        yield f"has lost or moved {lost}"
    if "parameters" in old:
        yield from _parameter_changes(old["parameters"], new.get("parameters", []))


def _parameter_changes(old, new):
    by_name, matched = {each[0]: each for each in new}, []
    for at, (name, kind, *default) in enumerate(old):
        if kind.startswith("VAR_"):
            later = next((each for each in new if each[1] == kind), None)
        else:
            later = new[at] if kind == "POSITIONAL_ONLY" and at < len(new) else by_name.get(name)
        if later is None:
            yield f"has lost the parameter {name}"
            continue
        matched.append(later)
        if later[1] not in (kind, "POSITIONAL_OR_KEYWORD"):
            yield f"takes {name} as {later[1]}, not as {kind}"
        elif kind in (*_BY_POSITION, "VAR_POSITIONAL") and new.index(later) != at:
            yield f"has moved the parameter {name}"
        if default and default != later[2:]:
            yield f"no longer has the default {name}={default[0]!r}"
    for name, kind, *default in (each for each in new if each not in matched):
        if not default and not kind.startswith("VAR_"):
            yield f"now requires {name}"
