"""The `[look_ahead]` section: the live tags of a pipeline's network, its nominations' clock and its alarms."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import Field

from app.engines.facility import Mode
from app.engines.network.schedule import time_text
from app.errors import NotFoundError
from app.station.links.tag_keys import TagRole, read_tags
from app.station.links.tags import TagMap
from app.station.measures.display import Display
from app.station.network.gauges import basis_at
from app.station.network.heights import under_basis
from app.station.network.model import Network
from app.station.schema.fields import Duration, Id, PressureDifference, like
from app.station.schema.problems import suggest
from app.station.schema.reader import Reader, Schema
from app.station.section import Section
from app.station.sections.selector import parse_time_of_day
from app.station.station import Station

DAY_S = 86400.0
MOST_PIPES = 2000
MOST_COMPRESSORS = 30
_RANGES_S = {"horizon": (3600, 7 * DAY_S), "every": (5, 600)}
_FLOW = TagRole(("mass_flow",))
NODE_ROLES = {"pressure": TagRole(("pressure",)), "flow": _FLOW}
VALVE_ROLES = {"open": TagRole()}


class LookAheadKeys(Schema):
    link: Annotated[Id, like('"plc"')]
    horizon: Duration = DAY_S
    every: Duration = 60.0
    survival_alarm: Duration = 7200.0
    tolerance: PressureDifference = 1e5
    nominations_from: Annotated[object, like('"06:00"')] = "00:00"
    nodes: Annotated[dict[Id, object], Field(min_length=1)]
    compressors: dict[Id, object] = Field(default_factory=dict)
    valves: dict[Id, object] = Field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class LookAhead(Section):
    link: str
    horizon_s: float
    every_s: float
    survival_alarm_s: float
    tolerance_pa: float
    nominations_from: datetime | int
    """A moment, or the seconds after midnight at which the series begin again each day."""
    zone: tzinfo
    tags: Mapping[str, TagMap]
    """By `nodes.ID`, `compressors.ID` or `valves.ID`."""

    def tag_maps(self) -> Mapping[str, TagMap]:
        return self.tags

    def summary(self, display: Display) -> list[tuple[str, str]]:
        return [
            ("Measured", ", ".join(place.partition(".")[2] for place in self.tags)),
            ("Looks ahead", f"{time_text(self.horizon_s)}, every {time_text(self.every_s)}"),
            ("Survival alarm", time_text(self.survival_alarm_s)),
        ]

    def nomination_clock(self, now: datetime) -> tuple[float, float | None]:
        """The time that the network's series have reached, and the period after which they begin again."""
        if isinstance(self.nominations_from, datetime):
            return (now - self.nominations_from).total_seconds(), None
        local = now.astimezone(self.zone)
        day_s = timedelta(hours=local.hour, minutes=local.minute, seconds=local.second).total_seconds()
        return (day_s - self.nominations_from) % DAY_S, DAY_S


def look_ahead_of(station: Station) -> LookAhead | None:
    section = station.sections.get("look_ahead")
    return section if isinstance(section, LookAhead) else None


def require_look_ahead(station: Station) -> LookAhead:
    if (section := look_ahead_of(station)) is None:
        raise NotFoundError(f"Station {station.id} has no look-ahead. Add a [look_ahead] section to its file.")
    return section


def read_section(reader: Reader, data: object, station: Station) -> LookAhead | None:
    keys, network = reader.read(LookAheadKeys, data), station.network
    if keys is None or Reader(reader.context).at("network").failed:
        return None
    if network is None or not network.pipes or not any(node.pressure_pa for node in network.nodes.values()):
        reader.report("A look-ahead needs a [network] with pipes and a node of known pressure. Add that.")
        return None
    if keys.link not in reader.context.links:
        mend = suggest(keys.link, reader.context.links) if reader.context.links else f"Add [links.{keys.link}]."
        reader.at("link").report(f'There is no link "{keys.link}". {mend}')
        return None
    if len(network.pipes) > MOST_PIPES or len(network.compressors) > MOST_COMPRESSORS:
        reader.report(
            f"A look-ahead takes {MOST_PIPES:,} pipes and {MOST_COMPRESSORS} compressors. Simplify the network."
        )
    for key, (low_s, high_s) in _RANGES_S.items():
        if not low_s <= getattr(keys, key) <= high_s:
            reader.at(key).report(f"Give a time from {time_text(low_s)} to {time_text(high_s)}.")
    reader.check_order(keys, "survival_alarm", "horizon")
    zone: tzinfo = ZoneInfo(station.timezone) if station.timezone else UTC
    start: datetime | int = 0
    with reader.at("nominations_from").reporting():
        written = keys.nominations_from
        start = (
            written.replace(tzinfo=written.tzinfo or zone)
            if isinstance(written, datetime)
            else parse_time_of_day(written)
        )
    tags = _read_places(reader, keys, network)
    if not reader.failed and not any("pressure" in each and each["pressure"].nodes for each in tags.values()):
        reader.at("nodes").report("No node has a pressure tag, so nothing keeps the model in step. Add one.")
    return LookAhead(
        link=keys.link,
        horizon_s=keys.horizon,
        every_s=keys.every,
        survival_alarm_s=keys.survival_alarm,
        tolerance_pa=keys.tolerance,
        nominations_from=start,
        zone=zone,
        tags=tags,
    )


def _read_places(reader: Reader, keys: LookAheadKeys, network: Network) -> dict[str, TagMap]:
    found: dict[str, TagMap] = {}
    for part in ("nodes", "compressors", "valves"):
        for name, data in getattr(keys, part).items():
            at, known = reader.at(part, name), getattr(network, part)
            if name not in known:
                at.report(
                    f'The network has no {part[:-1]} "{name}". {suggest(name, known) if known else "Remove this."}'
                )
                continue
            roles, node = (NODE_ROLES, name) if part == "nodes" else (VALVE_ROLES, known[name].from_node)
            if part == "compressors":
                mode = Mode(known[name].mode)
                roles, node = {"flow": _FLOW}, known[name].held_node(mode)
                if name not in network.units:
                    roles["running"] = TagRole(required=True)
                if mode.kind:
                    roles["setpoint"] = TagRole(() if mode.kind == "ratio" else (mode.kind,))
            table = {**at.table(data), "link": keys.link}
            if isinstance(data, dict) and "link" in data:
                at.at("link").report("The look-ahead reads through the one link that its section names. Remove this.")
            here = under_basis(at, basis_at(network, reader.context.basis, node))
            found[f"{part}.{name}"] = read_tags(here, table, roles)
    return found
