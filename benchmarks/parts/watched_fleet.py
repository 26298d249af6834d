"""A run of one-stage units at a 1 s scan, with 20 dashboards open and five REST reads a second.

Suction pressures change every second. Four dashboards show all stations, eight a station and eight a unit. The PLC and
the readers run on the same machine, and take their share of its cores. The delay to a screen runs from a table's
watchdog reaching the PLC to its figures reaching a reader of the page's event stream; a browser's drawing comes on top.
"""

import itertools
import multiprocessing
import re
import time
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import httpx
import numpy as np

from app.operations.commands.actors import SYSTEM, Role
from app.operations.people import accounts
from app.operations.scan.skipped_scans import SKIPPED_AFTER
from app.store.database import Database
from benchmarks.parts import readers
from benchmarks.parts.machines import ONE_STAGE
from benchmarks.parts.running_fleet import running_fleet, stations_of, usage
from tests.support.running.web import password_hash, sign_in

LOOK_EVERY_S = 5
KW_PER_HP = 0.7456999


class Finding(NamedTuple):
    what: str
    figure: str
    target: str
    met: bool

    def __str__(self):
        return f"{self.what:44}{self.figure:24}{self.target:20}{'met' if self.met else 'MISSED'}"


class Run(NamedTuple):
    tables_a_second: float
    """Of one unit."""
    skipped: Counter
    """By cause, as Crosshead counted them, until the readers had ended."""
    usages: list
    """Seconds since the start, then what `usage` gave."""
    gap: Finding
    delays: list

    @property
    def cores(self):
        (first_s, first, _), (last_s, last, _) = self.usages[0], self.usages[-1]
        return ", ".join(f"{part} {cpu_s / (last_s - first_s):.2f}" for part, cpu_s in (last - first).items())


def watch_fleet(units, warm_up_s, seconds):
    stations = stations_of([ONE_STAGE] * units)
    watched = [(station, next(iter(its))) for station, its in itertools.islice(itertools.cycle(stations.items()), 8)]
    pages = {
        "unit": [(f"/stations/{station}/units/{unit}", station, unit) for station, unit in watched],
        "station": [(f"/stations/{station}", station, unit) for station, unit in watched],
        "all stations": [("/", station, unit) for station, unit in watched[::2]],
    }
    routes = [f"/api/v1/stations/{station}/units/{unit}" for station, its in stations.items() for unit in its]
    with (
        running_fleet(stations) as (product, fetch),
        ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool,
    ):
        cookies, headers = signed_in_cookies(product), {"Authorization": f"Bearer {product.token('viewer')}"}
        list(pool.map(time.sleep, [1, 1]))  # the readers' own start is no part of the run
        start = time.time() + warm_up_s
        end = start + seconds
        shown = pool.submit(readers.follow_pages, product.url, cookies, list(itertools.chain(*pages.values())), end)
        reads = pool.submit(readers.poll, product.url, headers, routes, end)
        time.sleep(max(start - 1 - time.time(), 0))
        skipped_before, usages = skipped_scans(product), []
        for at in np.linspace(start, end, max(round(seconds / LOOK_EVERY_S), 1) + 1):
            time.sleep(max(at - time.time(), 0))
            usages.append((time.time() - start, *usage(product)))
        shown, reads_s = shown.result(), [took for at, took in reads.result() if at >= start]
        skipped, tables = skipped_scans(product) - skipped_before, fetch()
    gaps_s = [np.diff([start, *(at for at, _, _ in each if start < at < end), end]) for each in tables.values()]
    longest_s = max(gaps.max() for gaps in gaps_s)
    gap = Finding(
        "Longest watchdog gap", f"{longest_s:.2f} scans", f"{SKIPPED_AFTER} at most", longest_s <= SKIPPED_AFTER
    )
    delays, delays_s = [], screen_delays_s(pages, tables, start, shown)
    for kind in pages:
        median, p99 = np.percentile(delays_s[kind] or [np.nan], [50, 99])
        delays.append(
            Finding(f"Scan to {kind} page, median / p99", f"{median:.2f} / {p99:.2f} s", "under 0.5 s", p99 < 0.5)
        )
    median, p99 = 1e3 * np.percentile(reads_s or [np.nan], [50, 99])
    delays.append(Finding("REST read, median / p99", f"{median:.0f} / {p99:.0f} ms", "under 50 ms", p99 < 50))
    return Run(sum(len(gaps) - 1 for gaps in gaps_s) / units / seconds, skipped, usages, gap, delays)


def skipped_scans(product):
    skipped = Counter()
    metrics = product.api("engineer").get("/metrics").raise_for_status().text
    for cause, scans in re.findall(r'scans_skipped_total\{.*cause="(\w+)".*\} (\S+)', metrics):
        skipped[cause] += round(float(scans))
    return skipped


def screen_delays_s(pages, tables, start, shown):
    """By kind of page. A table that a page skipped counts until the page showed a later one."""
    delays_s = defaultdict(list)
    kinds = [(kind, unit) for kind, of_kind in pages.items() for _, _, unit in of_kind]
    for (kind, unit), figures in zip(kinds, shown, strict=True):
        # A unit's page shows the count that was read back, which is that of the scan before.
        figures_sent = [(at, count - 1 if kind == "unit" else load * KW_PER_HP) for at, count, load in tables[unit]]
        # Where the power hardly depends on the pressure, a new table changes no figure.
        waiting = [new for old, new in itertools.pairwise(figures_sent) if new[0] > start and abs(new[1] - old[1]) >= 1]
        for seen_at, figure in figures:
            same = [n for n, (at, value) in enumerate(waiting[:30]) if at < seen_at and abs(value - figure) <= 0.51]
            if same:
                delays_s[kind] += [seen_at - at for at, _ in waiting[: same[-1] + 1]]
                del waiting[: same[-1] + 1]
    return delays_s


def signed_in_cookies(product):
    database = Database.open(product.data, None)
    accounts.add_person(database, SYSTEM, "reader", Role.VIEWER, password_hash(), None)
    database.close()
    with httpx.Client(base_url=product.url, timeout=60, trust_env=False) as client:
        assert sign_in(client, "reader").status_code == 303
        return dict(client.cookies)
