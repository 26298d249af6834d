"""A PLC for a fleet of units, in a process of its own."""

import asyncio
import gc
import itertools
import multiprocessing
import struct
import time
from collections import defaultdict
from contextlib import contextmanager

from asyncua import ua
from asyncua.server import uaprocessor
from asyncua.ua.ua_binary import struct_from_binary

from benchmarks.parts.machines import CURRENT_STEP, ONE_STAGE
from tests.support.servers.plc import Plc
from tests.support.waiting import free_port

SUCTION_PSIG = [265 + step for step in range(40)]
"""A one-stage unit's suction pressure takes the next of these once a scan."""

_GOOD = ua.StatusCode()
_VALUES = {ua.VariantType.Float.value: struct.Struct("<f"), ua.VariantType.Int16.value: struct.Struct("<h")}


class _FleetPlc(Plc):
    """Notes when each watchdog arrives, with its count and the current step's load before it."""

    def __init__(self, machines, port):
        tags = {}
        for unit, machine in machines.items():
            own = _inputs(machine, 0) | {"Watchdog": ("Int16", 0)}
            own |= {f"Load{n}": ("Float", 0) for n in range(1, machine.steps + 1)}
            tags |= {f"s={unit}.{name}": tag for name, tag in own.items()}
        super().__init__(tags, port=port)
        self.machines = machines
        self.tables = defaultdict(list)
        self._loads = {}

    async def _add(self, node):
        await super()._add(node)
        if ".Load" in node:  # loads are only read back now and then, so their values are built only then
            self.server.iserver.aspace.set_attribute_value_callback(
                self.node_id(node), ua.AttributeIds.Value, lambda *_: ua.DataValue(self._variant(node))
            )

    async def _write(self, item):
        node = f"s={item[0]}"
        self.tags[node] = (self.tags[node][0], item[1])
        unit, _, name = item[0].partition(".")
        if name == f"Load{CURRENT_STEP}":
            self._loads[unit] = item[1]
        elif name == "Watchdog":
            self.tables[unit].append((time.time(), item[1], self._loads[unit]))
            await self._set(node, "Good")
        return _GOOD

    async def move(self, scan_s, names):
        started = time.monotonic()
        for tick in itertools.count(1):
            for number, (unit, machine) in enumerate(self.machines.items()):
                inputs = _inputs(machine, tick + number)  # no two neighbours share their conditions
                for name in names or inputs:
                    self.tags[f"s={unit}.{name}"] = inputs[name]
                    await self._set(f"s={unit}.{name}", "Good")
            await asyncio.sleep(started + tick * scan_s - time.monotonic())


def _inputs(machine, tick):
    """Each differs from one tick to the next."""
    return {
        "Ps": ("Float", machine.suction_psig * SUCTION_PSIG[tick % len(SUCTION_PSIG)] / SUCTION_PSIG[0]),
        "Pd": ("Float", machine.discharge_psig + 0.7 * (tick % 23)),
        "Ts": ("Float", 60 + 0.3 * (tick % 17)),
        "Speed": ("Int16", machine.speed_rpm - tick % 7),
        "Step": ("Int16", CURRENT_STEP + tick % 2),
    }


def _decode(kind, body):
    """Writes as (node, value). A PLC has its own processor; asyncua's objects take a tenth of a core here."""
    if kind is not ua.WriteParameters:
        return struct_from_binary(kind, body)
    data, at, items = body.read(len(body)), 4, []
    while at < len(data):
        end = at + 7 + int.from_bytes(data[at + 3 : at + 7], "little")  # a string node: form, namespace, length, name
        value = _VALUES[data[end + 9]]  # after the attribute, the index range and the mask
        items.append((data[at + 7 : end].decode(), *value.unpack_from(data, end + 10)))
        at = end + 10 + value.size
    return ua.WriteParameters(NodesToWrite=items)


def _serve(machines, port, scan_s, every_input, pipe):
    uaprocessor.struct_from_binary = _decode
    with _FleetPlc(machines, port) as plc:
        # A real PLC has no garbage collector. This one's would look through its address space, and answer no request
        # for half a second and more.
        gc.freeze()
        asyncio.run_coroutine_threadsafe(plc.move(scan_s, None if every_input else ["Ps"]), plc._loop)
        pipe.send("ready")
        while True:
            last = pipe.recv()
            pipe.send({unit: tables[-last:] for unit, tables in list(plc.tables.items())})


@contextmanager
def fleet_plc(units, scan_s, *, every_input=False):
    """Gives the port, and a function that fetches each unit's tables so far as (time, count, current load).

    `units` are as for `station_text`. Once a scan their suction pressures change, or else every input.
    """
    machines = units if isinstance(units, dict) else dict.fromkeys(units, ONE_STAGE)
    port, (ours, theirs) = free_port(), multiprocessing.Pipe()
    arguments = (machines, port, scan_s, every_input, theirs)
    process = multiprocessing.get_context("spawn").Process(target=_serve, args=arguments)
    process.start()
    theirs.close()

    def tables(last=0):
        ours.send(last)
        return ours.recv()

    try:
        ours.recv()
        yield port, tables
    finally:
        process.kill()
        process.join()
