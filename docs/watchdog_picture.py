"""The watchdog's timing, as recorded at the demo's simulated PLC while a sensor fails and is mended."""

import time
from datetime import datetime
from itertools import groupby, pairwise
from typing import NamedTuple

from asyncua.sync import Client

from app.station import load_station
from tests.support.waiting import wait_until

FAILS_AT_S, MENDED_AT_S, LASTS_S = 3.0, 11.0, 17
WIDTH, HEIGHT, LEFT, RIGHT = 1200, 400, 224, 30
INK, FAINT, LINE, CALM, ALARM, ALARM_GROUND = "#1c232b", "#56616d", "#dde1e5", "#e6eaee", "#a8400b", "#fde9d7"


class Moment(NamedTuple):
    at_s: float
    sensor_good: bool
    scan_at_s: float
    loads: list[float]
    watchdog: int
    on_fallback: bool


def record(product):
    """Ridge's U1, some twenty times a second: the PLC's tags over OPC UA, and Crosshead's last scan over REST."""
    station = load_station(product.data / "simulator" / "ridge.toml")
    tags, link, api = station.units["U1"].tags, station.links["plc"], product.api()
    changes, moments = [(FAILS_AT_S, True), (MENDED_AT_S, False)], []
    with Client(link.url) as plc:
        namespace = plc.get_namespace_index(link.namespace)
        roles = ("suction_temperature", "watchdog", "on_fallback", "step_loads")
        sensor, *others = (plc.get_node(f"ns={namespace};{node}") for role in roles for node in tags[role].nodes)
        count = others[0].read_value()
        wait_until(lambda: others[0].read_value() != count, "a scan")
        time.sleep(0.5)  # so that the picture begins between two scans
        started_s = time.time()
        while (at_s := time.time() - started_s) < LASTS_S:
            if changes and at_s > changes[0][0]:
                api.put("/demo/ridge/controls/fail_sensor.U1", json={"value": changes.pop(0)[1]}).raise_for_status()
            good = sensor.read_data_value(raise_on_bad_status=False).StatusCode.is_good()
            watchdog, on_fallback, *loads = plc.read_values(others)
            scan_at = datetime.fromisoformat(api.get("/stations/ridge/units/U1").json()["at"])
            moments.append(Moment(at_s, good, scan_at.timestamp() - started_s, loads, watchdog, on_fallback))
            time.sleep(0.03)
    return moments


def x_of(at_s):
    return round(LEFT + (WIDTH - LEFT - RIGHT) * at_s / LASTS_S, 1)


def text(x, y, words, anchor="middle", colour=INK, weight=400):
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}" fill="{colour}" font-weight="{weight}">{words}</text>'


def changed(moments, name):
    return [now for before, now in pairwise(moments) if getattr(now, name) != getattr(before, name)]


def band(moments, y, is_abnormal, normal_words, abnormal_words):
    starts = [(next(same).at_s, abnormal) for abnormal, same in groupby(moments, is_abnormal)]
    for (start_s, abnormal), (end_s, _) in pairwise([*starts, (LASTS_S, None)]):
        left, right = x_of(start_s), x_of(end_s)
        ground, ink = (ALARM_GROUND, ALARM) if abnormal else (CALM, INK)
        yield f'<rect x="{left}" y="{y - 16}" width="{right - left - 2}" height="32" rx="4" fill="{ground}"/>'
        yield text((left + right) / 2, y + 5, abnormal_words if abnormal else normal_words, colour=ink)


def timing_svg(moments):
    sensor_y, scan_y, table_y, dog_y, plc_y, axis_y = 36, 92, 142, 192, 296, 336
    beats, parts = changed(moments, "watchdog"), []
    for second in range(LASTS_S + 1):
        parts += [f'<path d="M{x_of(second)} 12V{axis_y}" stroke="{LINE}"/>', text(x_of(second), axis_y + 20, second)]
    lanes = {
        sensor_y: "Suction temperature",
        scan_y: "Crosshead scans",
        table_y: "1. Writes the table",
        dog_y: "2. Then the watchdog",
        plc_y: "The PLC uses",
    }
    parts += [text(LEFT - 28, y + 5, words, "end", weight=600) for y, words in lanes.items()]
    parts += band(moments, sensor_y, lambda each: not each.sensor_good, "Good", "Failed")
    parts += band(moments, plc_y, lambda each: each.on_fallback, "Crosshead's table", "Its own fallback")
    for each in changed(moments, "scan_at_s"):
        parts.append(f'<circle cx="{x_of(each.scan_at_s)}" cy="{scan_y}" r="6" fill="{INK}"/>')
    for each in changed(moments, "loads"):
        parts.append(
            f'<rect x="{x_of(each.at_s) - 8}" y="{table_y - 9}" width="16" height="18" rx="2" fill="{FAINT}"/>'
        )
    for each in beats:
        parts.append(f'<rect x="{x_of(each.at_s) - 20}" y="{dog_y - 13}" width="40" height="26" rx="13" fill="{INK}"/>')
        parts.append(text(x_of(each.at_s), dog_y + 5, each.watchdog, colour="white"))
    last, resumed = max(pairwise(beats), key=lambda pair: pair[1].at_s - pair[0].at_s)
    fell_back, came_back = changed(moments, "on_fallback")
    middle = x_of((last.at_s + resumed.at_s) / 2)
    parts.append(text(middle, table_y + 5, "Nothing is written while an input is bad", colour=ALARM))
    parts.append(text(middle, dog_y + 5, f"The watchdog stays at {last.watchdog}", colour=ALARM))
    for since, until, words in ((last, fell_back, "5 s with no change"), (resumed, came_back, "Two changes")):
        left, right = x_of(since.at_s), x_of(until.at_s)
        parts.append(f'<path d="M{left} {dog_y + 16}V256H{right}v20m-5-7 5 7 5-7" fill="none" stroke="{INK}"/>')
        parts.append(text(left + 8, 246, words, "start"))
    parts.append(text((LEFT + WIDTH) / 2, HEIGHT - 16, "Seconds, recorded at the demo's simulated PLC", colour=FAINT))
    style = "background: white; font: 15px system-ui, sans-serif"
    return f'<svg width="{WIDTH}" height="{HEIGHT}" style="{style}">{"".join(parts)}</svg>'
