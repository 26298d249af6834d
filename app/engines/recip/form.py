"""How a machine's tables lie in an array of [step, column], and how result objects are made from one."""

import json
import struct
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import accumulate, pairwise, repeat
from typing import Any, NamedTuple, TypeVar

import numpy as np

from app.engines.recip.checks import KINDS, OVERLOAD, ROD_LOAD_KEYS
from app.engines.recip.layout import Array
from app.engines.recip.results import Check, StageNotes, StageResult, StepNotes, StepResult, ThrowResult
from app.engines.recip.stages.failures import FAILURES
from app.engines.recip.wording import places

Record = TypeVar("Record", StepResult, StageResult, ThrowResult, StageNotes)

# The first columns. A step with a failure has NaN in all others.
FAILURE, POWER, FLOW, ROD_LOAD = range(4)
_STAGE_FIGURES, _STREAM_FIGURES, _THROW_FIGURES = len(StageResult._fields), 4, len(ThrowResult._fields) - 1

_COLUMN_NAMES = StageResult._fields, StageNotes._fields, ThrowResult._fields


class Verdict(NamedTuple):
    safe: bool
    overloaded: bool
    reasons: tuple[str, ...]
    failed: tuple[str, ...]


class StepSummary(NamedTuple):
    """The few figures of a solved step that a scan publishes."""

    power_w: float
    mass_flow_kg_s: float
    rod_load_fraction: float | None
    discharge_temperature_k: float  # of the last stage of the unit's own service
    liquid_kg_s: float
    service_flows_kg_s: dict[str | None, float]  # of each one's last stage
    warnings: tuple[str, ...]


