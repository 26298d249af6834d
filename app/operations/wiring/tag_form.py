"""Between a unit's `tags` table and the rows of the tags form. Keys that the form lacks stay as they are written."""

from collections.abc import Iterable, Mapping
from contextlib import suppress

from app.errors import InputError
from app.operations.setup.fields import ends_of
from app.operations.setup.station_text import StationText
from app.station.measures.quantities import parse_number

SCALING_KEYS = ("scale", "offset", "raw_range", "range", "index", "bit")
KEYS = ("node", "type", "unit", *SCALING_KEYS)
_OF_A_NODE = ("node", "type", "index", "bit", "member", "fault", "echo")
_LONGEST = 1000


def row_of(entry: object) -> dict[str, str]:
    """What each field shows."""
    table = entry if isinstance(entry, dict) else {}
    return {key: _typed(table.get(key, "")) for key in KEYS}


def _typed(value: object) -> str:
    return " to ".join(map(str, value)) if isinstance(value, list) else str(value)


def fill_tags(file: StationText, unit_id: str, link_id: str, roles: Iterable[str], form: Mapping[str, object]) -> None:
    """From fields named ROLE.KEY. What is no number is kept as typed, for the station reader to say what is wrong."""
    path = ("units", unit_id, "tags")
    if not isinstance(file.get(path[:2]), dict):
        raise InputError(f"The draft no longer has a unit {unit_id}.")
    before = file.get(path, {})
    table = dict(before) if isinstance(before, dict) else {}
    for role in roles:
        posted = {key: str(form[name]).strip() for key in KEYS if (name := f"{role}.{key}") in form}
        if any(len(typed) > _LONGEST or not typed.isprintable() for typed in posted.values()):
            raise InputError(f"A field of {role} is too long, or holds a line break or a control character.")
        if entry := _entry(table.get(role), posted):
            table[role] = entry
        elif posted:
            table.pop(role, None)
    signals = file.get((*path[:2], "signals"), {})
    entries = [*table.values(), *(signals.values() if isinstance(signals, dict) else ())]
    if any(isinstance(each, dict) and each.keys() & {"node", "nodes"} for each in entries):
        table = {"link": link_id} | table | {"link": link_id}
    else:
        table.pop("link", None)
    file.set(path, table or None)


def _entry(written: object, posted: Mapping[str, str]) -> dict[str, object]:
    entry, shown = dict(written) if isinstance(written, dict) else {}, row_of(written)
    for key, typed in posted.items():
        if not typed:
            entry.pop(key, None)
        elif typed != shown[key]:
            entry[key] = _value(key, typed)
    if not posted or "nodes" in entry or "node" in entry:
        return {key: value for key, value in entry.items() if key != "nodes" or "node" not in entry or not posted}
    return {key: value for key, value in entry.items() if key not in _OF_A_NODE} if "column" in entry else {}


def _value(key: str, typed: str) -> object:
    """
    >>> _value("raw_range", "0 to 27648"), _value("range", "-40-212.5"), _value("scale", "a tenth")
    ([0, 27648], [-40, 212.5], 'a tenth')
    """
    with suppress(InputError):
        if key.endswith("range"):
            ends = ends_of(typed)
            return [_number(end) for end in ends] if len(ends) == 2 else typed
        if key in SCALING_KEYS:
            return _number(typed)
    return typed


def _number(typed: str) -> float:
    number = parse_number(typed)
    return int(number) if number.is_integer() and abs(number) < 2**53 else number
