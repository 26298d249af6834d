"""What is wrong with one mapped tag, or only looks wrong, given what the PLC has at its address.

A tag fails if it is missing, holds no number, lacks its index or bit, or is a Boolean where a quantity is mapped. An
input also fails if a scan would take it as bad, or if it reports a step that the file lacks. An output also fails if it
may not be written, has the wrong shape, cannot hold -1 or the rated power where loads go, is a flag on a word whose
other bits are set, or is a watchdog that may not be read.

These only warn: a value 20 % above its rating, or outside the operating range by half that range; a flag on a whole
word; an array that is too long or has two dimensions; a scale for the loads that is coarser than 1 % of the rated
power, cannot hold 1.5 times that power, or can make a real load negative.
"""

from collections.abc import Iterator
from typing import NamedTuple

from app.errors import InputError
from app.links.inspection import TagInfo
from app.links.interface import Sample, Value
from app.links.parts import BIT, check_flag, check_part, fitted, numbers_of, part_of
from app.links.scaling import UNAVAILABLE, is_on_or_off, to_raw
from app.operations.scan.readings import implausible
from app.station.links.tag_address import Address
from app.station.links.tags import FLAG_ROLES, Tag
from app.station.recip.unit import ReciprocatingUnit

_ABOVE_RATING = 1.2
_OUTSIDE_USUAL = 0.5  # of the operating range's span
_HEAVIEST_STEP = 1.5  # of the rated power: an overloaded step keeps its load
_NEXT_TO_NOTHING = 1e-9  # no transmitter resolves it, but a float with its words swapped often reads so
_COARSEST_COUNT = 0.01  # of the rated power


class MappedTag(NamedTuple):
    """One address of a tag. `unit` is given for the tags of a reciprocating unit."""

    key: str
    tag: Tag
    address: Address
    info: TagInfo
    unit: ReciprocatingUnit | None

    @property
    def sample(self) -> Sample:
        return part_of(self.info.sample, self.address)

    @property
    def steps(self) -> int:
        return len(self.unit.compressor.steps) if self.unit else 1

    @property
    def rated_load_w(self) -> float | None:
        return self.unit.compressor.rated_power_w if self.unit and self.tag.role == "step_loads" else None

    def in_unit(self, value_si: float) -> str:
        return f"{(value_si - self.tag.offset) / self.tag.scale:.5g} {self.tag.unit}"


def fault(mapped: MappedTag) -> str:
    """Why a scan could not use the tag, or ""."""
    return _output_fault(mapped) if mapped.tag.output else _input_fault(mapped)


def doubts(mapped: MappedTag) -> Iterator[str]:
    """What a scan would go along with, but is probably not meant."""
    tag, address, info = mapped.tag, mapped.address, mapped.info
    if info.layout is None:
        return
    if tag.role in FLAG_ROLES and address.bit is None and info.layout.type.is_word:
        effect = "writing it clears the other bits" if tag.output else "any bit that is set reads as on"
        yield f"the flag is mapped to a whole {info.type} word, so {effect}. If the word holds other flags, add bit"
    yield from _shape_doubts(mapped, info.layout.dimensions)
    if not tag.output and not fault(mapped):
        raw = numbers_of(mapped.sample.value or 0.0)[0]
        if info.alternatives and 0 < abs(raw) < _NEXT_TO_NOTHING:
            yield f"{raw:.3g} is next to nothing. Check the link's byte order, and the register's number and type"
        yield from _value_doubts(mapped, tag.to_si(raw))
    elif tag.role == "step_loads" and address == tag.nodes[0] and not fault(mapped):
        yield from _load_doubts(mapped)


def _input_fault(mapped: MappedTag) -> str:
    tag, info, value = mapped.tag, mapped.info, mapped.sample.value
    if value is None:
        return mapped.sample.cause
    if not info.readable:
        return "the PLC does not let this user read the tag"
    if isinstance(value, tuple):
        return "the tag is an array, where one number is needed; add index to choose an element"
    if tag.unit and info.is_boolean:
        return f"the tag is a Boolean, which cannot hold a value in {tag.unit}"
    # A PLC reports step 0 while its unit stands.
    if mapped.unit and tag.role == "current_step" and tag.to_si(value) not in range(mapped.steps + 1):
        return f"the PLC reports step {tag.to_si(value):g}, but the unit has steps 1 to {mapped.steps}"
    return implausible(tag, value)


