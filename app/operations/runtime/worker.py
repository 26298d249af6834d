"""The worker: runs every station whose lease it can get."""

import asyncio

from app.operations.registry.tasks import WORKER_TASKS
from app.operations.runtime.outages import keep_running
from app.operations.runtime.site import Site
from app.operations.runtime.station_load import tables_a_second
from app.operations.runtime.station_quota import StationQuota
from app.operations.runtime.station_runner import StationRunner
from app.operations.runtime.station_scans import WorkerServices
from app.operations.scan.compute_queue import ComputeQueue
from app.operations.scan.recorder import Recorder

_SLOWEST_POLL_S = 0.2
_STOP_AGAIN_S = 5.0


async def work(site: Site, workers: int = 1) -> None:
    """Give this process and its event loop to the scans, until cancelled. `workers` start together."""
    task = asyncio.create_task(_run(site, workers))
    try:
        await asyncio.shield(task)
    finally:
        task.cancel()
        # A task that fails just as it is cancelled can lose the cancellation; stopping must not hang on it.
        while (await asyncio.wait([task], timeout=_STOP_AGAIN_S))[1]:
            for other in asyncio.all_tasks() - {asyncio.current_task()}:
                other.cancel()


async def _run(site: Site, workers: int) -> None:
    redis, recorder = site.redis, Recorder(site.database)
    worker = WorkerServices(site, recorder, ComputeQueue())
    await asyncio.to_thread(site.decisions.refresh)
    try:
        async with asyncio.TaskGroup() as group:
            group.create_task(recorder.run())
            group.create_task(_follow_decisions(site))
            quota = StationQuota(redis, site.stations, workers)
            group.create_task(quota.run())
            for task in WORKER_TASKS:
                group.create_task(keep_running(task, site, redis))
            await _keep_runners(worker, quota, group)
    finally:
        await recorder.flush()


async def _keep_runners(worker: WorkerServices, quota: StationQuota, group: asyncio.TaskGroup) -> None:
    """One for each station, as stations are added and brought back. That of a retired station ends by itself."""
    runners: dict[str, asyncio.Task[None]] = {}
    stations = None
    while True:
        if stations is not worker.site.stations:
            stations = worker.site.stations
            quota.share(stations)
            quota.weigh({name: tables_a_second(station) for name, station in stations.items()})
        for station_id in worker.site.stations:
            if station_id not in runners or runners[station_id].done():
                runners[station_id] = group.create_task(StationRunner(worker, station_id, quota).run())
        await asyncio.sleep(_SLOWEST_POLL_S)


async def _follow_decisions(site: Site) -> None:
    """Look for new commands at least twice a scan, so that one reaches the PLC within two."""
    while True:
        scans_s = [link.scan_s for station in site.stations.values() for link in station.links.values()]
        await asyncio.sleep(min([_SLOWEST_POLL_S, *(scan_s / 2 for scan_s in scans_s)]))
        await asyncio.to_thread(site.decisions.refresh)
