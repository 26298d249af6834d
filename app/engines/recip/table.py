"""The load table: power, flow and safety of every step at one set of conditions."""

import math
import weakref
from collections.abc import Iterable
from itertools import repeat
from typing import Any, NamedTuple, TypeVar

import numpy as np

from app.engines.gas import Gas
from app.engines.gas.mixture import MAX_TEMPERATURE_K
from app.engines.recip.balance import Failure, StageBalance, not_gas, solve
from app.engines.recip.checks import Checks, allowed_power_w
from app.engines.recip.ends import mixed_temperature_k
from app.engines.recip.layout import Array, Layout
from app.engines.recip.machine import Compressor
from app.engines.recip.results import LoadTable, StageResult, StepResult, ThrowResult
from app.engines.recip.rod_load import Throws
from app.errors import InputError

Record = TypeVar("Record", StepResult, StageResult, ThrowResult)

NO_SUCTION = Failure("no_solution", "The suction line loss is larger than the suction pressure")
OUT_OF_RANGE = Failure("no_solution", "The conditions are far outside anything the model can compute")


class Prepared(NamedTuple):
    layout: Layout
    throws: Throws
    checks: Checks


# By identity, because hashing a whole machine would cost a good part of a table.
_prepared: dict[int, Prepared] = {}


def prepare(compressor: Compressor) -> Prepared:
    """The machine's arrays, which are built at first use and last as long as it does."""
    found = _prepared.get(id(compressor))
    if found is None:
        layout = Layout(compressor)
        throws = Throws(compressor, layout)
        found = _prepared[id(compressor)] = Prepared(layout, throws, Checks(compressor, layout, throws))
        weakref.finalize(compressor, _prepared.pop, id(compressor), None)
    return found


def not_checked(compressor: Compressor) -> tuple[str, ...]:
    """Labels of the checks for which the machine lacks data, whatever the conditions."""
    return prepare(compressor).checks.not_checked


def require_positive(**conditions: float | None) -> None:
    for name, value in conditions.items():
        if value is not None and not 0 < value < math.inf:
            what, _, unit = name.rpartition("_")
            scale = "" if unit == "rpm" else " on the absolute scale"
            raise InputError(f"The {what.replace('_', ' ')} must be a number above zero{scale}.")


def solve_between_lines(
    compressor: Compressor, gas: Gas, suction_pa: float, discharge_pa: float, suction_k: float, speed_rpm: float
) -> StageBalance | Failure:
    first, last = compressor.stages[0].suction_drop, compressor.stages[-1].discharge_drop
    flange_pa = suction_pa * (1 - first.fraction) - first.fixed_pa
    if flange_pa <= 0:
        return NO_SUCTION
    suction = gas.state(flange_pa, suction_k)
    discharge_flange_pa = discharge_pa * (1 + last.fraction) + last.fixed_pa
    try:
        return solve(prepare(compressor).layout, gas, suction, discharge_flange_pa, speed_rpm)
    except ArithmeticError:
        return OUT_OF_RANGE


def load_table(
    compressor: Compressor,
    gas: Gas,
    *,
    suction_pressure_pa: float,
    discharge_pressure_pa: float,
    suction_temperature_k: float,
    speed_rpm: float,
    atmospheric_pressure_pa: float = 101325.0,
    ambient_temperature_k: float | None = None,
) -> LoadTable:
    """Every step of `compressor` between two absolute line pressures.

        power = Σ gas power of the ends / mechanical efficiency + auxiliary power

    `Ends.states` has the equations of an end, and `Throws.loads` those of a rod.

    Raises InputError for a condition that is not a positive number, and GasStateError when the suction gas is liquid
    or out of range. Any other trouble is the reason of an unsafe step.

    Thin argon through valves that lose nothing takes the ideal gas's work, 2.5 R T (2^0.4 - 1) = 49.9 kJ/kg:

    >>> from app.engines.recip import Cylinder, End, Stage
    >>> cylinder = Cylinder(throw=1, bore_m=0.3, head_end=End(0.2), suction_valve_area_m2=1e3)
    >>> unit = Compressor(stroke_m=0.2, stages=(Stage((cylinder,)),), mechanical_efficiency=1.0)
    >>> point = dict(suction_pressure_pa=1e4, discharge_pressure_pa=2e4, suction_temperature_k=300, speed_rpm=600)
    >>> (step,) = load_table(unit, Gas({"argon": 1}), **point).steps
    >>> step.safe, round(step.power_w / step.mass_flow_kg_s / 1e3, 1)
    (True, 49.9)
    """
    require_positive(
        suction_pressure_pa=suction_pressure_pa,
        discharge_pressure_pa=discharge_pressure_pa,
        suction_temperature_k=suction_temperature_k,
        speed_rpm=speed_rpm,
        atmospheric_pressure_pa=atmospheric_pressure_pa,
        ambient_temperature_k=ambient_temperature_k,
    )
    speed_rpm = float(speed_rpm)
    checks = prepare(compressor).checks
    allowed_w = allowed_power_w(compressor, speed_rpm, ambient_temperature_k)
    gaps = checks.not_checked
    if compressor.ambient_derating and ambient_temperature_k is None:
        gaps += ("Ambient derating",)

    # Absurd conditions overflow, and each step is checked for that. As a decorator, this would hide the function from
    # mutation testing.
    with np.errstate(all="ignore"):
        solution = solve_between_lines(
            compressor, gas, suction_pressure_pa, discharge_pressure_pa, suction_temperature_k, speed_rpm
        )
        if isinstance(solution, Failure):
            steps = [_unsolved(index, solution) for index in range(len(compressor.steps))]
        else:
            steps = _judged_steps(compressor, solution, speed_rpm, atmospheric_pressure_pa, allowed_w)
    return LoadTable(tuple(steps), allowed_w, gaps, checks.checks)


