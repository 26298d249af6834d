"""What a plant is made of. Gas is held in nodes, and moves between them through ducts and lines."""

import math
from dataclasses import dataclass, field

from app.engines.centrifugal.dynamics.signal import Signal
from app.engines.centrifugal.dynamics.valves import ControlValve, gas_flow_kg_s


@dataclass(eq=False)
class GasNode:
    """A header or the open air: no flow changes its state. `exponent` is the isentropic one."""

    pressure_pa: float
    pv_j_kg: float
    exponent: float
    gain_kg_s: float = field(default=0.0, init=False)
    gain_w: float = field(default=0.0, init=False)
    """The net inflow of p·V."""

    @property
    def density_kg_m3(self) -> float:
        return self.pressure_pa / self.pv_j_kg


@dataclass(eq=False)
class Volume(GasNode):
    """A scrubber, a cooler's shell or a stretch of pipe, well mixed and adiabatic: V·dp/dt = k·Σ m·pv.

    m is each flow in kg/s, inwards, and pv its p/ρ in J/kg. Source: the energy balance, which is Mohajer and others'
    equation 4 (2019) where all the gas has one temperature.
    """

    volume_m3: float


@dataclass(eq=False)
class Duct:
    """Gas with inertia: (L/A)·dm/dt = p1 - p2 - K·m·|m| / (2·ρ·A²), where K is the whole duct's loss factor.

    In SI, with ρ upstream. Source: Mohajer and others' equation 5 (2019), with m·|m| for m² so that flow may reverse.
    """

    source: GasNode
    target: GasNode
    length_m: float
    area_m2: float
    loss_factor: float = 0.0
    flow_kg_s: float = 0.0

    def friction_pa(self) -> float:
        flow, upstream = self.flow_kg_s, self.source if self.flow_kg_s > 0 else self.target
        return self.loss_factor * flow * abs(flow) * upstream.pv_j_kg / (2 * upstream.pressure_pa * self.area_m2**2)


@dataclass
class Cooler:
    """Takes the gas `effectiveness` of the way to `outlet_pv_j_kg`."""

    outlet_pv_j_kg: float
    effectiveness: float = 1.0

    def cool(self, pv_j_kg: float) -> float:
        return pv_j_kg + self.effectiveness * (self.outlet_pv_j_kg - pv_j_kg)


class Actuator:
    """A control valve at work. `command` is what reaches the stem, so whoever moves it adds the dead time."""

    def __init__(self, valve: ControlValve, travel: float = 0.0) -> None:
        self.valve = valve
        self.travel = travel
        self.command = Signal(travel)
        self.stuck = False
        self._lag_s = valve.lag_s
        self._fastest_per_s = 1 / valve.stroke_s if valve.stroke_s else math.inf

    def rate_per_s(self, time_s: float) -> float:
        """d(travel)/dt = (command - travel) / lag, and at most the whole travel in `stroke_s`."""
        if self.stuck:
            return 0.0
        return min(max((self.command(time_s) - self.travel) / self._lag_s, -self._fastest_per_s), self._fastest_per_s)


@dataclass(eq=False)
class ValveLine:
    """Restrictions in series, without inertia: a block valve, and optionally a control valve, check valve and cooler.

    `cv` is that of the open line, with its scrubber or fittings. The check valve works from `checks_from_s` on.
    """

    source: GasNode
    target: GasNode
    cv: float
    block: Signal = field(default_factory=lambda: Signal(1.0))
    actuator: Actuator | None = None
    checks_from_s: float = math.inf
    cooler: Cooler | None = None

    def open_drop_pa(self, flow_kg_s: float) -> float:
        """The small drop that a forward flow takes through the open line, without its control valve."""
        node, x = self.source, 0.002
        at_x = gas_flow_kg_s(self.cv, node.pressure_pa, (1 - x) * node.pressure_pa, node.density_kg_m3, node.exponent)
        return x * node.pressure_pa * (flow_kg_s / at_x) ** 2

    def flow_kg_s(self, time_s: float) -> float:
        upstream, downstream, sign = self.source, self.target, 1.0
        if upstream.pressure_pa < downstream.pressure_pa:
            if time_s >= self.checks_from_s:
                return 0.0
            upstream, downstream, sign = downstream, upstream, -1.0
        cv, xt = self.cv * self.block(time_s), 0.7
        if self.actuator:
            valve = self.actuator.valve
            own = valve.cv * valve.trim.capacity(self.actuator.travel)
            cv, xt = own and cv * own / math.hypot(cv, own), valve.xt
        inlet_pa = upstream.pressure_pa
        return sign * gas_flow_kg_s(
            cv, inlet_pa, downstream.pressure_pa, inlet_pa / upstream.pv_j_kg, upstream.exponent, xt
        )
