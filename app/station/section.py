"""What every optional section of a station file has."""

from collections.abc import Mapping

from app.station.links.tags import TagMap
from app.station.measures.display import Display


class Section:
    """An optional top-level table of the file, such as `[network]`."""

    def summary(self, display: Display) -> list[tuple[str, str]]:
        """Label and text of each line that `crosshead check` prints about it."""
        return []

    def tag_maps(self) -> Mapping[str, TagMap]:
        """Its tag tables, by their dotted key within the section."""
        return {}
