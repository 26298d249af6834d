"""Which defaults a verdict depends on: each key left out is tried at a plausible value that could reverse it.

The trials run together, and are split only where that turns the verdict. So a firm verdict takes one run. The
integrator keeps its tolerance: a looser one steps over the dip in the margin, and would miss a surge.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from app.engines.centrifugal import dynamics
from app.engines.centrifugal.dynamics.parallel import PIPELINE_VELOCITY_M_S
from app.engines.centrifugal.dynamics.recycle_loop import DUCT_VELOCITY_M_S
from app.engines.centrifugal.dynamics.simulation import LONGEST_S
from app.errors import CrossheadError
from app.station.centrifugal.study.case import Case
from app.station.centrifugal.study.plan import HeatLimits, Plan
from app.station.centrifugal.study.result import DecisiveDefault

_INCH_M = 0.0254
_LEAST_FOLLOWED_S = 1.5
_WEIGHTY = ("valve.delay", "valve.stroke", "valve.trim", "driver_lag")


class _Trial(NamedTuple):
    """`path` leads from a plan to the value."""

    key: str
    default: str
    tried: str
    path: str
    value: Any


class _Default(NamedTuple):
    """`worse` and `better` are each a value in words and in SI, or None where the default is the extreme."""

    key: str
    path: str
    default: str
    worse: tuple[str, Any] | None
    better: tuple[str, Any] | None


def decisive_defaults(plan: Plan, found: dynamics.Transient) -> list[DecisiveDefault]:
    """`found` is the plan's own result. Surge is that of any unit."""
    if found.min_surge_margin is None:
        return []
    followed_s = found.samples[-1].time_s if found.samples else None
    if not found.any_surged and not plan.parallel and isinstance(plan.scenario, dynamics.EmergencyShutdown):
        # What makes a trip worse does so about where it was nearest to surge already.
        followed_s = min(followed_s or LONGEST_S, _LEAST_FOLLOWED_S + 2 * (found.min_surge_margin_at_s or 0.0))

    def turns(trials: Sequence[_Trial]) -> bool:
        changed = plan
        for trial in trials:
            changed = _with(changed, trial.path, trial.value)
        try:
            return changed.simulate(followed_s, verdict_only=True).any_surged != found.any_surged
        except CrossheadError:
            return len(trials) > 1  # one of them has no answer, which must not hide the others

    def decisive(trials: Sequence[_Trial]) -> list[_Trial]:
        if not trials or not turns(trials):
            return []
        return [each for part in _parts(trials) for each in decisive(part)] if trials[1:] else list(trials)

    leaning = [
        _Trial(each.key, each.default, other[0], each.path, other[1])
        for each in _defaults(plan)
        if each.key not in plan.stated and (other := each.better if found.any_surged else each.worse)
    ]
    turning = sorted(decisive(leaning), key=leaning.index)
    for either_way in _header_trials(plan, found):
        turning += decisive(either_way)
    outcome = "survives" if found.any_surged else "surges"
    named = [DecisiveDefault(key=key, default=usual, tried=tried, outcome=outcome) for key, usual, tried, *_ in turning]
    return named + _assumed_cooler(plan, found)


def trip_defaults(
    train: dynamics.Train, start: dynamics.StartingPoint, stated: frozenset[str], found: dynamics.Transient
) -> list[DecisiveDefault]:
    """The same for a plain trip from a live point."""
    case, trip = Case.model_construct(**vars(start)), dynamics.EmergencyShutdown()
    plan = Plan(
        case=case, train=train, scenario=trip, parallel=None, stated=stated, heat_limits=(HeatLimits(None, None),)
    )
    return decisive_defaults(plan, found)


