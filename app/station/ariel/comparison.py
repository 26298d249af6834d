"""A draft's model beside the printed figures, at each case's own conditions."""

from dataclasses import dataclass
from typing import Any

from app.engines.gas.components import AIR_MOLAR_MASS_G_MOL, GAS_CONSTANT_J_MOL_K
from app.engines.recip import ServiceConditions, StepResult
from app.errors import NoSolutionError
from app.station.ariel.printout import Printout
from app.station.ariel.station_text import Draft, has_cooler, service_ids, station_text
from app.station.ariel.streams import sidestream
from app.station.loading import parse_station
from app.station.recip.unit import ReciprocatingUnit


@dataclass(frozen=True)
class StageFigures:
    """Pressure is absolute, at the flange; temperature is the hottest cylinder's. Null is not printed."""

    power_w: float | None
    mass_flow_kg_s: float | None
    discharge_pressure_pa: float | None
    discharge_temperature_k: float | None


@dataclass(frozen=True)
class StageComparison:
    """`model` is before any calibration, `calibrated` after it. Each is null without a solution."""

    stage: int
    standard_density_kg_m3: float  # as the printout counts it: of an ideal gas with the stage's gravity
    printed: StageFigures
    model: StageFigures | None
    calibrated: StageFigures | None


@dataclass(frozen=True)
class ServiceComparison:
    """With the printed conditions of its lines. Pressures are absolute."""

    name: str
    stages: list[StageComparison]
    suction_pressure_pa: float
    discharge_pressure_pa: float
    suction_temperature_k: float


@dataclass(frozen=True)
class CaseComparison:
    """One printed case. `reasons` say why the file's model finds its step unsafe, overloaded or without a solution."""

    source: str
    title: str
    step: int
    atmospheric_pressure_pa: float
    services: list[ServiceComparison]
    reasons: list[str]
    speed_rpm: float


def unit_of(draft: Draft) -> ReciprocatingUnit:
    """From the file's text, so that what is compared is what the engineer gets."""
    unit = parse_station(station_text(draft), "draft.toml").units[draft.unit_id]
    assert isinstance(unit, ReciprocatingUnit)
    return unit


def conditions(draft: Draft, case: int) -> dict[str, Any]:
    """The arguments of a load table. The file has the first case's coolers and sidestreams; others bring their own."""
    first, printout = draft.machine.printouts[0], draft.machine.printouts[case]
    lines = [
        ServiceConditions(each.suction_pressure_pa, each.discharge_pressure_pa, each.suction_temperature_k)
        for each in printout.services
    ]
    given = {
        **lines[0]._asdict(),
        "speed_rpm": printout.speed_rpm,
        "services": dict(zip(service_ids(first)[1:], lines[1:], strict=True)),
    }
    if case:
        temperatures_k, streams_kg_s = [], {}
        for index, stage in list(enumerate(printout.stages))[1:]:
            before, in_file = printout.stages[index - 1], first.stages[index - 1 : index + 1]
            is_cooled = stage.number > 1 and has_cooler(before, stage)
            temperatures_k.append(stage.suction_temperature_k if is_cooled else None)
            if stage.number > 1 and sidestream(*in_file):
                streams_kg_s[index + 1] = stream.mass_flow_kg_s if (stream := sidestream(before, stage)) else 0.0
        given |= {"stage_suction_temperatures_k": temperatures_k, "sidestreams_kg_s": streams_kg_s}
    return given


def modelled(draft: Draft, unit: ReciprocatingUnit, case: int) -> StepResult | str:
    """The case's step, or why there is no table."""
    try:
        return unit.load_table(**conditions(draft, case)).steps[draft.machine.step_numbers[case] - 1]
    except NoSolutionError as error:
        return str(error).rstrip(".")


def stage_figures(step: StepResult | str) -> list[StageFigures]:
    """Empty without a solution."""
    return [
        StageFigures(stage.power_w, stage.mass_flow_kg_s, stage.discharge_pressure_pa, stage.discharge_temperature_k)
        for stage in (() if isinstance(step, str) else step.stages)
    ]


def printed_figures(printout: Printout) -> list[StageFigures]:
    return [
        StageFigures(stage.power_w, stage.mass_flow_kg_s, stage.discharge_flange_pa, stage.discharge_temperature_k)
        for stage in printout.stages
    ]


def compare(plain: Draft, final: Draft) -> list[CaseComparison]:
    """`plain` is straight from the printouts, and `final` has any calibration and estimated masses."""
    plain_unit, final_unit = unit_of(plain), unit_of(final)
    cases = []
    for case, printout in enumerate(plain.machine.printouts):
        step = modelled(final, final_unit, case)
        printed = iter(printed_figures(printout))
        model = iter(stage_figures(step if final is plain else modelled(plain, plain_unit, case)))
        calibrated = iter(stage_figures(step) if final.calibration else [])
        air_kg_m3 = printout.base_pressure_pa * AIR_MOLAR_MASS_G_MOL / 1000
        air_kg_m3 /= GAS_CONSTANT_J_MOL_K * printout.base_temperature_k
        services = [
            ServiceComparison(
                each.name, [], each.suction_pressure_pa, each.discharge_pressure_pa, each.suction_temperature_k
            )
            for each in printout.services
        ]
        for compared, service in zip(services, printout.services, strict=True):
            for stage in service.stages:
                figures = next(printed), next(model, None), next(calibrated, None)
                compared.stages.append(StageComparison(stage.number, stage.gravity * air_kg_m3, *figures))
        reasons = [step] if isinstance(step, str) else list(step.reasons)
        number, air_pa = plain.machine.step_numbers[case], printout.atmospheric_pressure_pa
        cases.append(
            CaseComparison(printout.source, printout.title, number, air_pa, services, reasons, printout.speed_rpm)
        )
    return cases
