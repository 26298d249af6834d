"""An imported network as the text of a station file."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field

from app.station.text.toml_writing import toml_comment, toml_pairs

Keys = dict[str, object]


@dataclass
class ImportedNetwork:
    """Keys and values as a station file has them. `notes` say what the import assumed or changed."""

    general: Keys
    network: Keys = field(default_factory=dict)
    parts: dict[str, dict[str, Keys]] = field(
        default_factory=lambda: {part: {} for part in ("nodes", "pipes", "compressors", "regulators", "valves")}
    )
    notes: list[str] = field(default_factory=list)

    def toml(self) -> str:
        lines = [toml_comment(note) for note in self.notes]
        lines += ["format = 1", *toml_pairs(self.general), "", "[network]", *toml_pairs(self.network)]
        for part, entries in self.parts.items():
            if entries:
                lines += ["", f"[network.{part}]", *toml_pairs(entries)]
        return "\n".join(lines) + "\n"


class ImportedIds:
    """Ids for other programs' names. A name that is an id already keeps it, and no two names share one."""

    def __init__(self, names: Iterable[str]) -> None:
        wanted = {name: _as_id(name) for name in names}
        taken = {name for name, plain in wanted.items() if name == plain}
        counts: dict[str, int] = {}
        self.renamed: dict[str, str] = {}
        for name, plain in wanted.items():
            if name != plain:
                new = plain
                while new in taken:
                    counts[plain] = counts.get(plain, 1) + 1
                    new = f"{plain[:56]}-{counts[plain]}"
                taken.add(new)
                self.renamed[name] = new

    def __getitem__(self, name: str) -> str:
        return self.renamed.get(name, name)

    def notes(self) -> list[str]:
        return [f'"{name[:200]}" has the id {new}.' for name, new in self.renamed.items()]


def written(value: float, unit: str) -> str:
    return f"{value + 0.0:.12g} {unit}"


def _as_id(name: str) -> str:
    if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", name):
        return name
    plain = "".join(each for each in unicodedata.normalize("NFKD", name) if not unicodedata.combining(each))
    return re.sub(r"[^A-Za-z0-9_-]+", "-", plain).strip("-_")[:64] or "id"
