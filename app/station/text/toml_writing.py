"""Keys and values as TOML, spelt by tomlkit one at a time.

A tomlkit document is too slow to build for a network of 100,000 nodes, so callers put the lines together themselves.
TOML cannot hold half a surrogate pair, which is what Python makes of an undecodable byte: that is written as "?".
"""

from collections.abc import Mapping
from functools import lru_cache

import tomlkit


def toml_pairs(keys: Mapping[str, object]) -> list[str]:
    """`key = value` for each value that is not None, with tables in braces."""
    return [f"{toml_key(key)} = {toml_value(value)}" for key, value in keys.items() if value is not None]


def toml_string(text: str) -> str:
    """In single quotes where it can be, which keep the double quotes of an S7 name as they are."""
    return _visible(tomlkit.string(text, literal=text.isprintable() and "'" not in text).as_string())


def toml_comment(text: str) -> str:
    return tomlkit.comment("".join(sign if sign.isprintable() else " " for sign in text)).as_string().rstrip("\n")


@lru_cache(maxsize=64)  # every node and pipe repeats the same few keys
def toml_key(key: str) -> str:
    return _visible(tomlkit.key(key).as_string())


def toml_value(value: object) -> str:
    """On one line."""
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(pairs)} }}" if (pairs := toml_pairs(value)) else "{}"
    return _visible(tomlkit.item(value).as_string())


def _visible(toml: str) -> str:
    """tomlkit escapes only ASCII's controls. The others can steer a terminal too, or get lost when they are pasted."""
    if toml.isprintable():
        return toml
    encodable = toml.encode(errors="replace").decode()
    return "".join(sign if sign.isprintable() else f"\\U{ord(sign):08X}" for sign in encodable)
