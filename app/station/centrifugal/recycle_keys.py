"""The keys of a centrifugal unit that only shutdown and anti-surge studies read."""

from typing import Annotated

from app.station.schema.fields import Duration, Efficiency, Length, Number, Share, choice
from app.station.schema.reader import Schema


class RecycleValveKeys(Schema):
    cv: Number
    port: Length | None = None
    delay: Duration = 0.1
    stroke: Duration = 0.0
    trim: Annotated[str, choice("linear", "equal_percentage", "quick_opening")] = "linear"
    xt: Efficiency = 0.7


class PipingKeys(Schema):
    length: Length = 10.0
    diameter: Length | None = None
    suction_drop: Efficiency = 0.005
    discharge_drop: Efficiency = 0.005
    recycle_cooling: Share = 1.0
