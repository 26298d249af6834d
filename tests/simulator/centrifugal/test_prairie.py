import pytest

from app.simulator.centrifugal.characteristic import map_tables
from app.simulator.plant import STATIONS
from app.simulator.plants.prairie import Prairie


@pytest.fixture
def plant():
    plant = Prairie.create()
    plant.act("steady_pressures", True)
    return plant


def send(plant, role, value, unit="C1"):
    plant.units[unit].tags.set(role, value)


def run(plant, seconds, *, watchdog):
    for second in plant.run(seconds):
        if watchdog:
            plant.tags.set("watchdog", second)


def test_the_maps_files_are_those_of_the_characteristic():
    assert {name: (STATIONS / "prairie" / name).read_text() for name in map_tables()} == map_tables()


def test_the_pipelines_come_to_rest_on_the_square_law(plant):
    run(plant, 200, watchdog=False)
    assert plant.supply.far_end_pa**2 - plant.supply.header_pa**2 == pytest.approx(
        plant.supply.resistance * plant.flow_kg_s**2, rel=1e-3
    )
    assert plant.delivery.header_pa**2 - plant.delivery.far_end_pa**2 == pytest.approx(
        plant.delivery.resistance * plant.flow_kg_s**2, rel=1e-3
    )


def test_its_sensors_show_the_power_that_it_really_takes(plant):
    run(plant, 30, watchdog=False)
    point = plant.units["C2"].machine.point
    measured = plant.station.units["C2"].operating_point(
        suction_pressure_pa=point.suction_pressure_pa,
        suction_temperature_k=288.15,
        discharge_pressure_pa=point.discharge_pressure_pa,
        discharge_temperature_k=point.discharge_temperature_k,
        speed_rpm=point.speed_rpm,
        mass_flow_kg_s=point.mass_flow_kg_s,
    )
    assert measured.shaft_power_w == pytest.approx(point.driver_power_w, rel=1e-3)
    assert measured.efficiency_deviation == pytest.approx(-0.009, abs=0.002)


def test_the_plc_follows_demands_only_while_the_watchdog_moves(plant):
    send(plant, "run_demand", True)
    send(plant, "speed_demand", 8200)
    run(plant, 10, watchdog=False)
    assert plant.units["C1"].machine.point.speed_rpm == pytest.approx(7800)
    run(plant, 30, watchdog=True)
    assert plant.units["C1"].machine.point.speed_rpm == pytest.approx(8200, abs=1)
    run(plant, 1, watchdog=False)
    send(plant, "run_demand", False)
    run(plant, 30, watchdog=False)
    assert plant.units["C1"].machine.point.speed_rpm == pytest.approx(8200, abs=1)


def test_one_unit_fouls_slowly():
    plant = Prairie.create()
    plant.step(180.0)
    assert [unit.machine.fouling for unit in plant.units.values()] == pytest.approx([0, 0.011, 0])
