"""Start the simulator's process, talk to it and keep it alive.

The plant has a process of its own so that the product can reach it only as it would a PLC, and so that neither's
work delays the other. Requests and replies are lines of JSON on the child's standard input and output.
"""

import asyncio
import contextlib
import json
import logging
import os
import sys
from collections.abc import Collection
from pathlib import Path
from typing import Any, Self

from app import errors
from app.simulator.panel import Panel

log = logging.getLogger(__name__)

START_TIMEOUT_S = 120.0
REPLY_TIMEOUT_S = 10.0
RESTART_DELAY_S = 0.5
LONGEST_RESTART_DELAY_S = 30.0
LONGEST_REPLY_BYTES = 2**22


class Simulator:
    """The simulated plants, running for as long as the `async with` block. `only` names the stations to start."""

    def __init__(self, data_dir: Path | str, only: Collection[str] | None = None, *, seed: int = 0) -> None:
        self.station_files: list[Path] = []
        self._settings: dict[str, Any] = {
            "folder": str(Path(data_dir).resolve() / "simulator"),
            "only": None if only is None else list(only),
            "seed": seed,
            "ports": {},
        }
        self._child: asyncio.subprocess.Process | None = None
        self._ready = False
        self._turn = asyncio.Lock()
        self._requests = 0
        self._keeper: asyncio.Task[None] | None = None

    @property
    def pid(self) -> int | None:
        """The id of the plant's process while it serves."""
        return self._child.pid if self._child and self._ready else None

    async def __aenter__(self) -> Self:
        await self._start()
        self._keeper = asyncio.create_task(self._keep_alive(), name="simulator")
        return self

    async def __aexit__(self, *exception: object) -> None:
        try:
            if self._keeper:
                self._keeper.cancel()
                await asyncio.wait([self._keeper])
        finally:
            await self._stop()

    async def panel(self) -> list[Panel]:
        """Every station's controls and readings as they are now."""
        return [Panel.from_dict(fields) for fields in await self._ask("panel")]

    async def act(self, station: str, key: str, value: bool | float | None = None) -> None:
        """Set a switch or a number (in SI), or press a button. Raises InputError for a wrong key or value."""
        if not isinstance(value, bool | int | float | None):
            raise errors.InputError(f"The value for '{key}' must be true, false or a number.")
        await self._ask("act", station=station, key=key, value=value)

    async def _start(self) -> None:
        # The child must import this very installation, whatever the working folder holds.
        search_path = os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path)
        self._child = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "app.simulator.child", str(os.getpid())),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": search_path, "OPENBLAS_NUM_THREADS": "1"},
            limit=LONGEST_REPLY_BYTES,
            # Ctrl-C then reaches only the parent, which closes its links before it ends the plant.
            start_new_session=True,
        )
        try:
            started = await self._exchange("start", self._settings, START_TIMEOUT_S)
        except BaseException:
            await self._stop()
            raise
        self._settings["ports"] = started["ports"]
        self.station_files = [Path(name) for name in started["files"]]
        self._ready = True

    async def _stop(self) -> None:
        self._ready = False
        if self._child is None:
            return
        assert self._child.stdin
        self._child.stdin.close()
        if self._child.returncode is None:
            # The plant keeps nothing on disk, so there is nothing to wait for.
            with contextlib.suppress(ProcessLookupError):
                self._child.kill()
        await self._child.wait()

    async def _keep_alive(self) -> None:
        while True:
            assert self._child
            status = await self._child.wait()
            log.warning("The simulator ended with status %s. Starting it again.", status)
            await self._stop()
            delay_s = RESTART_DELAY_S
            while not self._ready:
                await asyncio.sleep(delay_s)
                try:
                    await self._start()
                except (errors.CrossheadError, OSError) as error:
                    log.warning("The simulator did not start: %s", error)
                    delay_s = min(2 * delay_s, LONGEST_RESTART_DELAY_S)

    async def _ask(self, verb: str, **arguments: object) -> Any:
        if not self._ready:
            raise errors.UnavailableError("The simulator is not running just now. Try again in a few seconds.")
        return await self._exchange(verb, arguments, REPLY_TIMEOUT_S)

    async def _exchange(self, verb: str, arguments: dict[str, Any], timeout_s: float) -> Any:
        assert self._child
        requests, replies = self._child.stdin, self._child.stdout
        assert requests
        assert replies
        try:
            async with asyncio.timeout(timeout_s), self._turn:
                self._requests += 1
                requests.write(
                    json.dumps({"id": self._requests, "verb": verb, "arguments": arguments}).encode() + b"\n"
                )
                await requests.drain()
                reply: dict[str, Any] = {}
                # Replies to callers who gave up waiting come first.
                while reply.get("id") != self._requests:
                    reply = json.loads(await replies.readuntil())
        except TimeoutError:
            raise errors.UnavailableError(f"The simulator did not answer within {timeout_s:g} s.") from None
        except (ConnectionError, asyncio.IncompleteReadError):
            raise errors.UnavailableError("The simulator's process ended. The log says why.") from None
        if "error" in reply:
            raise getattr(errors, reply["error"])(reply["message"])
        return reply["result"]
