"""Tags whose names are another machine's. Their values are plausible, so no other check notices them."""

import re
from collections import Counter
from collections.abc import Collection

from app.operations.wiring.tag_names import meaning_of_name, words_of
from app.station.unit import Unit

_NAMESPACE = re.compile(r"nsu?=[^;]*;")


def tags_of_other_machines(unit: Unit, unit_ids: Collection[str]) -> dict[str, str]:
    """What to say, by role. Machines may share a header's transmitter, so it is only a doubt."""
    names = {role: _NAMESPACE.sub("", tag.nodes[0]) for role, tag in unit.tags.items() if tag.nodes}
    return {role: f"{doubt}. Check that it is meant for {unit.id}" for role, doubt in _doubts(names, unit.id, unit_ids)}


def _doubts(names: dict[str, str], own: str, unit_ids: Collection[str]) -> list[tuple[str, str]]:
    numbers = {role: meaning_of_name(name).units for role, name in names.items()}
    counts = Counter(number for each in numbers.values() for number in each)
    usual = {number for number, count in counts.items() if 2 * count > len(names)}
    found = []
    for role, name in names.items():
        if _names(name, own):
            continue
        if other := next((each for each in unit_ids if _names(name, each)), None):
            found.append((role, f"the tag is named after {other}"))
        elif usual and numbers[role] and not numbers[role] & usual:
            found.append((role, f"the tag names machine {min(numbers[role])}, and most others name {min(usual)}"))
    return found


def _names(name: str, unit_id: str) -> bool:
    """An id that is one word, such as 1 or A, is found in too many names to mean the machine."""
    words = words_of(unit_id)
    is_telling = len(words) > 1 or (len(unit_id) > 2 and not unit_id.isdigit())
    return is_telling and f" {' '.join(words)} " in f" {' '.join(words_of(name))} "
