"""Time to load a station of 200 reciprocating units, beside the time to parse its TOML alone."""

import tomllib

from app.station import parse_station
from benchmarks.parts.machines import station_text
from benchmarks.parts.timing import median_s, timed

UNITS, ROUNDS = 200, 3


def main() -> None:
    first_s = timed(lambda: parse_station(station_text(["U1"]), "one.toml"))[0]
    text = station_text(f"U{number}" for number in range(UNITS))
    toml_s = median_s(lambda: tomllib.loads(text), ROUNDS)
    load_s = median_s(lambda: parse_station(text, "fleet.toml"), ROUNDS)
    print(f"First file of a process, with the unit registry: {first_s:.2f} s of CPU")
    print(
        f"{UNITS} units, median of {ROUNDS}: {load_s:.2f} s of CPU,"
        f" {load_s / toml_s:.1f} times tomllib alone ({toml_s:.2f} s)"
    )


if __name__ == "__main__":
    main()
