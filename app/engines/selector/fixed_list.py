"""A master controller's own way: machines start in the order of a fixed list, and share one pressure setpoint."""

from collections.abc import Mapping, Sequence

from app.engines.selector.anti_cycling import Rules, RunRecord
from app.engines.selector.machine import Machine
from app.engines.selector.selection import Duty, Selection

_BISECTIONS = 24


def follow_list(
    order: Sequence[Machine], flow_kg_s: float, records: Mapping[str, RunRecord], rules: Rules, now_s: float
) -> list[Machine]:
    """The first machines of the list that carry the flow, with the same spare flow and motor rules as the selector."""
    chosen: list[Machine] = []
    capacity_kg_s = 0.0
    for machine in order:
        record = records[machine.id]
        spare = rules.hysteresis if record.running else rules.hysteresis / 2
        needed = capacity_kg_s < flow_kg_s * (1 + spare) and record.can_run(rules, now_s)
        if needed or record.must_run_s(rules, now_s):
            chosen.append(machine)
            capacity_kg_s += machine.max_flow_kg_s
    return chosen


def share_evenly(machines: Sequence[Machine], flow_kg_s: float) -> Selection:
    """On one setpoint all the vanes move together, and the machines blow off only once all are closed.

    A flow beyond the vanes' range leaves them at its end, and shows as blow-off or as shortfall.
    """
    low, high = 0.0, 1.0
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if sum(each.flow_kg_s(middle) for each in machines) < flow_kg_s else (low, middle)
    opening = round((low + high) / 2, 6)
    flows = [(machine, machine.flow_kg_s(opening)) for machine in machines]
    return Selection(
        tuple(Duty(machine.id, flow, "trim", opening, machine.power_w(flow)) for machine, flow in flows),
        max(sum(machine.min_flow_kg_s for machine in machines) - flow_kg_s, 0.0),
        max(flow_kg_s - sum(machine.max_flow_kg_s for machine in machines), 0.0),
    )
