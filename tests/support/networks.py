"""Networks for tests, and an audit of a solution that shares no code with the solver."""

import math
import random

import fluids
from pytest import approx  # noqa: PT013

from app.engines.facility import FacilityState, Limit, Mode, margin, violated
from app.engines.gas import Gas
from app.engines.network import Facility, Fluid, Node, Pipe, PipeNetwork, Valve

BAR = 1e5
GAS = Fluid(Gas.from_specific_gravity(0.6), 288.15)
AIR = Fluid(Gas.air(), 300.0)
IDEAL_AIR = Fluid(Gas.air(), 300.0, molar_mass_kg_mol=0.029, viscosity_pa_s=1.85e-5, z=1.0)
IDEAL_RT = 8.314462618 * 300 / 0.029


def line(facility, *, regulator=False, source=50 * BAR, far=None):
    """source, pipe, inlet, facility F, outlet, pipe, far. By default the far end takes what comes at its pressure."""
    return PipeNetwork(
        fluid=GAS,
        nodes={
            "source": Node(source),
            "inlet": Node(),
            "outlet": Node(),
            "far": far or Node(20 * BAR if regulator else 55 * BAR),
        },
        pipes={"up": Pipe("source", "inlet", 40e3, 0.5), "down": Pipe("outlet", "far", 40e3, 0.5)},
        **{"regulators" if regulator else "compressors": {"F": facility}},
    )


def facility(mode, setpoint=None, ends=("inlet", "outlet"), **limits):
    return Facility(*ends, Mode(mode), setpoint, {Limit(name): bound for name, bound in limits.items()}, 0.5)