def _judged_steps(
    compressor: Compressor, solution: StageBalance, speed_rpm: float, atmospheric_pa: float, allowed_w: float | None
) -> list[StepResult]:
    """Each step's figures and verdict. One whose gas is out of range, or whose figures are not finite, is unsafe."""
    layout, throws, checks = prepare(compressor)
    ends = solution.ends
    stages = np.empty((len(StageResult._fields), layout.step_count, layout.stage_count))
    stages[0], stages[1], stages[2] = solution.suction_pa, solution.discharge_pa, solution.suction_k
    stages[3] = hottest_k = layout.stage_max(mixed_temperature_k(ends, layout.by_cylinder))
    stages[4] = ends.gas_power_w.dot(layout.by_stage) / compressor.mechanical_efficiency
    stages[5] = ends.mass_flow_kg_s.dot(layout.by_stage)
    stages[6] = mixed_temperature_k(ends, layout.by_stage)
    power_w = stages[4].sum(axis=1) + compressor.auxiliary_power_w
    loads = throws.loads(ends, throws.steady_n(solution.suction_pa, atmospheric_pa), speed_rpm)
    margins = checks.margins(solution, hottest_k, loads, speed_rpm, power_w / (1.0 if allowed_w is None else allowed_w))

    rod_margins = margins.take(checks.rod_load_columns, axis=1)
    rod_load = (1 - rod_margins.min(axis=1)).tolist() if rod_margins.size else [None] * layout.step_count
    all_loads = np.array(loads)
    safe, overloaded, reasons, failed = checks.verdicts(margins)
    steps = _records(
        StepResult,
        range(1, layout.step_count + 1),
        safe,
        overloaded,
        reasons,
        power_w.tolist(),
        stages[5, :, -1].tolist(),
        rod_load,
        _by_step(_records(StageResult, *stages.reshape(len(stages), -1).tolist()), layout.stage_count),
        _by_step(_throw_results(throws, all_loads), len(throws.numbers)),
        failed,
        map(tuple, margins.tolist()),
    )
    failures = solution.failures
    # The isentrope was inside the equation's range, but valve losses and preheat can carry the gas out of it.
    if (too_hot := hottest_k > MAX_TEMPERATURE_K).any():
        failures = {step: not_gas(stage) for step, stage in np.argwhere(too_hot).tolist()} | failures
    if not math.isfinite(margins.sum() + stages.sum() + all_loads.sum()):
        finite = np.isfinite(margins.sum(axis=1) + stages.sum(axis=(0, 2)) + all_loads.sum(axis=(0, 2)))
        failures = dict.fromkeys(np.flatnonzero(~finite).tolist(), OUT_OF_RANGE) | failures
    for index, failure in failures.items():
        steps[index] = _unsolved(index, failure)
    return steps


def _unsolved(index: int, failure: Failure) -> StepResult:
    return StepResult(index + 1, False, False, (failure.reason,), None, None, None, (), (), (failure.key,))


def _throw_results(throws: Throws, loads: Array) -> list[ThrowResult]:
    if throws.without_mass:
        loads = loads.astype(object)
        loads[2:, :, throws.without_mass] = None
    return _records(ThrowResult, throws.numbers * throws.layout.step_count, *loads.reshape(len(loads), -1).tolist())


def _records(kind: type[Record], *columns: Iterable[Any]) -> list[Record]:
    """Named tuples from their columns, in half the time that calling the class for each would take."""
    return list(map(tuple.__new__, repeat(kind), zip(*columns, strict=True)))


def _by_step(records: list[Record], in_each: int) -> Iterable[tuple[Record, ...]]:
    return zip(*[iter(records)] * in_each, strict=True)
