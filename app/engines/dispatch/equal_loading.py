"""What a unit does with flow control's one demand: a load at full speed, or for a centrifugal unit a speed."""

from app.engines.dispatch.duties import Capability, DispatchDuty
from app.engines.dispatch.flow_control import Span


def loading_order(capability: Capability) -> list[DispatchDuty]:
    """The duties that the demand moves through, lightest first. Empty for a unit that cannot run."""
    duties = [duty for curve in capability.curves for duty in curve]
    if duties and duties[0].step is not None:
        fastest_rpm = max(duty.speed_rpm for duty in duties)
        return sorted((duty for duty in duties if duty.speed_rpm == fastest_rpm), key=lambda duty: duty.power_w)
    return duties


def load_for(demand: float, min_load: float, max_load: float) -> float:
    return min_load + demand * (max_load - min_load)


def speed_for_rpm(loading: list[DispatchDuty], demand: float) -> float:
    return loading[0].speed_rpm + demand * (loading[-1].speed_rpm - loading[0].speed_rpm)


def step_for(loading: list[DispatchDuty], load: float) -> DispatchDuty:
    """The heaviest step within the load, as a unit's PLC chooses; the lightest if none is."""
    heaviest_w = loading[-1].power_w
    return next((duty for duty in reversed(loading) if (duty.load or duty.power_w / heaviest_w) <= load), loading[0])


def span_of(loading: list[DispatchDuty], min_load: float) -> Span:
    least = loading[0] if loading[0].step is None else step_for(loading, min_load)
    return Span(least.mass_flow_kg_s, loading[-1].mass_flow_kg_s)
