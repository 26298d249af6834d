"""What every kind of machine has."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

from app.station.display import Display
from app.station.tags import TagMap

if TYPE_CHECKING:
    from app.engines.gas import Gas


@dataclass(frozen=True, kw_only=True)
class Unit:
    type: ClassVar[str]

    id: str
    name: str
    gas: "Gas"
    tags: TagMap = field(default_factory=TagMap)

    def summary(self, display: Display) -> list[tuple[str, str]]:
        """Label and text of each line that `crosshead check` prints about the machine."""
        return []
