"""A network's pressures as its gauges read them: against the air at each node, and in a small unit where low."""

from collections.abc import Iterable
from dataclasses import replace

from app.engines.facility import Mode
from app.engines.gas.heating_value import higher_heating_value_j_kg
from app.engines.network import PipeNetwork
from app.station.measures.display import Display
from app.station.measures.quantities import Basis

_LOW_PA = 0.5e5


def display_at(network: PipeNetwork, display: Display, node: str) -> Display:
    """The reader's units, for gauge pressures at this node."""
    return replace(display, atmospheric_pressure_pa=network.atmosphere_pa(node))


def basis_at(network: PipeNetwork, basis: Basis, node: str) -> Basis:
    """For a gauge pressure or a flow of energy that is typed for this node."""
    heating_value_j_kg = higher_heating_value_j_kg(network.fluid.gas)
    return replace(basis, atmospheric_pressure_pa=network.atmosphere_pa(node), heating_value_j_kg=heating_value_j_kg)


class NodeGauges:
    """For a column of pressures. A low one among high ones is written with its own unit."""

    def __init__(
        self, network: PipeNetwork, display: Display, pressures_pa: Iterable[tuple[str, float | None]] | None = None
    ) -> None:
        """`pressures_pa` choose the column's unit. Without them, a network without compressors goes by its supplies."""
        self._network, self._display = network, display
        if pressures_pa is None:
            pressures_pa = () if network.compressors else ((n, each.pressure_pa) for n, each in network.nodes.items())
        lows = [self._is_low(node, pressure_pa) for node, pressure_pa in pressures_pa if pressure_pa is not None]
        self.kind = "low_pressure" if lows and all(lows) else "pressure"
        self.difference_kind = f"{self.kind}_difference"
        self.unit = display.unit(self.kind)

    def value(self, node: str, pressure_pa: float) -> float:
        return self._display.value(self.kind, self.levelled_pa(node, pressure_pa))

    def levelled_pa(self, node: str, pressure_pa: float) -> float:
        """The pressure that reads the same at the station's own height, for what draws with the station's display."""
        return pressure_pa - self._network.atmosphere_pa(node) + self._display.atmospheric_pressure_pa

    def text(self, node: str, pressure_pa: float | None) -> str:
        kind = "low_pressure" if self._is_low(node, pressure_pa) else "pressure"
        return self._display.text(kind, pressure_pa and self.levelled_pa(node, pressure_pa))

    def number(self, node: str, pressure_pa: float | None) -> str:
        if self.kind == "pressure" and self._is_low(node, pressure_pa):
            return self.text(node, pressure_pa)
        return self._display.number(self.kind, pressure_pa and self.levelled_pa(node, pressure_pa))

    def difference(self, node: str, pressure_pa: float | None, difference_pa: float | None) -> str:
        """A drop or a change, at a node that has this pressure."""
        if self.kind == "pressure" and self._is_low(node, pressure_pa):
            return self._display.text("low_pressure_difference", difference_pa)
        return self._display.number(self.difference_kind, difference_pa)

    def setpoint_text(self, name: str, mode: Mode, setpoint_si: float | None, flow_kind: str = "mass_flow") -> str:
        """Of this compressor or regulator, with its unit. Empty for a mode without a setpoint."""
        facility = self._network.compressors.get(name) or self._network.regulators.get(name)
        if facility is None or mode.kind is None or setpoint_si is None:
            return ""
        if mode.kind == "pressure":
            return self.text(facility.held_node(mode), setpoint_si)
        return self._display.text(flow_kind if mode.kind == "mass_flow" else mode.kind, setpoint_si)

    def _is_low(self, node: str, pressure_pa: float | None) -> bool:
        return pressure_pa is not None and abs(pressure_pa - self._network.atmosphere_pa(node)) < _LOW_PA
