"""Each worker tells Redis how it fares, so that one web process can give the metrics of all."""

import asyncio
import os
import socket
import time
from collections import deque
from contextlib import suppress

from prometheus_client import ProcessCollector
from redis.asyncio import Redis

from app.bus.worker_metrics import store_worker_metrics
from app.errors import UnavailableError
from app.operations.runtime.site import Site

_LOOK_EVERY_S = 0.5
_LOOKS_A_REPORT = 6
_LOOKS_KEPT = 120


async def report_worker_metrics(_: Site, redis: Redis) -> None:
    name, process = f"{socket.gethostname()}:{os.getpid()}", ProcessCollector(registry=None)
    lags_s = deque([0.0], maxlen=_LOOKS_KEPT)
    while True:
        figures = {"cpu_s": time.process_time(), "lag_s": max(lags_s)}
        for metric in process.collect():
            if metric.name == "process_resident_memory_bytes":
                figures["memory_bytes"] = metric.samples[0].value
        with suppress(UnavailableError):
            await store_worker_metrics(redis, name, figures)
        for _look in range(_LOOKS_A_REPORT):
            due_s = time.monotonic() + _LOOK_EVERY_S
            await asyncio.sleep(_LOOK_EVERY_S)
            lags_s.append(max(time.monotonic() - due_s, 0.0))