def random_network(seed, facilities=True):
    """A random tree with extra branches that close loops, on hilly ground, with leaks and several sources."""
    pick = random.Random(seed)
    count = pick.randint(3, 24)
    hills_m = pick.choice([0, 300])
    nodes = {
        f"n{n}": Node(
            pick.uniform(45, 60) * BAR if n == 0 or pick.random() < 0.1 else None,
            pick.choice([0, 0, pick.uniform(0, 6), pick.uniform(0, 6), 10 ** pick.uniform(-5, 0)]),
            pick.uniform(0, hills_m),
            leak_area_m2=pick.uniform(0, 1e-4) if pick.random() < 0.1 else 0.0,
        )
        for n in range(count)
    }
    ends = [(f"n{pick.randrange(n)}", f"n{n}") for n in range(1, count)]
    ends += [tuple(pick.sample(list(nodes), 2)) for _ in range(pick.randint(1, count // 2))]
    parts = {"pipes": {}, "compressors": {}, "regulators": {}, "valves": {}}
    for n, pair in enumerate(ends):
        kind = pick.choices(list(parts), [7, 1, 1, 0.5])[0] if facilities else "pipes"
        if kind == "pipes":
            size = 10 ** pick.uniform(2.5, 4.7), pick.uniform(0.2, 0.9), pick.choice([0, 2e-5, 5e-4])
            part = Pipe(*pick.sample(pair, 2), *size, pick.choice([0, 10]))
        elif kind == "valves":
            part = Valve(*pair, pick.random() < 0.7, 0.4)
            nodes = {name: node._replace(elevation_m=0.0) for name, node in nodes.items()}
        else:
            part = _random_facility(pick, pair, kind == "regulators")
        parts[kind][f"{kind[0]}{n}"] = part
    return PipeNetwork(fluid=GAS, friction=pick.choice(["colebrook", "swamee-jain"]), nodes=nodes, **parts)


def _random_facility(pick, ends, regulator):
    setpoints = {
        "outlet_pressure": (25 * BAR, 55 * BAR) if regulator else (50 * BAR, 75 * BAR),
        "inlet_pressure": (35 * BAR, 55 * BAR),
        "pressure_difference": (0, 10 * BAR),
        "flow": (0, 40),
        "volumetric_flow": (0, 1),
        "velocity": (0, 5),
        "off": (0, 0),
        "bypass": (0, 0),
    }
    bounds = {
        "max_outlet_pressure": (55 * BAR, 80 * BAR),
        "min_inlet_pressure": (25 * BAR, 45 * BAR),
        "max_flow": (10, 80),
        "max_volumetric_flow": (0.3, 2),
    }
    if not regulator:
        setpoints |= {"pressure_ratio": (1, 1.5), "shaft_power": (0, 3e6), "driver_power": (0, 3e6), "fuel": (0, 0.2)}
        bounds |= {"max_pressure_ratio": (1.1, 2), "max_driver_power": (2e5, 5e6)}
    mode = pick.choice([*setpoints, "outlet_pressure", "outlet_pressure"])
    limits = {name: pick.uniform(*span) for name, span in bounds.items() if pick.random() < 0.5}
    return facility(mode, pick.uniform(*setpoints[mode]), ends, **limits)


def state_of(network, result, regulator=False):
    return FacilityState(
        inlet_pressure_pa=result.inlet_pressure_pa,
        outlet_pressure_pa=result.outlet_pressure_pa,
        mass_flow_kg_s=result.mass_flow_kg_s,
        inlet_density_kg_m3=network.fluid.gas.state(
            result.inlet_pressure_pa, network.fluid.temperature_k
        ).density_kg_m3,
        flow_area_m2=math.pi / 4 * 0.5**2,
        shaft_power_w=result.shaft_power_w,
        driver_power_w=result.driver_power_w,
        fuel_kg_s=result.fuel_kg_s,
        regulator=regulator,
    )


def audit(solution):
    assert_mass_balance(solution)
    for name in solution.pipes:
        assert_pipe_law(solution, name)
    for regulator, kind in ((False, "compressors"), (True, "regulators")):
        for name, result in getattr(solution, kind).items():
            assert_controlled(solution.network, getattr(solution.network, kind)[name], result, regulator)


def assert_mass_balance(solution):
    left = {name: node.supply_kg_s - node.demand_kg_s - node.leak_kg_s for name, node in solution.nodes.items()}
    largest = 1.0
    for kind in ("pipes", "compressors", "regulators", "valves"):
        for name, part in getattr(solution.network, kind).items():
            flow = getattr(solution, kind)[name].mass_flow_kg_s
            left[part.from_node] -= flow
            left[part.to_node] += flow
            largest = max(largest, abs(flow))
    assert max(map(abs, left.values())) < 1e-6 * largest
    assert all(node.pressure_pa is None or node.pressure_pa > 0 for node in solution.nodes.values())


def assert_pipe_law(solution, name):
    """With GERG-2008 called for the pipe itself and the friction factor of the `fluids` package."""
    network, flow = solution.network, solution.pipes[name].mass_flow_kg_s
    pipe, gas, kelvin = network.pipes[name], network.fluid.gas, network.fluid.temperature_k
    p1, p2 = (solution.nodes[end].pressure_pa for end in pipe[:2])
    if p1 is None:
        assert (p2, flow) == (None, 0)
        return
    mean = 2 / 3 * (p1 + p2 - p1 * p2 / (p1 + p2))
    zrt, area = mean / gas.state(mean, kelvin).density_kg_m3, math.pi / 4 * pipe.diameter_m**2
    s = 2 * 9.80665 * (network.nodes[pipe.to_node].elevation_m - network.nodes[pipe.from_node].elevation_m) / zrt
    reynolds = max(abs(flow) * pipe.diameter_m / (area * gas.viscosity_pa_s(mean, kelvin)), 1e-30)
    law = fluids.Colebrook if network.friction == "colebrook" else fluids.Swamee_Jain_1976
    greater = max(64 / reynolds, law(reynolds, pipe.roughness_m / pipe.diameter_m) if reynolds > 300 else 0)
    # Where the two laws cross, the solver rounds the corner off.
    factors = [greater, greater * (1.016 if 800 < reynolds < 1200 else 1)]
    stretch = math.expm1(s) / s if s else 1.0
    losses = [
        (f * pipe.length_m / pipe.diameter_m + pipe.loss_coefficient) * zrt * flow * abs(flow) / area**2 * stretch
        for f in factors
    ]
    # The solver weighs a gas column with Z along it, and this audit with Z at the mean pressure.
    slack = 1.5e-3 * max(map(abs, losses)) + (1e-3 + 0.1 * abs(p1 - p2) / mean) * abs(s) * mean**2 + 1e-9 * mean**2
    assert min(losses) - slack <= p1**2 - math.exp(s) * p2**2 <= max(losses) + slack


def assert_controlled(network, asked, result, regulator):
    """It holds its setpoint, or stands at a limit that keeps it from getting there; and no limit is broken."""
    assert result.mass_flow_kg_s >= 0
    if asked.mode is Mode.OFF or result.inlet_pressure_pa is None or result.outlet_pressure_pa is None:
        assert (result.mass_flow_kg_s, result.active_mode) == (0, Mode.OFF)
        return
    state = state_of(network, result, regulator)
    limits = {} if asked.mode is Mode.BYPASS else asked.limits_si
    beyond = 0.0
    if asked.mode is not Mode.BYPASS:
        beyond = asked.mode.sense(regulator=regulator) * (state.measure(asked.mode) / asked.setpoint_si - 1)
    broken = violated(limits, state, 2e-4)
    rise = state.outlet_pressure_pa / state.inlet_pressure_pa - 1
    if result.active_mode is Mode.OFF:
        assert result.mass_flow_kg_s == 0
        assert regulator or rise > -1e-6
        assert beyond > -2e-4 or broken or (rise > -1e-6 and (regulator or asked.mode is Mode.BYPASS))
    elif result.active_mode is Mode.BYPASS:
        assert rise == approx(0, abs=1e-6)
        if asked.mode is not Mode.BYPASS:
            assert (beyond < 2e-4 and not broken) if regulator else (beyond > -2e-4 or broken)
    else:
        assert not broken
        if result.limit is None:
            assert (result.active_mode, beyond) == (asked.mode, approx(0, abs=2e-4))
        else:
            assert result.active_mode is result.limit.mode
            assert margin(result.limit, limits[result.limit], state) == approx(0, abs=2e-4)
            assert beyond < 2e-4
