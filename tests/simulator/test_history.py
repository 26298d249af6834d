import numpy as np
import pytest

from app.simulator.history import SPACING_MS, simulate
from app.simulator.plants.registry import plant_types
from tests.support.history import ms


@pytest.mark.parametrize("station", [plant.station_file.stem for plant in plant_types()])
def test_every_simulated_station_has_a_past_in_which_units_work(station):
    tags, samples = simulate(station, ms(0), ms(3600))
    assert {(tag.source, tag.name) for tag in tags} == {(key, n) for key, each in samples.items() for n in each.names}
    units = [sheet for source, sheet in samples.items() if source.subject.startswith("units/")]
    assert all(sheet.times_ms.tolist() == list(range(ms(0), ms(3600), SPACING_MS)) for sheet in units)
    assert np.nansum([sheet.column("power_w")[0, 0] for sheet in units]) > 100e3
