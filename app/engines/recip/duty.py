"""What each service of a frame is asked to do: from what is measured, or else from the machine's description."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from app.engines.gas import Gas
from app.engines.recip.machine import Compressor, Stage
from app.engines.recip.streams import ServiceConditions, Sidestream
from app.engines.recip.wording import places
from app.errors import InputError

DEFAULT_APPROACH_K = 10 / 1.8  # few air coolers come closer to ambient
DEFAULT_AMBIENT_K = 559.67 / 1.8  # 100 °F, a usual design figure
ASSUMED_COOLER = "assumed_cooler"

Assumption = tuple[str, str]  # the key and the words of a warning that every step gets


class Case(NamedTuple):
    """What one table is asked for: the arguments of `load_table`."""

    gas: Gas
    suction_pressure_pa: float
    discharge_pressure_pa: float
    suction_temperature_k: float
    speed_rpm: float
    atmospheric_pressure_pa: float = 101325.0
    ambient_temperature_k: float | None = None
    stage_suction_temperatures_k: Sequence[float | None] = ()
    services: Mapping[str, ServiceConditions] | None = None
    sidestreams_kg_s: Mapping[int, float] | None = None


class ServiceDuty(NamedTuple):
    first_stage: int  # on the frame, from 0
    stages: tuple[Stage, ...]
    gas: Gas
    water_saturated: bool
    lines: ServiceConditions
    # For each junction of two stages.
    cooled_k: list[float | None]  # None: the gas comes as the stage before left it
    sidestreams: list[Sidestream | None]


class FrameDuty(NamedTuple):
    services: list[ServiceDuty]
    assumed: tuple[Assumption, ...]
    warmed_by_default: bool  # a cooler is taken as warmer than stated, by an approach that nobody gave


def _require_positive(names: Iterable[str], values: Iterable[float | None]) -> None:
    for name, value in zip(names, values, strict=True):
        if value is not None and not 0 < value < math.inf:
            what, _, unit = name.rpartition("_")
            scale = "" if unit == "rpm" else " on the absolute scale"
            raise InputError(f"The {what.replace('_', ' ')} must be a number above zero{scale}.")


def frame_duty(compressor: Compressor, case: Case, *, default_approach: bool = True) -> FrameDuty:
    """Raises InputError for a condition that is not a positive number, or a measurement that the machine lacks."""
    _require_positive(Case._fields[1:7], case[1:7])
    gas, suction_pa, discharge_pa, suction_k, _, _, ambient_k, stage_suction_k, services, sidestreams_kg_s = case
    own = ServiceConditions(suction_pa, discharge_pa, suction_k)
    stages = compressor.stages
    if stage_suction_k or services or sidestreams_kg_s:
        _check_measurements(compressor, stage_suction_k, services or {}, sidestreams_kg_s or {})
    duties = [ServiceDuty(0, stages, gas, compressor.water_saturated, own, [], [])]
    if len(stages) == 1:
        return FrameDuty(duties, (), False)

    measured_k = dict(enumerate(stage_suction_k, 1))
    assumed: list[Assumption] = []
    if compressor.services:
        duties = _by_service(compressor, duties[0], services or {}, measured_k)
        stated = [service.name for service in compressor.services if service.name not in (services or {})]
        assumed += [("assumed_service", f"Service {name} is taken at its stated conditions") for name in stated]
    warmed, without_ambient = [], []
    for duty in duties:
        for number, stage in enumerate(duty.stages[:-1], duty.first_stage + 1):
            sidestream, outlet_k = stages[number].sidestream, measured_k.get(number)
            if sidestream and sidestreams_kg_s and number + 1 in sidestreams_kg_s:
                sidestream = replace(sidestream, mass_flow_kg_s=sidestreams_kg_s[number + 1])
            elif sidestream:
                words = f"The sidestream before stage {number + 1} is taken at its stated flow"
                assumed.append(("assumed_sidestream", words))
            if outlet_k is None:
                outlet_k = _cooler_outlet_k(stage, ambient_k, default_approach)
                if stage.cooler_approach_k is None and outlet_k != stage.cooler_outlet_k:
                    warmed.append(number)
                elif stage.cooler_approach_k is not None and ambient_k is None:
                    without_ambient.append(number)
            elif sidestream:  # the measurement is of the mixed gas
                sidestream = replace(sidestream, temperature_k=None)
            duty.cooled_k.append(outlet_k)
            duty.sidestreams.append(sidestream)
    if warmed:
        words = f"The stated cooler outlet of {places('stage', warmed)} is too cold for this ambient"
        assumed.append((ASSUMED_COOLER, f"{words}, so 10 °F (5.6 K) above ambient is assumed"))
    if without_ambient:
        words = (
            f"The cooler outlet of {places('stage', without_ambient)} is a guess, for lack of an ambient temperature"
        )
        assumed.append((ASSUMED_COOLER, words))
    return FrameDuty(duties, tuple(assumed), bool(warmed))


def _by_service(
    compressor: Compressor,
    own: ServiceDuty,
    measured: Mapping[str, ServiceConditions],
    measured_k: Mapping[int, float | None],
) -> list[ServiceDuty]:
    duties = [own._replace(stages=compressor.stages[: compressor.own_stage_count])]
    for service in compressor.services:
        first = duties[-1].first_stage + len(duties[-1].stages)
        suction_pa, discharge_pa, suction_k = measured.get(service.name, service.conditions)
        lines = ServiceConditions(suction_pa, discharge_pa, measured_k.get(first) or suction_k)
        stages = tuple(stage for stage in compressor.stages if stage.service == service.name)
        duties.append(ServiceDuty(first, stages, service.gas or own.gas, service.water_saturated, lines, [], []))
    return duties


def _cooler_outlet_k(stage: Stage, ambient_k: float | None, default_approach: bool) -> float | None:
    """T = max(stated outlet, ambient + approach): louvres or fans hold the stated outlet while the air allows."""
    stated_k, approach_k = stage.cooler_outlet_k, stage.cooler_approach_k
    if approach_k is None:
        if stated_k is None or ambient_k is None or stage.water_cooled or not default_approach:
            return stated_k
        return max(stated_k, ambient_k + DEFAULT_APPROACH_K - 1e-6)  # rounding alone must not lift a stated 10 °F
    if ambient_k is None:
        return stated_k or DEFAULT_AMBIENT_K + approach_k
    return max(stated_k or 0.0, ambient_k + approach_k)


def _check_measurements(
    compressor: Compressor,
    stage_suction_k: Sequence[float | None],
    services: Mapping[str, ServiceConditions],
    sidestreams_kg_s: Mapping[int, float],
) -> None:
    count = len(compressor.stages)
    if len(stage_suction_k) >= count:
        raise InputError(
            f"Too many stage suction temperatures: they are for stage 2 and on, so this unit takes {count - 1}."
        )
    _require_positive([f"suction_temperature_of_stage_{n + 2}_k" for n in range(len(stage_suction_k))], stage_suction_k)
    names = [service.name for service in compressor.services]
    for name, lines in services.items():
        if name not in names:
            raise InputError(f"There is no service {name}. The further services are: {', '.join(names) or 'none'}.")
        if not all(0 < value < math.inf for value in lines):
            raise InputError(f"The pressures and temperature of service {name} must be numbers above absolute zero.")
    for number, flow_kg_s in sidestreams_kg_s.items():
        if not (1 < number <= count and compressor.stages[number - 1].sidestream):
            raise InputError(f"The unit has no sidestream before stage {number}.")
        if not math.isfinite(flow_kg_s):
            raise InputError(f"The flow of the sidestream before stage {number} must be a finite number.")
