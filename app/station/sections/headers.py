"""`[headers]`: the piping that a station's centrifugal units share, for studies of units in parallel."""

from dataclasses import dataclass

from app.engines.centrifugal.dynamics import Headers
from app.station.measures.display import Display
from app.station.schema.fields import Length, Volume
from app.station.schema.reader import Reader, Schema
from app.station.section import Section
from app.station.station import Station


class HeaderKeys(Schema):
    suction_volume: Volume | None = None
    discharge_volume: Volume | None = None
    suction_pipeline: Length | None = None
    discharge_pipeline: Length | None = None


@dataclass(frozen=True)
class HeaderSizes(Section):
    headers: Headers

    def summary(self, display: Display) -> list[tuple[str, str]]:
        lines = []
        for side in ("suction", "discharge"):
            volume_m3, bore_m = getattr(self.headers, f"{side}_volume_m3"), getattr(self.headers, f"{side}_pipeline_m")
            volume = f"{volume_m3:g} m³" if volume_m3 else "default volume"
            lines.append(
                (side.capitalize(), f"{volume}, {display.text('diameter', bore_m) if bore_m else 'default'} pipeline")
            )
        return lines


def read_section(reader: Reader, data: object, station: Station) -> HeaderSizes | None:
    if (keys := reader.read(HeaderKeys, data)) is None:
        return None
    for key in ("suction_pipeline", "discharge_pipeline"):
        if not 0.01 <= (getattr(keys, key) or 1.0) <= 5:
            reader.at(key).report(
                'This is the pipeline\'s inside diameter. Give one from 10 mm to 5 m, such as "36 in".'
            )
    return HeaderSizes(
        Headers(
            suction_volume_m3=keys.suction_volume,
            discharge_volume_m3=keys.discharge_volume,
            suction_pipeline_m=keys.suction_pipeline,
            discharge_pipeline_m=keys.discharge_pipeline,
        )
    )
