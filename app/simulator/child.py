"""The simulator's own process: answer the parent's requests, and end when the parent does."""

import asyncio
import json
import logging
import os
import queue
import sys
import threading
import time
from dataclasses import asdict
from pathlib import Path
from typing import Any, TextIO

from app import errors

PARENT_CHECK_S = 0.5


def _read_requests(requests: "queue.SimpleQueue[dict[str, Any]]") -> None:
    # Not sys.stdin: the interpreter aborts on exit if a thread is blocked while it holds that object's lock.
    for line in os.fdopen(os.dup(0), "rb"):
        requests.put(json.loads(line))
    os._exit(0)


def _follow_parent(parent_pid: int) -> None:
    """End when orphaned. The pipe alone does not tell, because a fork of the parent may hold it open."""
    while os.getppid() == parent_pid:
        time.sleep(PARENT_CHECK_S)
    os._exit(0)


async def _serve(requests: "queue.SimpleQueue[dict[str, Any]]", replies: TextIO) -> None:
    # Imported here so that the threads which follow the parent are running during this slow import.
    from app.simulator.host import Host
    from app.simulator.plants.registry import plant_types

    host = Host()

    async def answer(verb: str, arguments: dict[str, Any]) -> object:
        if verb == "start":
            folder, ports = Path(arguments["folder"]), arguments["ports"]
            await host.start(plant_types(arguments["only"]), folder, ports=ports, seed=arguments["seed"])
            tasks.create_task(host.run())
            return {"ports": host.ports, "files": [str(path) for path in host.station_files]}
        if verb == "act":
            host.act(**arguments)
            return None
        return [asdict(panel) for panel in host.panels()]

    async with asyncio.TaskGroup() as tasks:
        while True:
            request = await asyncio.to_thread(requests.get)
            try:
                reply = {"result": await answer(request["verb"], request["arguments"])}
            except errors.CrossheadError as error:
                kind = next(kind for kind in type(error).__mro__ if kind.__module__ == errors.__name__)
                reply = {"error": kind.__name__, "message": str(error)}
            print(json.dumps(reply | {"id": request["id"]}), file=replies, flush=True)


def main() -> None:
    """Run until the parent ends. An error in a plant ends the process, which the parent then starts afresh."""
    # Replies get a descriptor of their own, so that a stray print cannot corrupt them.
    replies = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(2, 1)
    logging.basicConfig(level=logging.WARNING, format="simulator: %(message)s")
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)
    requests: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
    threading.Thread(target=_read_requests, args=(requests,), daemon=True).start()
    if os.name == "posix":
        threading.Thread(target=_follow_parent, args=(int(sys.argv[1]),), daemon=True).start()
    try:
        asyncio.new_event_loop().run_until_complete(_serve(requests, replies))
    except Exception:
        logging.exception("A plant failed.")
    finally:
        # An orderly exit would wait for ever on the thread that waits for the next request.
        os._exit(1)


if __name__ == "__main__":
    main()
