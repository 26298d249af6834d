"""`crosshead check`: validate a station file, and show how it was understood."""

from typing import TYPE_CHECKING

import typer

from app.cli.options import AsJson, StationFile
from app.cli.output import print_facts, print_json

if TYPE_CHECKING:
    from app.station import Station
    from app.station.links import Link
    from app.station.tags import TagMap

Facts = list[tuple[str, str]]


def register(cli: typer.Typer) -> None:
    cli.command()(check)


def check(file: StationFile, as_json: AsJson = False) -> None:
    """Validate a station file and summarise it."""
    from app.station import load_station

    station = load_station(file)
    if as_json:
        print_json(_document(station))
        return
    display = station.display()
    print_facts(f"Station {_called(station.id, station.name)}", _station_facts(station))
    for link in station.links.values():
        print_facts(f"Link {link.id}", _link_facts(link))
    for unit in station.units.values():
        facts = unit.summary(display) + _tag_facts("Tags", unit.tags)
        if lacking := unit.not_checked():
            facts.append(("Not checked", f"for lack of data: {'; '.join(lacking)}"))
        print_facts(f"Unit {_called(unit.id, unit.name)}, {unit.type.replace('_', ' ')}", facts)
    for key, section in station.sections.items():
        facts = section.summary(display)
        for label, tags in section.tag_maps().items():
            facts += _tag_facts(label, tags)
        print_facts(key.capitalize(), facts)
    print(f"{file} is valid.")


def _called(identifier: str, name: str) -> str:
    return identifier if name == identifier else f"{name} ({identifier})"


def _station_facts(station: "Station") -> Facts:
    display, gas = station.display(), station.gas
    analysis = sorted(gas.mole_fractions.items(), key=lambda item: -item[1])
    base_pressure = display.text("absolute_pressure", station.base_pressure_pa)
    return [
        ("Display units", station.display_units),
        *([("Time zone", station.timezone)] if station.timezone else []),
        ("Atmosphere", display.text("absolute_pressure", station.atmospheric_pressure_pa)),
        ("Base conditions", f"{base_pressure}, {display.text('temperature', station.base_temperature_k)}"),
        ("Gas", f"specific gravity {gas.specific_gravity:.4f}, {gas.molar_mass_kg_mol * 1e3:.3f} g/mol"),
        ("Mole percent", ", ".join(f"{name} {fraction * 100:.4g}" for name, fraction in analysis)),
    ]


def _link_facts(link: "Link") -> Facts:
    security = "none" if link.security == "none" else f"{link.security}, {link.security_mode.replace('_', ' ')}"
    return [
        ("Address", link.url),
        ("Security", f"{security}; {f'as {link.username}' if link.username else 'anonymous'}"),
        ("Scan", f"{link.scan_s:g} s"),
        ("Writes", "on" if link.write else "off: nothing is sent to the PLC without write = true"),
    ]


def _tag_facts(label: str, tags: "TagMap") -> Facts:
    parts = []
    if tags.link is not None:
        parts.append(f"on link {tags.link}, inputs: {len(tags.input_nodes)}, outputs: {len(tags.output_nodes)}")
    if columns := sum(tag.column is not None for tag in tags.values()):
        parts.append(f"historian columns: {columns}")
    return [(label, "; ".join(parts) or "none")]


def _document(station: "Station") -> dict[str, object]:
    return {
        "id": station.id,
        "name": station.name,
        "atmospheric_pressure_pa": station.atmospheric_pressure_pa,
        "base_pressure_pa": station.base_pressure_pa,
        "base_temperature_k": station.base_temperature_k,
        "mole_fractions": station.gas.mole_fractions,
        "links": [
            {"id": link.id, "url": link.url, "scan_s": link.scan_s, "write": link.write}
            for link in station.links.values()
        ],
        "units": [
            {"id": unit.id, "type": unit.type, "link": unit.tags.link, "not_checked": unit.not_checked()}
            for unit in station.units.values()
        ],
    }