class Form:
    """After the first columns come the fields of `StageResult` and the figures of `StageNotes`, each for every stage;
    the loads of `ThrowResult`, each for every throw; and the margins."""

    def __init__(
        self,
        checks: Sequence[Check],
        services: Sequence[str | None],
        throws: Sequence[int],
        without_mass: Sequence[int],
    ) -> None:
        """`services` has that of each stage, and `without_mass` places in `throws`."""
        self.checks, self._services = tuple(checks), [*services]
        self._throws, self._without_mass = [*throws], without_mass
        self.text = json.dumps([_COLUMN_NAMES, checks, services, throws, without_mass], default=float).encode()
        count, own = len(services), services.count(None)
        widths = _STAGE_FIGURES * count, _STREAM_FIGURES * count, _THROW_FIGURES * len(throws), len(checks)
        spans = pairwise(accumulate(widths, initial=ROD_LOAD + 1))
        self._stages, self._streams, self._loads, self.margins = (slice(*span) for span in spans)
        self.width: int = self.margins.stop
        self.has_power_limit = checks[-1].key == OVERLOAD  # power comes last
        self.safety = slice(self.margins.start, self.width - self.has_power_limit)
        self._has_rod_rating = any(check.key in ROD_LOAD_KEYS for check in checks)

        of_stages = np.arange(self._stages.start, self._streams.stop).reshape(-1, count)
        self.of_stages = column = dict(zip((*StageResult._fields, *StageNotes._fields), of_stages, strict=False))
        self._own_discharge = int(column["discharge_temperature_k"][own - 1])
        self._liquids: list[int] = column["liquid_kg_s"].tolist()
        self._service_flows: dict[str | None, int] = dict(zip(services, column["mass_flow_kg_s"].tolist(), strict=True))
        self.delivered_gravity = int(column["specific_gravity"][own - 1])
        # Power is measured at the shaft, so a factor on it is for every stage. One on flow is for the unit's own
        # service, with its liquid and sidestreams, so that the masses still balance.
        flows = "mass_flow_kg_s", "liquid_kg_s", "water_kg_s", "sidestream_kg_s"
        self.powers = np.array([POWER, *column["power_w"]])
        self.flows = np.concatenate([[FLOW], *(column[name][:own] for name in flows)])
        self._of_table, self.verdict = lru_cache(256)(self._verdicts), lru_cache(1024)(self._verdict)

    def __reduce__(self) -> tuple[Any, ...]:
        return form_of, (self.text,)

    def verdicts(self, figures: Array) -> tuple[Verdict, ...]:
        """For each step. The same checks fail scan after scan, so the words are kept."""
        return self._of_table(figures[:, FAILURE].astype(np.uint8).tobytes(), (figures[:, self.margins] < 0).tobytes())

    def _verdicts(self, failures: bytes, patterns: bytes) -> tuple[Verdict, ...]:
        width = len(self.checks)
        return tuple(
            Verdict(False, False, (FAILURES[failure].reason,), (FAILURES[failure].key,))
            if failure
            else self.verdict(patterns[step * width : (step + 1) * width])
            for step, failure in enumerate(failures)
        )

    def _verdict(self, pattern: bytes) -> Verdict:
        by_key: dict[str, list[Check]] = {}
        for check, failed in zip(self.checks, pattern, strict=True):
            if failed:
                by_key.setdefault(check.key, []).append(check)
        reasons = []
        for key, checks in by_key.items():
            where = ""
            if checks[0].throw:
                where = f" on {places('throw', [check.throw for check in checks])}"
            elif checks[0].stage and len(self._services) > 1:
                where = f" in {places('stage', [check.stage for check in checks])}"
            reasons.append(KINDS[key].reason + where)
        return Verdict(by_key.keys() <= {OVERLOAD}, OVERLOAD in by_key, tuple(reasons), tuple(by_key))

    def summary(self, row: Sequence[float], notes: StepNotes) -> StepSummary | None:
        """None for a step that is not solved."""
        if row[FAILURE]:
            return None
        return StepSummary(
            row[POWER],
            row[FLOW],
            row[ROD_LOAD] if self._has_rod_rating else None,
            row[self._own_discharge],
            sum([row[column] for column in self._liquids]),
            {service: row[column] for service, column in self._service_flows.items()},
            notes.warnings,
        )

    def steps(self, figures: Array, notes: Sequence[StepNotes], first: int = 1) -> list[StepResult]:
        """An object for each row, numbered from `first`."""
        safe, overloaded, reasons, failed = zip(*self.verdicts(figures), strict=True)
        failures, power_w, flow_kg_s, rod_load = figures[:, : ROD_LOAD + 1].T.tolist()
        steps = _records(
            StepResult,
            range(first, first + len(figures)),
            safe,
            overloaded,
            reasons,
            power_w,
            flow_kg_s,
            rod_load if self._has_rod_rating else [None] * len(figures),
            _by_step(self._stage_results(figures), len(self._services)),
            _by_step(self._throw_results(figures), len(self._throws)),
            failed,
            struct.iter_unpack(f"{len(self.checks)}d", figures[:, self.margins].tobytes()),
        )
        for row in range(len(steps) if any(failures) else 0):
            if failures[row]:
                steps[row] = StepResult(first + row, False, False, reasons[row], None, None, None, (), (), failed[row])
        for step, noted in zip(steps, notes, strict=True):
            if noted.warnings:
                step.notes = noted
        return steps

    def _stage_results(self, figures: Array) -> list[StageResult]:
        stages = _records(StageResult, *_columns(figures[:, self._stages], _STAGE_FIGURES))
        if self._services[-1] or np.count_nonzero(figures[:, self._streams]):
            *flows, gravities = _columns(figures[:, self._streams], _STREAM_FIGURES)
            gravities = [gravity or None for gravity in gravities]
            noted = _records(StageNotes, *flows, gravities, self._services * len(figures))
            for stage, notes in zip(stages, noted, strict=True):
                stage.notes = notes
        return stages

    def _throw_results(self, figures: Array) -> list[ThrowResult]:
        columns = _columns(figures[:, self._loads], _THROW_FIGURES)
        for throw in self._without_mass:
            for column in columns[2:]:
                column[throw :: len(self._throws)] = [None] * len(figures)
        return _records(ThrowResult, self._throws * len(figures), *columns)


@lru_cache(maxsize=256)
def form_of(text: bytes) -> Form:
    """From `Form.text`. Raises ValueError for that of a release with other columns or checks."""
    with suppress(TypeError):
        _, checks, *others = json.loads(text)
        form = Form([Check(*check) for check in checks], *others)
        if form.text == text and all(check.key in KINDS for check in form.checks):
            return form
    raise ValueError("The table was packed by another release.")


def _columns(figures: Array, count: int) -> list[list[Any]]:
    """Of [step, (figure, place)]: each figure at every place of every step."""
    columns: list[list[Any]] = figures.reshape(len(figures), count, -1).swapaxes(0, 1).reshape(count, -1).tolist()
    return columns


def _records(kind: type[Record], *columns: Iterable[Any]) -> list[Record]:
    """Named tuples from their columns, in half the time that calling the class for each would take."""
    return list(map(tuple.__new__, repeat(kind), zip(*columns, strict=True)))


def _by_step(records: list[Record], in_each: int) -> Iterable[tuple[Record, ...]]:
    return zip(*[iter(records)] * in_each, strict=True)
