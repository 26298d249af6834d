"""compose.yaml's topology and commands as plain processes: web, two workers, Redis and PostgreSQL."""

import os
import signal
from contextlib import contextmanager
from pathlib import Path

import yaml

from app.station import load_station
from tests.support import centrifugal
from tests.support.paths import ROOT
from tests.support.running.faults import Journal, Screen, signal_all
from tests.support.running.product import Product, is_running
from tests.support.running.rig import U1, Rig
from tests.support.servers.postgres import Postgres
from tests.support.servers.redis_server import RedisServer
from tests.support.servers.small_plant import SmallPlc
from tests.support.small_station import write_station
from tests.support.waiting import wait_until

RAMP_BAR_S = 0.001  # so slow that a plant which never follows it still meets no limit
FACILITY = """
[links.yard]
url = "{url}"
namespace = "{namespace}"
write = true

[facility]
ramp_per_minute = {{ outlet_pressure = "{ramp} bar" }}
pressure_reset = "10 min"

[facility.tags]
link = "yard"
inlet_pressure = {{ node = "s=Ps", unit = "bara" }}
outlet_pressure = {{ node = "s=Pd", unit = "bara" }}
inlet_temperature = {{ node = "s=Ts", unit = "degC" }}
outlet_pressure_setpoint = {{ node = "s=Setpoint", unit = "bara" }}
watchdog = {{ node = "s=Watchdog" }}

{unit}speed_demand = {{ node = "s=SpeedDemand", unit = "rpm" }}
run_demand = {{ node = "s=RunDemand" }}
"""


def add_facility(station, plc):
    """A centrifugal unit under facility control, on a link of its own at the default scan of 1 s."""
    (station.parent / "map.csv").write_text(
        centrifugal.table("speed,flow (m3/h),head (kJ/kg),efficiency", centrifugal.points())
    )
    unit = centrifugal.STATION[centrifugal.STATION.index("[units.A]") :].replace('link = "plc"', 'link = "yard"')
    unit = unit.replace("rated_power", 'min_speed = "8000 rpm"\nmax_speed = "10000 rpm"\nrated_power')
    with station.open("a") as file:
        file.write(FACILITY.format(url=plc.url, namespace=plc.namespace, ramp=60 * RAMP_BAR_S, unit=unit))
    unit = load_station(station).units["A"]
    inputs = centrifugal.in_tag_units(unit, centrifugal.readings(unit))
    for name, value in (inputs | {"Setpoint": 0, "SpeedDemand": 0}).items():
        plc.add(f"s={name}", "Double", value)
    plc.add("s=RunDemand", "Boolean", True)
    plc.add("s=Watchdog", "Int16", 0)


class Fleet(Rig):
    """Station `small` has U1 and U2, and a facility. Station `spare` is for the other worker."""

    def __init__(self, folder, stack):
        plc = stack.enter_context(SmallPlc(("U1", "U2", "U3")))
        self.journal = plc.writes = Journal()
        self.postgres = stack.enter_context(Postgres())
        redis = stack.enter_context(RedisServer())
        add_facility(write_station(folder, plc.url, plc.namespace, units=("U1", "U2")), plc)
        write_station(folder, plc.url, plc.namespace, scan="1 s", id="spare", units=("U3",))
        database_url = self.postgres.new_database()
        addresses = {"CROSSHEAD_REDIS_URL": redis.url, "CROSSHEAD_DATABASE_URL": database_url}
        services = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]
        here = {"/stations": str(folder), "0.0.0.0": "127.0.0.1"}

        def launch(service):
            assert addresses.keys() <= service["environment"].keys()
            process = Product(
                folder, *(here.get(word, word) for word in service["command"]), env=os.environ | addresses
            )
            process.launch()  # all together, as compose does: they race to migrate the empty database
            stack.push(process)
            return process

        web = launch(services["web"])
        self.workers = [launch(services["worker"]) for _ in range(services["worker"]["deploy"]["replicas"])]
        for process in (web, *self.workers):
            process.wait_ready()
        super().__init__(plc, web, redis=redis)
        self.screen = stack.enter_context(Screen(web, U1, database_url))

    def worker_of_small(self):
        """Starts any worker that was killed, and waits until each has one station."""

        def scans(worker):
            log = worker.log_since_start
            return [
                s for s in ("small", "spare") if log.count(f"Scanning station {s}") > log.count(f"Left station {s}")
            ]

        def shared_out():
            stations = [scans(worker) for worker in self.workers]
            return sorted(stations) == [["small"], ["spare"]] and self.workers[stations.index(["small"])]

        for worker in self.workers:
            if worker.process.poll() is not None:
                worker.start()
        worker = wait_until(shared_out, "one station on each worker", 90)
        self.plc.wait_beats(2)
        return worker

    def longest_gap_s(self, fault, *others):
        return self.journal.longest_gap_s(["s=U1.Watchdog", *others], fault)

    def kill_postgres(self):
        """kill -9 of the server and all its backends at once, as in a power cut."""
        server = self.postgres.process
        server.send_signal(signal.SIGSTOP)  # so that it starts no more
        backends = [
            int(folder.name) for folder in Path("/proc").glob("[0-9]*") if _parent_of(folder) == str(server.pid)
        ]
        signal_all([*backends, server.pid], signal.SIGKILL)
        server.wait()
        wait_until(lambda: not any(map(is_running, backends)), "the backends to end")

    @contextmanager
    def holds(self):
        """Step 4 of U1 is disabled and step 2 locked. No table forgets that, and afterwards the page shows both."""
        self.toggle(4, False).raise_for_status()
        self.lock().raise_for_status()
        self.wait_offered([2])
        start = len(self.journal)
        yield
        self.plc.wait_beats(1)
        others = {f"s=U1.Load{step}" for step in (1, 3, 4)}
        assert {value for node, value in self.journal[start:] if node in others} == {-1}
        self.screen.wait_healthy("Step 2 locked by")
        assert not self.unit()["steps"][3]["enabled"]
        self.api.delete(f"{U1}/lock").raise_for_status()

    def start_ramp(self):
        """Returns once the PLC's setpoint is several scans' travel above the measured pressure, which never moves."""
        measured_bar = self.plc.value("s=Pd")
        order = {"mode": "outlet_pressure", "setpoint_si": (measured_bar + 5) * 1e5, "reason": "test"}
        wait_until(lambda: self.api.put("/stations/small/facility/mode", json=order).is_success, "a mode", 60)
        wait_until(lambda: self.plc.value("s=Setpoint") > measured_bar + 3.5 * RAMP_BAR_S, "the ramp to move", 90)


def _parent_of(process_folder):
    try:
        return (process_folder / "stat").read_text().rpartition(")")[2].split()[1]
    except (OSError, IndexError):
        return None
