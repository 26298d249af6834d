"""Optional outputs about the step that a unit is on: its neighbours, and how far its pressures and speed may move.

A range is part of the table, so each scan proves both its ends on the model at that scan's conditions. An end starts
at the reading and moves out a stride a scan, which keeps the work to a few tables a scan.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from app.errors import CrossheadError
from app.operations.recip.model import UnitModel
from app.operations.recip.offered_steps import Availability, StepLoad, neighbours, step_loads, usable
from app.operations.recip.table_batch import point_of
from app.operations.scan.loop import Write
from app.station.links.tags import RANGE_ENDS, TagMap

_CONDITIONS = {
    "suction_pressure": "suction_pressure_pa",
    "discharge_pressure": "discharge_pressure_pa",
    "speed": "speed_rpm",
}
# Distances are logarithms of the ratio to the reading.
_LONGEST_STRIDE, _SHORTEST_STRIDE = 0.04, 0.0025
_RETREATS = (0.0, 0.005, 0.04)
_REACH = math.log(3)
_EMPTY_BY = 0.01
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly between 0 and 1


@dataclass
class _End:
    condition: str
    direction: int
    value: float | None = None
    stride: float = _LONGEST_STRIDE

    def follow(self, now: float, is_usable: Callable[[float], bool], look_at: float | None) -> float:
        """The farthest value proved usable. `look_at` is a share of the range, given when it is this end's turn."""

        def at(distance: float) -> float:
            return now * math.exp(self.direction * distance)

        known = min(max(self.direction * math.log((self.value or now) / now), 0.0), _REACH)
        if known and look_at is not None and not is_usable(at(known * look_at)):
            known, self.stride = 0.0, _LONGEST_STRIDE  # a limit has come up between the reading and the end
        further = min(known + self.stride, _REACH)
        tries = self.stride > _SHORTEST_STRIDE or look_at is not None
        if tries and is_usable(at(further)):
            known, self.stride = further, min(2 * self.stride, _LONGEST_STRIDE)
        else:
            self.stride = max(self.stride / 2, _SHORTEST_STRIDE)
            proved = next((known - back for back in _RETREATS if known > back and is_usable(at(known - back))), 0.0)
            if proved < known - _RETREATS[1]:
                self.stride = _LONGEST_STRIDE
            known = proved
        self.value = at(known)
        return self.value


class StepOutputs:
    def __init__(self, tags: TagMap) -> None:
        self._tags = tags
        self.mapped = any(role in tags for role in ("next_step_up", "next_step_down", "table_step", *RANGE_ENDS))
        self._ends: dict[str, _End] = {}
        self._step: int | None = None
        self._scans = 0

    def pause(self) -> None:
        """For a scan without a table."""
        self._step = None

    def writes(
        self,
        steps: Sequence[StepLoad],
        availability: Sequence[Availability],
        step: int | None,
        model: UnitModel,
        conditions: Mapping[str, Any],
        *,
        overloaded: bool,
    ) -> list[Write]:
        """`overloaded` is what the power meter says, whatever the table does."""
        up, down = neighbours(steps, availability, step) if step else (None, None)
        values: dict[str, float] = {
            "next_step_up": 0 if overloaded else up or 0,
            "next_step_down": down or 0,
            "table_step": step or 0,
        }
        values |= self._ranges(step if step and usable(steps[step - 1]) and not overloaded else None, model, conditions)
        return [Write(self._tags, role, value) for role, value in values.items() if role in self._tags]

    def _ranges(self, step: int | None, model: UnitModel, conditions: Mapping[str, Any]) -> dict[str, float]:
        if step is None or step != self._step:
            self._step = step
            self._ends = {
                role: _End(_CONDITIONS[quantity], direction)
                for role, (quantity, direction) in RANGE_ENDS.items()
                if role in self._tags
            }
        if step is None:  # the ends cross, so that no reading lies between them
            return {
                role: conditions[end.condition] * (1 - end.direction * _EMPTY_BY) for role, end in self._ends.items()
            }

        def is_usable(condition: str, value: float) -> bool:
            try:
                table = model.load_tables([point_of({**conditions, condition: value})])[0]
            except CrossheadError:
                return False
            return usable(step_loads(table)[step - 1])

        self._scans += 1
        rounds, turn = divmod(self._scans, len(self._ends) or 1)
        found = {
            role: end.follow(
                conditions[end.condition],
                partial(is_usable, end.condition),
                rounds * _GOLDEN % 1 if position == turn else None,
            )
            for position, (role, end) in enumerate(self._ends.items())
        }
        # The checks allow for a governor's error, which is not the PLC's to use.
        if "step_min_speed" in found:
            found["step_min_speed"] = max(found["step_min_speed"], model.compressor.min_speed_rpm or 0.0)
        if "step_max_speed" in found:
            found["step_max_speed"] = min(found["step_max_speed"], model.compressor.rated_speed_rpm or math.inf)
        return found
