"""Ridge: three single-stage reciprocating units between two headers of a pipeline."""

from functools import partial

from app.engines.plc import FallbackConstants, fallback_table
from app.operations.envelope.plc_table import from_plc_table
from app.simulator.plant import STATIONS
from app.simulator.recip.headers import HeaderPlant
from app.simulator.recip.tables import OwnModel
from app.station.recip.unit import ReciprocatingUnit
from app.station.tables.reading import read_table

PRESSURES = {
    "suction_pressure": ("Suction pressure", 550.0, 360.0, 620.0),
    "discharge_pressure": ("Discharge pressure", 850.0, 720.0, 1100.0),
}
WAVES = {
    "suction_pressure": ((-0.008, 80.0), (0.002, 310.0), (0.006, 86400.0)),
    "discharge_pressure": ((0.025, 80.0), (0.002, 470.0), (0.006, 43200.0)),
}


class Ridge(HeaderPlant):
    """Each PLC is loaded with the table that `crosshead fallback --out` wrote for its unit, as a real one would be."""

    station_file = STATIONS / "ridge.toml"
    pressures = PRESSURES
    pressure_waves = WAVES
    pressure_rate_pa_s = 80e3
    suction_temperature_k = 289.0
    running_at_start = ("U1", "U2")

    def loaded_constants(self, unit_id: str) -> FallbackConstants:
        table = read_table(STATIONS / "ridge" / f"{unit_id}-fallback.csv")
        name, step, value = (table.column(header) for header in ("name", "step", "value"))
        values = {(row.text(name), int(row.text(step) or 0) or None): row.number(value) for row in table.rows}
        return from_plc_table(values, self.station.display())

    def fallback(self, unit: ReciprocatingUnit) -> OwnModel:
        return partial(fallback_table, self.loaded_constants(unit.id))
