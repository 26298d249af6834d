"""Prometheus metrics. Those of stations and workers come from Redis, so it does not matter which process scans."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import get_args

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import Metric, generate_latest

from app.bus.live import StationBus
from app.bus.worker_metrics import scans_made, worker_metrics
from app.errors import UnavailableError
from app.operations.live.snapshots import PRIORITIES, Snapshot
from app.operations.live.values import live_values
from app.operations.scan.skipped_scans import Cause
from app.web.auth.access import Viewer
from app.web.routing.dependencies import CurrentSite

router = APIRouter(tags=["Server"])

_HELP = {
    "redis_up": "1 while Redis answers.",
    "database_up": "1 while the database answers.",
    "scans_total": "Scans published since Redis started. Needs Redis 7 or Valkey.",
    "scans_skipped_total": (
        "Scans that a link missed since Redis started (two tables over 1.5 scans apart), by what took the time: "
        "plc, redis, computing, or stalled (the computer was busy or paused)."
    ),
    "scan_age_seconds": "Since the subject's last scan.",
    "stale": "1 when scans have stopped arriving.",
    "link_up": "1 while the link is connected and scanned.",
    "watchdog_live": "1 while the PLC accepts every table. Absent where the watchdog is not meant to advance.",
    "conditions": "Abnormal conditions that are true now, before any delay or shelving.",
    "value": "A reading or computed value in SI. Absent unless its quality is good.",
    "workers": "Workers that have reported in the last 15 s.",
    "worker_cpu_seconds_total": "CPU time of the worker's process.",
    "worker_memory_bytes": "Resident memory of the worker's process.",
    "worker_lag_seconds": "The longest that the scans' event loop ran late in the last minute.",
}
_VITALS = {"cpu_s": "worker_cpu_seconds_total", "memory_bytes": "worker_memory_bytes", "lag_s": "worker_lag_seconds"}

_Sample = tuple[str, dict[str, str], float]


class _Scrape:
    def __init__(self, samples: Iterable[_Sample]) -> None:
        self._families = {
            name: Metric(f"crosshead_{name.removesuffix('_total')}", text, "counter" if "_total" in name else "gauge")
            for name, text in _HELP.items()
        }
        for name, labels, value in samples:
            self._families[name].add_sample(f"crosshead_{name}", labels, value)

    def collect(self) -> Iterable[Metric]:
        return self._families.values()


@router.get("/metrics", summary="Read the Prometheus metrics", response_class=PlainTextResponse)
async def read_metrics(actor: Viewer, site: CurrentSite, request: Request) -> Response:
    """In the text format. A token that is limited to stations gets theirs, and nothing about processes."""
    stations = [station for station in site.stations.values() if actor.reaches(station.id)]
    with suppress(UnavailableError):
        await site.decisions.current("")  # asks the database, with little patience
    samples: list[_Sample] = [("database_up", {}, not site.decisions.outage.cause)]
    for station in stations:
        for snapshot in (await site.live.station(station)).subjects.values():
            samples += _of_subject(snapshot)
    try:
        made = await scans_made(site.redis, [station.id for station in stations])
        skipped = [await StationBus(site.redis, station.id).skipped() for station in stations]
        workers = await worker_metrics(site.redis)
    except UnavailableError:
        samples.append(("redis_up", {}, 0))
    else:
        samples += [("redis_up", {}, 1), ("workers", {}, len(workers))]
        samples += [("scans_total", {"station": station}, count) for station, count in made.items()]
        samples += [
            ("scans_skipped_total", {"station": each.id, "link": link, "cause": cause}, counts.get((link, cause), 0))
            for each, counts in zip(stations, skipped, strict=True)
            for link in each.links or [""]
            for cause in get_args(Cause)
        ]
        for worker, figures in workers.items() if actor.stations is None else ():
            samples += [(name, {"worker": worker}, figures[key]) for key, name in _VITALS.items() if key in figures]
    own = generate_latest(request.app.state.metrics) if actor.stations is None else b""
    return Response(generate_latest(_Scrape(samples)) + own, media_type="text/plain; version=0.0.4")


def _of_subject(snapshot: Snapshot) -> Iterator[_Sample]:
    where = {"station": snapshot.station, "subject": snapshot.subject}
    yield "stale", where, snapshot.stale
    if snapshot.age_s is not None:
        yield "scan_age_seconds", where, snapshot.age_s
    if snapshot.kind == "link":
        yield "link_up", where, snapshot.state == "running"
    if snapshot.watchdog and not snapshot.watchdog.idle:
        yield "watchdog_live", where, snapshot.watchdog.state == "live"
    for priority in PRIORITIES:
        yield "conditions", where | {"priority": priority}, sum(c.priority == priority for c in snapshot.conditions)
    for each in live_values(snapshot):
        if each.quality == "good" and each.value is not None:
            yield "value", where | {"name": each.name}, each.value
