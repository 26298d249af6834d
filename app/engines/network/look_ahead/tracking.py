"""Keeps a model in step with its line: a proportional and integral observer.

Each cycle runs the model up to now on the measured flows and supply pressures, and compares it with the other
measurements. A share of each pressure's error is then taken out, and each section's friction is moved so that the
error does not come back. Source: Newtonian relaxation ("nudging"); the gains are our own.

It begins from a steady state, moved to the measured pressures, and begins again after `LONGEST_GAP_S`. A station
without a flow meter is given its measured outlet pressure. Between transmitters, the correction follows the pipes'
resistance.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from app.engines.facility import Mode
from app.engines.network.arrays import rows_of
from app.engines.network.elements import Facility, Floats, Indices
from app.engines.network.laplacian import components
from app.engines.network.look_ahead.forecast import COARSENESS
from app.engines.network.look_ahead.line_now import LineNow
from app.engines.network.model import PipeNetwork
from app.engines.network.schedule import Schedule, Series
from app.engines.network.transient import NetworkState, Simulation, simulate, steady_state
from app.errors import NoSolutionError

LONGEST_GAP_S = 900.0
FRICTION_RANGE = (0.6, 1.6)
_PRESSURE_TIME_S, _FRICTION_TIME_S = 600.0, 1800.0
# Of the squared pressure. A smaller loss is lost in the transmitters' error, and says nothing of friction.
_LEAST_LOSS = 0.01
_MOST_CORRECTION = 0.5


@dataclass(frozen=True)
class Agreement:
    """The model's value is that before this cycle's correction."""

    id: str
    quantity: Literal["pressure", "flow"]
    measured_si: float
    model_si: float
    imposed: bool
    """The model was given this measurement, so it is no check."""


@dataclass(frozen=True)
class Tracked:
    state: NetworkState
    now: LineNow
    agreement: tuple[Agreement, ...]
    """Empty when it has just begun: it then agrees by construction."""
    tracked_s: float
    """Since the model began from a steady state."""


def track(network: PipeNetwork, now: LineNow, before: Tracked | None) -> Tracked:
    """The model at `now`. After a long gap, or a step that fails, it begins again."""
    elapsed_s = now.at_s - before.now.at_s if before else 0.0
    if before is None or not 1e-3 <= elapsed_s <= LONGEST_GAP_S:
        return _begin(network, now, before)
    try:
        run = simulate(
            _followed(network, before, now), elapsed_s, elapsed_s, start=before.state.at(0.0), coarseness=COARSENESS
        )
    except NoSolutionError:
        return _begin(network, now, before)
    state = _tuned(network, run.state, now, -math.expm1(-elapsed_s / _FRICTION_TIME_S))
    state = _corrected(network, state, now, -math.expm1(-elapsed_s / _PRESSURE_TIME_S))
    agreement = (*_pressures(network, now, run.state), *_flows(network, now, run))
    return Tracked(state.at(0.0), now, agreement, before.tracked_s + elapsed_s)


def _begin(network: PipeNetwork, now: LineNow, before: Tracked | None) -> Tracked:
    """From a steady state, moved to the measured pressures. A line that is draining has none at full demand."""
    demands_kg_s, pressures_pa = _boundary(network, now)
    compressors = {name: _as_found(network, name, now, None) for name in network.compressors}
    level = replace(network, compressors=compressors, speed_curves={}, schedule=Schedule())
    failure = None
    for share in (1.0, 0.8, 0.5, 0.1):
        demands = {name: share * each for name, each in demands_kg_s.items()}
        try:
            state = steady_state(
                level.changed(demands_kg_s=demands, pressures_pa=pressures_pa, valves_open=now.valves_open)
            )
        except NoSolutionError as error:
            failure = failure or error
        else:
            state = replace(state, friction_scale=before.state.friction_scale) if before else state
            return Tracked(_corrected(network, state, now, 1.0), now, (), 0.0)
    raise NoSolutionError(str(failure))


def _boundary(network: PipeNetwork, now: LineNow) -> tuple[dict[str, float], dict[str, float]]:
    """The demands and the known pressures: as measured, or else as nominated."""
    schedule, demands_kg_s, pressures_pa = network.schedule, {}, {}
    for name, node in network.nodes.items():
        demands, pressures = schedule.demands_kg_s.get(name), schedule.pressures_pa.get(name)
        nominated_kg_s = demands.at(now.nomination_s) if demands else node.demand_kg_s or 0.0
        if node.pressure_pa is None:
            demands_kg_s[name] = now.flows_kg_s.get(name, nominated_kg_s)
        else:
            demands_kg_s[name] = nominated_kg_s
            pressures_pa[name] = now.pressures_pa.get(
                name, pressures.at(now.nomination_s) if pressures else node.pressure_pa
            )
    return demands_kg_s, pressures_pa


def _followed(network: PipeNetwork, before: Tracked, now: LineNow) -> PipeNetwork:
    """The network as it went from one reading to the next."""
    times_s = (0.0, now.at_s - before.now.at_s)
    demands, pressures = (
        {name: Series(times_s, (earlier[name], value)) for name, value in later.items() if value or earlier[name]}
        for earlier, later in zip(_boundary(network, before.now), _boundary(network, now), strict=True)
    )
    still = {name: 0.0 for name, node in network.nodes.items() if node.demand_kg_s and name not in demands}
    return replace(
        network.changed(valves_open=now.valves_open, demands_kg_s=still),
        compressors={name: _as_found(network, name, now, before.now) for name in network.compressors},
        speed_curves={},
        schedule=Schedule(demands_kg_s=demands, pressures_pa=pressures),
    )


def _as_found(network: PipeNetwork, name: str, now: LineNow, before: LineNow | None) -> Facility:
    """It does what it is measured to do, whatever its limits say. A steady state needs a pressure, not a flow."""
    asked, seen = network.compressors[name], now.compressors.get(name)
    if seen and seen.orders and seen.orders[0].time_s <= 0:
        asked = asked._replace(mode=seen.orders[0].mode, setpoint_si=seen.orders[0].setpoint_si)
    if seen is None:
        return asked
    if not seen.running:
        return asked._replace(mode=Mode.OFF if asked.mode == Mode.OFF else Mode.BYPASS)
    free = asked._replace(limits_si={}, driver=None, standby=True)
    if before and seen.flow_kg_s is not None:
        earlier_kg_s = before.compressors.get(name, seen).flow_kg_s
        mean_kg_s = seen.flow_kg_s if earlier_kg_s is None else (seen.flow_kg_s + earlier_kg_s) / 2
        return free._replace(mode=Mode.FLOW, setpoint_si=max(mean_kg_s, 0.0))
    for mode in (Mode.OUTLET_PRESSURE, Mode.INLET_PRESSURE):
        node = asked.held_node(mode)
        if node in now.pressures_pa and network.nodes[node].pressure_pa is None:
            return free._replace(mode=mode, setpoint_si=now.pressures_pa[node])
    return asked


def _pressures(network: PipeNetwork, now: LineNow, state: NetworkState) -> list[Agreement]:
    model_pa = state.node_pressures_pa
    held = {
        compressor.held_node(mode)
        for name, compressor in network.compressors.items()
        if (mode := state.governing[name][0]).kind == "pressure" and name in now.compressors
    }
    return [
        Agreement(name, "pressure", measured_pa, model_pa[name], name in held or bool(network.nodes[name].pressure_pa))
        for name, measured_pa in now.pressures_pa.items()
    ]


def _flows(network: PipeNetwork, now: LineNow, run: Simulation) -> list[Agreement]:
    """At the supplies, whose flow the model works out."""
    return [
        Agreement(name, "flow", -flow_kg_s, float(run.nodes[name].supply_kg_s[-1]), False)
        for name, flow_kg_s in now.flows_kg_s.items()
        if network.nodes[name].pressure_pa
    ]


def _joins(network: PipeNetwork, now: LineNow) -> tuple[Indices, Indices, Floats]:
    """The ends of the pipes and of the open valves, and how closely each ties their pressures: as D⁵/L."""
    arrays = network._arrays
    valves = [valve for name, valve in network.valves.items() if now.valves_open.get(name, valve.is_open)]
    starts = rows_of(arrays.node_index, [valve.from_node for valve in valves], "node")
    ends = rows_of(arrays.node_index, [valve.to_node for valve in valves], "node")
    ties = arrays.diameter_m**5 / arrays.length_m
    ties = np.append(ties / ties.max(initial=1e-300), np.full(len(valves), 1e3))
    return np.append(arrays.start, starts), np.append(arrays.end, ends), ties


def _corrected(network: PipeNetwork, state: NetworkState, now: LineNow, gain: float) -> NetworkState:
    """Between the transmitters the correction follows the pipes' resistance, as a change of flow would."""
    arrays, size = network._arrays, len(network.nodes)
    model_pa = state.pressure_pa[-size:]
    rows = rows_of(arrays.node_index, list(now.pressures_pa), "node")
    change_pa, is_given = np.zeros(size), ~np.isnan(arrays.pressure_pa)
    change_pa[rows], is_given[rows] = gain * (np.array(list(now.pressures_pa.values())) - model_pa[rows]), True
    if len(free := np.flatnonzero(~is_given)):
        start, end, ties = _joins(network, now)
        links = sparse.coo_array((ties, (start, end)), shape=(size, size)).tocsr()
        links = (links + links.T)[free]
        # The slight drain leaves a section without any transmitter as it is.
        matrix = sparse.diags_array(links.sum(axis=1) * (1 + 1e-10) + 1e-30) - links[:, free]
        change_pa[free] = spsolve(sparse.csc_matrix(matrix), links @ change_pa)
    change_pa = np.maximum(change_pa, -_MOST_CORRECTION * model_pa)
    return state.corrected(network, dict(zip(network.nodes, change_pa.tolist(), strict=True)))


def _tuned(network: PipeNetwork, state: NetworkState, now: LineNow, gain: float) -> NetworkState:
    """Friction goes as p₁² - p₂², here between the highest and the lowest transmitter of each section."""
    arrays, model_pa = network._arrays, state.node_pressures_pa
    section = components(len(network.nodes), *_joins(network, now)[:2])[1]
    by_section: dict[int, list[str]] = {}
    for name in now.pressures_pa:
        by_section.setdefault(int(section[arrays.node_index[name]]), []).append(name)
    scale = state.friction_scale.copy()
    for number, names in by_section.items():
        ends = max(names, key=model_pa.__getitem__), min(names, key=model_pa.__getitem__)
        if (model_pa2 := _loss_pa2(model_pa, *ends)) > _LEAST_LOSS * model_pa[ends[0]] ** 2:
            error = min(max(_loss_pa2(now.pressures_pa, *ends) / model_pa2 - 1, -0.5), 0.5)
            scale[section[arrays.start] == number] *= 1 + gain * error
    return replace(state, friction_scale=scale.clip(*FRICTION_RANGE))


def _loss_pa2(pressures_pa: Mapping[str, float], high: str, low: str) -> float:
    return pressures_pa[high] ** 2 - pressures_pa[low] ** 2
