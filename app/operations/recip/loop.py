"""The scan of a reciprocating unit: inputs to load table, narrowed by people's holds, for the PLC."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from pydantic import ValidationError

from app.engines.recip import Compressor
from app.engines.recip.checks import SPEED_TOLERANCE
from app.engines.recip.compact import CompactTable
from app.engines.recip.form import StepSummary
from app.errors import CrossheadError
from app.operations.live.labels import sentences
from app.operations.live.snapshots import STANDARD_FLOW, Condition, Reading, Snapshot, State, unit_subject
from app.operations.recip.analyzer.run_keeper import RunKeeper
from app.operations.recip.detail import CarriedOver, RecipDetail
from app.operations.recip.disabled_step import on_disabled_step
from app.operations.recip.holds import Toggles
from app.operations.recip.live_model import LiveModel
from app.operations.recip.lock_keeper import LockKeeper
from app.operations.recip.model import gas_of, model_in_use
from app.operations.recip.offered_steps import StepLoad, is_offered, offer, step_loads, usable
from app.operations.recip.step_outputs import StepOutputs
from app.operations.recip.table_batch import TableBatch
from app.operations.scan.loop import Loop, Outcome, Scan, Write
from app.operations.scan.standard_flow import analysed_flows, density_factor
from app.station.recip.stage_tags import service_key
from app.station.recip.unit import ReciprocatingUnit

__all__ = ["RecipDetail", "RecipLoop"]

_INPUTS = ("suction_pressure", "discharge_pressure", "suction_temperature", "speed", "current_step")
_STOPPED_BELOW_RPM = 20.0
# A unit that warms up or coasts down is left to the PLC, which would read a table of -1 as "shut down".
_IDLING_BELOW = 1 - SPEED_TOLERANCE  # of the minimum speed
_IMPLAUSIBLE_ABOVE = 1.5  # of the rated speed
# The PLC needs a few seconds to leave a step, so one that is merely on its way out raises no alarm.
_PLC_ACTS_WITHIN_S = 10.0


class RecipLoop(Loop):
    def __init__(self, station: str, unit: ReciprocatingUnit) -> None:
        super().__init__(unit_subject(unit.id), unit.type, unit.name, unit.tags)
        self._unit = unit
        self._locks = LockKeeper(station, self.subject, unit.name)
        self._runs = RunKeeper(station, unit)
        self._model = LiveModel(unit)
        self._step_outputs = StepOutputs(unit.tags)
        mixes = any(stage.sidestream and stage.sidestream.gas for stage in unit.compressor.stages)
        self._gas_varies = self._model.has_chromatograph or unit.compressor.water_saturated or mixes

    def resume(self, snapshot: Snapshot, detail: bytes) -> None:
        with suppress(ValidationError):  # a scan without a table leaves no detail
            earlier = CarriedOver.model_validate_json(detail)
            self._model.resume(earlier.live)
            self._locks.resume(earlier.ended_lock)

    def announce(self, scan: Scan, shared: dict[Any, Any]) -> None:
        if not (self._state(scan)[1] or scan.trouble(*_INPUTS, *self._model.input_roles)):
            self._model.ask(scan, shared.get(TableBatch) or shared.setdefault(TableBatch, TableBatch()))

    def scan(self, scan: Scan) -> Outcome:
        outcome, model = Outcome(), self._model
        reported = scan.optional("current_step")
        step = int(reported) if reported and reported in range(1, len(self._unit.compressor.steps) + 1) else None
        table = self._table(scan, step, outcome)
        if table is None:
            model.pause(scan)
            self._step_outputs.pause()
        lock = self._locks.follow(scan, table, outcome, overloaded=model.trim.overloaded)
        current = table.summary(step) if table and step else None
        if table is None:
            outcome.values = _values(model.compressor, None, None, outcome.cause, locked=lock is not None)
        else:
            steps = step_loads(table)
            locked, disabled = lock.step if lock else None, scan.decisions.get(self.subject, Toggles).disabled
            too_heavy_w = current.power_w if current and model.trim.overloaded else None
            detail = outcome.detail = RecipDetail(
                compact=table,
                availability=offer(steps, disabled, locked, too_heavy_w or math.inf),
                current_step=step,
                locked_step=locked,
                ended_lock=None if lock else self._locks.latest,
                live=model.inputs,
                measured_power_share=model.trim.measured_share,
                discharge_excess_k=model.heat.excess_k,
                stage_checks=model.stages.checks,
            )
            outcome.table = self._writes(detail, steps) + self._step_writes(scan, detail, steps)
            cause = "The current step has no result."
            outcome.values = _values(model.compressor, current, table.allowed_power_w, cause, locked=lock is not None)
            outcome.conditions += _conditions(detail, steps, scan.value("current_step")) + model.conditions()
        outcome.conditions += on_disabled_step(scan, self.subject, step, outcome, _PLC_ACTS_WITHIN_S)
        self._add_flows(scan, outcome)
        self._runs.follow(scan, self._locks.latest, model.inputs.gas, outcome)
        return outcome

    def _add_flows(self, scan: Scan, outcome: Outcome) -> None:
        """What the unit delivers, for totals and reports. On bypass that is nothing, whatever its cylinders pass."""
        detail, flow = outcome.detail, outcome.values["mass_flow_kg_s"]
        if flow.value and scan.optional("on_bypass"):
            flow = outcome.values["mass_flow_kg_s"] = flow.model_copy(update={"value": 0.0})
        if self._gas_varies:
            standard_kg_s = flow.value and self._standard_flows_kg_s(detail)[detail.current_step - 1]
            outcome.values |= analysed_flows(flow, self._unit.gas, None)
            outcome.values[STANDARD_FLOW] = flow.model_copy(update={"value": standard_kg_s})

    def _standard_flows_kg_s(self, detail: RecipDetail) -> list[float]:
        """As masses of the station file's gas, with which tags and trends convert them. NaN where unsolved."""
        gas, heavier = gas_of(self._unit, detail.live.gas), density_factor(self._unit.gas, detail.live.gas)
        flows_kg_s: list[float] = (detail.compact.standard_flow_kg_s(gas.specific_gravity) / heavier).tolist()
        return flows_kg_s

    def _table(self, scan: Scan, step: int | None, outcome: Outcome) -> CompactTable | None:
        """The load table, or None with the state and the cause set in `outcome`."""
        outcome.state, outcome.cause = self._state(scan)
        outcome.idle = outcome.state in ("stopped", "idling")
        outcome.cause = outcome.cause or scan.trouble(*_INPUTS, *self._model.input_roles)
        if outcome.cause:
            return None
        try:
            return self._model.table(scan, step)
        except CrossheadError as error:
            outcome.cause = str(error)
            return None

    def _state(self, scan: Scan) -> tuple[State, str]:
        if trouble := scan.trouble("speed"):
            return "unknown", trouble
        speed_rpm, compressor = scan.value("speed"), self._unit.compressor
        if speed_rpm < _STOPPED_BELOW_RPM:
            return "stopped", "The unit is stopped."
        if compressor.rated_speed_rpm and speed_rpm > _IMPLAUSIBLE_ABOVE * compressor.rated_speed_rpm:
            return "unknown", f"Speed: The reading of {speed_rpm:g} rpm is not plausible for this unit."
        if speed_rpm < _IDLING_BELOW * (compressor.min_speed_rpm or 0):
            return "idling", "The unit is below its running speed."
        return "running", ""

    def _writes(self, detail: RecipDetail, steps: Sequence[StepLoad]) -> list[Write]:
        offered = list(map(is_offered, detail.availability))
        by_step: dict[str, Sequence[float | None]] = {"step_loads": [step.power_w for step in steps]}
        if flows := self.tags.get("step_flows"):
            is_standard = flows.kind == "standard_flow"
            by_step["step_flows"] = (
                self._standard_flows_kg_s(detail) if is_standard else detail.compact.mass_flow_kg_s.tolist()
            )
        writes = [
            Write(self.tags, role, [value if is_sent else None for value, is_sent in zip(values, offered, strict=True)])
            for role, values in by_step.items()
        ]
        writes.append(Write(self.tags, "hold", detail.locked_step is not None))
        return [write for write in writes if write.role in self.tags]

    def _step_writes(self, scan: Scan, detail: RecipDetail, steps: Sequence[StepLoad]) -> list[Write]:
        if not self._step_outputs.mapped:
            return []
        return self._step_outputs.writes(
            steps,
            detail.availability,
            detail.current_step,
            model_in_use(self._unit, scan.decisions, detail.live),
            self._model.table_conditions,
            overloaded=self._model.trim.overloaded,
        )


