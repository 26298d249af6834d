"""`[units.ID.signals]`: measurements that no model needs, such as vibration, each with a name, a unit and limits."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Annotated, Any

from app.errors import InputError
from app.station.links.tag_keys import TagKeys, TagRole, read_tags
from app.station.links.tags import Tag, TagMap
from app.station.measures.display import AS_WRITTEN
from app.station.measures.quantities import conversion, parse_quantity
from app.station.measures.spellings import meaning_of
from app.station.schema.fields import Text, check_id, choice, plain_number
from app.station.schema.reader import Reader

# Before a signal's id in its live name, so that it can never be taken for a role or a value of a later release.
SIGNAL_PREFIX = "signal_"
MOST_SIGNALS = 200
_LONGEST_UNIT = 20
_LEVELS = ("low_low", "low", "high", "high_high")


@dataclass(frozen=True, kw_only=True)
class Signal:
    name: str
    kind: str | None
    limits_si: Mapping[str, float] = field(default_factory=dict)
    """By level, from `low_low` to `high_high`."""
    priority: str | None = None
    advice: str = ""
    while_stopped: bool = False


class SignalKeys(TagKeys):
    name: Text | None = None
    difference: bool = False
    low_low: object = None
    low: object = None
    high: object = None
    high_high: object = None
    priority: Annotated[str, choice("high", "medium", "low")] | None = None
    advice: Text | None = None
    while_stopped: bool = False


def read_signals(reader: Reader, data: object, tags: TagMap) -> tuple[dict[str, Signal], TagMap]:
    """The signals by their live names, and the unit's tags with theirs added."""
    table = reader.table({} if data is None else data)
    if len(table) > MOST_SIGNALS:
        reader.report(f"This has too many entries. Keep it to {MOST_SIGNALS}.")
        return {}, tags
    if table and tags.link is None:
        reader.report("Signals are read on the unit's link. Give the unit its tags, with a link.")
    if tags.link not in reader.context.links:
        return {}, tags
    signals, by_role = {}, dict(tags)
    for signal_id, entry in table.items():
        with reader.at(signal_id).reporting():
            if found := _read_signal(reader, check_id(signal_id), entry, tags.link):
                role = SIGNAL_PREFIX + signal_id
                signals[role], by_role[role] = found[0], replace(found[1], role=role)
    return signals, replace(tags, by_role=by_role)


def _read_signal(signals: Reader, signal_id: str, entry: object, link: str) -> tuple[Signal, Tag] | None:
    reader = signals.at(signal_id)
    if signal_id == "link":
        raise InputError("Signals are read on the link of the unit's tags. Remove this key.")
    if not isinstance(entry, dict):
        raise InputError(f"This must be a table. Write {signal_id} = {{ node = 's=NAME', unit = \"mm/s\", high = 7 }}.")
    keys = reader.read(SignalKeys, entry)
    if keys is None:
        return None
    unit = keys.unit or ""
    if len(unit) > _LONGEST_UNIT:
        reader.at("unit").report(f"This is too long for a unit. Keep it to {_LONGEST_UNIT} characters.")
        return None
    measured, shown = _kinds(unit, difference=keys.difference)
    tag_keys: dict[str, Any] = {key: value for key, value in entry.items() if key in TagKeys.model_fields}
    if not measured:
        tag_keys.pop("unit", None)
        tag_keys |= {end: _without_unit(tag_keys[end], unit) for end in ("min", "max") if end in tag_keys}
    role = TagRole((measured,) if measured else (), required=True)
    tag = read_tags(signals, {"link": link, signal_id: tag_keys}, {signal_id: role}).get(signal_id)
    limits_si = _limits(reader, keys, measured)
    if tag is None or reader.failed:
        return None
    signal = Signal(
        name=keys.name or signal_id[0].upper() + signal_id[1:].replace("_", " "),
        kind=shown,
        limits_si=limits_si,
        priority=keys.priority,
        advice=keys.advice or "",
        while_stopped=keys.while_stopped,
    )
    return signal, replace(tag, unit=unit, kind=shown)


def _kinds(unit: str, *, difference: bool) -> tuple[str | None, str | None]:
    """The kind of quantity that it is read as, and the kind that it is shown as.

    A unit that the pages have no fitting pair for (ppm, amperes, inches of water) is not converted at all.
    """
    meaning = meaning_of(unit) if unit else None
    dimension, size_si = (meaning.dimension, meaning.scale) if meaning else ("", 1.0)
    if dimension == "temperature":
        return ("temperature_difference",) * 2 if difference else ("temperature",) * 2
    if meaning and dimension == "pressure" and size_si >= 1e3:
        return ("pressure",) * 2 if meaning.basis in ("gauge", "absolute") else ("pressure_difference",) * 2
    if dimension in ("percent", "speed"):
        return dimension, dimension
    if dimension == "velocity" and size_si < 0.1:
        return dimension, "vibration_velocity"
    if dimension == "length" and size_si < 0.1:
        return dimension, "vibration_displacement" if size_si < 1e-4 else "short_length"
    return None, AS_WRITTEN + unit if unit else None


def _without_unit(written: object, unit: str) -> object:
    return written.strip().removesuffix(unit) if isinstance(written, str) else written


def _limits(reader: Reader, keys: SignalKeys, measured: str | None) -> dict[str, float]:
    """A bare number is in the signal's own unit."""
    basis, unit, limits_si = reader.context.basis, keys.unit or "", {}
    for level in _LEVELS:
        if (written := getattr(keys, level)) is None:
            continue
        with reader.at(level).reporting():
            if measured is None:
                limits_si[level] = plain_number(_without_unit(written, unit))
            elif isinstance(written, str):
                limits_si[level] = parse_quantity(written, (measured,), basis).si
            else:
                found = conversion(unit, (measured,), basis)
                limits_si[level] = plain_number(written) * found.scale + found.offset
    for lower, upper in pairwise(limits_si):
        if limits_si[lower] >= limits_si[upper]:
            reader.at(lower).report(f"This is not below {upper}. Lower it, or raise {upper}.")
    return limits_si
