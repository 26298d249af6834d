"""Advice that stands still: a plan gives way only to one that is cheaper by more than a threshold."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from app.engines.dispatch.duties import Setting
from app.engines.dispatch.optimiser import Fleet, Plan

_SAME_SPEED = 0.004  # above a pickup's noise


class Change(NamedTuple):
    unit: str
    action: Literal["start", "adjust", "stop"]
    before: Setting | None
    after: Setting | None


def advise(
    fleet: Fleet,
    mass_flow_kg_s: float,
    incumbents: Sequence[tuple[Mapping[str, Setting], float]],
    slack: float = 0.0,
) -> Plan:
    """The first incumbent that will do, else the last at other speeds, else the best plan.

    Each incumbent comes with its threshold: the share of its cost that the best plan must save to unseat it. It must
    also keep every limit, and fall short of the flow by no more than the share `slack`.
    """
    best = fleet.plan(mass_flow_kg_s, recycle=False)
    enough_kg_s = (1 - slack) * min(mass_flow_kg_s, best.mass_flow_kg_s)
    needed = {unit.id for unit in best.units if unit.running and fleet.candidates[unit.id].must_run}

    def will_do(plan: Plan, threshold: float) -> bool:
        running = [unit for unit in plan.units if unit.running]
        return (
            plan.mass_flow_kg_s >= enough_kg_s
            and needed <= plan.settings.keys()
            and all(unit.within_limits and not fleet.candidates[unit.id].unavailable for unit in running)
            and plan.objective - best.objective <= threshold * plan.objective
        )

    for settings, threshold in incumbents:
        if (plan := fleet.evaluate(settings)) and will_do(plan, threshold):
            return plan._replace(shortfall_kg_s=best.shortfall_kg_s)
    for settings, threshold in incumbents[-1:]:
        steps = {unit: setting.step for unit, setting in settings.items()}
        if will_do(plan := fleet.plan(mass_flow_kg_s, steps=steps, recycle=False), threshold):
            return plan._replace(shortfall_kg_s=best.shortfall_kg_s)
    return best


def changes(now: Mapping[str, Setting], plan: Mapping[str, Setting], tolerance: float = _SAME_SPEED) -> list[Change]:
    """Starts, then new steps and speeds, then stops: nothing is given up before what replaces it runs."""
    return [
        *(Change(unit, "start", None, after) for unit, after in plan.items() if unit not in now),
        *(
            Change(unit, "adjust", before, after)
            for unit, after in plan.items()
            if (before := now.get(unit))
            and (before.step != after.step or abs(before.speed_rpm / after.speed_rpm - 1) > tolerance)
        ),
        *(Change(unit, "stop", before, None) for unit, before in now.items() if unit not in plan),
    ]
