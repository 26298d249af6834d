"""The model in use from scan to scan: people's choice, the live gas and the live trim."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from app.engines.recip.compact import CompactTable
from app.errors import NoSolutionError
from app.operations.live.snapshots import Condition, unit_subject
from app.operations.plc_code.version import FallbackWatch
from app.operations.recip.chromatograph import Chromatograph
from app.operations.recip.doubtful_trips import reads_low_on_bypass, require_more_than_a_guess
from app.operations.recip.model import LiveInputs, UnitModel, model_in_use
from app.operations.recip.model_choice import ModelChoice
from app.operations.recip.offered_steps import require_answer
from app.operations.recip.stage_inputs import follows_ambient, input_roles
from app.operations.recip.stage_monitor import StageMonitor
from app.operations.recip.table_batch import TableBatch, point_of
from app.operations.recip.trim import DischargeTemperatureMonitor, PowerTrim
from app.operations.scan.loop import Scan
from app.station.recip.stage_tags import has_stage_tags, service_roles
from app.station.recip.unit import ReciprocatingUnit

_NOISE = 0.001  # of an absolute pressure or temperature, or of a flow
_BYPASS_BELOW_RATIO = 1.05


class _Asked(NamedTuple):
    scan: Scan
    model: UnitModel
    conditions: dict[str, Any]
    misread: list[str | None]
    table: Callable[[], CompactTable]


class LiveModel:
    def __init__(self, unit: ReciprocatingUnit) -> None:
        self._unit = unit
        self.compressor = unit.compressor  # of the model last used
        self.trim = PowerTrim(unit.trim_limit)
        self.heat = DischargeTemperatureMonitor(unit.discharge_temperature_margin_k)
        self.stages = StageMonitor(unit)
        self.input_roles = input_roles(unit.compressor, unit.tags)
        self._stage_readings: dict[str, float] = {}
        self._gas = Chromatograph(unit)
        self._fallback = FallbackWatch(unit)
        self._fallback_conditions: list[Condition] = []
        self.has_chromatograph = self._gas.mapped
        self.table_conditions: Mapping[str, Any] = {}  # of the latest table
        self._trimmed: object = None  # the model and tuning against which the trim was learnt
        self._outdated: int | None = None
        self._ambient_k: float | None = None  # the last good reading
        self._has_stage_tags = has_stage_tags(unit.compressor, unit.tags)
        self._inputs = LiveInputs()
        self._asked: _Asked | None = None

    @property
    def inputs(self) -> LiveInputs:
        known, gas, trim = self._inputs, self._gas.fractions, self.trim.factor
        if (known.gas, known.trim, known.stage_readings) != (gas, trim, self._stage_readings):
            self._inputs = LiveInputs(gas=gas, trim=trim, stage_readings=self._stage_readings)
        return self._inputs

    def resume(self, earlier: LiveInputs) -> None:
        self._gas.resume(earlier.gas)
        if "power" in self._unit.tags:
            self.trim.resume(earlier.trim)

    def pause(self, scan: Scan) -> None:
        """For a scan without a table."""
        self.trim.pause()
        self.stages.pause()
        self.heat.update(scan.monotonic_s, None, None)

    def ask(self, scan: Scan, batch: TableBatch) -> None:
        """Before `table`, to share its work with like units."""
        self._asked = self._ask(scan, batch)

    def table(self, scan: Scan, step: int | None) -> CompactTable:
        """The tuned and trimmed table, for a scan whose inputs are good. Raises where the model has no answer."""
        asked, self._asked = self._asked, None
        if asked is None or asked.scan is not scan:
            asked = self._ask(scan, TableBatch())
        model, table = asked.model, asked.table()
        if _may_move_or_trip(table, step):
            whole = table.table()
            require_answer(whole, step)
            require_more_than_a_guess(whole, model.compressor, self._stage_readings)
        for service in asked.misread:
            whose = f"The discharge of service {service}" if service else "The discharge"
            table = table.warn("assumed_bypass", f"{whose} reads below suction, and is taken as level with it")
        if scan.optional("ambient_temperature") is None and self._ambient_k:
            table = self._on_old_ambient(table, model)
        self._compare(scan, model, asked.conditions, table, None if _recycles(scan) else step)
        return table if self.trim.factor == 1 else table.scaled(self.trim.factor)

    def _ask(self, scan: Scan, batch: TableBatch) -> _Asked:
        self._gas.update(scan)
        self._read_stages(scan)
        pressures_pa, misread = self._line_pressures_pa(scan)
        live = self.inputs
        if live.trim != 1:  # the meters are held against the table before it is trimmed
            live = LiveInputs(gas=live.gas, stage_readings=live.stage_readings)
        model = model_in_use(self._unit, scan.decisions, live)
        self.compressor = model.compressor
        choice = scan.decisions.get(unit_subject(self._unit.id), ModelChoice)
        self._outdated = choice.in_use.version if choice.in_use and model.tuning is None else None
        version = scan.optional("fallback_version")
        self._fallback_conditions = self._fallback.conditions(version, choice.model, model.tuning, live.gas)
        if self._trimmed != (choice.model, model.tuning):
            self._trimmed = choice.model, model.tuning
            self.trim.forget()
            self.stages.pause()
        # A failed sensor must not hand a derated driver its full rating back.
        self._ambient_k = scan.optional("ambient_temperature") or self._ambient_k
        conditions: dict[str, Any] = {
            "suction_pressure_pa": pressures_pa["suction_pressure"],
            "discharge_pressure_pa": pressures_pa["discharge_pressure"],
            "suction_temperature_k": scan.value("suction_temperature"),
            "speed_rpm": scan.value("speed"),
            "ambient_temperature_k": self._ambient_k,
        }
        self.table_conditions = conditions
        return _Asked(scan, model, conditions, misread, batch.ask(model, point_of(conditions)))

    def _read_stages(self, scan: Scan) -> None:
        """Each is held until it really moves, so that noise does not have the curves and maps drawn again."""
        held = self._stage_readings
        self._stage_readings = {
            role: held[role] if role in held and math.isclose(held[role], value, rel_tol=_NOISE) else value
            for role in self.input_roles
            for value in [scan.value(role)]
        }

    def _line_pressures_pa(self, scan: Scan) -> tuple[dict[str, float], list[str | None]]:
        """The unit's own by role, and the services whose discharge was raised to their suction. None is its own."""
        own = {role: scan.value(role) for role in ("suction_pressure", "discharge_pressure")}
        lines: list[tuple[str | None, dict[str, float], Sequence[str]]] = [(None, own, list(own))]
        lines += [(each.name, self._stage_readings, service_roles(each.name)) for each in self.compressor.services]
        on_bypass, misread = scan.optional("on_bypass"), []
        for service, readings, (suction, discharge, *_) in lines:
            if suction in readings and reads_low_on_bypass(
                self.compressor, service, readings[suction], readings[discharge], on_bypass
            ):
                readings[discharge] = readings[suction]
                misread.append(service)
        return own, misread

    def _on_old_ambient(self, table: CompactTable, model: UnitModel) -> CompactTable:
        if model.compressor.ambient_derating:
            table = table.also_not_checked("Ambient derating since the last good reading")
        if follows_ambient(model.compressor, self.input_roles):
            table = table.warn("assumed_cooler", "The coolers' outlets follow the last good ambient temperature")
        return table

    def _compare(
        self, scan: Scan, model: UnitModel, conditions: Mapping[str, Any], table: CompactTable, step: int | None
    ) -> None:
        """Hold the meters against the step that the unit works on, if it works on one."""
        now_s, power_w, discharge_k = scan.monotonic_s, scan.optional("power"), scan.optional("discharge_temperature")
        is_metered = power_w is not None or discharge_k is not None or self._has_stage_tags
        current = table.step(step) if step and is_metered else None
        self.trim.update(now_s, step, power_w, current.power_w if current else None, table.allowed_power_w)
        last = current.stages[model.compressor.own_stage_count - 1] if current else None
        self.heat.update(now_s, discharge_k, last.mixed_temperature_k if last else None)
        if current is None:
            self.stages.pause()
            return
        try:
            self.stages.update(
                scan, model.compressor, current, lambda: model.of_step(current.step).step_detail(1, **conditions).ends
            )
        except NoSolutionError:  # a comparison is not worth the table
            self.stages.pause()

    def conditions(self) -> list[Condition]:
        # A stage's finding says where the heat comes from, so it takes the place of the general alarm.
        found = [
            *self.trim.conditions(),
            *(self.stages.conditions() or self.heat.conditions()),
            *self._gas.conditions(),
            *self._fallback_conditions,
        ]
        if self._outdated:
            found.append(
                Condition(
                    key="tuning_outdated",
                    priority="medium",
                    message=f"Tuning {self._outdated} is not applied: the model has changed since it was fitted.",
                    advice="Have an engineer fit and approve a new tuning, or roll this one back.",
                )
            )
        return found


def _may_move_or_trip(table: CompactTable, step: int | None) -> bool:
    """Whether the PLC must act on a -1. Only then are the table's objects built, to see if the model is sure of it."""
    on_unsafe = step is not None and not table.verdicts[step - 1].safe
    return on_unsafe or not any(each.safe and not each.overloaded for each in table.verdicts)


def _recycles(scan: Scan) -> bool:
    """A unit that recycles does next to no work, so the model's small errors there are large shares of it."""
    ratio = scan.value("discharge_pressure") / scan.value("suction_pressure")
    return bool(scan.optional("on_bypass")) or ratio < _BYPASS_BELOW_RATIO
