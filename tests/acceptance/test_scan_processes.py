"""`crosshead serve` on several cores: two scan processes, and two stations on one real PLC."""

import os
import signal
from itertools import pairwise
from pathlib import Path

from tests.support.running.product import Product, is_running
from tests.support.servers.small_plant import SmallPlc
from tests.support.small_station import write_station
from tests.support.waiting import wait_until

UNITS = {"north": "U1", "south": "U2"}


def test_two_processes_share_the_stations_and_stand_in_for_each_other_with_one_writer_each(tmp_path):
    with SmallPlc(tuple(UNITS.values())) as plc:
        files = [write_station(tmp_path, plc.url, plc.namespace, id=id, units=[unit]) for id, unit in UNITS.items()]
        with Product(tmp_path, "serve", *files, "--scan-processes", "2") as product:

            def metrics():
                return product.api().get("/metrics").text

            for unit in UNITS.values():
                plc.wait_beats(2, unit)
            wait_until(lambda: "crosshead_workers 2.0" in metrics(), "both processes to report")
            assert 'crosshead_scans_skipped_total{cause="plc",link="plc",station="north"}' in metrics()
            names = {pid: Path(f"/proc/{pid}/comm").read_text().strip() for pid in product.descendants()}
            scanning = [pid for pid, name in names.items() if name == "crosshead-scans"]
            assert (len(scanning), list(names.values()).count("crosshead-hist")) == (2, 1)

            wait_until(
                lambda: "suction_pressure" in product.api().get("/stations/north/history/tags").text,
                "history to be stored",
            )

            taken = product.log.count("Scanning station")
            os.kill(scanning[0], signal.SIGKILL)
            wait_until(lambda: product.log.count("Scanning station") > taken, "its station to be taken over")
            for unit in UNITS.values():
                plc.wait_beats(2, unit)
            wait_until(lambda: product.api().get(f"{product.url}/readyz").status_code == 200, "readiness")
            wait_until(lambda: "The worker ended with status -9" in product.log, "its restart")
            assert "Another program" not in product.log
            for unit in UNITS.values():  # each writer counts on from a number of its own
                jumps = sum(after != before + 1 for before, after in pairwise(plc.written(f"s={unit}.Watchdog")))
                assert jumps < product.log.count("Scanning station")

            children = product.descendants()
            product.stop(signal.SIGKILL)
            wait_until(lambda: not any(map(is_running, children)), "every child to end")
