"""What a service's first stage takes in: the gas after the suction scrubber, which is in the line."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.engines.gas import Gas, GasState, GasStateError
from app.engines.gas.mixture import MAX_PRESSURE_PA, MAX_TEMPERATURE_K, MIN_TEMPERATURE_K, phase_map
from app.engines.gas.phase import NEGLIGIBLE_LIQUID_MOLE_FRACTION
from app.engines.gas.scrubber import scrubber_for
from app.engines.recip.duty import ServiceDuty

# In moles. With more at suction, the analysis cannot be of the gas that the unit takes in.
MOST_CONDENSATE_AT_SUCTION = 0.1


class Intake(NamedTuple):
    duty: ServiceDuty
    gas: Gas
    state: GasState  # at the first suction flange
    discharge_pa: float  # at the last discharge flange
    is_wet: bool  # the gas as given has more than a mist of condensate in the suction line

    @property
    def is_scrubbed(self) -> bool:
        return self.gas is not self.duty.gas


def suction_flange_pa(duty: ServiceDuty) -> float:
    drop = duty.stages[0].suction_drop
    return duty.lines.suction_pressure_pa * (1 - drop.fraction) - drop.fixed_pa


def intakes(duties: Sequence[ServiceDuty]) -> list[Intake | GasStateError]:
    """For one service in each of some tables. A gas that is liquid or out of range gets its error."""
    found: dict[int, Intake | GasStateError] = {}
    scrubbed: dict[tuple[str, ...], list[int]] = {}
    for table, duty in enumerate(duties):
        gas, (line_pa, _, line_k) = duty.gas, duty.lines
        # A single stage is spared the flash for a mist, which it passes like gas. More would report it as liquid.
        if not duty.water_saturated and (not duty.cooled_k or phase_map(gas).stays_dry(line_pa, line_pa, line_k)):
            found[table] = _taken(duty, gas)
            if isinstance(found[table], Intake):
                continue  # otherwise, a scrubber may yet leave a gas
        in_range = 1 < line_pa <= MAX_PRESSURE_PA and MIN_TEMPERATURE_K <= line_k <= MAX_TEMPERATURE_K
        if in_range and gas.components != ("water",):
            scrubbed.setdefault(gas.components, []).append(table)
        else:
            found[table] = _taken(duty, gas)
    for tables in scrubbed.values():
        found.update(zip(tables, _after_scrubber([duties[table] for table in tables]), strict=True))
    return [found[table] for table in range(len(duties))]


def _taken(duty: ServiceDuty, gas: Gas, is_wet: bool = False) -> Intake | GasStateError:
    try:
        state = gas.state(suction_flange_pa(duty), duty.lines.suction_temperature_k)
    except GasStateError as error:
        return error.with_traceback(None)
    drop = duty.stages[-1].discharge_drop
    return Intake(duty, gas, state, duty.lines.discharge_pressure_pa * (1 + drop.fraction) + drop.fixed_pa, is_wet)


def _after_scrubber(duties: Sequence[ServiceDuty]) -> list[Intake | GasStateError]:
    scrubber, saturate = scrubber_for(duties[0].gas), duties[0].water_saturated
    feed = np.array([scrubber.fractions(duty.gas) for duty in duties])
    lines_pa, _, lines_k = np.array([duty.lines for duty in duties], dtype=float).T
    known = [phase_map(duty.gas) for duty in duties]
    left = scrubber.separate(feed, lines_pa, lines_k, saturate=saturate, dew_points=known)
    found: list[Intake | GasStateError] = []
    for duty, condensate, water, vapour in zip(
        duties, left.condensate_moles.tolist(), left.water_share.tolist(), left.vapour, strict=True
    ):
        if condensate <= MOST_CONDENSATE_AT_SUCTION:
            gas = scrubber.gas(vapour) if condensate or water or saturate else duty.gas
            found.append(_taken(duty, gas, condensate > NEGLIGIBLE_LIQUID_MOLE_FRACTION))
        else:
            cause = "The gas is liquid" if condensate > 0.999 else "The gas is partly liquid"
            found.append(GasStateError(cause, duty.lines.suction_pressure_pa, duty.lines.suction_temperature_k))
    return found
