from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.operations.runtime.station_load import has_room, surplus, tables_a_second
from app.web.server.worker_processes import scan_processes_for


def station(units, scan_s=1.0):
    unit = SimpleNamespace(tags=SimpleNamespace(link="plc"))
    return SimpleNamespace(links={"plc": SimpleNamespace(scan_s=scan_s)}, units=dict.fromkeys(range(units), unit))


def test_a_fast_scan_weighs_more():
    assert (tables_a_second(station(9)), tables_a_second(station(9, 0.1))) == pytest.approx((10, 100))


@pytest.mark.parametrize(
    ("stations", "cores", "processes"),
    [
        ([], 8, 1),
        ([station(20)] * 10, 8, 1),
        ([station(20)] * 25, 8, 3),
        ([station(20)] * 25, 2, 2),
        ([station(20, 0.1)] * 2, 8, 2),
        ([station(900)], 8, 1),
    ],
)
def test_scan_processes_follow_the_load_within_the_cores_and_the_stations(stations, cores, processes):
    assert scan_processes_for(stations, cores) == processes


def settled(loads, workers):
    """The first worker starts with every station, and each hands over what it has no room for."""
    held = [set(loads)] + [set() for _ in range(workers - 1)]
    for _ in range(10 * len(loads)):
        for own in held:
            if name := surplus(own, loads, workers):
                own.remove(name)
                assert not has_room(name, own, loads, workers)
                next(other for other in held if has_room(name, other, loads, workers)).add(name)
    assert not any(surplus(own, loads, workers) for own in held)
    return [sum(loads[name] for name in own) for own in held]


@given(st.lists(st.integers(1, 300), min_size=1, max_size=9), st.integers(1, 4))
def test_every_station_finds_a_worker_and_none_has_more_than_its_share_and_one_station(sizes, workers):
    loads = settled({f"s{number}": size for number, size in enumerate(sizes)}, workers)
    assert sum(loads) == sum(sizes)
    assert max(loads) < sum(sizes) / workers + max(sizes)


def test_equal_stations_are_shared_evenly_and_two_large_ones_are_parted():
    assert settled(dict.fromkeys("abcde", 1), 2) == [3, 2]
    assert max(settled({"a": 200, "b": 200, "c": 3, "d": 3}, 2)) <= 206
