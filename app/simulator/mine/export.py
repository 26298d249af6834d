"""Two simulated days of the mine on its fixed lists, as a historian would export them."""

import random
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from app.simulator.plants.mine import Mine
from app.station import load_station
from app.station.tables.reading import write_csv

STEP_S = 300.0
_DAYS, _SHIFT_S = 2, 4 * 3600.0


def simulated_history() -> bytes:
    """Each shift's operators reorder the lists and move the setpoints, so that every machine shows its curves."""
    station, rng = load_station(Mine.station_file), random.Random("history")
    plant = Mine(station, rng, datetime(2026, 3, 1, 22, tzinfo=UTC))
    plant.step(0.0)
    tags = [tag for each in station.tag_maps().values() for tag in each.values() if tag.column]
    header = ["Time (simulated)", *(f"{tag.column} ({tag.unit})" if tag.unit else f"{tag.column}" for tag in tags)]
    rows = []
    for time_s in plant.run(_DAYS * 86400, STEP_S):
        if time_s % 1800 == 0:
            plant.demand_share = min(max(plant.demand_share + rng.uniform(-0.08, 0.08), 0.85), 1.15)
        if time_s % _SHIFT_S == 0:
            level_pa = rng.uniform(-70e3, 20e3)
            for house in plant.houses.values():
                house.fixed_list = [*house.fixed_list[1:], house.fixed_list[0]]
                house.fixed_pressure_pa = house.house.fixed_pressure_pa + level_pa + rng.uniform(-4e3, 4e3)
        values = (plant.registers[tag.nodes[0]].value for tag in tags)
        moment = plant.now.astimezone(ZoneInfo(station.timezone or "UTC"))
        rows.append([moment, *(round(value * 1, 3) for value in values if not isinstance(value, tuple))])
    return b"".join(write_csv(header, rows))
