"""Record this checkout as a release: `python -m tests.released.record COMMIT`. See docs/compatibility.md."""

import json
import lzma
import os
import re
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
import zipfile
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx

from app.station import load_station
from tests.released import commands, installation
from tests.released.documents import HOLDS, in_common
from tests.released.folders import HERE, read, write
from tests.released.live_names import live_names, run_beside
from tests.released.migration_sums import migration_sums
from tests.released.questions import answer, questions
from tests.released.signatures import signatures
from tests.released.simulated_shift import Shift, client, demo_for_a_shift
from tests.released.station_values import result_shapes, station_values
from tests.support.paths import ROOT
from tests.support.running.command import crosshead
from tests.support.running.product import Product
from tests.support.running.stepped_clock import SteppedClock
from tests.support.servers.postgres import Postgres
from tests.support.waiting import wait_until

_PRODUCT = ("app", "migrations", "templates", "static")
_UTC = "%Y-%m-%dT%H:%M:%SZ"
_LATER_S = 30 * 365 * 86_400


def main(commit):
    release = HERE / commit
    if subprocess.run(["git", "diff", "--quiet", commit, "--", *_PRODUCT], cwd=ROOT, check=False).returncode:
        sys.exit(f"The product in this checkout is not that of {commit}.")
    if not (release / "stations" / "commands.txt").is_file():
        sys.exit(f"First copy the last release's stations/ into {release}, and add what is new to it.")
    os.environ |= {"PYTHONPATH": str(ROOT), "LOGNAME": "simulated", "CROSSHEAD_DEMO_HISTORY_HOURS": "0"}
    with tempfile.TemporaryDirectory() as name, Postgres() as postgres:
        scratch = Path(name)
        stored = release / "stored"
        stored.mkdir(exist_ok=True)
        data = record_shift(stored, scratch / "shift")
        record_database(stored, data, None)
        assert crosshead("backup", stored / "backup.zip", "--force", "--data", data).status == 0
        # The demo runs on SQLite alone, so its records move to PostgreSQL as a user would move them.
        moved = scratch / "moved", postgres.new_database()
        installation.restore_backup(stored, *moved)
        record_database(stored, *moved)
        record_answers(stored, scratch)
        record_demo(release, scratch / "demo")
        record_interfaces(release, scratch)
        check_for_traces(release, scratch)


def record_shift(stored, scratch):
    """Returns the data folder."""
    since = datetime.now(UTC) - timedelta(hours=2)
    with demo_for_a_shift(scratch) as demo:
        shift = Shift(demo)
        facts = shift.work()
        wait_until(lambda: has_settled_history(demo.data), "the history to settle", timeout_s=300)
    facts |= {
        "note": "Of a simulated installation that no longer exists. These passwords and tokens open nothing else.",
        "since": f"{since:{_UTC}}",
        "until": f"{datetime.now(UTC) + timedelta(seconds=1):{_UTC}}",
    }
    write(stored / "simulated-shift.json", facts)
    stations = stored.parent / "stations"
    for station, text in shift.files.items():
        text = installation.with_link(text, "opc.tcp://plc.invalid:4840")
        (stations / f"{station}.toml").write_text(text, encoding="utf-8")
    shutil.copytree(demo.data / "simulator" / "prairie", stations / "prairie", dirs_exist_ok=True)
    time.sleep(1)  # so that nothing more happens before "until"
    return demo.data


def has_settled_history(data):
    """The past is then packed and rolled up, and the last minutes are not. REST does not show this."""
    with closing(sqlite3.connect(data / installation.SQLITE_FILE)) as connection:
        (oldest_ms,) = connection.execute("SELECT min(start_ms) FROM history_piece").fetchone()
    return oldest_ms is not None and oldest_ms > 1000 * (time.time() - 1200)


def record_database(stored, data, database_url):
    dump = installation.dump_database(data, database_url)
    installation.dump_file(stored, database_url).write_bytes(lzma.compress(dump.encode()))


def record_answers(stored, scratch):
    """Only what the release answers alike today and in thirty years is asked of later builds."""
    shift = read(stored / "simulated-shift.json")
    asked = questions(shift)
    clock = SteppedClock(scratch)
    assert clock.environment, "recording needs a C compiler"
    clock.set_offset(_LATER_S)
    answers = {}
    for name, put, env in (
        ("today", installation.put_database, None),
        ("later", installation.put_database, os.environ | clock.environment),
        ("restored", installation.restore_backup, None),
    ):
        with (
            installation.serving(stored, put, scratch / name, env=env) as product,
            client(product, shift["tokens"]["simulated admin"]) as api,
        ):
            time.sleep(2)  # for the first scan
            answers[name] = {each.path: answer(api, each.path, each.keep) for each in asked}
    lasting = in_common(answers["today"], answers["later"])
    kept = in_common(lasting, answers["restored"])
    recorded = {}
    for each in asked:
        document = (kept if each.is_restored else lasting).get(each.path)
        assert each.shows in json.dumps(document, ensure_ascii=False), (each, document)
        document = {HOLDS: document} if each.may_grow else document
        recorded[each.path] = {"is_restored": each.is_restored, "answer": document}
    write(stored / "answers.json.xz", recorded)


def record_demo(release, scratch):
    with Product(scratch, "demo") as demo:
        write(release / "openapi.json.xz", httpx.get(f"{demo.url}/openapi.json", timeout=60, trust_env=False).json())
        # Some names come and go with the plant's state. Those that stay for a while are always to be had.
        samples = []
        for _ in range(4):
            time.sleep(4)
            samples.append(live_names(demo.api("admin")))
        lasting = {
            kind: [n for n in names if all(n in each[kind] for each in samples)] for kind, names in samples[0].items()
        }
        write(release / "names.json", lasting | {"variables": commands.variables()})
        write(release / "outputs-with-a-plc.json", run_beside(demo))


def record_interfaces(release, scratch):
    stations = {path.name: load_station(path) for path in sorted((release / "stations").glob("*.toml"))}
    meanings = {
        name: {"values": station_values(each), "results": result_shapes(each)} for name, each in stations.items()
    }
    write(release / "station-values.json.xz", meanings)
    write(release / "signatures.json", signatures(stations.values()))
    write(release / "commands.json", commands.command_tree())
    write(release / "outputs.json", commands.run_all(release / "stations", scratch))
    write(release / "migrations.json", migration_sums())


def check_for_traces(release, scratch):
    """Nothing recorded may tell of this machine, or hold a private key."""
    traces = [re.escape(f"{folder}{os.sep}") for folder in (ROOT, scratch.parent, Path.home())]
    traces += ["PRIVATE KEY", rf"(?<![\w+/-]){re.escape(socket.gethostname())}(?![\w+/-])"]
    for path in filter(Path.is_file, release.rglob("*")):
        contents = [lzma.decompress(path.read_bytes()) if path.suffix == ".xz" else path.read_bytes()]
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                contents = [archive.read(name) for name in archive.namelist()]
        if found := [trace for trace in traces if any(re.search(trace.encode(), content) for content in contents)]:
            sys.exit(f"{path} holds {found}. Do not commit it.")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
