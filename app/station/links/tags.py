"""Which PLC register or historian column holds which value, and in what unit."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Tag:
    """One role's place in the PLC or the historian. In SI, a pressure is absolute and a standard flow is kg/s."""

    role: str
    nodes: tuple[str, ...] = ()
    """One for each step where the file says `{step}`, otherwise one; none for a tag with only a column."""
    is_array: bool = False
    """The one node holds a value for each step."""
    column: str | None = None
    unit: str = ""
    kind: str | None = None
    """A kind of `Display`, or None for a count or a flag."""
    output: bool = False
    scale: float = 1.0
    offset: float = 0.0
    valid_range_si: tuple[float, float] | None = None
    """The transmitter's range. An end that the file leaves out is infinite."""

    def to_si(self, value: float) -> float:
        return value * self.scale + self.offset

    def from_si(self, value: float) -> float:
        return (value - self.offset) / self.scale


@dataclass(frozen=True)
class TagMap(Mapping[str, Tag]):
    """The tags of one unit by role, and the id of the link that their nodes are on."""

    link: str | None = None
    by_role: Mapping[str, Tag] = field(default_factory=dict)

    def __getitem__(self, role: str) -> Tag:
        return self.by_role[role]

    def __contains__(self, role: object) -> bool:
        return role in self.by_role

    def __iter__(self) -> Iterator[str]:
        return iter(self.by_role)

    def __len__(self) -> int:
        return len(self.by_role)

    @property
    def input_nodes(self) -> tuple[str, ...]:
        return tuple(node for tag in self.values() if not tag.output for node in tag.nodes)

    @property
    def output_nodes(self) -> tuple[str, ...]:
        return tuple(node for tag in self.values() if tag.output for node in tag.nodes)
