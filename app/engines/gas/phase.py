"""Whether a mixture is gas at a pressure and temperature.

GERG-2008 as pyaga8 runs it has no phase check, and gives a metastable vapour inside the envelope. So a Peng-Robinson
stability test and flash decide the phase, and no other property. Water condenses as a pure phase at its Wagner-Pruss
vapour pressure, corrected for pressure. One phase is liquid when it is denser than critical and colder than the
critical temperature.
"""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.engines.gas.components import CONSTANTS
from app.engines.gas.peng_robinson import CRITICAL_PACKING, PengRobinson
from app.engines.gas.water import CRITICAL_K, saturated_fraction, vapour_pressure_pa

# Evaporating this much liquid would cool the gas by about 2 K. Less is mist, and is computed as gas.
NEGLIGIBLE_LIQUID_MOLE_FRACTION = 0.002

_BANDS_PER_LOG_PRESSURE = 8
_BANDS_PER_KELVIN = 0.2
_FINE = 8  # a cell that touches the envelope is cut this many times each way
_MAX_REMEMBERED = 20_000


class Split(NamedTuple):
    liquid_mole_fraction: float
    packing: float


class PhaseMap:
    """Answers for one mixture, remembered in cells of pressure and temperature so that a flash is rare.

    Threads share it without a lock: each entry depends on its key alone, so a race only repeats work.
    """

    def __init__(self, mole_fractions: Mapping[str, float]) -> None:
        self._fractions = mole_fractions
        self._constants = [(x, CONSTANTS[name]) for name, x in mole_fractions.items()]
        # Li's rule for a mixture's true critical temperature: the mean by critical volume.
        volumes = [(x / c.critical_density_mol_l, c.critical_temperature_k) for x, c in self._constants]
        self._critical_k = sum(v * t for v, t in volumes) / sum(v for v, _ in volumes)
        self._cells: dict[tuple[int, int, int], bool] = {}
        self._splits: dict[tuple[float, float], Split] = {}
        self._dry_corners: dict[tuple[int, int], bool] = {}
        self._dry_spans: dict[tuple[int, int, int], bool] = {}

    def objection(self, pressure_pa: float, temperature_k: float) -> str | None:
        """Why the state is not gas, or None when it is."""
        across, up = math.log1p(pressure_pa) * _BANDS_PER_LOG_PRESSURE, temperature_k * _BANDS_PER_KELVIN
        cell = (1, int(across), int(up))
        if (
            self._cells.get(cell)
            or self._is_clear(cell)
            or self._is_clear((_FINE, int(across * _FINE), int(up * _FINE)))
        ):
            return None
        liquid = self.split(pressure_pa, temperature_k).liquid_mole_fraction
        if liquid <= NEGLIGIBLE_LIQUID_MOLE_FRACTION:
            return None
        return "The gas is liquid" if liquid > 0.999 else "The gas is partly liquid"

    def stays_dry(self, low_pa: float, high_pa: float, temperature_k: float) -> bool:
        """True where not even mist forms between these pressures, at this temperature or above. False if in doubt."""
        water = self._fractions.get("water")
        if water == 1:
            return True  # steam has no gas to be parted from, and `objection` refuses its liquid
        if water and not water * high_pa < vapour_pressure_pa(np.array([temperature_k]))[0]:
            return False
        return self.keeps_its_hydrocarbons(low_pa, high_pa, temperature_k)

    def keeps_its_hydrocarbons(self, low_pa: float, high_pa: float, temperature_k: float) -> bool:
        """As `stays_dry`, for everything but the water."""
        if not (1 < low_pa <= high_pa < 1e8 and 60 < temperature_k < 1e4):
            return False
        up = int(temperature_k * _BANDS_PER_KELVIN)
        first, last = int(math.log(low_pa) * _BANDS_PER_LOG_PRESSURE), int(math.log(high_pa) * _BANDS_PER_LOG_PRESSURE)
        dry = self._dry_spans.get((first, last, up))
        if dry is None:
            if len(self._dry_spans) > _MAX_REMEMBERED:
                self._dry_spans.clear()
            dry = self._dry_spans[first, last, up] = all(self._is_dry(across, up) for across in range(first, last + 2))
        return dry

    def _is_dry(self, across: int, up: int) -> bool:
        dry = self._dry_corners.get((across, up))
        if dry is None:
            # The kelvin covers a dew line that bulges out between two corners.
            pressure_pa, temperature_k = math.exp(across / _BANDS_PER_LOG_PRESSURE), up / _BANDS_PER_KELVIN - 1
            dry = self._is_far_from_dew(pressure_pa, temperature_k, 0.0)
            if not dry:
                liquid, packing = self._dry.split(pressure_pa, temperature_k)
                dry = not (liquid or (packing > CRITICAL_PACKING and temperature_k < self._critical_k))
            self._dry_corners[across, up] = dry
        return dry

    def split(self, pressure_pa: float, temperature_k: float) -> Split:
        """The flash itself. Water condenses as a phase of its own; the rest is flashed at its partial pressure."""
        known = self._splits.get((pressure_pa, temperature_k))
        if known is not None:
            return known
        water = self._fractions.get("water", 0.0)
        free_water = self._free_water(pressure_pa, temperature_k) if water else 0.0
        liquid, packing = 0.0, CRITICAL_PACKING * free_water
        if water < 1:
            liquid, packing = self._dry.split(pressure_pa * (1 - water) / (1 - free_water), temperature_k)
            dense_and_cold = packing > CRITICAL_PACKING and temperature_k < self._critical_k
            if dense_and_cold and liquid <= NEGLIGIBLE_LIQUID_MOLE_FRACTION:
                liquid = 1.0
        if len(self._splits) > _MAX_REMEMBERED // 10:
            self._splits.clear()
        known = self._splits[pressure_pa, temperature_k] = Split(free_water + (1 - water) * liquid, packing)
        return known

    def _is_clear(self, cell: tuple[int, int, int]) -> bool:
        clear = self._cells.get(cell)
        if clear is None:
            if len(self._cells) > _MAX_REMEMBERED:
                self._cells.clear()
            clear = self._cells[cell] = self._survey(*cell)
        return clear

    def _survey(self, scale: int, across: int, up: int) -> bool:
        """True when the whole cell is gas."""
        low_pa, high_pa = (math.exp(n / scale / _BANDS_PER_LOG_PRESSURE) for n in (across, across + 1))
        cold_k, hot_k = (n / scale / _BANDS_PER_KELVIN for n in (up, up + 1))
        if self._is_far_from_dew(high_pa, cold_k, NEGLIGIBLE_LIQUID_MOLE_FRACTION / 2):
            return True
        corners = []
        for corner in ((high_pa, cold_k), (low_pa, cold_k), (high_pa, hot_k), (low_pa, hot_k)):
            corners.append(self.split(*corner))
            # The margin covers a dew line that bulges in between two corners.
            if corners[-1].liquid_mole_fraction > NEGLIGIBLE_LIQUID_MOLE_FRACTION * (1 - 0.5 / scale):
                return False
        # The thin tip of a nearly pure gas's envelope can miss every corner, but the density leaps across it.
        leaps = corners[0].packing > corners[1].packing * (high_pa / low_pa) ** 2
        return not (leaps and cold_k < 1.1 * self._critical_k)

    def _is_far_from_dew(self, pressure_pa: float, temperature_k: float, liquid: float) -> bool:
        """Wilson's K-values find less than this much liquid even at twice the pressure and 10 K colder."""
        total = 0.0
        for fraction, c in self._constants:
            exponent = 5.373 * (1 + c.acentric_factor) * (1 - c.critical_temperature_k / (temperature_k - 10))
            ratio = c.critical_pressure_mpa * 1e6 * math.exp(exponent) / (2 * pressure_pa)
            total += fraction / (liquid + (1 - liquid) * ratio + 1e-300)
        return total < 1

    def _free_water(self, pressure_pa: float, temperature_k: float) -> float:
        """Moles of liquid water in a mole of the mixture: (z - y) / (1 - y), where its water z is above saturation."""
        if temperature_k >= CRITICAL_K:
            return 0.0
        vapour_pa = float(vapour_pressure_pa(np.array([temperature_k]))[0])
        water = self._fractions["water"]
        if water == 1:
            return float(pressure_pa > vapour_pa)
        # ln φ is taken at the saturated composition, because the feed itself may be too wet to exist as one gas.
        index = list(self._fractions).index("water")
        at_most = min(water, vapour_pa / pressure_pa)
        saturated_gas = self._wet.feed * ((1 - at_most) / (1 - water))
        saturated_gas[index] = at_most
        in_gas = self._wet.at(pressure_pa, temperature_k).phase(saturated_gas).log_fugacity_coefficients[index]
        saturated = float(saturated_fraction(*np.array([[pressure_pa], [temperature_k], [vapour_pa], [in_gas]]))[0])
        return (water - saturated) / (1 - saturated) if water > saturated else 0.0

    @cached_property
    def _dry(self) -> PengRobinson:
        return PengRobinson({name: x for name, x in self._fractions.items() if name != "water"})

    @cached_property
    def _wet(self) -> PengRobinson:
        return PengRobinson(self._fractions)
