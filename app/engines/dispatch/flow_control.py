"""Station flow control after Hickman and Milum's Appendix C, corrected. docs/dispatch.md gives each departure.

As printed, it never clears its request for a unit, so it starts or stops one on every scan. Its busy flag has no
time-out, so control can hang. Its demand stays at its end after a change, so the flow overshoots, and moves by only
0.01 each wait, so the range takes 25 to 100 minutes. A meter that reads zero starts every unit. Its Appendix A never
reads the demand, which here takes the place of the load band. The listing also has one ENDIF too many, and tests its
timers for exactly zero.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from app.engines.dispatch.sequencer import UnitSequencer

Override = Literal["max_discharge_pressure", "min_suction_pressure"]

_GAIN = 0.6  # of the move that the predicted capacity says would cancel the error
_LEAST_MOVE, _MOST_MOVE = 0.01, 0.3
_OVERRIDE_MOVE, _OVERRIDE_GAIN = 0.05, 10.0
_NEAR_LIMIT = 0.01
_REVERSALS = 2
_WIDEST_SURPLUS = 4  # deadbands
_METER_FLOOR = 0.25  # of the least that the online units can move


@dataclass(frozen=True, kw_only=True)
class FlowSettings:
    deadband: float = 0.02
    """Either side of the setpoint, as a share of it."""
    wait_s: float = 30.0
    add_after_s: float = 600.0
    remove_after_s: float = 600.0
    min_load: float = 0.7
    swing: bool = False
    """One unit follows the demand and the others run full. Otherwise all get the same."""
    stop_last_unit: bool = False
    max_discharge_pressure_pa: float | None = None
    min_suction_pressure_pa: float | None = None

    def pressure_excess(self, suction_pa: float, discharge_pa: float) -> tuple[float, Override | None]:
        """How far the worse pressure is beyond its limit, as a share of it; negative within."""
        found: list[tuple[float, Override | None]] = [(-1.0, None)]
        if self.max_discharge_pressure_pa:
            found.append((discharge_pa / self.max_discharge_pressure_pa - 1, "max_discharge_pressure"))
        if self.min_suction_pressure_pa:
            found.append((1 - suction_pa / self.min_suction_pressure_pa, "min_suction_pressure"))
        return max(found, key=lambda each: each[0])


class Span(NamedTuple):
    """A unit's predicted flow at a demand of 0 and of 1."""

    least_kg_s: float
    most_kg_s: float


class FlowReadings(NamedTuple):
    mass_flow_kg_s: float | None
    suction_pressure_pa: float
    discharge_pressure_pa: float


@dataclass
class FlowMemory:
    demand: float = 1.0
    """Hickman and Milum's FlowFlag, from 0 to 1."""
    online: list[str] = field(default_factory=list)
    swing_unit: str | None = None
    moved_at_s: float | None = None
    adding_since_s: float | None = None
    removing_since_s: float | None = None
    last_move: float = 0.0
    reversals: int = 0
    straddle: tuple[float, float] | None = None
    """A setpoint whose deadband lies between two load steps, and the surplus that is put up with there."""
    override: Override | None = None
    meter_failed: bool = False
    saturated: Literal["short", "over"] | None = None
    """The flow is off its setpoint, and no unit can be added or removed."""
    status: str = ""


