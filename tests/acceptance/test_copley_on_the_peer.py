"""The reference station, served against an OPC UA server on another stack."""

import time

import pytest

from app.station import load_station
from tests.support.paths import shared
from tests.support.running.product import Product
from tests.support.servers.peer_plc import PeerPlc
from tests.support.waiting import wait_until

U3 = "/stations/copley/units/U3"
LOADS = [f"Load{step}" for step in range(1, 17)]
PSI, HP = 6894.757293, 745.69987


@pytest.fixture(scope="module")
def copley(tmp_path_factory):
    folder = tmp_path_factory.mktemp("copley")
    with PeerPlc() as peer:
        station = folder / "copley.toml"
        station.write_text(shared("stations/copley.toml").read_text().replace(":48410", f":{peer.port}"))
        with Product(folder, "serve", station) as product:
            api = product.api()
            table_after(peer, 1)
            yield peer, api, load_station(station).units["U3"]


def table_after(peer, scans):
    """The registers as they stand when the watchdog has advanced this many more times."""
    goal = len(peer.written("Watchdog")) + scans
    wait_until(lambda: len(peer.written("Watchdog")) >= goal, "the watchdog to advance", timeout_s=60)
    writes = list(peer.writes)
    end = [index for index, (tag, _) in enumerate(writes) if tag == "Watchdog"][goal - 1]
    assert sorted(tag for tag, _ in writes[end - 16 : end]) == sorted(LOADS)
    return [dict(writes[end - 16 : end])[tag] for tag in LOADS]


def expected(unit, suction_psig):
    table = unit.load_table(
        suction_pressure_pa=(suction_psig + 14.2) * PSI,
        discharge_pressure_pa=614.2 * PSI,
        suction_temperature_k=288.7056,
        speed_rpm=330,
    )
    return pytest.approx([step.power_w / HP if step.safe else -1 for step in table.steps], rel=1e-4)


def test_sixteen_loads_arrive_before_each_watchdog_and_follow_the_pressure_within_two_scans(copley):
    peer, _, unit = copley
    assert [table_after(peer, 1) for _ in range(3)] == [expected(unit, 300)] * 3
    peer.set("Ps", 280)
    assert table_after(peer, 2) == expected(unit, 280)
    peer.set("Ps", 300)


def test_bad_quality_stops_the_watchdog_until_it_is_mended(copley):
    peer, api, unit = copley
    wait_until(lambda: api.get(U3).json()["watchdog"]["state"] == "live", "no cause left from an earlier test")
    peer.set("Ps", 300, "BadSensorFailure")
    wait_until(lambda: "Suction pressure" in api.get(U3).json()["watchdog"]["cause"], "the watchdog to be lost")
    writes = len(peer.writes)
    time.sleep(2.5)  # two scans and more
    assert len(peer.writes) == writes
    peer.set("Ps", 300)
    assert table_after(peer, 1) == expected(unit, 300)


def test_the_table_flows_again_after_a_restart_with_another_namespace_index_and_small_limits(copley):
    peer, _, unit = copley
    peer.restart(ns_index=6, max_ops=4)
    assert table_after(peer, 1) == expected(unit, 300)
