"""A machine on another gas than the fleet's, with its flows counted as the same standard volume of the fleet's gas."""

from dataclasses import dataclass

from app.engines.dispatch.duties import Capability, Conditions, DispatchableMachine, DispatchDuty, Setting


@dataclass(frozen=True)
class Rescaled:
    machine: DispatchableMachine
    density_factor: float
    """The mass of a standard volume of its gas over that of the fleet's."""

    def capability(self, conditions: Conditions) -> Capability:
        found = self.machine.capability(conditions)
        return found._replace(curves=tuple(tuple(map(self._counted, curve)) for curve in found.curves))

    def at(self, conditions: Conditions, setting: Setting) -> DispatchDuty | None:
        duty = self.machine.at(conditions, setting)
        return duty and self._counted(duty)

    def between(
        self, conditions: Conditions, low: DispatchDuty, high: DispatchDuty, mass_flow_kg_s: float
    ) -> DispatchDuty | None:
        low, high = (duty._replace(mass_flow_kg_s=duty.mass_flow_kg_s * self.density_factor) for duty in (low, high))
        duty = self.machine.between(conditions, low, high, mass_flow_kg_s * self.density_factor)
        return duty and self._counted(duty)

    def _counted(self, duty: DispatchDuty) -> DispatchDuty:
        return duty._replace(mass_flow_kg_s=duty.mass_flow_kg_s / self.density_factor)
