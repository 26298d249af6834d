"""What keeps a step from being plainly safe: a guess that it rests on, or a danger that no limit covers."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from app.engines.gas import Gas
from app.engines.recip.duty import Assumption, FrameDuty
from app.engines.recip.layout import Array, Layout
from app.engines.recip.machine import Compressor
from app.engines.recip.results import Check, StepNotes, StepResult
from app.engines.recip.rod_load import RodLoads, Throws
from app.engines.recip.stages.balance import StageBalance
from app.engines.recip.wording import places

USUAL_LIMIT_K, HYDROGEN_RICH_LIMIT_K = 809.67 / 1.8, 759.67 / 1.8
_LIMIT_WORDS = {USUAL_LIMIT_K: "350 °F (177 °C)", HYDROGEN_RICH_LIMIT_K: "300 °F (149 °C)"}
_HYDROGEN_RICH_BELOW_KG_MOL = 0.012
# Gas load over the rod's section. The tension ratings on three Ariel printouts come to 80, 80 and 101 MPa.
USUAL_ROD_STRESS_PA = 80e6


@lru_cache(maxsize=64)
def usual_discharge_limit_k(gas: Gas) -> float:
    """350 °F, or 300 °F for a gas that is half hydrogen, or that hydrogen makes lighter than 12 g/mol."""
    hydrogen = gas.mole_fractions.get("hydrogen", 0.0)
    is_rich = hydrogen >= 0.5 or (hydrogen >= 0.2 and gas.molar_mass_kg_mol <= _HYDROGEN_RICH_BELOW_KG_MOL)
    return HYDROGEN_RICH_LIMIT_K if is_rich else USUAL_LIMIT_K


def _usual_rod_loads_n(compressor: Compressor, numbers: Sequence[int]) -> Array | None:
    """[compression or tension, throw]: 80 MPa on the rod's section. Infinite for a rated load, or an unknown rod."""
    ratings_n = compressor.limits.max_rod_compression_n, compressor.limits.max_rod_tension_n
    if all(ratings_n):
        return None
    rods_m = [max(each.rod_m or 0.0 for each in compressor.cylinders if each.throw == throw) for throw in numbers]
    usual_n = [USUAL_ROD_STRESS_PA * math.pi / 4 * rod_m**2 or math.inf for rod_m in rods_m]
    return np.array([[math.inf] * len(numbers) if rating_n else usual_n for rating_n in ratings_n])


