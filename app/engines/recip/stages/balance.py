"""Flange pressures of every stage in every step: the interstage pressures at which the stages' flows balance.

Many tables are solved at once, each as it would be alone: every choice on the way is made table by table.
"""

import copy
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from app.engines.gas import GasStateError
from app.engines.gas.mixture import phase_map
from app.engines.recip.layout import Array, Layout
from app.engines.recip.stages.ends import UNLOADED_PREHEAT, Ends, EndStates, mixed_temperature_k
from app.engines.recip.stages.failures import CONDENSES, NO_BALANCE, NOT_GAS
from app.engines.recip.stages.intake import Intake
from app.engines.recip.stages.isentrope import IsentropeTable, first_guess, isentrope
from app.engines.recip.stages.newton import BALANCED, Interstage
from app.engines.recip.stages.scrubbers import Scrubbers

ROUGHLY_BALANCED = 5e-2
SETTLED = 4e-3  # gas properties are looked up again until no pressure or temperature moves by a larger share
PLAIN_LOOKUPS = 3  # enough for a gas that is not dense
MAX_LOOKUPS = 30

_BY_ROW = (
    "suction_pa", "discharge_pa", "suction_k", "before_pa", "before_k", "preheat", "scale_kg", "flow", "last_move",
    "share",
)  # fmt: skip


class StageBalance(NamedTuple):
    """Stage arrays are [row, stage]. The rows of failed steps mean nothing."""

    suction_pa: Array
    discharge_pa: Array
    suction_k: Array
    streams: Array  # [row, figure of StageNotes, stage]; zero where all stages pass the gas as given
    failures: Array  # [row]
    ends: EndStates


def solve(layout: Layout, intakes: Sequence[Intake], speed_rpm: Array) -> StageBalance:
    """Solve all steps of one service between its first suction flange and its last discharge flange, in absolute Pa.

    Mass is conserved: a stage passes the flow of the one before, less the liquid, plus the sidestream. A stage's flow
    is the sum of `Ends.states` over its ends. Between two stages, pd = (next ps + b) (1 + α) / (1 - β) + a, with the
    fixed losses a and b and the shares α and β of the first one's discharge line and the next one's suction line.

    There is an intake and a speed for each of the layout's tables.
    """
    if layout.stage_count == 1:
        return _single_stage(layout, intakes, speed_rpm)
    kinds: dict[object, list[int]] = {}
    for table, each in enumerate(intakes):
        kind = each.is_scrubbed, each.duty.gas.components, *[cooler_k is None for cooler_k in each.duty.cooled_k]
        kinds.setdefault(kind, []).append(table)
    parts: list[tuple[Array, StageBalance]] = []
    for tables in kinds.values():
        alike = [intakes[table] for table in tables]
        parts += _Balance(layout.for_tables(len(tables)), np.array(tables), alike, speed_rpm.take(tables)).settled()
    return parts[0][1] if len(parts) == 1 else _gathered(layout, parts)


def _single_stage(layout: Layout, intakes: Sequence[Intake], speed_rpm: Array) -> StageBalance:
    figures: list[float] = []
    for duty, gas, suction, discharge_pa, _ in intakes:
        ln_ratio, failure = math.log(discharge_pa) - math.log(suction.pressure_pa), 0
        try:
            compression = isentrope(gas, suction, ln_ratio).exact
        except (GasStateError, OverflowError):
            compression, failure = first_guess(suction), NOT_GAS + duty.first_stage
        gravity = 0.0 if gas is duty.gas else gas.specific_gravity
        figures += (suction.pressure_pa, discharge_pa, suction.temperature_k, ln_ratio, gravity, failure, *compression)
    of_rows = np.array(figures).reshape(len(intakes), -1).T.repeat(layout.step_count, axis=1)[:, :, None]
    ps, pd, ts, x = of_rows[0], of_rows[1], of_rows[2], of_rows[3]
    ends = Ends(layout, _of_ends(layout, speed_rpm), of_rows[6:])
    filling = ends.filling(x)
    streams = np.zeros((layout.row_count, 4, 1))
    streams[:, 3] = of_rows[4]
    return StageBalance(ps, pd, ts, streams, of_rows[5, :, 0], ends.states(ps, ts, x, filling, ends.preheat(filling)))


def _of_ends(layout: Layout, of_tables: Array) -> Array:
    return of_tables.repeat(layout.step_count * len(layout.ends)).reshape(layout.row_count, -1)


