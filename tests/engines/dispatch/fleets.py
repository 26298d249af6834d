"""Random but plausible units, on the real engines."""

import itertools
import math
from functools import partial

from app.engines.centrifugal import CompressorMap, MechanicalLosses, SpeedLine
from app.engines.dispatch import Candidate, CentrifugalMachine, Conditions, RecipMachine
from app.engines.facility import Driver
from app.engines.gas import Gas
from app.engines.recip import Compressor, Cylinder, End, Limits, Pocket, Stage, Step, load_table

GAS = Gas({"methane": 0.95, "ethane": 0.04, "nitrogen": 0.01})
CONDITIONS = Conditions(4.0e6, 6.0e6, 288.15)


def random_driver(rng, rated_w):
    full = rng.uniform(0.3, 0.4)
    curve = ((0.4, full * rng.uniform(0.7, 0.8)), (0.75, full * rng.uniform(0.9, 0.97)), (1.0, full))
    return Driver(type="gas_engine", rated_power_w=rated_w, part_load=curve)


def random_recip(rng, unit_id, *, steps=6, fixed=False, barred=()):
    """Its heaviest steps may be overloaded, and its lightest may be unsafe."""
    bore_m, stroke_m, speed_rpm = rng.uniform(0.24, 0.34), 0.38, rng.uniform(280, 360)
    swept_m3 = math.pi / 4 * bore_m**2 * stroke_m

    def end(name):
        return End(clearance_fraction=0.3, pockets=(Pocket(name=name, volume_m3=rng.uniform(0.3, 1.6) * swept_m3),))

    cylinders = tuple(
        Cylinder(
            throw=n,
            bore_m=bore_m,
            rod_m=0.08,
            suction_valve_area_m2=0.17 * bore_m**2,
            discharge_valve_area_m2=0.17 * bore_m**2,
            head_end=end(f"H{n}"),
            crank_end=end(f"C{n}"),
        )
        for n in (1, 2, 3)
    )
    names = [f"{side}{n}" for side in "HC" for n in (1, 2, 3)]
    opened = [each for count in range(1, 7) for each in itertools.combinations(names, count)]
    rated_w = 6 * swept_m3 * speed_rpm / 60 * 1.7e6 * rng.uniform(0.85, 1.05)
    compressor = Compressor(
        stroke_m=stroke_m,
        connecting_rod_m=0.95,
        rated_speed_rpm=speed_rpm,
        rated_power_w=rated_w,
        stages=(Stage(cylinders=cylinders),),
        steps=(Step(), *(Step(open=each) for each in rng.sample(opened, steps - 1))),
        limits=Limits(min_suction_volumetric_efficiency=rng.uniform(0.2, 0.4)),
    )
    machine = RecipMachine(
        load_table=partial(load_table, compressor, GAS),
        min_speed_rpm=speed_rpm * (1.0 if fixed else rng.uniform(0.7, 0.85)),
        max_speed_rpm=speed_rpm,
        barred=dict.fromkeys(barred, "disabled"),
    )
    return Candidate(id=unit_id, machine=machine, driver=random_driver(rng, rated_w))


def random_centrifugal(rng, unit_id):
    """One speed line, so that it obeys the fan laws exactly."""
    flow_m3_s, head_j_kg = rng.uniform(0.6, 1.2), rng.uniform(52e3, 62e3)
    shares = (0.7, 0.85, 1.0, 1.15, 1.3)
    line = SpeedLine(
        10000,
        tuple(flow_m3_s * share for share in shares),
        tuple(head_j_kg * (1.12 - 0.6 * (share - 0.55) ** 2) for share in shares),
        tuple(0.84 - 0.9 * (share - 1) ** 2 for share in shares),
    )
    driver = random_driver(rng, flow_m3_s * rng.uniform(2.0e6, 3.2e6))
    machine = CentrifugalMachine(
        map=CompressorMap([line]),
        gas=GAS,
        losses=MechanicalLosses(efficiency=0.98),
        min_speed_rpm=8000,
        max_speed_rpm=10800,
        control_margin=0.1,
        available_power_w=driver.available_power_w,
    )
    return Candidate(id=unit_id, machine=machine, driver=driver)