class Warnings:
    """The warnings that a machine can get, built once."""

    def __init__(self, compressor: Compressor, layout: Layout, throws: Throws, checks: Sequence[Check]) -> None:
        self._layout, self._throws = layout, throws
        limited = {check.stage for check in checks if check.key == "discharge_temperature"}
        self._unlimited = [number for number in range(1, layout.stage_count + 1) if number not in limited]
        self._least_reversal = compressor.limits.min_reversal_fraction
        # Gas compression and tension of each throw, above which it warns. None where both have a rating.
        self._usual_rod_n = _usual_rod_loads_n(compressor, throws.numbers)
        self._always: list[Assumption] = []
        if guessed := sorted({end.cylinder.throw for end in layout.ends if end.valve_areas_m2()[0] is None}):
            words = f"Valve areas are guessed on {places('throw', guessed)}, so power and rod load are uncertain"
            self._always.append(("guessed_valves", words))
        if estimated := sorted({cylinder.throw for cylinder in compressor.cylinders if cylinder.mass_is_estimate}):
            words = f"Rod load with inertia and pin reversal rest on an estimated mass on {places('throw', estimated)}"
            self._always.append(("estimated_mass", words))
        # An end's entry is the number of active ends in its cylinder.
        self._idle_throws = [
            sorted({end.cylinder.throw for end, count in zip(layout.ends, row, strict=True) if not count})
            for row in layout.active.dot(layout.by_cylinder).tolist()
        ]
        self.of_table, self._of_step = lru_cache(256)(self._of_steps), lru_cache(1024)(self._worded)

    def standing(self) -> list[str]:
        """Those that hold, or lie in wait, whatever the conditions."""
        found = [words for _, words in self._always]
        if idle := [number for number, throws in enumerate(self._idle_throws, 1) if throws]:
            found.append(f"A cylinder has no active end in {places('step', idle)}, so it heats up")
        if self._unlimited:
            found.append(f"Discharge temperature has no limit{self._in(self._unlimited)}, so a hot step stays usable")
        if self._usual_rod_n is not None:
            found.append("Rod load lacks a rating, so a step that overloads a rod stays usable")
        if massless := [self._throws.numbers[index] for index in self._throws.without_mass]:
            found.append(f"Pin reversal is not checked on {places('throw', massless)}, for lack of a mass")
        if one_sided := self._one_sided_steps():
            words = f"In {places('step', one_sided)}, a throw without a mass compresses on one side only"
            found.append(f"{words}, so its load may never reverse")
        return found

    def _one_sided_steps(self) -> list[int]:
        throws, active = self._throws, self._layout.active
        head, crank = (active.dot(sign * throws.area_m2 > 0)[:, throws.without_mass] > 0 for sign in (1, -1))
        numbers: list[int] = (np.flatnonzero((head != crank).any(axis=1)) + 1).tolist()
        return numbers

    def usual_limits_k(self, duty: FrameDuty) -> tuple[float, ...]:
        """Of each stage's discharge temperature; none where every stage has a limit of its own."""
        if not self._unlimited:
            return ()
        return tuple([usual_discharge_limit_k(each.gas) for each in duty.services for _ in each.stages])

    def signs(
        self,
        solution: StageBalance,
        solved: Array,
        hottest_k: Array,
        usual_k: Array,
        loads: RodLoads,
        atmospheric_pa: Array,
    ) -> Array:
        """[row, sign]: what holds at each stage and throw. `of_table` puts one table's bytes of it into words."""
        pushed, pulled = loads.gas_compression_n, loads.gas_tension_n
        weak = heavy = np.zeros(pushed.shape, dtype=bool)
        hot = hottest_k > usual_k if self._unlimited else np.zeros(hottest_k.shape, dtype=bool)
        if self._throws.without_mass:
            weak = np.minimum(pushed, pulled) <= self._least_reversal * np.maximum(pushed, pulled)
        if self._usual_rod_n is not None:
            heavy = (pushed > self._usual_rod_n[0]) | (pulled > self._usual_rod_n[1])
        blowing = solution.discharge_pa < solution.suction_pa
        vacuum = solution.suction_pa < atmospheric_pa * (1 - 1e-9)
        return np.concatenate([solved[:, None], blowing, vacuum, hot, weak, heavy], axis=1)

    def _of_steps(
        self, assumed: tuple[Assumption, ...], usual_k: tuple[float, ...], signs: bytes
    ) -> tuple[StepNotes, ...]:
        """The same signs recur scan after scan, so the words are kept."""
        count = self._layout.step_count
        width = len(signs) // count
        return tuple([self._of_step(i, assumed, usual_k, signs[i * width : (i + 1) * width]) for i in range(count)])

    def _worded(
        self, step: int, assumed: tuple[Assumption, ...], usual_k: tuple[float, ...], signs: bytes
    ) -> StepNotes:
        layout, throws = self._layout, self._throws
        if not signs[0]:
            return StepResult.notes
        of_stages, of_throws = np.split(np.frombuffer(signs[1:], bool), [3 * layout.stage_count])
        (blowing, vacuum, hot), (weak, heavy) = of_stages.reshape(3, -1), of_throws.reshape(2, -1)
        found = []
        # Gas is meant to blow through a stage whose ends are all deactivated.
        if stages := (np.flatnonzero(blowing * layout.stage_active[step]) + 1).tolist():
            found.append(("blow_through", f"Gas blows through uncompressed{self._in(stages)}"))
        if numbers := [throws.numbers[index] for index in throws.without_mass if weak[index]]:
            words = f"The gas load on {places('throw', numbers)} reverses too little or not at all"
            found.append(("no_reversal", f"{words}, and pin reversal cannot be checked without the mass"))
        if numbers := [throws.numbers[index] for index in np.flatnonzero(heavy)]:
            words = f"The gas load on {places('throw', numbers)} is above what such a rod is usually rated for"
            found.append(("heavy_rod_load", f"{words}, and no rating is given"))
        for limit_k, limit in _LIMIT_WORDS.items():
            if stages := [n for n in self._unlimited if hot[n - 1] and usual_k[n - 1] == limit_k]:
                words = f"Discharge temperature is above {limit}{self._in(stages)}, and no limit is given"
                found.append(("hot_discharge", words))
        if idle := self._idle_throws[step]:
            words = f"A cylinder on {places('throw', idle)} has no active end, so it heats up"
            found.append(("idle_cylinder", f"{words} beyond the temperature shown"))
        if stages := (np.flatnonzero(vacuum) + 1).tolist():
            found.append(("vacuum", f"Suction is under vacuum{self._in(stages)}, so air can be drawn in"))
        found += self._always
        if not (found or assumed):
            return StepResult.notes
        keys, warnings = zip(*found, *assumed, strict=True)
        return StepNotes(warnings, keys)

    def _in(self, stages: Sequence[int]) -> str:
        return f" in {places('stage', stages)}" if self._layout.stage_count > 1 else ""