def _values(
    compressor: Compressor, step: StepSummary | None, allowed_w: float | None, cause: str, *, locked: bool
) -> dict[str, Reading]:
    power_w = step.power_w if step else None
    numbers: dict[str, tuple[float | None, str | None]] = {
        "power_w": (power_w, "power"),
        "allowed_power_w": (allowed_w, "power"),
        "load_fraction": (power_w / allowed_w if power_w is not None and allowed_w else None, "percent"),
        "mass_flow_kg_s": (step.mass_flow_kg_s if step else None, "standard_flow"),
        "rod_load_fraction": (step.rod_load_fraction if step else None, "percent"),
        "discharge_temperature_k": (step.discharge_temperature_k if step else None, "temperature"),
        "locked": (float(locked), None),
        "step_warnings": (float(len(step.warnings)) if step else None, None),
    }
    if len(compressor.stages) > 1:
        numbers["liquid_kg_s"] = (step.liquid_kg_s if step else None, "liquid_flow")
    for name in (service.name for service in compressor.services):
        numbers[f"{service_key(name)}_mass_flow_kg_s"] = (step.service_flows_kg_s[name] if step else None, "mass_flow")
    if power_w is not None:
        cause = "The station file gives no rating for it."
    return {
        name: Reading(value=None, quality="bad", kind=kind, cause=cause, age_s=None)
        if value is None
        else Reading(value=value, kind=kind)
        for name, (value, kind) in numbers.items()
    }


