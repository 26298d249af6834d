"""One unit between two headers, with its recycle loop.

supply -- block valve, scrubber -- suction volume -- compressor -- discharge volume -- check, block valve -- delivery
                                         '------- cooler -- recycle valve -- block valve -------'
"""

import math
from dataclasses import dataclass, field

from app.engines.centrifugal.compressor_map import CompressorMap
from app.engines.centrifugal.dynamics.characteristic import Characteristic
from app.engines.centrifugal.dynamics.controller import AntiSurgeController
from app.engines.centrifugal.dynamics.fitted_gas import FittedGas, pv_j_kg
from app.engines.centrifugal.dynamics.piping_elements import Actuator, Cooler, Duct, GasNode, ValveLine, Volume
from app.engines.centrifugal.dynamics.rotor import Rotor
from app.engines.centrifugal.dynamics.signal import Signal
from app.engines.centrifugal.dynamics.simulation import SCAN_S, Simulation
from app.engines.centrifugal.dynamics.system import CompressorInDuct, DynamicSystem
from app.engines.centrifugal.dynamics.valves import ControlValve, gas_flow_kg_s
from app.engines.centrifugal.point import MechanicalLosses
from app.engines.centrifugal.polytropic import compress_by_head
from app.engines.gas import Gas
from app.engines.root_finder import NoBracketError, root
from app.errors import InputError, NoSolutionError

_DUCT_VELOCITY_M_S = 20.0
_RECYCLE_BLOCK_CV = 30.0  # times the recycle valve's: a full-bore valve that restricts only as it shuts


@dataclass(frozen=True, kw_only=True)
class Piping:
    """The drops are shares of absolute pressure, at the middle flow of the map's top line."""

    length_m: float = 10.0
    diameter_m: float | None = None
    suction_drop: float = 0.005
    discharge_drop: float = 0.005
    recycle_cooling: float = 1.0


@dataclass(frozen=True, kw_only=True)
class Train:
    """All that a study needs to know of a unit. `inertia_kg_m2` is the whole train's, at the compressor's speed."""

    map: CompressorMap
    gas: Gas
    inertia_kg_m2: float
    suction_volume_m3: float
    discharge_volume_m3: float
    recycle_valve: ControlValve
    min_speed_rpm: float
    max_speed_rpm: float
    driver_lag_s: float = 0.0
    available_power_w: float = math.inf
    control_margin: float = 0.10
    losses: MechanicalLosses = field(default_factory=MechanicalLosses)
    piping: Piping = field(default_factory=Piping)

    def __post_init__(self) -> None:
        sizes = {
            "inertia": self.inertia_kg_m2,
            "suction volume": self.suction_volume_m3,
            "discharge volume": self.discharge_volume_m3,
        }
        for name, size in sizes.items():
            if not 0 < size < math.inf:
                raise InputError(f"The {name} must be above zero, not {size:g}.")
        if max(self.piping.suction_drop, self.piping.discharge_drop) > 0.1:
            raise InputError("The piping's suction_drop and discharge_drop must each be 10 % or less.")


@dataclass(frozen=True, kw_only=True)
class StartingPoint:
    """A steady point on the map. The flow is the compressor's own, with whatever is recycled."""

    suction_pressure_pa: float
    suction_temperature_k: float
    mass_flow_kg_s: float
    speed_rpm: float
    recycle_position: float = 0.0