def _output_fault(mapped: MappedTag) -> str:
    tag, info = mapped.tag, mapped.info
    trials: list[float] = [True if tag.role in FLAG_ROLES and is_on_or_off(tag) else 1.0]
    if tag.per_step:
        trials.append(UNAVAILABLE)
    if mapped.rated_load_w:
        trials.append(_raw(mapped, mapped.rated_load_w))
    if cause := next(filter(None, (_refusal(mapped, trial) for trial in trials)), ""):
        return cause
    if tag.unit and info.is_boolean:
        return f"the tag is a Boolean, which cannot hold a value in {tag.unit}"
    if not info.writable:
        return "the PLC does not let this user write the tag"
    if tag.role == "watchdog" and not info.readable:
        return "the PLC does not let this user read the tag, so the watchdog cannot be read back"
    if mapped.address.is_part and info.sample.value is None:
        return f"the tag has to be read before a part of it is written, but {info.sample.cause}"
    return ""


def _raw(mapped: MappedTag, value_si: float) -> float:
    return to_raw(mapped.tag, value_si, mapped.info.layout.type if mapped.info.layout else None)


def _refusal(mapped: MappedTag, raw: float) -> str:
    """The value is encoded as a scan would encode it, and thrown away."""
    address, info, held = mapped.address, mapped.info, mapped.sample.value
    value: Value = [raw] * mapped.steps if mapped.tag.is_array else raw
    try:
        if not address.is_part or info.layout is None:
            info.check_value(value)
            return ""
        check_part(address, info.layout.type, info.layout.length if info.layout.dimensions else None)
        fitted(address, value, info.layout.type if address.bit is None else BIT)
        if held is not None and info.layout.type.is_word:
            check_flag(value, numbers_of(held)[0])
    except InputError as error:
        return str(error)
    return ""


def _shape_doubts(mapped: MappedTag, dimensions: tuple[int, ...]) -> Iterator[str]:
    element, length = mapped.address.element, mapped.info.length
    if len(dimensions) > 1 and element is not None and element < length:
        place, rest = [], element
        for size in reversed(dimensions):
            rest, at = divmod(rest, size)
            place.append(str(at))
        shape = " x ".join(map(str, dimensions))
        yield f"the array is {shape}; counted row by row from 0, index {element} is [{', '.join(reversed(place))}]"
    elif len(dimensions) == 1 and mapped.tag.is_array and element is None and length > mapped.steps:
        yield (
            f"the array has {length} elements for {mapped.steps} steps. Step 1 goes into element 0, and the spare "
            "elements are set to -1. If the PLC leaves element 0 empty, or keeps other values in the array, add index"
        )


def _value_doubts(mapped: MappedTag, value_si: float) -> Iterator[str]:
    tag = mapped.tag
    if tag.ceiling and tag.ceiling.rating_si and value_si > _ABOVE_RATING * tag.ceiling.rating_si:
        rating = mapped.in_unit(tag.ceiling.rating_si)
        yield f"{mapped.in_unit(value_si)} is far above the unit's rating, {rating}. Check the tag's unit and scale"
    elif tag.usual_si:
        low, high = tag.usual_si
        if not low - _OUTSIDE_USUAL * (high - low) <= value_si <= high + _OUTSIDE_USUAL * (high - low):
            yield (
                f"{mapped.in_unit(value_si)} is far outside the unit's operating range, {mapped.in_unit(low)} to "
                f"{mapped.in_unit(high)}. If the unit is running, check the tag's unit and scale"
            )


def _load_doubts(mapped: MappedTag) -> Iterator[str]:
    tag, rated_w, layout = mapped.tag, mapped.rated_load_w, mapped.info.layout
    if tag.scaling.scale < 0 or tag.scaling.offset > 0:
        yield "the scale can make a real load a number below zero, so the PLC must test for exactly -1"
    if rated_w is None or layout is None:
        return
    if _refusal(mapped, _raw(mapped, _HEAVIEST_STEP * rated_w)):
        yield (
            f"an overloaded step of {mapped.in_unit(_HEAVIEST_STEP * rated_w)} would not fit the tag's type, "
            f"{layout.type.name}, and would stop the watchdog. Use a larger scale or type"
        )
    count_w = abs(tag.scaling.scale) * tag.scale
    if not layout.type.is_real and count_w > _COARSEST_COUNT * rated_w:
        yield (
            f"one count is {mapped.in_unit(count_w)}, or {count_w / rated_w:.0%} of the rated power, and loads are "
            "rounded up. Use a smaller scale"
        )
