"""Many load tables of one machine in one call: many conditions of one unit, or many like units.

No table depends on the others in its batch, beyond rounding.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from app.engines.gas.mixture import MAX_TEMPERATURE_K
from app.engines.recip.checks import OVERLOAD, allowed_power_w
from app.engines.recip.compact import LoadTables, Notes
from app.engines.recip.duty import ASSUMED_COOLER, Assumption, Case, FrameDuty, frame_duty
from app.engines.recip.form import FAILURE, Form
from app.engines.recip.frame import frame_intakes, prepare, solve_frame
from app.engines.recip.layout import Array
from app.engines.recip.machine import Compressor
from app.engines.recip.results import StepResult
from app.engines.recip.stages.ends import mixed_temperature_k
from app.engines.recip.stages.failures import NO_SUCTION, NOT_GAS, OUT_OF_RANGE
from app.engines.recip.stages.intake import Intake
from app.errors import CrossheadError, InputError

__all__ = ["Case", "Point", "load_tables"]

# Suction and discharge pressure, suction temperature, speed and ambient temperature: what moves while a unit runs.
Point = tuple[float, float, float, float, float | None]

CELLS_AT_ONCE = 12_000  # steps times ends times tables: enough to share out NumPy's overhead, few enough for the cache


def load_tables(compressor: Compressor, cases: Sequence[Case]) -> LoadTables:
    """`load_table` for each case, as arrays. What that would raise is kept as the case's error."""
    prepared = prepare(compressor)
    errors: list[CrossheadError | None] = [None] * len(cases)
    allowed_w: list[float | None] = [None] * len(cases)
    duties: dict[int, FrameDuty] = {}
    for index, case in enumerate(cases):
        try:
            duties[index] = frame_duty(compressor, case)
        except InputError as error:
            errors[index] = error.with_traceback(None)
        else:
            allowed_w[index] = allowed_power_w(compressor, float(case.speed_rpm), case.ambient_temperature_k)

    # Absurd conditions overflow, and each step is checked for that. As a decorator, this would hide the function from
    # mutation testing.
    with np.errstate(all="ignore"):
        batch = _Batch(compressor, cases, allowed_w, errors, duties)
        if warmed := [index for index, duty in duties.items() if duty.warmed_by_default and not errors[index]]:
            again = [cases[index] for index in warmed]
            as_stated = dict(enumerate([frame_duty(compressor, case, default_approach=False) for case in again]))
            stated = _Batch(compressor, again, [allowed_w[index] for index in warmed], [None] * len(again), as_stated)
            batch.judge_as_stated(warmed, stated)

    gaps = prepared.checks.not_checked
    no_ambient = (*gaps, "Ambient derating") if compressor.ambient_derating else gaps
    not_checked = [no_ambient if case.ambient_temperature_k is None else gaps for case in cases]
    return LoadTables(prepared.form, batch.figures, allowed_w, not_checked, errors, batch.notes)