class RecycleLoop:
    """The plant, at rest in its starting point. Raises `OffMapError` if that is off the map or in surge."""

    def __init__(self, train: Train, start: StartingPoint, *, throttle_drop: float = 0.0) -> None:
        """`throttle_drop` puts a valve in the delivery line that takes this share of the pressure."""
        if not (0 < start.speed_rpm < math.inf and 0 < start.mass_flow_kg_s < math.inf):
            raise InputError("A study starts from a running unit: give a speed and a flow above zero.")
        self.train = train
        inlet = train.gas.state(start.suction_pressure_pa, start.suction_temperature_k)
        drawn = train.map.at_suction(inlet)
        flow_kg_s, flow_m3_s = start.mass_flow_kg_s, start.mass_flow_kg_s / inlet.density_kg_m3
        point = drawn.at(
            flow_m3_s, start.speed_rpm, extend=train.min_speed_rpm <= start.speed_rpm <= train.max_speed_rpm
        )
        if point.off_map in ("surge", "choke"):
            raise drawn.flow_error(point.off_map, flow_m3_s, start.speed_rpm)
        characteristic = Characteristic(drawn)
        head_j_kg, loss_j_kg, _ = characteristic.at(flow_m3_s, start.speed_rpm)
        compression = compress_by_head(train.gas, inlet, head_j_kg, head_j_kg / (head_j_kg + loss_j_kg))
        outlet = compression.discharge
        self.suction = Volume(inlet.pressure_pa, pv_j_kg(inlet), inlet.isentropic_exponent, train.suction_volume_m3)
        self.discharge = Volume(
            outlet.pressure_pa, pv_j_kg(outlet), outlet.isentropic_exponent, train.discharge_volume_m3
        )

        piping, top = train.piping, drawn.lines[-1]
        rated_m3_s = (top.flows_m3_s[0] + top.flows_m3_s[-1]) / 2
        area_m2 = math.pi / 4 * piping.diameter_m**2 if piping.diameter_m else rated_m3_s / _DUCT_VELOCITY_M_S
        self.rotor = Rotor(
            inertia_kg_m2=train.inertia_kg_m2,
            speed_rpm=start.speed_rpm,
            top_speed_rpm=train.max_speed_rpm,
            losses=train.losses,
            driver_lag_s=train.driver_lag_s,
            # A starting point that takes more than the rating shows that the driver can give it.
            available_power_w=max(
                train.available_power_w, train.losses.shaft_power_w(compression.gas_power_w(flow_kg_s), start.speed_rpm)
            ),
        )
        duct = Duct(self.suction, self.discharge, piping.length_m, area_m2, flow_kg_s=flow_kg_s)
        self.compressor = CompressorInDuct(
            duct, characteristic, FittedGas.through(compression), self.rotor, start.speed_rpm
        )

        self.valve = Actuator(train.recycle_valve, 1.0)
        self.cooler = Cooler(self.suction.pv_j_kg, piping.recycle_cooling)
        block_cv = _RECYCLE_BLOCK_CV * train.recycle_valve.cv
        self.recycle = ValveLine(self.discharge, self.suction, block_cv, actuator=self.valve, cooler=self.cooler)
        authority = self.recycle.flow_kg_s(0.0) / (
            drawn.surge_flow_m3_s(start.speed_rpm, extend=True) * inlet.density_kg_m3
        )
        self._open_recycle_to(start.recycle_position)
        self.controller = AntiSurgeController(authority, train.control_margin, output=self.valve.travel)

        rated_kg_s = rated_m3_s * inlet.density_kg_m3
        delivered_kg_s = max(flow_kg_s - self.recycle.flow_kg_s(0.0), 0.0)
        self.supply, self.delivery = (
            GasNode(v.pressure_pa, v.pv_j_kg, v.exponent) for v in (self.suction, self.discharge)
        )
        self.inlet = ValveLine(self.supply, self.suction, _cv(self.suction, rated_kg_s, piping.suction_drop))
        outlet_cv = _cv(self.discharge, rated_kg_s, piping.discharge_drop)
        if throttle_drop:
            outlet_cv = min(outlet_cv, _cv(self.discharge, flow_kg_s, throttle_drop))
        self.outlet = ValveLine(self.discharge, self.delivery, outlet_cv, checks_from_s=-math.inf)
        _set_header(self.supply, self.inlet, delivered_kg_s, 1.5)
        _set_header(self.delivery, self.outlet, delivered_kg_s, 0.5)
        self.plant = DynamicSystem(self.compressor, lines=(self.inlet, self.outlet, self.recycle))

    def _open_recycle_to(self, position: float) -> None:
        """No further than passes the compressor's whole flow, since the start is steady."""

        def excess_kg_s(travel: float) -> float:
            self.valve.travel = travel
            return self.recycle.flow_kg_s(0.0) - self.compressor.duct.flow_kg_s

        position = min(max(position, 0.0), 1.0)
        self.valve.travel = root(excess_kg_s, 0.0, position) if excess_kg_s(position) > 0 else position
        self.valve.command = Signal(self.valve.travel)

    def control(self, simulation: Simulation) -> None:
        """Give the recycle valve to the anti-surge controller."""
        # The ramp to each new command takes a scan, so it is half a scan late on average.
        lead_s = max(self.train.recycle_valve.delay_s - SCAN_S / 2, SCAN_S)

        def scan(time_s: float) -> None:
            margin = self.compressor.surge_margin()
            if margin is not None:
                self.valve.command.move(time_s + lead_s, SCAN_S, self.controller.scan(margin, SCAN_S))

        simulation.logic, simulation.logic_lead_s = scan, lead_s

    def trip(self, simulation: Simulation) -> None:
        """Cut the driver and release the recycle valve, now."""
        now_s = simulation.time_s
        simulation.logic = None
        self.rotor.trip(now_s, self.compressor.speed_rpm, self.compressor.duty()[2])
        self.valve.command.move(now_s + self.train.recycle_valve.delay_s, 0.0, 1.0)

    def come_to_rest(self) -> None:
        """Stopped, at the supply's pressure throughout, with the recycle valve open."""
        for volume in (self.suction, self.discharge):
            volume.pressure_pa, volume.pv_j_kg = self.supply.pressure_pa, self.supply.pv_j_kg
        self.compressor.speed_rpm = self.compressor.duct.flow_kg_s = 0.0
        self.valve.travel = 1.0
        self.valve.command = Signal(1.0)
        self.controller.hold(1.0)


def _cv(node: GasNode, flow_kg_s: float, drop: float) -> float:
    inlet_pa = node.pressure_pa
    return flow_kg_s / gas_flow_kg_s(1.0, inlet_pa, inlet_pa * (1 - drop), node.density_kg_m3, node.exponent)


def _set_header(header: GasNode, line: ValveLine, flow_kg_s: float, furthest: float) -> None:
    """Move the header's pressure, by no more than the factor `furthest`, until the line carries this flow."""

    def miss(pressure_pa: float) -> float:
        header.pressure_pa = pressure_pa
        return line.flow_kg_s(0.0) - flow_kg_s

    try:
        header.pressure_pa = root(miss, header.pressure_pa, furthest * header.pressure_pa)
    except NoBracketError:
        raise NoSolutionError(
            "The unit's piping cannot carry the flow of this starting point. "
            "Check the flow, and the piping's suction_drop and discharge_drop."
        ) from None
