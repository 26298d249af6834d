"""Compare JSON documents, where a later one may hold more. Each comparison yields a sentence for each loss."""

import math

HOLDS = "<holds>"
"""The key of a list whose items must all be there, in any order and among any others."""


def value_losses(old, new, where="", rel_tol=0.0):
    """Every key is still there with its value, and every list with its length and order."""
    if isinstance(old, dict) and HOLDS in old and isinstance(new, list):
        new = {HOLDS: new}
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key not in new:
                yield f"{where}.{key} is gone"
            elif key == HOLDS:
                for item in value:
                    if all(any(value_losses(item, other, rel_tol=rel_tol)) for other in new[key]):
                        yield f"{where} no longer holds {item!r:.300}"
            else:
                yield from value_losses(value, new[key], f"{where}.{key}", rel_tol)
    elif isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            yield f"{where} had {len(old)} entries and has {len(new)}"
        else:
            for at, pair in enumerate(zip(old, new, strict=True)):
                yield from value_losses(*pair, f"{where}[{at}]", rel_tol)
    elif _kind(old) != _kind(new) or not (
        math.isclose(old, new, rel_tol=rel_tol) if _kind(old) == "number" else old == new
    ):
        yield f"{where} was {old!r:.300} and is {new!r:.300}"


def shape(document, where=""):
    """The kinds of value under each path of keys. A list's items share one path."""
    found = {where: {_kind(document)}}
    if isinstance(document, dict):
        inner = [(f"{where}.{key}", value) for key, value in document.items()]
    else:  # a list of warnings, say, may be empty next time
        items = document if isinstance(document, list) else ()
        inner = [(f"{where}[]", item) for item in items if isinstance(item, dict | list)]
    for path, value in inner:
        for each, kinds in shape(value, path).items():
            found.setdefault(each, set()).update(kinds)
    return {path: sorted(kinds) for path, kinds in found.items()}


def shape_losses(old, new):
    """What was only ever null may have become anything."""
    for path, kinds in old.items():
        if path not in new:
            yield f"{path} is gone"
        elif kinds != ["null"] and set(new[path]) - {"null"} != set(kinds) - {"null"}:
            yield f"{path} was {' or '.join(kinds)} and is {' or '.join(new[path])}"


def in_common(one, other):
    """One document without the keys whose values differ in the other."""
    if isinstance(one, list):
        return [in_common(*pair) for pair in zip(one, other, strict=True)]
    if isinstance(one, dict):
        return {key: in_common(one[key], other[key]) for key in one if key in other and _alike(one[key], other[key])}
    return one


def _alike(one, other):
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_alike, one, other))
    return (isinstance(one, dict) and isinstance(other, dict)) or one == other


def _kind(value):
    kinds = {type(None): "null", bool: "boolean", int: "number", float: "number", str: "string", list: "array"}
    return kinds.get(type(value), "object")