class FlowControl:
    """The caller gives the time, and has the sequencer observe the units before each step."""

    def __init__(self, settings: FlowSettings, sequencer: UnitSequencer) -> None:
        self.settings = settings
        self.sequencer = sequencer
        self.memory = FlowMemory()

    def demand_of(self, unit: str) -> float:
        if unit not in self.memory.online or not self.sequencer.run_states[unit].wanted:
            return 0.0
        return self.memory.demand if self.memory.swing_unit in (None, unit) else 1.0

    def take_over(self, now_s: float, mass_flow_kg_s: float, spans: Mapping[str, Span]) -> None:
        """Begin from the demand that should give this flow."""
        self.memory = FlowMemory()
        self._rebase(now_s, mass_flow_kg_s, spans)

    def step(
        self,
        now_s: float,
        setpoint_kg_s: float,
        measured: FlowReadings,
        spans: Mapping[str, Span],
        *,
        barred: Collection[str] = (),
        held: Collection[str] = (),
    ) -> None:
        """`spans` are in order of starting. Units in `barred` are not started, and those in `held` not stopped."""
        memory, settings, sequencer = self.memory, self.settings, self.sequencer
        flow_kg_s = measured.mass_flow_kg_s
        excess, limit = settings.pressure_excess(measured.suction_pressure_pa, measured.discharge_pressure_pa)
        memory.override = limit if excess > 0 or (memory.override and excess > -_NEAR_LIMIT) else None
        if sequencer.online != memory.online:
            ceiling = memory.demand if memory.override else 1.0
            self._rebase(now_s, setpoint_kg_s, spans)
            memory.demand = min(memory.demand, ceiling)
        settled = sequencer.settled(now_s, settings.wait_s)
        least_kg_s, most_kg_s = _together(spans, memory.online)
        memory.meter_failed = flow_kg_s is None or (settled and flow_kg_s < _METER_FLOOR * least_kg_s)
        if excess > 0:
            self._relieve(now_s, excess, settled, held)
        elif flow_kg_s is None or memory.meter_failed:
            self.hold("Holding still: the flow meter cannot be trusted.")
        elif not settled:
            self.hold(f"Waiting for {sequencer.changing or 'the flow to settle'}.")
        elif abs(error_kg_s := setpoint_kg_s - flow_kg_s) <= settings.deadband * setpoint_kg_s or not (
            setpoint_kg_s or memory.online
        ):
            memory.reversals, memory.last_move = 0, 0.0
            self.hold("The flow is within its deadband.")
        elif self._straddles(setpoint_kg_s, -error_kg_s):
            self.hold("Holding a little high: the setpoint lies between two load steps.")
        elif error_kg_s > 0 and excess > -_NEAR_LIMIT:
            memory.override = limit
            self.hold("Not loading further: a pressure is at its limit.")
        else:
            if memory.swing_unit:
                least_kg_s, most_kg_s = _together(spans, [memory.swing_unit])
            move = _GAIN * abs(error_kg_s) / max(most_kg_s - least_kg_s, 1e-9)
            self._move(now_s, min(max(move, _LEAST_MOVE), _MOST_MOVE) * (1 if error_kg_s > 0 else -1))
            if error_kg_s > 0:
                self._consider_adding(now_s, setpoint_kg_s, spans, barred)
            else:
                self._consider_removing(now_s, setpoint_kg_s, flow_kg_s, spans, held)

    def hold(self, status: str) -> None:
        """Leave the demand as it is, and forget how long a unit has been needed or spare."""
        memory = self.memory
        memory.adding_since_s = memory.removing_since_s = memory.saturated = None
        memory.status = status

    def _straddles(self, setpoint_kg_s: float, surplus_kg_s: float) -> bool:
        """Where one load step moves more than the deadband is wide, the unit would load and unload for ever."""
        memory, band_kg_s = self.memory, self.settings.deadband * setpoint_kg_s
        if memory.straddle and abs(memory.straddle[0] - setpoint_kg_s) > band_kg_s / 2:
            memory.straddle = None
        if memory.reversals >= _REVERSALS and memory.last_move > 0 and 0 < surplus_kg_s < _WIDEST_SURPLUS * band_kg_s:
            memory.straddle, memory.reversals = (setpoint_kg_s, surplus_kg_s + band_kg_s / 2), 0
        return memory.straddle is not None and 0 < surplus_kg_s <= memory.straddle[1]

    def _move(self, now_s: float, change: float) -> None:
        memory = self.memory
        if memory.moved_at_s is None or not 0 <= now_s - memory.moved_at_s < self.settings.wait_s:
            memory.demand, memory.moved_at_s = min(max(memory.demand + change, 0.0), 1.0), now_s
            memory.reversals += change * memory.last_move < 0
            memory.last_move = change

    def _rebase(self, now_s: float, flow_kg_s: float, spans: Mapping[str, Span]) -> None:
        """A demand left at its end after a change of units would overshoot, so it is set from predicted capacity."""
        memory = self.memory
        memory.online, memory.moved_at_s = self.sequencer.online, now_s
        memory.straddle, memory.reversals, memory.last_move = None, 0, 0.0
        swing = next((unit for unit in reversed(memory.online) if unit in spans), None)
        memory.swing_unit = swing if self.settings.swing else None
        least_kg_s, most_kg_s = self._range(spans, memory.online)
        share = (flow_kg_s - least_kg_s) / (most_kg_s - least_kg_s) if most_kg_s > least_kg_s else 1.0
        memory.demand = min(max(share, 0.0), 1.0)

    def _range(self, spans: Mapping[str, Span], units: Collection[str]) -> Span:
        """The station's flow at a demand of 0 and of 1, with these units online."""
        whole, known = _together(spans, units), [span for unit, span in spans.items() if unit in units]
        if not (self.settings.swing and known):
            return whole
        return Span(whole.most_kg_s - known[-1].most_kg_s + known[-1].least_kg_s, whole.most_kg_s)

    def _relieve(self, now_s: float, excess: float, settled: bool, held: Collection[str]) -> None:
        memory = self.memory
        memory.adding_since_s = memory.saturated = None
        memory.status = "Unloading: a pressure is beyond its limit."
        if memory.swing_unit and memory.demand == 0:
            # The swing unit has nothing left to give, so the base units unload too.
            memory.swing_unit, memory.demand = None, 1 - 1 / len(memory.online)
        self._move(now_s, -min(_OVERRIDE_MOVE + _OVERRIDE_GAIN * excess, _MOST_MOVE))
        if self._removal_is_due(now_s) and settled and (units := self._stoppable(now_s, held)):
            self._change(units[0], now_s, run=False)

    def _consider_adding(
        self, now_s: float, setpoint_kg_s: float, spans: Mapping[str, Span], barred: Collection[str]
    ) -> None:
        memory = self.memory
        memory.removing_since_s = memory.saturated = None
        if memory.demand < 1:
            memory.adding_since_s, memory.status = None, "Loading: the flow is low."
            return
        if memory.adding_since_s is None:
            memory.adding_since_s = now_s
        memory.status = "Fully loaded and short of flow: a unit will be added."
        standing = [unit for unit in spans if unit not in memory.online and unit not in barred]
        ready = [unit for unit in standing if not self.sequencer.cannot_start(unit, now_s)]
        if not ready:
            memory.saturated, memory.status = "short", "Fully loaded and short of flow, with no unit to add."
        elif now_s - memory.adding_since_s >= self.settings.add_after_s:
            # The first in order that does not add too much; failing that, the one that adds the least.
            top_kg_s = setpoint_kg_s * (1 + self.settings.deadband)
            unit = min(ready, key=lambda unit: max(self._range(spans, [*memory.online, unit]).least_kg_s, top_kg_s))
            self._change(unit, now_s, run=True)

    def _consider_removing(
        self, now_s: float, setpoint_kg_s: float, flow_kg_s: float, spans: Mapping[str, Span], held: Collection[str]
    ) -> None:
        memory = self.memory
        memory.adding_since_s = memory.saturated = None
        due = self._removal_is_due(now_s)
        if memory.demand > 0:
            memory.status = "Unloading: the flow is high."
            return
        # A unit goes only if the rest can carry the setpoint, or it would have to be started again.
        trust = min(flow_kg_s / (self._range(spans, memory.online).least_kg_s or flow_kg_s), 1.0)
        spare = [
            unit
            for unit in self._stoppable(now_s, held)
            if trust * _together(spans, set(memory.online) - {unit}).most_kg_s >= setpoint_kg_s
        ]
        memory.status = "Fully unloaded with flow to spare: a unit will be removed."
        if not spare:
            memory.saturated, memory.status = "over", "Fully unloaded with flow to spare, but no unit can be removed."
            if memory.swing_unit and len(memory.online) > 1:
                memory.swing_unit, memory.demand = None, 1 - 1 / len(memory.online)
        elif due:
            self._change(spare[0], now_s, run=False)

    def _removal_is_due(self, now_s: float) -> bool:
        memory = self.memory
        if memory.demand > 0:
            memory.removing_since_s = None
            return False
        if memory.removing_since_s is None:
            memory.removing_since_s = now_s
        return now_s - memory.removing_since_s >= self.settings.remove_after_s

    def _stoppable(self, now_s: float, held: Collection[str]) -> list[str]:
        """Last in order first."""
        online = self.memory.online
        if len(online) == 1 and not self.settings.stop_last_unit:
            return []
        return [unit for unit in reversed(online) if unit not in held and not self.sequencer.cannot_stop(unit, now_s)]

    def _change(self, unit: str, now_s: float, *, run: bool) -> None:
        self.sequencer.ask(unit, now_s, run=run)
        self.hold(f"Waiting for {unit}.")


def _together(spans: Mapping[str, Span], units: Iterable[str]) -> Span:
    known = [spans[unit] for unit in units if unit in spans]
    return Span(sum(span.least_kg_s for span in known), sum(span.most_kg_s for span in known))
