"""The running product on a company's Redis: an ACL, a failover behind one address, and Sentinel."""

import os
from contextlib import ExitStack, contextmanager

import httpx
import pytest

from app.bus.requirements import ACL_RULES
from tests.support.paths import ROOT
from tests.support.running.product import Product
from tests.support.running.rig import Rig
from tests.support.servers.redis_group import RedisGroup, sentinel_url
from tests.support.servers.redis_server import RedisServer
from tests.support.servers.small_plant import SmallPlc
from tests.support.small_station import write_station
from tests.support.waiting import wait_until


def allow(server, rules):
    server.client.execute_command("ACL", "SETUSER", "plant", "reset", "on", ">secret", *rules.split())


def wait_ready(product, status):
    def answer():
        found = httpx.get(f"{product.url}/readyz", timeout=60, trust_env=False)
        return found.status_code == status and found.json()

    return wait_until(answer, f"/readyz to answer {status}")


@contextmanager
def served(folder, url, *, second_worker=False):
    with ExitStack() as stack:
        plc = stack.enter_context(SmallPlc())
        station = write_station(folder, plc.url, plc.namespace)
        env = os.environ | {"CROSSHEAD_REDIS_URL": url}
        rig = Rig(plc, stack.enter_context(Product(folder, "serve", station, env=env)))
        others = [stack.enter_context(Product(folder, "worker", station, env=env))] if second_worker else []
        rig.wait_live()
        yield rig
        assert not any("Another program" in each.log for each in (rig.product, *others))


def wait_for_tables_through(rig, server):
    wait_until(lambda: server.client.get("crosshead:small:lease") == b"failover", "the new primary to be found")
    wait_until(lambda: server.client.get("crosshead:small:lease") not in (None, b"failover"), "a new lease")
    rig.plc.wait_beats(1)
    rig.wait_live()
    wait_ready(rig.product, 200)


def test_with_the_manuals_acl_tables_go_on_through_a_failover_and_a_lost_right_is_loud(tmp_path):
    assert ACL_RULES in (ROOT / "docs" / "redis-and-postgresql.md").read_text()
    with RedisGroup(tmp_path) as group:
        for server in (group.old, group.new):
            allow(server, ACL_RULES)
        with served(tmp_path, group.url.replace("//", "//plant:secret@")) as rig:
            assert wait_ready(rig.product, 200) == {"status": "ok"}
            rig.toggle(4, False).raise_for_status()
            group.promote(demote=True)
            wait_for_tables_through(rig, group.new)
            assert rig.plc.offered() == [1, 2, 3]
            assert group.old.client.acl_log() == group.new.client.acl_log() == []

            allow(group.new, "~other:* +@all")
            wait_until(lambda: "not being scanned: 1 of 1" in wait_ready(rig.product, 503)["detail"])
            for words in ("Taking stations to scan failed", "Redis does not allow GET crosshead:"):
                wait_until(lambda words=words: words in rig.product.log, words)
            assert httpx.get(f"{rig.product.url}/healthz", trust_env=False).status_code == 200
            assert "secret" not in rig.product.log


def test_an_acl_that_cannot_work_stops_the_start(tmp_path):
    with RedisServer() as server:
        allow(server, "~crosshead:small:* +@all")
        product = Product(
            tmp_path, "serve", write_station(tmp_path), "--redis-url", server.url.replace("//", "//plant:secret@")
        )
        product.launch()
        try:
            assert product.process.wait(timeout=120) == 2
        finally:
            product.process.kill()
        assert ACL_RULES in product.log
        assert "Traceback" not in product.log


@pytest.mark.long
def test_sentinels_replace_a_killed_primary_under_two_workers(tmp_path):
    with RedisGroup(tmp_path) as group:
        group.new.client.replicaof("127.0.0.1", group.old.port)  # Sentinels must see whose replica it is
        wait_until(lambda: group.new.client.info("replication")["master_link_status"] == "up")
        sentinels = [group.sentinel(group.old) for _ in range(3)]
        with served(tmp_path, sentinel_url(sentinels), second_worker=True) as rig:
            for sentinel in sentinels:
                wait_until(lambda each=sentinel: each.client.sentinel_master("plant")["num-other-sentinels"] == 2)
            group.old.kill()
            wait_for_tables_through(rig, group.new)
            sentinels[0].kill()
            rig.plc.wait_beats(4)