def _conditions(detail: RecipDetail, steps: Sequence[StepLoad], reported_step: float) -> list[Condition]:
    def reasons(step: StepLoad) -> str:
        return sentences(detail.compact.step(step.step).reasons)

    conditions = []
    if again := [
        str(step.step) for step, state in zip(steps, detail.availability, strict=True) if state == "offered_again"
    ]:
        conditions.append(
            Condition(
                key="toggles_overridden",
                priority="high",
                message=f"No enabled step is usable, so disabled steps are offered again: {', '.join(again)}.",
                advice="Check that the unit can run on those steps, or change its pressures or speed.",
            )
        )
    if not any(map(usable, steps)):
        conditions.append(
            Condition(
                key="no_usable_step",
                priority="high",
                message=f"No step is both safe and within the allowed load. {reasons(steps[-1])}",
                advice="The PLC may shut the unit down. Bring its pressures or speed back into range.",
            )
        )
    elif detail.current_step is None:
        conditions.append(
            Condition(
                key="unknown_step",
                priority="medium",
                message=f"The PLC reports step {reported_step:g}, but the unit has steps 1 to {len(steps)}.",
                advice="Have the step tag and the station file's steps compared.",
                delay_s=_PLC_ACTS_WITHIN_S,
            )
        )
    elif not usable(current := steps[detail.current_step - 1]):
        conditions.append(
            Condition(
                key="step_overloaded" if current.safe else "step_unsafe",
                priority="medium" if current.safe else "high",
                message=f"The unit is on step {current.step}. {reasons(current)}",
                advice="The PLC should leave this step by itself. If it does not, unload the unit at its panel.",
                delay_s=_PLC_ACTS_WITHIN_S if current.safe else 0.0,
            )
        )
    return conditions
