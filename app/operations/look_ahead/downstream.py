"""What a facility's proposed mode would do along the pipeline, beside what its present one will."""

import asyncio
import time
from collections.abc import Mapping
from dataclasses import replace

from pydantic import BaseModel, Field

from app.engines.facility import Limit, Mode
from app.engines.network import PipeNetwork
from app.engines.network.look_ahead.forecast import run_ahead
from app.engines.network.schedule import ModeChange
from app.engines.network.transient import steady_state
from app.engines.network.transient.results import Violation
from app.errors import CrossheadError
from app.operations.facility.preview import Preview, preview
from app.operations.look_ahead.conditions import about, violation_text
from app.operations.look_ahead.inputs import facility_compressor
from app.operations.look_ahead.outlook import Cycle
from app.operations.look_ahead.view import current_cycle, starting_point
from app.operations.network.state import network_of
from app.operations.runtime.pool_results import SharedResults, result
from app.operations.runtime.site import Site
from app.station import Station
from app.station.measures.display import Display
from app.station.sections.look_ahead import DAY_S, look_ahead_of

_MOST_NODES = 4
_STANDS_FOR_S = 30.0
_UNKNOWN_TO_THE_NETWORK = (Limit.MIN_SPEED, Limit.SURGE, Limit.CHOKE)


class DeliveryEffect(BaseModel):
    lowest_pa: float = Field(description="Over the forecast, with the proposed mode.")
    lowest_unchanged_pa: float = Field(description="With the present one.")
    min_pressure_pa: float | None


class Downstream(BaseModel):
    message: str = Field(description="The outcome in a sentence or two, or why it is not known.")
    known: bool = True
    live: bool = Field(default=False, description="From the look-ahead's state; else from the file's steady state.")
    nodes: dict[str, DeliveryEffect] = Field(default={}, description="The deliveries that come nearest their minimum.")
    line_pack_change_kg: float | None = Field(default=None, description="At the end, against the present mode.")
    first_violation: Violation | None = None


class PipelinePreview(Preview):
    downstream: Downstream | None = Field(default=None, description="Null for a station that is in no network.")


_results: SharedResults[Downstream] = SharedResults()
# By station. It stands in while the same question is worked out from a newer state, so that a page does not blink.
_last: dict[str, tuple[object, float, Downstream]] = {}


async def pipeline_preview(
    site: Site,
    station: Station,
    mode: Mode,
    setpoint_si: float | None,
    units: Mapping[str, bool],
    display: Display,
    *,
    patience_s: float,
) -> PipelinePreview:
    """After `patience_s` it answers without the effect, which is then ready for the next who asks."""
    own = await preview(site, station, mode, setpoint_si, units, display)
    return PipelinePreview(**dict(own), downstream=await _downstream(site, station, own, patience_s))


async def _downstream(site: Site, station: Station, own: Preview, patience_s: float) -> Downstream | None:
    if (compressor := facility_compressor(station)) is None:
        return None
    section, network = look_ahead_of(station), network_of(station)
    try:
        cycle = await current_cycle(site, station) if section else None
        seen = cycle.now.compressors.get(compressor) if cycle else None
        rated_w = {unit: each.power_w for unit, each in network.units[compressor].items()}
        running_w = rated_w if seen is None or seen.units_w is None else seen.units_w
        units_w = {
            unit: running_w.get(unit, rated_w[unit]) for unit in (*running_w, *own.starts) if unit not in own.stops
        }
        setpoint_si = own.reached_si if own.stopped_by in _UNKNOWN_TO_THE_NETWORK else own.setpoint_si
        question = (
            compressor,
            ModeChange(0.0, own.mode, setpoint_si),
            units_w,
            section.horizon_s if section else DAY_S,
        )
        # Not by the setpoint that is reached, which moves with the noise of every scan.
        asked = (station.whole_digest, own.mode, own.setpoint_si, tuple(units_w))
        key = (station.id, asked, cycle and cycle.now.at_s)
        job = _results.start(site.pool, key, _compare, network, cycle, *question)
        async with asyncio.timeout(patience_s):
            found = await result(job)
    except TimeoutError:
        last_asked, at_s, last = _last.get(station.id, (None, 0.0, None))
        if last and last_asked == asked and time.monotonic() - at_s < _STANDS_FOR_S:
            return last
        return Downstream(known=False, message="The effect along the pipeline is still being worked out.")
    except CrossheadError as error:
        return Downstream(known=False, message=f"The effect along the pipeline is not known. {error}")
    _last[station.id] = asked, time.monotonic(), found
    return found


def _compare(
    network: PipeNetwork,
    cycle: Cycle | None,
    compressor: str,
    order: ModeChange,
    units_w: Mapping[str, float],
    horizon_s: float,
) -> Downstream:
    present, state = starting_point(network, cycle, horizon_s)
    state = state or steady_state(present)
    proposed = present.with_units(compressor, units_w) if units_w else present
    order = order if units_w or not order.mode.kind else ModeChange(0.0, Mode.BYPASS)
    later = [each for each in present.schedule.sequences.get(compressor, ()) if each.time_s > 0 and units_w]
    sequences = {**present.schedule.sequences, compressor: (order, *later)}
    proposed = replace(proposed, schedule=replace(present.schedule, sequences=sequences))
    before, after = (run_ahead(each, state, horizon_s) for each in (present, proposed))
    nodes = {
        name: DeliveryEffect(
            lowest_pa=float(after.nodes[name].pressure_pa.min()),
            lowest_unchanged_pa=float(before.nodes[name].pressure_pa.min()),
            min_pressure_pa=node.min_pressure_pa,
        )
        for name, node in network.nodes.items()
        if node.min_pressure_pa or after.nodes[name].demand_kg_s.max() > 0
    }
    nearest = sorted(nodes, key=lambda name: -(nodes[name].min_pressure_pa or 1.0) / nodes[name].lowest_pa)
    first = after.first_violation
    message = (
        f"Along the pipeline, {violation_text(first)}."
        if first
        else f"The pipeline keeps its limits for {about(horizon_s)}."
    )
    if before.first_violation and before.first_violation != first:
        message += f" Without the change, {violation_text(before.first_violation)}."
    return Downstream(
        message=message,
        live=cycle is not None,
        nodes={name: nodes[name] for name in nearest[:_MOST_NODES]},
        line_pack_change_kg=float(after.line_pack_kg[-1] - before.line_pack_kg[-1]),
        first_violation=first,
    )
