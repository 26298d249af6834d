"""How a PLC holds a node's numbers, on any protocol."""

import math
import struct
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

from app.errors import InputError

_LARGEST_SINGLE = 3.4028234663852886e38
_SINGLE = struct.Struct("f")


@dataclass(frozen=True, slots=True)
class NumberType:
    name: str
    """In the protocol's own word."""
    bits: int
    signed: bool = False
    is_real: bool = False

    @property
    def is_word(self) -> bool:
        """It can hold several flags."""
        return self.bits > 1 and not self.is_real

    @property
    def whole_range(self) -> tuple[int, int]:
        """The whole numbers that it holds exactly."""
        if self.is_real:
            highest = 1 << (24 if self.bits == 32 else 53)
            return -highest, highest
        highest = (1 << (self.bits - self.signed)) - 1
        return -highest - 1 if self.signed else 0, highest

    def fit(self, number: float) -> float:
        """The nearest number that it holds. One beyond its range is refused, never clipped."""
        if not math.isfinite(number):
            raise InputError(f"{number} is not a finite number")
        if self.is_real:
            if self.bits == 32 and abs(number) > _LARGEST_SINGLE:
                raise InputError(f"{number:g} does not fit the tag's type, {self.name}")
            return float(_SINGLE.unpack(_SINGLE.pack(number))[0] if self.bits == 32 else number)
        (lowest, highest), whole = self.whole_range, round(number)
        if not lowest <= whole <= highest:
            raise InputError(f"{number:g} does not fit the tag's type, {self.name} ({lowest} to {highest})")
        return whole


class Layout(NamedTuple):
    """Of a node that may be written."""

    type: NumberType
    dimensions: tuple[int, ...] = ()
    """Empty for one number. 0 is a length that the PLC does not state."""
    takes_elements: bool = False
    """Some elements can be written without the rest."""

    @property
    def length(self) -> int:
        return math.prod(self.dimensions)


class Elements(tuple[float, ...]):
    """Neighbouring elements of an array, counted row by row, which the PLC gets exactly as they are here.

    They are the whole array, unless its layout `takes_elements`.
    """

    first: int

    def __new__(cls, numbers: Iterable[float], first: int = 0) -> Self:
        elements = super().__new__(cls, numbers)
        elements.first = first
        return elements
