"""How much work a station's scans are, and which stations are one worker's share of it."""

from collections.abc import Collection, Mapping

from app.station import Station


def tables_a_second(station: Station) -> float:
    """One for each scan of each unit. The station's own loops count as one more."""
    rates = {name: 1 / link.scan_s for name, link in station.links.items()}
    fastest = max(rates.values(), default=1.0)
    return fastest + sum(rates.get(unit.tags.link or "", fastest) for unit in station.units.values())


def has_room(station: str, held: Collection[str], loads: Mapping[str, float], workers: int) -> bool:
    """Whether a worker has no more than its share of all the other stations. At least one worker always has."""
    others = {name: load for name, load in loads.items() if name != station}
    return workers * sum(others.get(name, 0.0) for name in held) <= sum(others.values()) + 1e-6


def surplus(held: Collection[str], loads: Mapping[str, float], workers: int) -> str | None:
    """A worker's lightest station, if it has no room for it. With room for that, it has room for them all."""
    lightest = min(sorted(held, reverse=True), key=lambda name: loads.get(name, 0.0), default=None)
    return None if lightest is None or has_room(lightest, held, loads, workers) else lightest
