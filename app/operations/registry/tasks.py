"""Background work. Each task is started again when it fails."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from app.operations.backup.restart_after_restore import follow_restores
from app.operations.callouts.caller import keep_calling
from app.operations.commissioning.in_force import follow_versions
from app.operations.runtime.outages import keep_running
from app.operations.runtime.readiness import watch_scans
from app.operations.runtime.site import Site
from app.operations.runtime.stopping import cancel
from app.operations.runtime.worker_metrics import report_worker_metrics

# In every process, web or worker. Each is given the site.
SITE_TASKS = (follow_restores, follow_versions, keep_calling, watch_scans)

# In every worker. Each is given the site and the Redis client, and shares the scans' event loop, so it must not block.
WORKER_TASKS = (report_worker_metrics,)


@asynccontextmanager
async def site_tasks(site: Site) -> AsyncIterator[None]:
    tasks = [asyncio.create_task(keep_running(task, site)) for task in SITE_TASKS]
    try:
        yield
    finally:
        await cancel(*tasks)
