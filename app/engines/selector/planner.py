"""One house's lineup from moment to moment: it changes when it has to, or when a change clearly pays."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from app.engines.selector.anti_cycling import Rules, RunRecord
from app.engines.selector.machine import Machine
from app.engines.selector.selection import (
    Lineup,
    ShowFlow,
    best_lineup,
    have_power_curves,
    listed,
    score,
    trims_of,
)

_TAKEOVER_SETTLE_S = 15.0  # for a lineup that the selector found running, and never chose
_TRIM_HANDOVER = 0.5  # how much nearer mid vane, on a scale where an end is 1, another machine must be to take the trim

Forecast = Sequence[tuple[float, float]]
"""Seconds from now, starting at 0, and the kg/s needed from then on."""


@dataclass(frozen=True)
class HousePlan:
    lineup: tuple[str, ...]
    """Machines that are to run, in order of priority. The last one trims."""
    better_since_s: float | None = None
    """Since when another lineup has been worth a change."""
    why: str = ""
    """What caused the last change."""
    notes: tuple[str, ...] = ()
    """What holds now, in sentences."""


def minutes(seconds: float) -> str:
    return f"{math.ceil(seconds / 60)} min"


def plan_house(
    machines: Sequence[Machine],
    forecast: Forecast,
    records: Mapping[str, RunRecord],
    previous: HousePlan | None,
    rules: Rules,
    now_s: float,
    show: ShowFlow,
) -> HousePlan:
    """`machines` are those that are available. Rest times and starts per hour are never broken, even in a shortfall."""
    usable = {each.id: each for each in machines if records[each.id].can_run(rules, now_s)}
    running = [name for name in usable if records[name].running]
    keep = [name for name in running if records[name].must_run_s(rules, now_s)]
    before = tuple(running) if previous is None else previous.lineup
    held = [usable[name] for name in usable if name in before or name in keep]

    ahead = [(at_s, flow) for at_s, flow in forecast if at_s <= max(rules.look_ahead_s, rules.lead_s)]
    flows = _weighted(ahead, rules.look_ahead_s)
    soon_s, soon_kg_s = max((each for each in ahead if each[0] <= rules.lead_s), key=lambda each: each[1])
    peak_s, peak_kg_s = max(ahead, key=lambda each: each[1])
    by_power = have_power_curves(usable.values())
    present = _with_trim(held, before[-1] if previous and before else None, ahead[0][1])
    best = best_lineup(list(usable.values()), flows, peak_kg_s * (1 + rules.hysteresis), keep=keep, running=running)

    notes = _waits(machines, records, rules, now_s)
    why = previous.why if previous else "Took over the machines that were running."
    if gone := [name for name in before if name not in usable]:
        why = f"{listed(gone)} could no longer run."
    elif joined := [name for name in keep if name not in before]:
        why = f"The master controller started {listed(joined)}."
    if peak_s > 0 and peak_kg_s > ahead[0][1] * (1 + rules.hysteresis):
        notes.insert(0, f"The schedules raise the flow to about {show(peak_kg_s)} in {minutes(peak_s)}.")
    if set(best.ids) == set(present.ids):
        return HousePlan(present.ids, None, why, tuple(notes))

    change = _change(present, best)
    if present.max_flow_kg_s < soon_kg_s * (1 + rules.hysteresis / 2):
        need = f"{show(soon_kg_s)} was needed" + (f" within {minutes(soon_s)}" if soon_s else "")
        cause = why.removesuffix(".") if gone else f"{need}, and the lineup could give {show(present.max_flow_kg_s)}"
        return HousePlan(best.ids, None, f"{change}: {cause}.", tuple(notes))

    cost = min(score(lineup, flows, by_power=by_power).cost for lineup in trims_of(held))
    saving = 1 - score(best, flows, by_power=by_power).cost / cost if cost else 0.0
    only_stops = set(best.ids) < set(present.ids)
    if saving < rules.hysteresis and not (only_stops and saving >= 0):
        if saving > 0.005:
            notes.append(f"{listed(best.ids)} would save {100 * saving:.1f} %, too little for a start.")
        return HousePlan(present.ids, None, why, tuple(notes))
    if previous is None:
        since_s = now_s - max(rules.settle_s - _TAKEOVER_SETTLE_S, 0.0)
    else:
        since_s = now_s if previous.better_since_s is None else min(previous.better_since_s, now_s)
    gain = f"saves {100 * saving:.0f} % of the {'power' if by_power else 'air compressed'}"
    if now_s - since_s >= rules.settle_s:
        return HousePlan(best.ids, None, f"{change}: it {gain}.", tuple(notes))
    wait = minutes(since_s + rules.settle_s - now_s)
    notes.insert(0, f"Next, in {wait} if the flow holds. {change}: it {gain}.")
    return HousePlan(present.ids, since_s, why, tuple(notes))


def _weighted(forecast: Forecast, horizon_s: float) -> list[tuple[float, float]]:
    if horizon_s <= 0:
        return [(1.0, forecast[0][1])]
    ends_s = [*(min(at_s, horizon_s) for at_s, _ in forecast[1:]), horizon_s]
    return [(max(end_s - at_s, 0) / horizon_s, flow) for (at_s, flow), end_s in zip(forecast, ends_s, strict=True)]


def _with_trim(machines: Sequence[Machine], trim: str | None, flow_kg_s: float) -> Lineup:
    """The machine that trims goes on doing so, unless another would blow off less or sit far nearer mid vane."""

    def rank(lineup: Lineup) -> tuple[float, float]:
        _, blow_off_kg_s, off_centre = score(lineup, [(1.0, flow_kg_s)], by_power=False)
        return blow_off_kg_s, off_centre - _TRIM_HANDOVER * (lineup.ids[-1:] == (trim,))

    return min(trims_of(machines), key=rank)


def _change(present: Lineup, best: Lineup) -> str:
    starts = [name for name in best.ids if name not in present.ids]
    stops = [name for name in present.ids if name not in best.ids]
    if starts and stops:
        return f"Start {listed(starts)} in place of {listed(stops)}"
    return f"Start {listed(starts)}" if starts else f"Stop {listed(stops)}"


def _waits(machines: Sequence[Machine], records: Mapping[str, RunRecord], rules: Rules, now_s: float) -> list[str]:
    notes = []
    for machine in machines:
        record = records[machine.id]
        rest_s, next_start_s = record.rest_s(rules, now_s), record.next_start_s(rules, now_s)
        if run_s := record.must_run_s(rules, now_s):
            notes.append(f"{machine.id} must run for another {minutes(run_s)}.")
        elif not record.running and next_start_s > rest_s:
            notes.append(f"{machine.id} has used its starts for the hour; the next is in {minutes(next_start_s)}.")
        elif rest_s:
            notes.append(f"{machine.id} must rest for another {minutes(rest_s)}.")
    return notes
