"""Whether the PLC holds the table that it accepted. A Good answer does not prove that."""

import math
from collections import deque
from collections.abc import Mapping, Sequence

from app.links.interface import Sample, Value

Address = tuple[str, str]  # link, node

EVERY_S = 2.0
# A gateway may answer a read from a cache that is this old.
_CACHED_S = 2.0


class TableReadBack:
    """For one loop's tables. The first is read back before it is vouched for, and so is each after a fault."""

    def __init__(self) -> None:
        self._tables: deque[tuple[float, Mapping[Address, Value]]] = deque()
        self.read_at = -math.inf
        self.fault = ""
        self.has_differed = False

    @property
    def is_read_early(self) -> bool:
        """Its routine reading comes before the watchdog's write, although that takes from the scan's deadline.

        A program may clear a table once the watchdog has told it to take a copy.
        """
        return self.has_differed and not self.in_doubt

    @property
    def in_doubt(self) -> bool:
        return bool(self.fault) or self.read_at == -math.inf

    @property
    def addresses(self) -> Sequence[Address]:
        return list(self._tables[-1][1])

    def accepted(self, registers: Mapping[Address, Value], now_s: float) -> None:
        self._tables.append((now_s, registers))
        while len(self._tables) > 1 and now_s - self._tables[1][0] >= _CACHED_S:
            self._tables.popleft()

    def compare(self, held: Mapping[Address, Sample], now_s: float) -> None:
        """A register that cannot be read proves nothing either way. One that is read and is faulty has differed."""
        self.read_at = now_s
        for address in self.addresses:
            if fault := self._fault_in(address, held[address]):
                self.fault, self.has_differed = f"The PLC accepts writes to {address[1]}, but {fault}.", True
                return
        if not self.addresses or any(held[address].value is not None for address in self.addresses):
            self.fault = ""

    def _fault_in(self, address: Address, sample: Sample) -> str:
        if sample.value is None:
            return f"it reads back as bad: {sample.cause}" if sample.is_faulty else ""
        if sample.value == self._tables[-1][1][address]:
            return ""
        sent = [table[address] for _, table in self._tables if address in table]
        if any(_holds(sample.value, each) for each in reversed(sent)):
            return ""
        return (
            f"it reads back as {_difference(sample.value, sent[-1])}: "
            "the writes are dropped on the way, or the PLC's program changes the tag"
        )


def _holds(held: float | tuple[float, ...], sent: Value) -> bool:
    """In the tag's own type, which may be whole or have 24 bits. An array may be longer than the table."""
    if isinstance(sent, Sequence):
        return isinstance(held, tuple) and len(held) >= len(sent) and all(map(_holds, held, sent))
    return not isinstance(held, tuple) and (held == round(sent) or math.isclose(held, sent, rel_tol=2**-23))


def _difference(held: float | tuple[float, ...], sent: Value) -> str:
    if isinstance(held, tuple) and isinstance(sent, Sequence):
        for index, (one, other) in enumerate(zip(held, sent, strict=False)):
            if not _holds(one, other):
                return f"{one:g} at index {index}, not {other:g}"
    if isinstance(held, tuple) or isinstance(sent, Sequence):
        return "a value of another shape"
    return f"{held:g}, not {sent:g}"