class _Batch:
    """The figures ([table, step, column]) and notes of the cases that have a duty. It adds to `errors`."""

    def __init__(
        self,
        compressor: Compressor,
        cases: Sequence[Case],
        allowed_w: Sequence[float | None],
        errors: list[CrossheadError | None],
        duties: dict[int, FrameDuty],
    ) -> None:
        self._compressor, self._cases, self._allowed_w, self._duties = compressor, cases, allowed_w, duties
        self._prepared = prepared = prepare(compressor)
        self.figures = np.empty((len(cases), prepared.layout.step_count, prepared.form.width))
        self.notes: list[Callable[[], Notes]] = [partial(_no_notes, prepared.layout.step_count)] * len(cases)
        self._taken: dict[int, list[Intake]] = {}
        for index, taken in zip(duties, frame_intakes(list(duties.values())), strict=True):
            if isinstance(taken, list):
                self._taken[index] = taken
            else:
                errors[index] = taken
        if len(self._taken) < len(cases):
            left_out = [index for index in range(len(cases)) if index not in self._taken]
            self._fail(left_out, OUT_OF_RANGE)
            self._fail([index for index in left_out if not errors[index]], NO_SUCTION)
        tables = list(self._taken)
        parts = min(-(-len(tables) * prepared.layout.clearance.size // CELLS_AT_ONCE), len(tables))
        for part in range(parts):
            self._work_out(tables[part * len(tables) // parts : (part + 1) * len(tables) // parts])

    def _fail(self, tables: list[int], failure: int) -> None:
        self.figures[tables] = np.nan
        self.figures[tables, :, FAILURE] = failure

    def _work_out(self, tables: list[int]) -> None:
        try:
            self._judge(tables)
        except ArithmeticError:  # of plain floats, in a table that halving finds
            if len(tables) == 1:
                self._fail(tables, OUT_OF_RANGE)
            else:
                self._work_out(tables[::2])
                self._work_out(tables[1::2])

    def _judge(self, tables: list[int]) -> None:
        """A step whose gas is out of range, or whose figures are not finite, gets a failure in place of figures."""
        compressor, prepared, cases = self._compressor, self._prepared, self._cases
        layout, throws, checks = prepared.layout.for_tables(len(tables)), prepared.throws, prepared.checks
        usual_k = [prepared.warnings.usual_limits_k(self._duties[index]) for index in tables]
        given = [
            (cases[index].speed_rpm, cases[index].atmospheric_pressure_pa, self._allowed_w[index] or 1.0, *limits_k)
            for index, limits_k in zip(tables, usual_k, strict=True)
        ]
        of_tables = np.array(given, dtype=float)
        of_rows = layout.for_rows(of_tables)
        speed_rpm, atmospheric_pa, allowed_w = of_rows[:, :1], of_rows[:, 1:2], of_rows[:, 2:3]
        solution = solve_frame(prepared, layout, [self._taken[index] for index in tables], of_tables[:, 0])

        ends, count, own = solution.ends, layout.stage_count, prepared.services[0].stage_count
        mixed_k = mixed_temperature_k(ends, layout.by_cylinder_and_stage)
        hottest_k = layout.stage_max(mixed_k[:, :-count])
        stage_w = ends.gas_power_w.dot(layout.by_stage) / compressor.mechanical_efficiency
        stage_kg_s = ends.mass_flow_kg_s.dot(layout.by_stage)
        power_w = stage_w.dot(layout.each_stage)[:, None] + compressor.auxiliary_power_w
        loads = throws.loads(ends, throws.steady_n(solution.suction_pa, atmospheric_pa), of_tables[:, 0])
        margins = checks.margins(layout, solution, hottest_k, loads, speed_rpm, power_w / allowed_w)
        first = solution.failures[:, None], power_w, stage_kg_s[:, own - 1 : own], checks.rod_load_fractions(margins)
        stages = *solution[:3], hottest_k, stage_w, stage_kg_s, mixed_k[:, -count:]
        figures = np.concatenate([*first, *stages, solution.streams.reshape(len(margins), -1), *loads, margins], axis=1)

        failures = figures[:, FAILURE]
        # The isentrope was inside the equation's range, but valve losses and preheat can carry the gas out of it.
        if np.count_nonzero(too_hot := hottest_k > MAX_TEMPERATURE_K):
            last = count - 1 - too_hot[:, ::-1].argmax(axis=1)
            np.copyto(failures, NOT_GAS + last, where=too_hot.any(axis=1) & (failures == 0))
        if np.count_nonzero(finite := np.isfinite(figures)) < figures.size:
            failures[~finite.all(axis=1) & (failures == 0)] = OUT_OF_RANGE
        if np.count_nonzero(failures):
            figures[failures > 0, FAILURE + 1 :] = np.nan
        self.figures[tables] = figures.reshape(len(tables), layout.step_count, -1)

        signs = prepared.warnings.signs(solution, failures == 0, hottest_k, of_rows[:, 3:], loads, atmospheric_pa)
        for index, limits_k, of_table in zip(tables, usual_k, signs.reshape(len(tables), -1), strict=True):
            assumed = self._duties[index].assumed
            for taken in self._taken[index]:
                if taken.is_wet:
                    words = f"The gas is partly liquid before stage {taken.duty.first_stage + 1}"
                    assumed += (("wet_suction", f"{words}, and is taken as scrubbed"),)
            self.notes[index] = partial(_notes, compressor, assumed, limits_k, of_table.tobytes())

    def judge_as_stated(self, tables: list[int], stated: "_Batch") -> None:
        """The figures of the warmer cooler, and the safety of the stated one: an assumption must not trip a unit."""
        form, warm = self._prepared.form, self.figures[tables]
        both = (warm[..., FAILURE] == 0) & (stated.figures[..., FAILURE] == 0)
        fails_warm, fails_stated = warm[..., form.margins] < 0, stated.figures[..., form.margins] < 0
        for i, index in enumerate(tables):
            patterns = both[i].tolist(), fails_warm[i], fails_stated[i]
            self.notes[index] = partial(_notes_as_stated, form, self.notes[index], stated.notes[i], *patterns)
        warm[..., form.safety] = stated.figures[..., form.safety]
        self.figures[tables] = np.where(both[..., None], warm, stated.figures)


def _no_notes(step_count: int) -> Notes:
    return (StepResult.notes,) * step_count


def _notes(compressor: Compressor, assumed: tuple[Assumption, ...], usual_k: tuple[float, ...], signs: bytes) -> Notes:
    return prepare(compressor).warnings.of_table(assumed, usual_k, signs)


def _notes_as_stated(
    form: Form,
    warm: Callable[[], Notes],
    stated: Callable[[], Notes],
    both_solved: list[bool],
    fails_warm: Array,
    fails_stated: Array,
) -> Notes:
    found = list(warm())
    for step, solved in enumerate(both_solved):
        if not solved:
            words = "The cooler outlet is taken as stated, which is too cold for this ambient"
            found[step] = stated()[step].with_one_more(ASSUMED_COOLER, words)
            continue
        verdict = form.verdict(fails_warm[step].tobytes())
        for key, reason in zip(verdict.failed, verdict.reasons, strict=True):
            if key != OVERLOAD and key not in form.verdict(fails_stated[step].tobytes()).failed:
                found[step] = found[step].with_one_more(ASSUMED_COOLER, f"{reason} at the assumed cooler outlet")
    return tuple(found)
