"""What a unit does with flow control's one demand: a load at full speed, or for a centrifugal unit a speed."""

from app.engines.dispatch.duties import Capability, Duty
from app.engines.dispatch.flow_control import Span


def ladder(capability: Capability) -> list[Duty]:
    """The duties that the demand moves through, lightest first. Empty for a unit that cannot run."""
    duties = [duty for curve in capability.curves for duty in curve]
    if duties and duties[0].step is not None:
        fastest_rpm = max(duty.speed_rpm for duty in duties)
        return sorted((duty for duty in duties if duty.speed_rpm == fastest_rpm), key=lambda duty: duty.power_w)
    return duties


def load_for(demand: float, min_load: float, max_load: float) -> float:
    return min_load + demand * (max_load - min_load)


def speed_for_rpm(rungs: list[Duty], demand: float) -> float:
    return rungs[0].speed_rpm + demand * (rungs[-1].speed_rpm - rungs[0].speed_rpm)


def step_for(rungs: list[Duty], load: float) -> Duty:
    """The heaviest step within the load, as a unit's PLC chooses; the lightest if none is."""
    heaviest_w = rungs[-1].power_w
    return next((duty for duty in reversed(rungs) if (duty.load or duty.power_w / heaviest_w) <= load), rungs[0])


def span_of(rungs: list[Duty], min_load: float) -> Span:
    least = rungs[0] if rungs[0].step is None else step_for(rungs, min_load)
    return Span(least.mass_flow_kg_s, rungs[-1].mass_flow_kg_s)
