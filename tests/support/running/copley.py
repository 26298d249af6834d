"""The reference station with a heartbeat, served against a simulated PLC on node-opcua that can be made to fail."""

import time
from contextlib import contextmanager

from tests.support.paths import shared
from tests.support.running.product import Product
from tests.support.servers.peer_plc import PeerPlc, node
from tests.support.waiting import wait_until

STATION = "/stations/copley"


class Copley:
    def __init__(self, peer, product):
        self.peer, self.product, self.api = peer, product, product.api()

    def unit(self):
        return self.api.get(f"{STATION}/units/U3").raise_for_status().json()

    def wait(self, words):
        """For a watchdog that is lost to these words, or is live if there are none."""

        def shown():
            unit = self.unit()
            is_so = words in unit["watchdog"]["cause"] if words else unit["watchdog"]["state"] == "live"
            return is_so and unit

        return wait_until(shown, words or "a live watchdog", timeout_s=60)

    def wait_alarm(self, key):
        wait_until(lambda: f'"{key}"' in self.api.get("/alarms").raise_for_status().text, key, timeout_s=60)

    def assert_nothing_is_written(self, tag=None):
        def writes():
            return len(self.peer.written(tag) if tag else self.peer.writes)

        before = writes()
        time.sleep(2.5)  # two scans and more
        assert writes() == before

    @contextmanager
    def fault(self, **switch):
        self.wait("")
        self.peer.switch(**switch)
        try:
            yield
        finally:
            self.peer.switch(writes="apply", delay=0, cpu="run")
        self.wait("")


@contextmanager
def served_copley(folder):
    with PeerPlc(field=True, max_sessions=3) as peer:
        text = shared("stations/copley.toml").read_text().replace(":48410", f":{peer.port}")
        text = text.replace("[links.plc]\n", f"[links.plc]\nheartbeat = {{ node = '{node('Heartbeat')}' }}\n")
        (folder / "copley.toml").write_text(text.replace(node("Watchdog"), "i=100"))
        with Product(folder, "serve", folder / "copley.toml") as product:
            yield Copley(peer, product)
