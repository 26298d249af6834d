"""The model in use: the one object with which the live table, and everything that must agree with it, is computed."""

from dataclasses import dataclass
from functools import lru_cache

from pydantic import BaseModel, ConfigDict, Field

from app.engines.gas import Gas
from app.engines.recip import Compressor, LoadTable, load_table, step_detail
from app.engines.recip.detail import StepDetail
from app.engines.recip.scaling import scaled_table
from app.operations.decisions import Decisions
from app.station.recip import ReciprocatingUnit


class LiveInputs(BaseModel):
    """What the scan adds to people's decisions."""

    model_config = ConfigDict(frozen=True)

    gas: dict[str, float] | None = Field(default=None, description="Mole fractions; null for the station file's gas.")
    trim: float = Field(default=1.0, description="The factor on predicted power.")


@dataclass(frozen=True, kw_only=True)
class UnitModel:
    """Picklable, so that a sweep can take it to the pool."""

    compressor: Compressor
    gas: Gas
    atmospheric_pressure_pa: float
    trim: float = 1.0

    @property
    def key(self) -> int:
        """Changes when any result would. For caches within one process."""
        return hash((repr(self.compressor), self.gas, self.atmospheric_pressure_pa, self.trim))

    def load_table(
        self,
        *,
        suction_pressure_pa: float,
        discharge_pressure_pa: float,
        suction_temperature_k: float,
        speed_rpm: float,
        ambient_temperature_k: float | None = None,
    ) -> LoadTable:
        table = load_table(
            self.compressor,
            self.gas,
            suction_pressure_pa=suction_pressure_pa,
            discharge_pressure_pa=discharge_pressure_pa,
            suction_temperature_k=suction_temperature_k,
            speed_rpm=speed_rpm,
            atmospheric_pressure_pa=self.atmospheric_pressure_pa,
            ambient_temperature_k=ambient_temperature_k,
        )
        count = len(table.steps)
        return table if self.trim == 1 else scaled_table(table, [self.trim] * count, [1.0] * count)

    def step_detail(
        self,
        step: int,
        *,
        suction_pressure_pa: float,
        discharge_pressure_pa: float,
        suction_temperature_k: float,
        speed_rpm: float,
    ) -> StepDetail:
        return step_detail(
            self.compressor,
            self.gas,
            step,
            suction_pressure_pa=suction_pressure_pa,
            discharge_pressure_pa=discharge_pressure_pa,
            suction_temperature_k=suction_temperature_k,
            speed_rpm=speed_rpm,
            atmospheric_pressure_pa=self.atmospheric_pressure_pa,
        )


def model_in_use(unit: ReciprocatingUnit, decisions: Decisions, live: LiveInputs | None = None) -> UnitModel:
    """Cheap enough for every scan. `live` is `RecipDetail.live` of the unit's latest scan, where there is one."""
    live = live or LiveInputs()
    return UnitModel(
        compressor=unit.compressor,
        gas=unit.gas if live.gas is None else analysed_gas(tuple(live.gas.items())),
        atmospheric_pressure_pa=unit.atmospheric_pressure_pa,
        trim=live.trim,
    )


@lru_cache(maxsize=32)
def analysed_gas(fractions: tuple[tuple[str, float], ...]) -> Gas:
    return Gas(dict(fractions))
