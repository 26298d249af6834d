"""Which of a PLC's tags probably fill a unit's roles, going by their names. Nothing here changes a draft."""

import asyncio
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from pydantic import BaseModel

from app.links.inspection import MOST_NODES, Child, Inspector, TagInfo
from app.operations.commissioning.link_inspection import shown, type_of
from app.operations.commissioning.printable import printable
from app.operations.wiring.roles import unit_for
from app.operations.wiring.tag_names import OTHER, Meaning, meaning_of_name, words_of
from app.station.links.tag_keys import TagRole
from app.station.measures.display import System

_MOST_FOR_A_ROLE = 3
_LAST_NUMBER = re.compile(r"(.*?)([0-9]{1,6})([^0-9]*)", re.DOTALL)
_ON_A_HEADER = ("suction_pressure", "discharge_pressure", "suction_temperature", "ambient_temperature")
# Beside the role's own name.
_ALSO_CALLED = {
    "current_step": ("step", "load step", "current load step"),
    "step_loads": ("load", "power", "step power", "load step power", "load table", "power table", "step load table"),
    "step_flows": ("flow", "flow table"),
    "step_demand": ("load step demand",),
    "power": ("load",),
    "flow": ("suction flow", "discharge flow"),
    "speed_demand": ("speed setpoint",),
    "hold": ("hold step", "hold load step"),
    "trip_code": ("code",),
    "suction_pressure": ("stage 1 suction pressure",),
    "suction_temperature": ("stage 1 suction temperature",),
}


class Candidate(NamedTuple):
    node: str
    """As the station file writes it, with `{step}` for numbered tags."""
    first_node: str
    name: str
    score: int
    members: int = 0
    """Of numbered tags."""
    is_common: bool = False
    """It names no machine, where there are several or the PLC's other tags do."""


class Suggestion(BaseModel):
    node: str
    name: str
    type: str
    value: str
    unit: str
    note: str
    is_clear: bool = False
    """It is the one best fit, so "Use all" takes it. An output that the unit can do without never is."""


class _Named(NamedTuple):
    candidate: Candidate
    own: Meaning
    folders: Meaning
    words: str


def candidates(
    tags: Sequence[Child], roles: Mapping[str, TagRole], unit_id: str, other_units: Collection[str], steps: int
) -> dict[str, list[Candidate]]:
    """For each role, best first. Without a `unit_id`, as for a heartbeat, any machine's tag will do."""
    series = list(_series(tags, steps))
    in_a_series = {node for _, members in series for node in members}
    single = [_named(tag.path, Candidate(tag.node, tag.node, " / ".join(tag.path), 0)) for tag in tags]
    single = [each for each in single if each.candidate.node not in in_a_series]
    fit = _UnitFit(unit_id, other_units, single)
    ours = [(each, bonus) for each in single + [named for named, _ in series] if (bonus := fit(each)) is not None]
    found = {}
    for name, role in roles.items():
        names = [meaning_of_name(each) for each in (name, *_ALSO_CALLED.get(name, ()))]
        scored = [
            each.candidate._replace(score=score + bonus, is_common=fit.is_needed and not bonus)
            for each, bonus in ours
            if (role.per_step or not each.candidate.members) and (bonus or not fit.is_needed or name in _ON_A_HEADER)
            if (score := max(_score(each, wanted) - (at > 0) for at, wanted in enumerate(names))) > 0
        ]
        found[name] = sorted(scored, key=lambda each: (-each.score, each.members))[: 4 * _MOST_FOR_A_ROLE]
    return found


def _named(path: Sequence[str], candidate: Candidate) -> _Named:
    """An element such as "[3]", or a member such as "PV", says nothing itself: the name above it does."""
    # Logix gives a whole name as one part.
    parts = [part for name in path for part in name.split(".")]
    start = max((at for at, part in enumerate(parts) if meaning_of_name(part).terms), default=0)
    own, folders = meaning_of_name(" ".join(parts[start:])), meaning_of_name(" ".join(parts[:start]))
    return _Named(candidate, own, folders, f" {' '.join(word for part in parts for word in words_of(part))} ")


def _score(tag: _Named, wanted: Meaning) -> int:
    """Above 0 if the name has all of the role's terms and no others. Its folders may supply some."""
    if wanted.terms == {OTHER}:  # gas_water, which would match every oil, jacket water and alarm tag
        return 0
    narrowing = {term for term in tag.folders.terms if term in (OTHER, "setpoint", "fuel") or term[-1].isdigit()}
    if wanted.unknown or not tag.own.terms or not tag.own.terms | narrowing <= wanted.terms:
        return 0
    return max(10 - 2 * tag.own.unknown, 2) if wanted.terms <= tag.own.terms | tag.folders.terms else 0


