"""What a data block must hold for, and the full model at random points of that."""

import math
import random
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle
from typing import NamedTuple

import numpy as np

from app.engines.gas import Gas, GasStateError
from app.engines.plc.constants import FallbackRange, Span
from app.engines.plc.data_block import MIN_STAGE_RATIO, Conditions, DataBlock, tables
from app.engines.plc.fallback import FallbackStep
from app.engines.plc.gas_band import GasBand
from app.engines.plc.verify import POINTS, POINTS_AT_ONCE, FallbackReport, Lines, compare
from app.engines.recip import Compressor, batch
from app.engines.recip.compact import CompactTable, LoadTables
from app.engines.recip.duty import DEFAULT_AMBIENT_K, DEFAULT_APPROACH_K
from app.engines.recip.frame import Prepared, prepare
from app.engines.recip.layout import Array
from app.errors import InputError, NoSolutionError

COOLER_ABOVE_K, COOLER_BELOW_K = 20.0, 40.0  # how far a measured cooler outlet may be from the stated one
HOTTEST_AIR_K = 322.1  # 120 °F, which an air cooler's range must allow for
_ON_A_FACE = 0.25  # the share of draws put at an end of their range, where a fit is weakest
_FOULING = (0.03, 0.06)  # of the interstage pressure, added to the stated drop


class AirCooler(NamedTuple):
    """Without a thermometer its outlet is max(held, ambient + approach), as in the full model."""

    held_k: float  # 0 where nothing keeps it warm
    approach_k: float

    def outlet_k(self, ambient_k: float) -> float:
        return max(self.held_k, ambient_k + self.approach_k)


def air_coolers(compressor: Compressor) -> list[AirCooler | None]:
    """Before stage 2 and on. None for a water cooler, or none at all."""
    found: list[AirCooler | None] = []
    for stage in compressor.stages[:-1]:
        held_k, approach_k = stage.cooler_outlet_k, stage.cooler_approach_k
        if approach_k is None and held_k and not stage.water_cooled:
            approach_k = DEFAULT_APPROACH_K
        found.append(None if approach_k is None else AirCooler(held_k or 0.0, approach_k))
    return found


class Coverage(NamedTuple):
    compressor: Compressor
    band: GasBand
    range: FallbackRange
    atmospheric_pressure_pa: float = 101325.0
    extra_load: float = 0.0  # the most that a tuning adds to the model's power, as a share of it

    def cooled_k(self) -> Array:
        """As `DataBlock.cooled_k`. A cooler's range reaches down to the coldest suction."""
        found = np.zeros((3, len(self.compressor.stages)))
        for before, air in enumerate(air_coolers(self.compressor)):
            held_k = self.compressor.stages[before].cooler_outlet_k
            if stated_k := held_k or (air and air.outlet_k(DEFAULT_AMBIENT_K)):
                coldest_k = min(self.range.suction_temperature_k[0], stated_k - 5)
                coldest_k = max(coldest_k, held_k - COOLER_BELOW_K) if held_k else coldest_k
                hottest_k = max(stated_k + COOLER_ABOVE_K, air.outlet_k(HOTTEST_AIR_K) if air else 0.0)
                found[:, before + 1] = stated_k, coldest_k, hottest_k
        return found

    def require_supported(self) -> None:
        if self.compressor.services or any(stage.sidestream for stage in self.compressor.stages):
            raise InputError(
                "The PLC's fallback models one stream of gas, and this unit has a further service or a sidestream. "
                "Such a unit needs the fallback of its maker."
            )
        for name, (low, high) in self.range._asdict().items():
            if not 0 < low <= high < math.inf:
                what = name.rpartition("_")[0].replace("_", " ")
                raise InputError(f"The range of {what} must run from a lower to a higher value, both above zero.")
        (lowest_pa, _), (_, highest_pa), *_ = self.range
        drop = self.compressor.stages[0].suction_drop
        if lowest_pa * (1 - drop.fraction) <= drop.fixed_pa:
            raise InputError("The suction line loss is larger than the lowest suction pressure of the range.")
        if highest_pa <= lowest_pa * MIN_STAGE_RATIO:
            raise InputError("The operating range has no discharge pressure above its suction pressure. Check both.")


class Case(NamedTuple):
    lines: Lines
    stage_k: tuple[float, ...]  # 0 without a cooler
    fouled: Compressor | None  # the machine with larger interstage drops, which are then measured


