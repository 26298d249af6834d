"""Every limit of a machine as a margin, and the words for it."""

from typing import NamedTuple

import numpy as np

from app.engines.recip.layout import Array, Layout
from app.engines.recip.machine import Compressor, Stage
from app.engines.recip.results import Check
from app.engines.recip.rod_load import RodLoads, Throws
from app.engines.recip.stages.balance import StageBalance
from app.engines.recip.wording import places

SPEED_TOLERANCE = 0.05  # a governor hunts by a few percent, and a table with no safe step shuts the unit down
NO_DELIVERY = 1e-6  # a balance ends within rounding of blank-off, on either side
OVERLOAD = "power"
# On bypass a service's discharge is at its suction, give or take two transmitters' errors. Further below, it throttles.
# With several stages the discharge transmitter's span, and so its error, is far larger beside the suction pressure.
LEAST_RATIO_OF_ONE_STAGE, LEAST_RATIO = 0.97, 0.9


class Kind(NamedTuple):
    key: str
    label: str
    reason: str
    is_minimum: bool = False


# The three lists are in the order of the values in `Checks.margins`.
STAGE_KINDS = (
    Kind("throttling", "Throttling", "Suction is above discharge pressure, so gas blows through", True),
    Kind("blank_off", "Blank-off", "A cylinder end delivers no gas (blank-off)", True),
    Kind("discharge_pressure", "Discharge pressure", "Discharge pressure is too high"),
    Kind("discharge_temperature", "Discharge temperature", "Discharge temperature is too high"),
    Kind("pressure_difference", "Pressure difference", "Pressure difference is too high"),
    Kind("pressure_ratio", "Pressure ratio", "Pressure ratio is too high"),
    Kind(
        "suction_volumetric_efficiency",
        "Suction volumetric efficiency",
        "Suction volumetric efficiency is too low",
        True,
    ),
    Kind(
        "discharge_volumetric_efficiency",
        "Discharge volumetric efficiency",
        "Discharge volumetric efficiency is too low",
        True,
    ),
)
THROW_KINDS = (
    Kind("rod_compression", "Rod load in compression", "Rod load in compression is too high"),
    Kind("rod_tension", "Rod load in tension", "Rod load in tension is too high"),
    Kind("rod_total", "Total rod load", "Total rod load is too high"),
    Kind("net_rod_compression", "Rod load with inertia, compression", "Rod compression with inertia is too high"),
    Kind("net_rod_tension", "Rod load with inertia, tension", "Rod tension with inertia is too high"),
    Kind("reversal_angle", "Pin reversal angle", "Crosshead pin load does not reverse for long enough", True),
    Kind("reversal_load", "Pin reversal load", "Crosshead pin load does not reverse strongly enough", True),
)
UNIT_KINDS = (
    Kind("min_speed", "Minimum speed", "Speed is below the unit's minimum", True),
    Kind("max_speed", "Rated speed", "Speed is above the unit's rating"),
    Kind(OVERLOAD, "Allowed power", "Load is above the driver's allowed power"),
)
KINDS = {kind.key: kind for kind in (*STAGE_KINDS, *THROW_KINDS, *UNIT_KINDS)}
ROD_LOAD_KEYS = frozenset(kind.key for kind in THROW_KINDS if not kind.is_minimum)
# Few makers state these, so their absence is no gap in a machine's data.
RARELY_RATED = frozenset({"pressure_ratio", "rod_total"})


def allowed_power_w(compressor: Compressor, speed_rpm: float, ambient_k: float | None) -> float | None:
    """P = rated power · min(1, speed / rated speed) · derating: rated torque up to rated speed.

    The derating is linear between its points, level below the first, keeps falling beyond the last, and is at least
    1 %. That is our own rule. An unknown ambient is not derated for, and is reported as not checked.
    """
    if compressor.rated_power_w is None:
        return None
    power_w = compressor.rated_power_w * min(1.0, speed_rpm / (compressor.rated_speed_rpm or speed_rpm))
    curve = compressor.ambient_derating
    if not curve or ambient_k is None:
        return power_w
    share = float(np.interp(ambient_k, [point[0] for point in curve], [point[1] for point in curve]))
    if len(curve) > 1 and ambient_k > curve[-1][0]:
        # A driver goes on losing power in heat that its curve does not reach.
        (cooler_k, cooler_share), (hottest_k, _) = curve[-2:]
        share += min(0.0, (share - cooler_share) / (hottest_k - cooler_k)) * (ambient_k - hottest_k)
    return power_w * max(share, 0.01)


def _stage_limits(compressor: Compressor, stage: Stage) -> list[float | None]:
    def limit(name: str) -> float | None:
        own: float | None = getattr(stage.limits, name)
        return getattr(compressor.limits, name) if own is None else own

    in_service = sum(other.service == stage.service for other in compressor.stages)
    ratings = [limit("max_discharge_pressure_pa"), *(cylinder.max_pressure_pa for cylinder in stage.cylinders)]
    return [
        LEAST_RATIO if in_service > 1 else LEAST_RATIO_OF_ONE_STAGE,
        0.0,
        min(filter(None, ratings), default=None),
        limit("max_discharge_temperature_k"),
        limit("max_pressure_difference_pa"),
        limit("max_pressure_ratio"),
        limit("min_suction_volumetric_efficiency"),
        limit("min_discharge_volumetric_efficiency"),
    ]


