"""What every kind of machine has."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

from app.engines.gas import Gas
from app.station.display import Display
from app.station.fields import Text
from app.station.reader import Reader, Schema
from app.station.tags import TagMap

if TYPE_CHECKING:
    from app.station.station import Station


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

    def check_references(self, reader: Reader, station: "Station") -> None:
        """Report what this unit names elsewhere in the file and is not there. Called once all of it is read."""