def draw_cases(coverage: Coverage, count: int, seed: int) -> list[Case]:
    rng, span, cooled = random.Random(seed), coverage.range, coverage.cooled_k().T[1:].tolist()
    stages = coverage.compressor.stages

    def within(ends: Sequence[float] | Span) -> float:
        return rng.choice(ends) if rng.random() < _ON_A_FACE else rng.uniform(*ends)

    def fouled() -> Compressor:
        drops = (replace(s.discharge_drop, fraction=s.discharge_drop.fraction + rng.choice(_FOULING)) for s in stages)
        changed = (replace(stage, discharge_drop=drop) for stage, drop in zip(stages[:-1], drops, strict=False))
        return replace(coverage.compressor, stages=(*changed, stages[-1]))

    machines = [fouled() for _ in range(4 * len(cooled))]
    suction = span.suction_pressure_pa[0], min(span.suction_pressure_pa[1], span.discharge_pressure_pa[1])
    cases = []
    for _ in range(count):
        suction_pa = within(suction)
        discharge_pa = within((max(span.discharge_pressure_pa[0], suction_pa), span.discharge_pressure_pa[1]))
        lines = suction_pa, discharge_pa, within(span.suction_temperature_k), within(span.speed_rpm)
        stage_k = tuple(within(ends) if rng.random() < 0.8 else stated for stated, *ends in cooled)
        cases.append(Case(lines, stage_k, rng.choice(machines) if machines and rng.random() < 0.3 else None))
    return cases


def full_tables(coverage: Coverage, cases: Sequence[Case], gases: Sequence[Gas]) -> LoadTables:
    """The full model in each case, on each of the gases in turn."""
    asked = [
        batch.Case(gas, *case.lines, coverage.atmospheric_pressure_pa, None, [each or None for each in case.stage_k])
        for case, gas in zip(cases, cycle(gases))
    ]
    machines = [case.fouled or coverage.compressor for case in cases]
    alike: dict[Prepared, list[int]] = {}
    for index, machine in enumerate(machines):
        alike.setdefault(prepare(machine), []).append(index)
    places = list(alike.values())
    parts = [batch.load_tables(machines[some[0]], [asked[index] for index in some]) for some in places]
    found = LoadTables.gathered(parts, places)
    for (gas, *_), error in zip(asked, found.errors, strict=True):
        if isinstance(error, GasStateError):
            band = "" if gas is coverage.band.gas else ", or a narrower specific_gravity"
            raise NoSolutionError(
                f"Gas of specific gravity {gas.specific_gravity:.3f} cannot be compressed in part of the fallback's "
                f"range: {error} Give the unit an operating_range that leaves this out, with a lower suction_pressure "
                f"or a higher suction_temperature{band}."
            ) from error
    found.raise_first_error()
    return found.scaled(1 + coverage.extra_load) if coverage.extra_load else found


def conditions(cases: Sequence[Case], full: LoadTables) -> Conditions:
    """What the PLC's transmitters would read, with each step's drops from the full model's tables."""
    between_pa = full.of_stages("discharge_pressure_pa")[..., :-1] - full.of_stages("suction_pressure_pa")[..., 1:]
    measured = full.solved & np.array([case.fouled is not None for case in cases])[:, None]
    drops_pa = np.where(measured, np.moveaxis(between_pa, -1, 0), 0.0)
    suction_pa, discharge_pa, suction_k, speed_rpm, *stage_k = np.array([c.lines + c.stage_k for c in cases]).T[
        ..., None
    ]
    return Conditions(suction_pa, discharge_pa, suction_k, speed_rpm, stage_k, list(drops_pa))


def check_block(block: DataBlock, coverage: Coverage, points: int = POINTS, seed: int = 1) -> FallbackReport:
    """Against the full model, at points that the fit did not use and on each of the band's `samples` in turn."""
    cases, gases = draw_cases(coverage, points, seed), coverage.band.samples()

    def compared(first: int) -> "zip[tuple[CompactTable, tuple[FallbackStep, ...]]]":
        some = cases[first : first + POINTS_AT_ONCE]
        full = full_tables(coverage, some, gases)
        return zip(full, tables(block, conditions(some, full)), strict=True)

    return compare(pair for first in range(0, points, POINTS_AT_ONCE) for pair in compared(first))
