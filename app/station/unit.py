"""What every kind of machine has."""

from dataclasses import dataclass, field
from typing import ClassVar

from app.engines.gas import Gas
from app.station.links.tags import TagMap
from app.station.measures.display import Display
from app.station.schema.fields import Text
from app.station.schema.reader import Schema


class UnitKeys(Schema):
    """The keys of `[units.ID]` that every type has. `tags` is left for `read_tags`."""

    type: str
    name: Text | None = None
    tags: object = None


@dataclass(frozen=True, kw_only=True)
class Unit:
    type: ClassVar[str]

    id: str
    name: str
    gas: Gas
    tags: TagMap = field(default_factory=TagMap)

    def summary(self, display: Display) -> list[tuple[str, str]]:
        """Label and text of each line that `crosshead check` prints about the machine."""
        return []

    def not_checked(self) -> tuple[str, ...]:
        """Labels of the safety checks that the file gives no data for."""
        return ()
