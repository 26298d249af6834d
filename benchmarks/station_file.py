"""Time to load a station of 200 reciprocating units, beside the time to parse its TOML alone."""

import time
import tomllib
from collections.abc import Callable

from app.station import parse_station
from benchmarks.parts.fleet import station_text

UNITS = 200


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def main() -> None:
    first_s = seconds(lambda: parse_station(station_text(["U1"]), "one.toml"))
    text = station_text(f"U{number}" for number in range(UNITS))
    toml_s = min(seconds(lambda: tomllib.loads(text)) for _ in range(3))
    load_s = min(seconds(lambda: parse_station(text, "fleet.toml")) for _ in range(3))
    print(f"First file of a process, with the unit registry: {first_s:.2f} s of CPU")
    print(f"{UNITS} units: {load_s:.2f} s of CPU, {load_s / toml_s:.1f} times tomllib alone ({toml_s:.2f} s)")


if __name__ == "__main__":
    main()
