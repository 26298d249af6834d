"""Looking into a PLC to commission it, whatever its protocol. Nothing here writes."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from app.links.interface import Sample, Value
from app.links.layout import Layout

MOST_NODES = 10_000
"""That one listing or search looks at."""


@dataclass(frozen=True, kw_only=True)
class TagInfo:
    """A tag as the PLC has it. Where it has none, `sample.cause` says why."""

    sample: Sample
    exists: bool
    place: str
    """The same for all spellings of one node."""
    layout: Layout | None
    """None unless it holds numbers."""
    type: str
    """In the protocol's own word."""
    is_boolean: bool
    is_array: bool
    length: int
    """Of an array; 0 if the PLC does not say."""
    readable: bool
    writable: bool
    check_value: Callable[[Value], object]
    """Raises `InputError` for a value that a scan could not send to this tag."""
    alternatives: Mapping[str, Sample] = field(default_factory=dict)
    """What it would read as after each usual mistake in its address, on a protocol that cannot notice them."""


@dataclass(frozen=True)
class Child:
    node: str
    """As a station file with this link writes it."""
    path: tuple[str, ...]
    """Names, from below the node at which the walk began."""
    is_tag: bool


class Inspector(Protocol):
    @property
    def namespaces(self) -> Sequence[str]:
        """What the link's `namespace` key could name. Empty for a protocol without any."""

    async def tags(self, nodes: Collection[str]) -> dict[str, TagInfo]:
        """Every node asked for. A wrong one gets its cause and does not hold up the others."""

    async def units(self, nodes: Collection[str]) -> dict[str, str]:
        """The engineering unit of each tag for which the PLC states one, in its own spelling."""

    def scan_requests_s(self, reads: Collection[str], *writes: Collection[str]) -> list[float]:
        """How long each request of a scan with these reads and rounds of writes would take, once `tags` has timed some.

        Empty on a protocol where that does not depend on where the tags lie.
        """

    async def children(self, node: str | None, most: int) -> tuple[list[Child], bool]:
        """The first `most` under `node` (the top if None), and whether there are more."""

    async def search(self, node: str | None, words: str, most: int) -> tuple[list[Child], bool]:
        """The tags at any depth whose names or id hold all the words, and whether a limit ended the search."""
