"""A small simulated train for tests of the dynamic model, and the gas plant's with its published map."""

from dataclasses import replace

from app.engines.centrifugal import CompressorMap, SpeedLine
from app.engines.centrifugal.dynamics import ControlValve, StartingPoint, Train
from app.engines.gas import Gas
from app.station import load_station
from app.station.centrifugal.train import train_of
from tests.support.paths import shared

LINE = SpeedLine(10000, (2.0, 2.5, 3.0, 3.5), (70e3, 67.5e3, 61e3, 50e3), (0.79, 0.82, 0.82, 0.77))
TRAIN = Train(
    map=CompressorMap([LINE]),
    gas=Gas.from_specific_gravity(0.6),
    inertia_kg_m2=35.0,
    suction_volume_m3=10.0,
    discharge_volume_m3=4.0,
    recycle_valve=ControlValve(cv=1200, port_m=0.2032, delay_s=0.2),
    min_speed_rpm=6000,
    max_speed_rpm=10500,
    driver_lag_s=0.2,
)
START = StartingPoint(suction_pressure_pa=40e5, suction_temperature_k=290.0, mass_flow_kg_s=90.0, speed_rpm=10000)
PLANT_START = StartingPoint(
    suction_pressure_pa=3876e3, suction_temperature_k=284.15, mass_flow_kg_s=140000 / 3600, speed_rpm=11373
)


def with_valve(train, **changes):
    return replace(train, recycle_valve=replace(train.recycle_valve, **changes))


def gas_plant_train():
    return train_of(load_station(shared("stations/gas-plant.toml")).units["A"])
