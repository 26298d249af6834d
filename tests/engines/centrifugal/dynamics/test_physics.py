"""The model against closed forms."""

import math
from dataclasses import replace
from itertools import pairwise

import pytest

from app.engines.centrifugal import CompressorMap, SpeedLine, compress_by_head, compress_to_pressure, predicted_point
from app.engines.centrifugal.dynamics import EmergencyShutdown, OpenBench, ThrottleChange, simulate
from app.engines.centrifugal.dynamics.bench import AMBIENT_K, AMBIENT_PA
from app.engines.centrifugal.dynamics.characteristic import Characteristic
from app.engines.centrifugal.dynamics.fitted_gas import FittedGas, pv_j_kg
from app.engines.centrifugal.dynamics.piping_elements import Duct, GasNode, ValveLine, Volume
from app.engines.centrifugal.dynamics.recycle_loop import RecycleLoop
from app.engines.centrifugal.dynamics.rotor import Rotor
from app.engines.centrifugal.dynamics.signal import Signal
from app.engines.centrifugal.dynamics.simulation import Simulation
from app.engines.centrifugal.dynamics.system import CompressorInDuct, DynamicSystem
from app.engines.centrifugal.point import MechanicalLosses
from app.engines.gas import Gas
from tests.support.trains import START, TRAIN

HORSEPOWER_W = 745.7
AIR = Gas.air()


def fan(speed_rpm, power_w, inertia_kg_m2):
    """A fan on a fixed throttle in a gas so stiff that it keeps to the fan laws, tripped at time zero."""
    head_j_kg, flow_m3_s, efficiency, pv = 10e3, 1.0, 0.8, 1e7
    density = power_w * efficiency / (flow_m3_s * head_j_kg)
    line = SpeedLine(speed_rpm, (0.5, 1.0, 1.5), (1.2 * head_j_kg, head_j_kg, 0.6 * head_j_kg), (efficiency,) * 3)
    ambient = GasNode(density * pv, pv, 1.4)
    duct = Duct(ambient, GasNode(density * pv, pv, 1.4), 0.1, 0.1, 2 * head_j_kg * 0.1**2, flow_m3_s * density)
    rotor = Rotor(inertia_kg_m2=inertia_kg_m2, speed_rpm=speed_rpm, top_speed_rpm=speed_rpm, losses=MechanicalLosses())
    machine = CompressorInDuct(duct, Characteristic(CompressorMap([line])), FittedGas(0.0, 0.0), rotor, speed_rpm)
    rotor.trip(0.0, speed_rpm, power_w)
    return DynamicSystem(machine)


def test_on_the_fan_law_speed_follows_the_closed_form():
    speed_rpm, power_w, inertia = 11000, 6e6, 18.0
    tau_s = inertia * (speed_rpm * math.pi / 30) ** 2 / power_w
    simulation = Simulation(fan(speed_rpm, power_w, inertia), [step / 2 for step in range(61)])
    simulation.advance(30)
    assert len(simulation.samples) == 61
    for sample in simulation.samples:
        assert sample.speed_rpm == pytest.approx(speed_rpm / (1 + sample.time_s / tau_s), rel=0.005)


def test_study_2_decays_by_20_percent_a_second():
    """Kurz and others (2018): 19,800 rpm and 200 hp; 0.173 kg·m² is the inertia that their 20 %/s implies."""
    simulation = Simulation(fan(19800, 200 * HORSEPOWER_W, 0.173), [0.01, 1.0])
    simulation.advance(1)
    early, late = (1 - sample.speed_rpm / 19800 for sample in simulation.samples)
    assert early / 0.01 == pytest.approx(0.20, abs=0.002)
    assert late == pytest.approx(0.167, abs=0.002)


@pytest.mark.parametrize("stuck", [False, True])
def test_a_closed_loop_keeps_its_mass(stuck):
    loop = RecycleLoop(TRAIN, replace(START, recycle_position=1.0))
    loop.inlet.block = loop.outlet.block = Signal(0.0)
    loop.valve.stuck = stuck

    def mass_kg():
        return sum(volume.density_kg_m3 * volume.volume_m3 for volume in loop.plant.volumes)

    before_kg, before_pa, simulation = mass_kg(), loop.suction.pressure_pa, Simulation(loop.plant)
    loop.trip(simulation)
    simulation.advance(30)
    assert loop.suction.pressure_pa > 1.05 * before_pa
    assert mass_kg() == pytest.approx(before_kg, rel=0.001)


def test_a_small_oscillation_has_the_helmholtz_frequency():
    """On a level speed line the compressor adds no damping, so the duct and the discharge volume ring."""
    level = CompressorMap([SpeedLine(10000, (2.0, 4.0), (70e3, 70e3), (0.8, 0.8))])
    piping = replace(TRAIN.piping, length_m=12.0, diameter_m=0.4)
    train = replace(TRAIN, map=level, suction_volume_m3=1e6, inertia_kg_m2=1e5, piping=piping)
    loop = RecycleLoop(train, START, throttle_drop=0.4)
    inlet = train.gas.state(START.suction_pressure_pa, START.suction_temperature_k)
    sound_m_s = compress_by_head(train.gas, inlet, 70e3, 0.8).discharge.speed_of_sound_m_s
    expected_hz = sound_m_s / (2 * math.pi) * math.sqrt(math.pi * 0.2**2 / (12.0 * train.discharge_volume_m3))
    loop.compressor.duct.flow_kg_s *= 1.01
    simulation = Simulation(loop.plant, [step / 1000 for step in range(1500)], tolerance=1e-7)
    simulation.advance(1.5)
    rising_s = [
        b.time_s for a, b in pairwise(simulation.samples) if a.mass_flow_kg_s < START.mass_flow_kg_s <= b.mass_flow_kg_s
    ]
    assert len(rising_s) >= 4
    assert (len(rising_s) - 1) / (rising_s[-1] - rising_s[0]) == pytest.approx(expected_hz, rel=0.05)


