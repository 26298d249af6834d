import signal
import socket
import subprocess
import sys

import pytest

from tests.support.running.product import Product, is_running
from tests.support.servers.small_plant import SmallPlc
from tests.support.small_station import write_station
from tests.support.waiting import free_port, wait_until


def serve(*arguments):
    return subprocess.run([sys.executable, "-m", "app", "serve", *map(str, arguments)], capture_output=True, text=True)


@pytest.mark.long
def test_the_demo_leaves_no_process_however_it_ends_and_starts_again_on_the_same_folder(tmp_path):
    with Product(tmp_path, "demo", "--station", "ridge", cold=True) as demo:
        api = demo.api()
        for how in (signal.SIGKILL, signal.SIGINT, signal.SIGTERM):
            if demo.process.poll() is not None:
                demo.start()
            wait_until(lambda: api.get("/stations/ridge/units/U1").json()["watchdog"]["state"] == "live", "a table", 60)
            children = demo.descendants()
            assert len(children) >= 3  # Redis, the scans and the plant
            assert demo.stop(how) == (-9 if how == signal.SIGKILL else 0)
            wait_until(lambda pids=children: not any(map(is_running, pids)), "every child to end")


def test_an_unreachable_plc_and_a_missing_tag_are_named_and_mend_by_themselves(tmp_path):
    plc = SmallPlc(("U1", "U2"))
    del plc.tags["s=U2.Ts"]
    with Product(tmp_path, "serve", write_station(tmp_path, plc.url, plc.namespace, units=("U1", "U2"))) as product:

        def watchdog(unit):
            return product.api().get(f"/stations/small/units/{unit}").json()["watchdog"]

        wait_until(lambda: "link is down" in watchdog("U1")["cause"], "the link to be blamed")
        with plc:
            plc.wait_beats(2, "U1")
            wait_until(lambda: "Suction temperature" in watchdog("U2")["cause"], "the tag to be blamed")
            assert plc.beats("U2") == 0
            plc.add("s=U2.Ts", "Float", 60)
            plc.wait_beats(2, "U2")


def test_a_wrong_station_file_stops_start_up_with_file_key_and_mend(tmp_path):
    station = write_station(tmp_path)
    station.write_text(station.read_text().replace("stroke =", "strok ="))
    ended = serve(station, "--data", tmp_path / "data", "--port", free_port())
    assert ended.returncode == 2
    assert all(word in ended.stderr for word in ("small.toml", "strok", "stroke"))
    assert "Traceback" not in ended.stderr


@pytest.mark.parametrize(("files", "says"), [(1, "Cannot listen"), (2, "both have id")])
def test_a_port_in_use_or_one_id_twice_is_named(tmp_path, files, says):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        ended = serve(*[write_station(tmp_path)] * files, "--data", tmp_path / "data", "--port", taken.getsockname()[1])
    assert (ended.returncode, says in ended.stderr) == (2, True)