class _UnitFit:
    """What a tag gains for naming this unit, or None if it names another. `is_needed` says that most tags must."""

    def __init__(self, unit_id: str, other_units: Collection[str], tags: Sequence[_Named]) -> None:
        self._own, self._others = self._words(unit_id), [self._words(other) for other in other_units]
        self._numbers = {int(word) for word in words_of(unit_id) if word.isdigit()}
        in_plc = {number for tag in tags for number in tag.own.units | tag.folders.units}
        self._is_named = bool(unit_id) and any(self._own in tag.words for tag in tags)
        self.is_needed = self._is_named or bool(other_units)
        # One unit here and one in the PLC are the same machine, whatever each side calls it.
        self._any_will_do = not unit_id or (not other_units and len(in_plc) == 1)

    def __call__(self, tag: _Named) -> int | None:
        numbers = tag.own.units | tag.folders.units
        if self._own in tag.words and not any(self._own in other and other in tag.words for other in self._others):
            return 8
        if any(other in tag.words for other in self._others) or (self._is_named and numbers):
            return None
        if numbers & self._numbers:
            return 6
        return 0 if self._any_will_do or not numbers else None

    @staticmethod
    def _words(unit_id: str) -> str:
        """An id that is only a number would be found in every instrument's tag."""
        return f" {'unit ' * unit_id.isdigit()}{' '.join(words_of(unit_id))} "


def _series(tags: Sequence[Child], steps: int) -> Iterator[tuple[_Named, list[str]]]:
    """Tags that differ only in a last number, which counts from 0 or 1, each as one candidate with its members."""
    groups: dict[tuple[str, str], dict[int, tuple[str, Child]]] = defaultdict(dict)
    for tag in tags:
        if found := _LAST_NUMBER.fullmatch(tag.node):
            groups[found[1], found[3]][int(found[2])] = found[2], tag
    for (before, after), members in groups.items():
        first = min(members)
        _, tag = members[first]
        if first > 1 or not members.keys() >= set(range(first, first + steps)) or not _counts_steps(before, after):
            continue
        name = f"{' / '.join(tag.path)} … {members[max(members)][0]}"
        named = _named(tag.path, Candidate(for_each_step(tag.node), tag.node, name, 0, len(members)))
        if named.own.terms & {"load", "power", "flow", "step"}:
            yield named, [each.node for _, each in members.values()] if len(members) > 1 else []


def for_each_step(node: str) -> str:
    """Step 1's tag as the pattern for all steps. A node that does not end in 0 or 1 is left as it is.

    >>> for_each_step('s="U3"."Load01"'), for_each_step("Loads[0]"), for_each_step("s=U1.Loads")
    ('s="U3"."Load{step:02}"', 'Loads[{step-1}]', 's=U1.Loads')
    """
    found = _LAST_NUMBER.fullmatch(node)
    if not found or int(found[2]) > 1 or not _counts_steps(found[1], found[3]):
        return node
    width = f":0{len(found[2])}" if len(found[2]) > 1 else ""
    return f"{found[1]}{{step{'' if int(found[2]) else '-1'}{width}}}{found[3]}"


def _counts_steps(before: str, after: str) -> bool:
    """Not a numeric node id, nor the number of a machine or a stage, as in U1.Load and U2.Load."""
    last = "".join(words_of(before)[-1:])
    numbered = meaning_of_name(f"{last} 1")
    if before.endswith("i=") or numbered.units or any(term[-1].isdigit() for term in numbered.terms):
        return False
    return not words_of(after) or "step" in numbered.terms or before.endswith("[")


async def suggest_tags(
    plc: Inspector,
    roles: Mapping[str, TagRole],
    unit_id: str = "",
    other_units: Collection[str] = (),
    steps: int = 1,
    system: System = "metric",
) -> tuple[dict[str, list[Suggestion]], bool]:
    """Those whose type and access fit too, and whether the search of the PLC was cut short."""
    tags, is_cut = await plc.search(None, "", MOST_NODES)
    # Only those in the link's own namespace are written without one. A server may hold several PLCs.
    tags = [tag for tag in tags if not tag.node.startswith(("nsu=", "ns="))] or tags
    found = await asyncio.to_thread(candidates, tags, roles, unit_id, other_units, steps)
    infos = await plc.tags(list({each.first_node: None for listed in found.values() for each in listed}))
    found = {
        name: [each for each in listed if _fits(each, infos[each.first_node], roles[name], steps)][:_MOST_FOR_A_ROLE]
        for name, listed in found.items()
    }
    stated = await plc.units({each.first_node for name in found if roles[name].kinds for each in found[name]})
    suggestions: dict[str, list[Suggestion]] = {}
    taken: set[str] = set()
    for name, listed in found.items():
        for each in listed:
            info = infos[each.first_node]
            unit, note = unit_for(roles[name], printable(stated.get(each.first_node, "")), each.name, system)
            if each.members > steps:
                note += f" The PLC has {each.members} of these for {steps} steps: check which one is step 1."
            # An array and the list of its elements are one tag, and no rivals.
            rivals = (other for other in listed[1:] if bool(other.members) == bool(each.members))
            is_best = each is listed[0] and all(other.score < each.score for other in rivals)
            is_asked_for = roles[name].required or not roles[name].output
            suggestion = Suggestion(
                node=each.node,
                name=printable(each.name),
                type=type_of(info),
                value=shown(info.sample.value),
                unit=unit,
                note=note.strip(),
                is_clear=is_best and is_asked_for and not each.is_common and each.first_node not in taken,
            )
            suggestions.setdefault(name, []).append(suggestion)
            if suggestion.is_clear:
                taken.add(each.first_node)
    return suggestions, is_cut


def _fits(candidate: Candidate, info: TagInfo, role: TagRole, steps: int) -> bool:
    if info.layout is None or (role.kinds and info.is_boolean) or not (info.writable if role.output else info.readable):
        return False
    if role.per_step and not candidate.members:
        return info.is_array and not 0 < info.length < steps
    return not info.is_array
