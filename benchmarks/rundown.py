"""How long a shutdown study takes, and whether running studies delays a watchdog.

    .venv/bin/python -m benchmarks.rundown

The watchdog is the demo station Prairie's. Its gaps are timed over REST, first with nothing else to do, and then while
four clients ask for studies without pause. Trip readiness runs throughout.
"""

import itertools
import os
import statistics
import tempfile
import threading
import time
from pathlib import Path

import httpx

from app.engines.centrifugal.dynamics import EmergencyShutdown, simulate
from app.simulator.plants.prairie import Prairie
from app.station import load_station
from app.station.centrifugal.study import Case, run_case
from benchmarks.parts.timing import median_s, verdict
from tests.support.paths import SHARED
from tests.support.running.product import Product
from tests.support.trains import PLANT_START, START, TRAIN, gas_plant_train
from tests.support.waiting import wait_until

SHUTDOWN_TARGET_S = 0.5
GAP_TARGET_S = 1.3  # a scan of 1 s may lean by a fifth towards the moment the PLC publishes
ROUNDS = 5
WATCH_S = 12
CLIENTS = 4
DEMO = ("demo", "--station", "prairie")
POINT = {"suction_pressure_pa": 46.5e5, "suction_temperature_k": 288.15, "speed_rpm": 7800, "duration_s": 60}


def case_rows():
    """A whole case of Prairie's C1, far from surge, nearer and in it: alone, and with the check of its defaults."""
    unit = load_station(Prairie.station_file).units["C1"]
    for flow_kg_s in (110, 90, 70):
        point = POINT | {"mass_flow_kg_s": flow_kg_s, "duration_s": None}
        alone_s, checked_s = (
            median_s(lambda case=case: run_case(unit, case), ROUNDS)
            for case in (Case(**point, check_defaults=False), Case(**point))
        )
        label = f"A case at {flow_kg_s} kg/s with its defaults, {checked_s / alone_s:.1f} times without"
        yield label, checked_s, SHUTDOWN_TARGET_S


def watchdog(api):
    return api.get("/stations/prairie/facility").json()["watchdog"]


def gaps_s(api):
    """Each count is dated by the age that the server gives it, so a slow answer is not taken for a late watchdog."""
    advanced_at, end = {}, time.monotonic() + WATCH_S
    while (asked_at := time.monotonic()) < end:
        dog = watchdog(api)
        advanced_at[dog["value"]] = max(advanced_at.get(dog["value"], 0), asked_at - dog["age_s"])
        time.sleep(0.1)
    return [later - earlier for earlier, later in itertools.pairwise(advanced_at.values())]


def under_load(api):
    stop, flows, done = threading.Event(), itertools.count(90, 0.001), []

    def ask():
        with httpx.Client(base_url=api.base_url, headers=api.headers, timeout=600, trust_env=False) as client:
            while not stop.is_set():
                case = POINT | {"mass_flow_kg_s": next(flows)}
                done.append(client.post("/stations/prairie/units/C1/studies", json=case).status_code)

    clients = [threading.Thread(target=ask) for _ in range(CLIENTS)]
    for client in clients:
        client.start()
    try:
        return gaps_s(api), done
    finally:
        stop.set()
        for client in clients:
            client.join()


def main() -> None:
    name, train, start = ("gas plant", gas_plant_train(), PLANT_START) if SHARED.is_dir() else ("test", TRAIN, START)
    rows = []
    for label, stuck in (("valve opens", False), ("valve stuck, in surge", True)):
        seconds = median_s(lambda stuck=stuck: simulate(train, start, EmergencyShutdown(valve_stuck=stuck), 10), ROUNDS)
        rows.append((f"10 s of a shutdown, {name}, {label}", seconds, SHUTDOWN_TARGET_S))
    rows += case_rows()
    rows.append(("Prairie, 100 s in real-time steps", median_s(lambda: list(Prairie.create().run(100, 0.25)), 3), None))
    rows.append(
        ("Prairie, a day in steps of a minute", median_s(lambda: list(Prairie.create().run(86400, 60)), 3), None)
    )

    env = os.environ | {"PYTHONPATH": str(Path.cwd())}
    with tempfile.TemporaryDirectory() as folder, Product(folder, *DEMO, env=env, cold=True) as product:
        api = product.api()
        wait_until(lambda: watchdog(api)["state"] == "live", "the watchdog", timeout_s=60)
        quiet, (busy, done) = gaps_s(api), under_load(api)
    assert set(done) == {200}, done
    for label, gaps, target_s in (("no studies", quiet, None), (f"{len(done)} studies", busy, GAP_TARGET_S)):
        rows.append((f"Watchdog gap, {label}: median", statistics.median(gaps), None))
        rows.append((f"Watchdog gap, {label}: longest", max(gaps), target_s))

    print(f"Medians of CPU time: {ROUNDS} runs of a study and 3 of Prairie. Watchdog gaps are over {WATCH_S} s.")
    for label, seconds, target_s in rows:
        outcome = "" if target_s is None else f"target {target_s:g} s: {verdict(seconds < target_s)}"
        print(f"{label:<58}{seconds:7.3f} s  {outcome}".rstrip())


if __name__ == "__main__":
    main()
