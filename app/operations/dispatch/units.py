"""The dispatched units as their own scans last saw them, and as candidates for the optimiser."""

from dataclasses import replace
from typing import NamedTuple

from app.engines.dispatch import Candidate, CentrifugalMachine, RecipMachine
from app.engines.dispatch.duties import Setting
from app.engines.dispatch.rescaled import Rescaled
from app.engines.dispatch.sequencer import Seen, UnitSequencer
from app.engines.gas import Gas
from app.operations.centrifugal.loop import CentrifugalDetail
from app.operations.dispatch.orders import DispatchOrders
from app.operations.live.snapshots import unit_subject
from app.operations.recip.holds import Toggles
from app.operations.recip.loop import RecipDetail
from app.operations.recip.model import LiveInputs, model_in_use
from app.operations.recip.offered_steps import step_loads, usable
from app.operations.scan.loop import Scan
from app.operations.scan.standard_flow import density_factor
from app.station.recip.unit import ReciprocatingUnit
from app.station.sections.dispatch import Dispatch


class LiveUnit(NamedTuple):
    state: Seen
    trouble: str = ""
    """Why it is not known what the unit does."""
    setting: Setting | None = None
    load: float | None = None
    usable_steps: frozenset[int] = frozenset()
    """Safe, within the allowed load, enabled and not locked out, in this very scan."""
    locked_step: int | None = None


class UnitConstraints(NamedTuple):
    """All of a unit's situation that changes which plans are allowed."""

    running: bool
    must_run: bool
    unavailable: str
    disabled: frozenset[int]
    locked_step: int | None


class DispatchedUnits:
    def __init__(self, section: Dispatch) -> None:
        self._section = section
        # Kept while a unit stands, or stopping it would change its model and could make it look worth starting.
        self._live: dict[str, LiveInputs] = {}
        self._analyses: dict[str, dict[str, float]] = {}

    def read(self, scan: Scan) -> dict[str, LiveUnit]:
        return {unit: self._read(scan, unit) for unit in self._section.units}

    def _read(self, scan: Scan, unit: str) -> LiveUnit:
        result = scan.result_of(unit_subject(unit))
        if result is None:
            return LiveUnit("unknown", "It has not been scanned yet.")
        snapshot, detail = result
        if snapshot.down_on_trip:
            return LiveUnit("tripped")
        if snapshot.state == "stopped" and snapshot.plc.ready is False:
            return LiveUnit("not_ready")
        if snapshot.state != "running":
            return LiveUnit(snapshot.state, snapshot.cause if snapshot.state == "unknown" else "")
        speed_rpm = snapshot.readings["speed"].good
        if speed_rpm and isinstance(detail, RecipDetail) and detail.current_step:
            self._live[unit], table = detail.live, detail.compact
            steps = step_loads(table)
            if detail.live.gas:
                self._analyses[unit] = detail.live.gas
            power_w = steps[detail.current_step - 1].power_w
            offered = zip(steps, detail.availability, strict=True)
            return LiveUnit(
                "running",
                setting=Setting(detail.current_step, speed_rpm),
                load=power_w / table.allowed_power_w if power_w and table.allowed_power_w else None,
                usable_steps=frozenset(step.step for step, state in offered if state == "available" and usable(step)),
                locked_step=detail.locked_step,
            )
        if speed_rpm and isinstance(detail, CentrifugalDetail):
            if detail.gas:
                self._analyses[unit] = detail.gas
            return LiveUnit("running", setting=Setting(None, speed_rpm))
        return LiveUnit("running", snapshot.cause or "Its step is not known.")

    def standing(
        self, scan: Scan, unit: str, now: LiveUnit, sequencer: UnitSequencer, orders: DispatchOrders
    ) -> UnitConstraints:
        run_state, now_s = sequencer.run_states.get(unit), scan.now.timestamp()
        running = bool(run_state and run_state.wanted)
        if now.state == "tripped":
            must_run, unavailable = False, sequencer.cannot_start(unit, now_s)
        elif now.locked_step:
            must_run, unavailable = True, ""
        elif orders.out_of_service(unit):
            must_run, unavailable = False, "It is out of service."
        elif running:
            must_run, unavailable = sequencer.changing == unit or bool(sequencer.cannot_stop(unit, now_s)), ""
        else:
            must_run = False
            unavailable = "It is stopping." if sequencer.changing == unit else sequencer.cannot_start(unit, now_s)
        disabled = frozenset(scan.decisions.get(unit_subject(unit), Toggles).disabled)
        return UnitConstraints(running, must_run, unavailable, disabled, now.locked_step)

    def candidate(self, scan: Scan, unit_id: str, now: LiveUnit, standing: UnitConstraints) -> Candidate:
        """With the model in use, so that a plan agrees with the table that the PLC gets."""
        unit, candidate = self._section.units[unit_id], self._section.candidate(unit_id)
        machine = candidate.machine
        if isinstance(unit, ReciprocatingUnit) and isinstance(machine, RecipMachine):
            model = model_in_use(unit, scan.decisions, self._live.get(unit_id))
            machine = replace(
                machine,
                load_table=model.load_table,
                load_tables=model.load_tables,
                specific_gravity=model.gas.specific_gravity,
                barred=dict.fromkeys(standing.disabled, "disabled"),
            )
            if now.locked_step and now.setting:
                # An analyzer needs the speed held as well as the step.
                others = set(range(1, len(unit.compressor.steps) + 1)) - {now.locked_step}
                machine = replace(
                    machine,
                    barred=dict.fromkeys(others, "locked out"),
                    min_speed_rpm=now.setting.speed_rpm,
                    max_speed_rpm=now.setting.speed_rpm,
                    max_load=1.0,
                )
        elif isinstance(machine, CentrifugalMachine) and unit_id in self._analyses:
            machine = replace(machine, gas=Gas(self._analyses[unit_id]))
        if unit_id in self._analyses:
            machine = Rescaled(machine, density_factor(unit.gas, self._analyses[unit_id]))
        return replace(
            candidate,
            machine=machine,
            running=standing.running,
            must_run=standing.must_run,
            unavailable=standing.unavailable,
        )
