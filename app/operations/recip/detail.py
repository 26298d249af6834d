"""The whole result of a reciprocating unit's scan."""

import base64
from functools import cached_property
from typing import Annotated

from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator

from app.engines.recip import LoadTable
from app.engines.recip.compact import CompactTable
from app.operations.recip.holds import Lock
from app.operations.recip.model import LiveInputs
from app.operations.recip.offered_steps import Availability
from app.operations.recip.stage_monitor import StageCheck


def _packed(table: CompactTable) -> str:
    return base64.b64encode(table.pack()).decode()


def _unpacked(given: CompactTable | str) -> CompactTable:
    return given if isinstance(given, CompactTable) else CompactTable.unpack(base64.b64decode(str(given)))


class RecipDetail(BaseModel):
    """Most tables are never looked at, so the scan makes and publishes only their arrays."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    compact: Annotated[CompactTable, PlainValidator(_unpacked), PlainSerializer(_packed)]
    availability: list[Availability]
    current_step: int | None
    locked_step: int | None
    ended_lock: Lock | None  # its end may not have reached the database
    live: LiveInputs
    measured_power_share: float | None  # measured over tuned power, filtered
    discharge_excess_k: float | None
    stage_checks: list[StageCheck]

    @cached_property
    def table(self) -> LoadTable:
        return self.compact.table()


class CarriedOver(BaseModel):
    """What a new process takes from the last one's detail, also where that was another release."""

    ended_lock: Lock | None = None
    live: LiveInputs
