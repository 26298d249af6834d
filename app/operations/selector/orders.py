"""Advice as the master controller takes it: a priority and a setpoint for each machine, and how many are to run."""

from collections.abc import Mapping

from app.engines.selector.advice import HouseAdvice
from app.engines.selector.anti_cycling import RunRecord
from app.engines.selector.selection import describe
from app.operations.scan.loop import Write
from app.operations.selector.detail import HouseOrder, MachineOrder
from app.operations.selector.model import AirModel, role
from app.station.links.tags import TagMap


def house_order(
    model: AirModel,
    house: str,
    advice: HouseAdvice,
    out: Mapping[str, str],
    records: Mapping[str, RunRecord],
    now_s: float,
) -> HouseOrder:
    """Behind the lineup stand the rest in the fixed list's order, those that may start first."""
    display, rules = model.station.display(), model.selector.rules
    duties = {duty.id: duty for duty in advice.selection.running if duty.id not in out}
    # The controller keeps the fixed list for when Crosshead is gone, so only a person's mark takes a machine off it.
    fixed = [name for name in model.fixed_list(house) if name not in model.unavailable]
    spare = [name for name in fixed if name not in duties and name not in out]
    order = [*duties, *sorted(spare, key=lambda name: not records[name].can_run(rules, now_s))]
    # At the house's limit the offset gives way: the shafts' pressure matters more than who trims.
    trim_pa = advice.setpoint_pa
    base_pa = min(trim_pa + model.selector.trim_offset_pa, model.selector.houses[house].limits_pa[1])
    machines = {}
    for name in (*order, *(name for name in model.fixed_list(house) if name not in order)):
        duty = duties.get(name)
        machines[name] = MachineOrder(
            priority=order.index(name) + 1 if name in order else 0,
            fixed_priority=fixed.index(name) + 1 if name in fixed else 0,
            setpoint_pa=base_pa if duty and duty.role == "base" else trim_pa,
            role=duty.role if duty else None,
            mass_flow_kg_s=duty.mass_flow_kg_s if duty else None,
            out=out.get(name, ""),
            starts_last_hour=len(records[name].starts_s) if name in records else 0,
        )
    reasons = describe(advice.selection, lambda flow_kg_s: display.text("mass_flow", flow_kg_s))
    return HouseOrder(
        setpoint_pa=trim_pa,
        mass_flow_kg_s=advice.flow_kg_s,
        blow_off_kg_s=advice.selection.blow_off_kg_s,
        shortfall_kg_s=advice.selection.shortfall_kg_s,
        lineup=list(duties),
        machines=machines,
        reasons=[*reasons, *advice.plan.notes],
        last_change=advice.plan.why,
    )


def table(tags: TagMap, orders: Mapping[str, HouseOrder]) -> list[Write]:
    values: dict[str, float] = {}
    for house, order in orders.items():
        values[role(house, "machines")] = len(order.lineup)
        for name, machine in order.machines.items():
            values[role(name, "priority")] = machine.priority
            values[role(name, "fixed_priority")] = machine.fixed_priority
            values[role(name, "setpoint")] = machine.setpoint_pa
    return [Write(tags, name, value) for name, value in values.items() if name in tags]