def test_the_start_is_the_real_gas_point_and_is_steady():
    inlet = TRAIN.gas.state(START.suction_pressure_pa, START.suction_temperature_k)
    point = predicted_point(TRAIN.gas, inlet, mass_flow_kg_s=90.0, speed_rpm=10000, compressor_map=TRAIN.map)
    samples = simulate(TRAIN, START, ThrottleChange(opening=1.0), 3).samples
    for sample in (samples[0], samples[-1]):
        assert sample.discharge_pressure_pa == pytest.approx(point.discharge_pressure_pa, rel=1e-5)
        assert sample.gas_power_w == pytest.approx(point.gas_power_w, rel=1e-4)
        assert sample.surge_margin == pytest.approx(point.surge_margin, abs=1e-3)


@pytest.mark.parametrize(("ratio", "efficiency"), [(1.2, 0.6), (1.6, 0.75), (2.2, 0.82), (2.9, 0.8)])
def test_the_fitted_gas_stays_near_the_equation_of_state(ratio, efficiency):
    inlet = TRAIN.gas.state(40e5, 285.0)
    fitted = FittedGas.through(compress_to_pressure(TRAIN.gas, inlet, 2.5 * 40e5, 0.8))
    real = compress_to_pressure(TRAIN.gas, inlet, ratio * 40e5, efficiency)
    outlet, head = fitted.compress(pv_j_kg(inlet), math.log(ratio), real.head_j_kg * (1 / efficiency - 1))
    assert head == pytest.approx(real.head_j_kg, rel=0.01)
    assert outlet == pytest.approx(pv_j_kg(real.discharge), rel=0.01)


def test_a_volume_blows_down_along_its_isentrope():
    plant = fan(10000, 1e5, 1e3)
    vessel = Volume(10e5, 86e3, 1.4, 2.0)
    plant = DynamicSystem(plant.compressor, lines=[ValveLine(vessel, GasNode(1e5, 86e3, 1.4), 100.0)])
    density = vessel.density_kg_m3
    Simulation(plant).advance(3)
    assert vessel.pressure_pa < 6e5
    assert vessel.pressure_pa / 10e5 == pytest.approx((vessel.density_kg_m3 / density) ** 1.4, rel=1e-3)


def test_duct_friction_opposes_reverse_flow():
    node = GasNode(1e5, 1e5, 1.4)
    assert Duct(node, node, 10, 0.5, 4.0, -10.0).friction_pa() == pytest.approx(-4.0 * 20.0**2 / 2)


@pytest.mark.parametrize("speed_rpm", [0, 3000, 10000])
def test_the_extended_map_has_no_step(speed_rpm):
    characteristic = Characteristic(TRAIN.map)
    heads = [characteristic.at(step / 500, speed_rpm)[0] for step in range(-1000, 3000)]
    assert max(abs(b - a) for a, b in pairwise(heads)) < 500
    assert heads[0] > heads[1000] >= 0 > heads[-1]


def test_a_fixed_decay_is_a_straight_line_from_the_end_of_driver_power():
    found = simulate(TRAIN, START, EmergencyShutdown(fixed_decay_per_s=0.3), 5)
    speed = {round(sample.time_s, 2): sample.speed_rpm for sample in found.samples}
    assert found.initial_decay_per_s == pytest.approx(0.3)
    assert (speed[0.2], speed[1.2], speed[5]) == pytest.approx((10000, 7000, 0), abs=2)


@pytest.fixture(scope="module")
def speed_change():
    return {round(sample.time_s): sample for sample in OpenBench().change_speed().samples}


def test_the_bench_changes_speed_and_comes_back(speed_change):
    before, slow, after = (speed_change[time_s] for time_s in (5, 55, 120))
    assert (before.speed_rpm, slow.speed_rpm, after.speed_rpm) == pytest.approx((6980, 4885, 6980), rel=1e-3)
    assert slow.mass_flow_kg_s / before.mass_flow_kg_s == pytest.approx(4885 / 6980, rel=0.03)  # a fixed throttle
    assert after.discharge_pressure_pa == pytest.approx(before.discharge_pressure_pa, rel=1e-3)


def test_the_bench_loses_one_velocity_head_in_its_inlet(speed_change):
    sample, density = speed_change[120], AIR.state(AMBIENT_PA, AMBIENT_K).density_kg_m3
    velocity_m_s = sample.mass_flow_kg_s / density / (math.pi / 4 * 0.55**2)
    assert AMBIENT_PA - sample.suction_pressure_pa == pytest.approx(density * velocity_m_s**2 / 2, rel=0.02)


def test_the_bench_opens_its_throttle_and_comes_back():
    found = OpenBench().change_throttle()
    before, wide, after = (next(s for s in found.samples if s.time_s >= time_s) for time_s in (5, 55, 120))
    assert not found.surged
    assert (before.valve_position, wide.valve_position) == pytest.approx((0.065, 0.09), abs=1e-4)
    assert 1.1 < wide.mass_flow_kg_s / before.mass_flow_kg_s < 9 / 6.5
    assert wide.discharge_pressure_pa < before.discharge_pressure_pa
    assert after.mass_flow_kg_s == pytest.approx(before.mass_flow_kg_s, rel=1e-3)