def _throw_limits(compressor: Compressor, has_mass: bool) -> list[float | None]:
    limits = compressor.limits
    with_inertia = [
        limits.max_net_rod_compression_n or limits.max_rod_compression_n,
        limits.max_net_rod_tension_n or limits.max_rod_tension_n,
        limits.min_reversal_deg,
        limits.min_reversal_fraction,
    ]
    gas = [limits.max_rod_compression_n, limits.max_rod_tension_n, limits.max_rod_total_n]
    return gas + [limit if has_mass else None for limit in with_inertia]


class Checks:
    """The checks that a machine has the data for, built once."""

    def __init__(self, compressor: Compressor, throws: Throws) -> None:
        services = [stage.service for stage in compressor.stages]
        self._first_of_service = np.array([services.index(each) for each in services])
        self._last_of_service = self._first_of_service + [services.count(each) - 1 for each in services]
        of_stages = [_stage_limits(compressor, stage) for stage in compressor.stages]
        of_throws = [_throw_limits(compressor, mass_kg > 0) for mass_kg in throws.mass_kg.tolist()]
        of_unit = [
            compressor.min_speed_rpm and compressor.min_speed_rpm * (1 - SPEED_TOLERANCE),
            compressor.rated_speed_rpm and compressor.rated_speed_rpm * (1 + SPEED_TOLERANCE),
            compressor.rated_power_w and 1.0,
        ]
        possible: list[tuple[Kind, int | None, int | None, float | None]] = []
        for row, kind in enumerate(STAGE_KINDS):
            possible += [(kind, stage, None, limits[row]) for stage, limits in enumerate(of_stages, 1)]
        for row, kind in enumerate(THROW_KINDS):
            possible += [
                (kind, None, throw, limits[row]) for throw, limits in zip(throws.numbers, of_throws, strict=True)
            ]
        possible += [(kind, None, None, limit) for kind, limit in zip(UNIT_KINDS, of_unit, strict=True)]

        self._columns = np.array([column for column, (*_, limit) in enumerate(possible) if limit is not None])
        self.checks = tuple(
            Check(kind.key, kind.label, stage, throw, limit, kind.is_minimum)
            for kind, stage, throw, limit in possible
            if limit is not None
        )
        self._limits = np.array([check.limit for check in self.checks])
        self._per_limit = np.array([(1 if check.is_minimum else -1) / (check.limit or 1.0) for check in self.checks])
        self.rod_load_columns = np.flatnonzero([check.key in ROD_LOAD_KEYS for check in self.checks])

        gaps = []
        for kind in KINDS.values():
            lacking = [stage or throw for of, stage, throw, limit in possible if of is kind and limit is None]
            if lacking and any(check.key == kind.key for check in self.checks):
                gaps.append(f"{kind.label} ({places('stage' if kind in STAGE_KINDS else 'throw', lacking)})")
            elif lacking and kind.key not in RARELY_RATED:
                gaps.append(kind.label)
        if throws.without_rod and len(self.rod_load_columns):
            gaps.append(f"Rod load from the rod's own area ({places('throw', throws.without_rod)})")
        self.not_checked = tuple(gaps)

    def margins(
        self, layout: Layout, solution: StageBalance, hottest_k: Array, loads: RodLoads, speed_rpm: Array, load: Array
    ) -> Array:
        """[row, check]: the share of each limit that is left. `load` is power over allowed power, and like the speed
        [row, 1].

        It is 1 - value/limit for a maximum, value/limit - 1 for a minimum, and the value itself for a minimum of zero.
        """
        ends = solution.ends
        ratio = solution.discharge_pa / solution.suction_pa
        throttling = ratio
        if layout.stage_count > 1:
            throttling = solution.discharge_pa.take(self._last_of_service, axis=1)
            throttling /= solution.suction_pa.take(self._first_of_service, axis=1)
        filling = layout.stage_min(np.where(layout.idle, 1.0, ends.efficiency))
        stage = [
            throttling,
            filling - NO_DELIVERY,
            solution.discharge_pa,
            hottest_k,
            solution.discharge_pa - solution.suction_pa,
            ratio,
            np.maximum(filling, 0.0),
            layout.stage_min(ends.discharge_efficiency + layout.idle),
        ]
        total_n = loads.gas_compression_n + loads.gas_tension_n
        values = np.concatenate([*stage, *loads[:2], total_n, *loads[2:], speed_rpm, speed_rpm, load], axis=1)
        margins: Array = values.take(self._columns, axis=1)
        margins -= self._limits
        margins *= self._per_limit
        return margins

    def rod_load_fractions(self, margins: Array) -> Array:
        """[row, 1]: the worst rod load over its rating; 0 without a rating."""
        least: Array = margins.T[self.rod_load_columns].min(axis=0, initial=1.0)
        return 1 - least[:, None]
