"""What a load step can move on a reciprocating machine: its pockets, and the suction valves of its ends."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from app.engines.recip import Compressor, Cylinder, Step

SIDES = {"head_end": "head end", "crank_end": "crank end"}
Setting = tuple[float, ...]
"""For each actuator, from 0 (shut, or working) to 1 (open, or deactivated)."""


@dataclass(frozen=True)
class Actuator:
    kind: Literal["pocket", "end"]
    names: tuple[str, ...]  # what a step may call it; the first is written
    label: str
    where: str
    is_fitted: bool  # the file shows that the PLC moves it
    rest: float = 0.0  # in a step that does not name it
    is_stepless: bool = False  # a variable pocket, or an end whose suction valves some step times

    @property
    def name(self) -> str:
        return self.names[0]

    @property
    def key(self) -> str:
        return f"{self.kind}:{self.name}"

    def setting_in(self, step: Step) -> float:
        whole, partly = (
            (step.open, step.positions) if self.kind == "pocket" else (step.deactivate, step.suction_valve_closing)
        )
        if any(name in whole for name in self.names):
            return 1.0
        return next((partly[name] for name in self.names if name in partly), self.rest)


def end_label(cylinder: Cylinder, side: str) -> str:
    return f"{cylinder.name or f'Throw {cylinder.throw}'} {SIDES[side]}"


def actuators_of(compressor: Compressor) -> list[Actuator]:
    """Pockets, then ends. The like ends of a tandem without names are left out, since no step can tell them apart."""
    ends = [(cylinder, side, end) for cylinder in compressor.cylinders for side, end in cylinder.ends()]
    steps, found = compressor.steps, []
    for name in dict.fromkeys(pocket.name for *_, end in ends for pocket in end.pockets):
        on = [(cylinder, side, each) for cylinder, side, end in ends for each in end.pockets if each.name == name]
        rests = [pocket.position for *_, pocket in on]
        is_variable = None not in rests
        # A variable pocket that no step moves is most likely set by hand.
        is_fitted = not is_variable or any(name in step.open or name in step.positions for step in steps)
        where = ", ".join(end_label(cylinder, side) for cylinder, side, _ in on)
        rest = (rests[0] or 0.0) if is_variable else 0.0
        found.append(Actuator("pocket", (name,), name, where, is_fitted, rest, is_variable))
    uses = Counter(name for cylinder, side, _ in ends for name in cylinder.end_names(side))
    for cylinder, side, end in ends:
        if names := tuple(name for name in cylinder.end_names(side) if uses[name] == 1):
            is_timed = any(name in step.suction_valve_closing for step in steps for name in names)
            is_used = is_timed or any(name in step.deactivate for step in steps for name in names)
            label = f"{cylinder.name or cylinder.throw} {'HE' if side == 'head_end' else 'CE'}"
            is_fitted = is_used or end.unloader_area_m2 is not None
            found.append(Actuator("end", names, label, end_label(cylinder, side), is_fitted, 0.0, is_timed))
    return found


def setting_of(actuators: Sequence[Actuator], step: Step) -> Setting:
    return tuple(actuator.setting_in(step) for actuator in actuators)


def step_of(actuators: Sequence[Actuator], setting: Setting) -> Step:
    moved = [(each, share) for each, share in zip(actuators, setting, strict=True) if share != each.rest]

    def whole(kind: str) -> tuple[str, ...]:
        return tuple(each.name for each, share in moved if each.kind == kind and share == 1)

    def partly(kind: str) -> dict[str, float]:
        return {each.name: share for each, share in moved if each.kind == kind and share != 1}

    return Step(whole("pocket"), whole("end"), partly("pocket"), partly("end"))


def moves_between(one: Setting, other: Setting) -> int:
    return sum(first != second for first, second in zip(one, other, strict=True))