def _parts(trials: Sequence[_Trial]) -> list[Sequence[_Trial]]:
    """Weighty keys go one by one, since any group with two of them turns most verdicts. The rest go in halves."""
    weighty = [each for each in trials if each.key.endswith(_WEIGHTY)]
    if weighty or len(trials) <= 3:
        alone = weighty or trials
        return [*([each] for each in alone), [each for each in trials if each not in alone]]
    return [trials[: len(trials) // 2], trials[len(trials) // 2 :]]


def _with(holder: Any, path: str, value: Any) -> Any:
    name, _, rest = path.partition(".")
    return replace(holder, **{name: _with(getattr(holder, name), rest, value) if rest else value})


def _defaults(plan: Plan) -> Iterator[_Default]:
    """Those that bear on this scenario."""
    train, scenario = plan.train, plan.scenario
    trips = isinstance(scenario, dynamics.EmergencyShutdown | dynamics.NormalStop)
    if not scenario.valve_stuck:
        yield from _valve_defaults("recycle_valve", train.recycle_valve)
    if train.hot_recycle_valve and trips and not plan.case.hot_valve_stuck:
        yield from _valve_defaults("hot_recycle_valve", train.hot_recycle_valve)
    yield _Default("piping.length", "train.piping.length_m", "10 m", ("3 m", 3.0), ("100 m", 100.0))
    flows_m3_s = train.map.lines[-1].flows_m3_s
    bore_m = _bore_m((flows_m3_s[0] + flows_m3_s[-1]) / 2, DUCT_VELOCITY_M_S)
    yield _Default("piping.diameter", "train.piping.diameter_m", _mm(bore_m)[0], _mm(1.4 * bore_m), _mm(0.7 * bore_m))
    for key in ("suction_drop", "discharge_drop"):
        yield _Default(f"piping.{key}", f"train.piping.{key}", "0.5 %", ("0.1 %", 0.001), ("2 %", 0.02))
    if trips:
        yield _Default("driver_lag", "train.driver_lag_s", "0 s", None, ("300 ms", 0.3))
        path = "train.block_valves.discharge"
        yield _Default("block_valves.discharge_delay", f"{path}_delay_s", "4 s", ("0 s", 0.0), None)
        yield _Default("block_valves.discharge_stroke", f"{path}_stroke_s", "30 s", ("10 s", 10.0), None)
    elif not scenario.valve_stuck:
        yield _Default("control_margin", "train.control_margin", "10 %", ("6 %", 0.06), ("15 %", 0.15))
        yield _Default("anti_surge.look_ahead", "train.tuning.look_ahead_s", "2 s", ("0 s", 0.0), ("4 s", 4.0))
        yield _Default("anti_surge.step", "train.tuning.step", "0.5", ("0", 0.0), ("1", 1.0))
        yield _Default("anti_surge.gain", "train.tuning.gain", "0.4", ("0.2", 0.2), ("0.8", 0.8))
        path = "train.tuning.integral_gain_per_s"
        yield _Default("anti_surge.integral_gain", path, "1.5", ("0.5", 0.5), ("3", 3.0))


def _valve_defaults(table: str, valve: dynamics.ControlValve) -> Iterator[_Default]:
    port_m, trim = valve.usual_port_m, dynamics.Trim
    for key, name, default, worse, better in (
        ("delay", "delay_s", "100 ms", ("300 ms", 0.3), ("50 ms", 0.05)),
        ("stroke", "stroke_s", "no limit", ("2 s", 2.0), None),
        ("trim", "trim", "linear", ("equal_percentage", trim.EQUAL_PERCENTAGE), ("quick_opening", trim.QUICK_OPENING)),
        ("port", "port_m", _inches(port_m)[0], _inches(1.5 * port_m), _inches(0.7 * port_m)),
        ("xt", "xt", "0.7", ("0.4", 0.4), ("0.9", 0.9)),
        ("from_discharge", "from_discharge_m", "0 m", ("30 m", 30.0), None),
        ("to_suction", "to_suction_m", "0 m", ("30 m", 30.0), None),
    ):
        yield _Default(f"{table}.{key}", f"train.{table}.{name}", default, worse, better)


def _header_trials(plan: Plan, found: dynamics.Transient) -> Iterator[list[_Trial]]:
    """Smaller headers and then larger ones: what spares one unit is hard on another, so neither is the safe side."""
    if not plan.parallel:
        return
    trains = [plan.train, *(each.train for each in plan.parallel.units)]
    firsts = [each.samples[0] for each in (found, *found.alongside)]
    # A unit that starts from rest has no flow yet, so its part is taken from the case.
    first, flow_kg_s = firsts[-1], plan.case.mass_flow_kg_s + sum(each.mass_flow_kg_s for each in firsts[1:])
    for scale in (0.25, 4.0):
        trials = []
        for side in ("suction", "discharge"):
            path, other = f"parallel.headers.{side}", found.alongside[-1]
            if getattr(plan.parallel.headers, f"{side}_volume_m3") is None:
                usual = sum(getattr(train, f"{side}_volume_m3") for train in trains)
                words = f"{usual:.3g} m³", f"{scale * usual:.3g} m³"
                trials.append(_Trial(f"headers.{side}_volume", *words, f"{path}_volume_m3", scale * usual))
            if getattr(plan.parallel.headers, f"{side}_pipeline_m") is None:
                gas = plan.train.gas.state(
                    getattr(first, f"{side}_pressure_pa"), getattr(other, f"{side}_temperature_k")[0]
                )
                bore_m = _bore_m(flow_kg_s / gas.density_kg_m3, PIPELINE_VELOCITY_M_S)
                tried, tried_m = _mm(scale**0.25 * bore_m)
                trials.append(_Trial(f"headers.{side}_pipeline", _mm(bore_m)[0], tried, f"{path}_pipeline_m", tried_m))
        yield trials


def _assumed_cooler(plan: Plan, found: dynamics.Transient) -> list[DecisiveDefault]:
    """A file that names no cooler is given a perfect one. A trip is spared the trial: its driver adds no heat."""
    limits = plan.heat_limits[0]
    if (
        plan.stated & {"piping.recycle_cooling", "piping.cooler_outlet"}
        or isinstance(plan.scenario, dynamics.EmergencyShutdown)
        or not any(found.recycle_flow_kg_s)
        or limits.exceeded(found)
    ):
        return []
    try:
        uncooled = _with(plan, "train.piping.recycle_cooling", 0.0).simulate(found.samples[-1].time_s)
    except CrossheadError:
        return []
    assumed = DecisiveDefault(
        key="piping.recycle_cooling", default="100 %, a perfect cooler", tried="0 %", outcome="overheats"
    )
    return [assumed] if limits.exceeded(uncooled) else []


def _bore_m(flow_m3_s: float, velocity_m_s: float) -> float:
    return math.sqrt(4 / math.pi * flow_m3_s / velocity_m_s)


def _mm(length_m: float) -> tuple[str, float]:
    return f"{1000 * length_m:,.0f} mm", length_m


def _inches(length_m: float) -> tuple[str, float]:
    return f"{length_m / _INCH_M:.1f} in", length_m