def _rows(layout: Layout, tables: Array) -> Array:
    return np.ravel(tables[:, None] * layout.step_count + np.arange(layout.step_count))


def _gathered(layout: Layout, parts: Sequence[tuple[Array, StageBalance]]) -> StageBalance:
    """Each part has the rows of some tables. A later part replaces what an earlier one says of a table."""
    *stages, ends = parts[0][1]
    whole = [np.empty((layout.row_count, *each.shape[1:])) for each in (*stages, *ends)]
    for tables, part in parts:
        for into, each in zip(whole, (*part[:-1], *part.ends), strict=True):
            into.reshape(layout.table_count, -1)[tables] = each.reshape(len(tables), -1)
    return StageBalance._make([*whole[: len(stages)], EndStates._make(whole[len(stages) :])])


class _Balance(Interstage):
    """Tables whose gases have the same components, and meet the same coolers and scrubbers.

    Gas properties, liquids, temperatures and preheat are held during each of Newton's solves and renewed between them.
    The last solve uses the very values that are reported, so the reported flows balance.
    """

    def __init__(self, layout: Layout, tables: Array, intakes: Sequence[Intake], speed_rpm: Array) -> None:
        self.layout, self.tables, self.intakes, self.speed_rpm = layout, tables, intakes, speed_rpm
        figures = []
        for duty, _, suction, discharge_pa, _ in intakes:
            temperatures_k = [suction.temperature_k]
            for cooler_k in duty.cooled_k:
                temperatures_k.append(cooler_k or temperatures_k[-1] * 1.15)
            lines = suction.pressure_pa, discharge_pa, suction.density_kg_m3
            figures.append([*lines, *first_guess(suction), *temperatures_k])
        of_rows = layout.for_rows(figures)
        first_pa, last_pa = of_rows[:, :1], of_rows[:, 1:2]
        self.scale_kg = of_rows[:, 2:3] * layout.first_stage_swept_m3
        self.suction_k = of_rows[:, 8:].copy()
        self.compression = of_rows[:, 3:8].T[:, :, None].repeat(layout.stage_count, axis=2)
        self.compression[0] *= self.suction_k / self.suction_k[:, :1]
        self._renew_ends()
        self.compressions = IsentropeTable([each.gas for each in intakes], self.compression)
        self.preheat = 1 + 2 * UNLOADED_PREHEAT * layout.unloaded

        # Start where the stages would balance if they all filled equally well.
        capacity = layout.capacity_m3 / self.suction_k
        self.suction_pa = first_pa * np.maximum(np.minimum(capacity[:, :1] / capacity, last_pa / first_pa), 1.0)
        self.discharge_pa = last_pa.repeat(layout.stage_count, axis=1)
        self.scrubbers = self._new_scrubbers() if intakes[0].is_scrubbed or any(intakes[0].duty.sidestreams) else None
        self._place()
        self._newton(ROUGHLY_BALANCED)
        self.lookups = 0
        self.last_move, self.share = np.zeros(self.suction_pa.shape), np.full(self.suction_pa.shape, 0.5)
        self._renew_temperatures()

    def settled(self) -> Iterator[tuple[Array, StageBalance]]:
        """Tables and their balances. Those that need more lookups, or other ones, go on as a smaller batch."""
        while True:
            if self.scrubbers is None and any(wet := self._may_condense()):
                if not all(wet):
                    yield from self._only(np.array(wet)).settled()
                    yield from self._only(~np.array(wet)).settled()
                    return
                self.scrubbers = self._new_scrubbers()
            unsound = self._look_up_gas()
            unsolved = self._newton(BALANCED if self.lookups else SETTLED)
            self.lookups += 1
            if self.lookups > 1:
                moved = np.abs(self.suction_pa / self.before_pa - 1) + np.abs(self.suction_k / self.before_k - 1)
                moved[unsolved] = 0.0
                if unsound:
                    moved[list(unsound)] = 0.0
                if self.lookups == MAX_LOOKUPS:
                    unsolved |= moved.max(axis=1) > 5 * SETTLED
                if self.lookups == MAX_LOOKUPS or not np.count_nonzero(moved > SETTLED):
                    yield self.tables, self._result(unsolved, unsound)
                    return
                going: Array = (moved > SETTLED).reshape(len(self.tables), -1).sum(axis=1) > 0
                if np.count_nonzero(going) < len(going):
                    yield self.tables, self._result(unsolved, unsound)
                    rest = self._only(going)
                    rest._renew_temperatures()
                    yield from rest.settled()
                    return
            self._renew_temperatures()

    def _only(self, wanted: Array) -> "_Balance":
        part, tables = copy.copy(self), np.flatnonzero(wanted)
        rows = _rows(self.layout, tables)
        part.layout, part.intakes = self.layout.for_tables(len(tables)), [self.intakes[i] for i in tables.tolist()]
        part.tables, part.speed_rpm = self.tables[tables], self.speed_rpm[tables]
        for name in _BY_ROW:
            setattr(part, name, getattr(self, name).take(rows, axis=0))
        part.compression, part.compressions = self.compression.take(rows, axis=1), self.compressions.only(tables, rows)
        part.scrubbers = self.scrubbers and self.scrubbers.only(tables, rows)
        part._renew_ends()
        part._place()
        return part

    def _result(self, unsolved: Array, unsound: dict[int, int]) -> StageBalance:
        first = self.intakes[0].duty.first_stage
        failures = unsolved * float(NO_BALANCE)
        for row, stage in unsound.items():
            failures[row] = NOT_GAS + first + stage
        if self.scrubbers:
            for row, stage in self.scrubbers.flooded(unsolved).items():
                failures[row] = CONDENSES + first + stage
            streams = self.scrubbers.streams(self.suction_pa, self.flow)
        else:
            streams = np.zeros((self.layout.row_count, 4, self.layout.stage_count))
        return StageBalance(self.suction_pa, self.discharge_pa, self.suction_k, streams, failures, self._states())

    def _new_scrubbers(self) -> Scrubbers:
        scale_kg_s = self.scale_kg * self.layout.for_rows(self.speed_rpm)[:, None] / 60
        return Scrubbers(self.layout, self.intakes, scale_kg_s)

    def _renew_ends(self) -> None:
        self.ends = Ends(self.layout, _of_ends(self.layout, self.speed_rpm), self.compression)

    def _states(self) -> EndStates:
        return self.ends.states(self.suction_pa, self.suction_k, self.ln_ratio, self.filling, self.preheat)

    def _renew_temperatures(self) -> None:
        if self.lookups >= PLAIN_LOOKUPS:
            self._damp()
        self.before_pa: Array = self.suction_pa.copy()
        self.before_k: Array = self.suction_k.copy()
        self.preheat = self.ends.preheat(self.filling)
        duty = self.intakes[0].duty
        for stage, cooler_k in enumerate(duty.cooled_k):
            if cooler_k is None:
                self.suction_k[:, stage + 1] = mixed_temperature_k(self._states(), self.layout.by_stage)[:, stage]
            if self.scrubbers and duty.sidestreams[stage]:
                self.scrubbers.mix_temperature(stage, self.suction_k, self.flow)

    def _damp(self) -> None:
        """Aitken's relaxation. Near its critical point a gas's density rises several times as fast as its pressure, so
        a solve on held properties overshoots, and the next one further back."""
        move = np.log(self.suction_pa / self.before_pa)
        if self.lookups > PLAIN_LOOKUPS:
            secant = self.last_move / (self.last_move - move + 1e-300)
            self.share = np.clip(self.share * np.where(secant > 0, np.minimum(secant, 2.0), 1.5), 0.02, 1.0)
        self.last_move = move
        self.suction_pa = self.before_pa * np.exp(move * self.share)
        self._place()

    def _look_up_gas(self) -> dict[int, int]:
        """For each row whose gas is not sound, the first stage where it is not."""
        gases = self.scrubbers.renew(self.suction_pa, self.suction_k, self.flow) if self.scrubbers else None
        self.compression, unsound = self.compressions.at(self.suction_pa, self.suction_k, self.ln_ratio, gases)
        self._renew_ends()
        self.filling = self.ends.filling(self.ln_ratio)
        return unsound

    def _may_condense(self) -> list[bool]:
        """For each table."""
        shape = self.layout.table_count, self.layout.step_count, -1
        pressures_pa, temperatures_k = self.suction_pa.reshape(shape)[..., 1:], self.suction_k.reshape(shape)[..., 1:]
        # The `f` forms pass over a step that is not a number.
        spans = np.fmin.reduce(pressures_pa, 1), np.fmax.reduce(pressures_pa, 1), np.fmin.reduce(temperatures_k, 1)
        return [
            not all(map(phase_map(each.duty.gas).stays_dry, low_pa, high_pa, cold_k))
            for each, low_pa, high_pa, cold_k in zip(self.intakes, *[span.tolist() for span in spans], strict=True)
        ]
