"""CPU time of one alarm scan of a station with 200 units, each with a limit: quiet, and with every unit in alarm."""

import itertools
from datetime import UTC, datetime
from typing import Any, cast

from pydantic_core import to_json

from app.operations.alarms.loop import AlarmLoop
from app.operations.commands.decisions import Decisions
from app.operations.live.snapshots import Condition, Reading, Snapshot, unit_subject
from app.operations.scan.loop import Result, Scan
from app.station import Station, parse_station
from benchmarks.parts.machines import station_text
from benchmarks.parts.timing import median_s, verdict

UNITS = 200
SCANS = 100
TARGET_MS = 20.0  # 2 % of a one-second scan


def scan_ms(station: Station, conditions: list[Condition]) -> float:
    readings = {role: Reading(value=3e6, kind="pressure") for role in ("suction_pressure", "discharge_pressure")}
    fields: dict[str, Any] = {"station": station.id, "kind": "reciprocating", "state": "running", "readings": readings}
    results = {
        unit_subject(name): Result(
            Snapshot(subject=unit_subject(name), title=name, conditions=conditions, **fields), None
        )
        for name in station.units
    }
    loop, decisions, seconds = AlarmLoop(station), Decisions(), itertools.count()

    def scan() -> None:
        given = Scan(datetime.now(UTC), next(seconds), {}, decisions, cast(Any, None), results.get, list(results))
        to_json(detail := loop.scan(given).detail)
        shown.append(len(detail.alarms))

    shown: list[int] = []
    taken_s = median_s(scan, SCANS)
    assert shown[-1] == UNITS * len(conditions)
    return 1000 * taken_s


def main() -> None:
    station = parse_station(station_text([f"U{number}" for number in range(UNITS)]), "fleet.toml")
    unsafe = Condition(key="step_unsafe", priority="high", message="The step is unsafe.", advice="Unload the unit.")
    print(f"{UNITS} units; median of {SCANS} scans; the target is {TARGET_MS:g} ms of CPU a scan")
    for name, conditions in (("No alarm", []), ("All in alarm, none stored yet", [unsafe])):
        taken_ms = scan_ms(station, conditions)
        print(f"{name:30} {taken_ms:6.2f} ms  {verdict(taken_ms <= TARGET_MS)}")


if __name__ == "__main__":
    main()
