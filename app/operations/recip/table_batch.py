"""The tables that one scan's units ask for. Those of like machines are worked out in one call."""

import logging
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping
from typing import Any

from app.engines.recip.batch import Point
from app.engines.recip.compact import CompactTable, LoadTables
from app.engines.recip.frame import prepare
from app.operations.recip.model import UnitModel, model_tables


def point_of(conditions: Mapping[str, Any]) -> Point:
    """From the keywords of `UnitModel.load_table`."""
    return (
        conditions["suction_pressure_pa"],
        conditions["discharge_pressure_pa"],
        conditions["suction_temperature_k"],
        conditions["speed_rpm"],
        conditions.get("ambient_temperature_k"),
    )


class TableBatch:
    def __init__(self) -> None:
        self._groups: dict[Hashable, _LikeUnits] = defaultdict(_LikeUnits)

    def ask(self, model: UnitModel, point: Point) -> Callable[[], CompactTable]:
        """Gives a function for the table, to call once all have asked. It raises what this unit alone would."""
        group = self._groups[prepare(model.compressor)]
        index = len(group.models)
        group.models.append(model)
        group.points.append(point)
        return lambda: group.table(index)


class _LikeUnits:
    def __init__(self) -> None:
        self.models: list[UnitModel] = []
        self.points: list[Point] = []
        self._tables: LoadTables | None = None
        self._tried = False

    def table(self, index: int) -> CompactTable:
        if not self._tried and len(self.models) > 1:
            self._tried = True
            try:
                self._tables = model_tables(self.models, self.points)
            except Exception:  # each is tried alone, and the one at fault reports it
                logging.getLogger(__name__).debug("A batch of tables failed", exc_info=True)
        if self._tables is None:
            return self.models[index].load_tables([self.points[index]])[0]
        return self._tables[index]
