"""Parts are listed by hand. These tests look for the ones that somebody wrote and forgot to list."""

import importlib
import pkgutil
import runpy
import tomllib

import pytest
import tomlkit

from app.cli.registry import COMMANDS
from app.operations.commands.decisions import Decision
from app.operations.registry.decisions import DECISIONS
from app.operations.registry.loops import UNIT_LOOPS, station_loops
from app.operations.scan.loop import Loop
from app.simulator.plant import STATIONS
from app.simulator.plants.registry import PLANTS
from app.station import load_station, parse_station
from app.station.links.protocols import PROTOCOLS
from app.station.registry import UNIT_TYPES
from app.station.unit import Unit
from app.web.api.registry import API_ROUTERS
from app.web.pages.registry import CONTRIBUTIONS, PAGE_ROUTERS


def modules_of(package):
    found = pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}.")
    return [importlib.import_module(each.name) for each in found]


def subclasses_in(package, base):
    return {
        each
        for module in modules_of(package)
        for each in vars(module).values()
        if isinstance(each, type) and issubclass(each, base) and each is not base
    }


@pytest.mark.parametrize(
    ("package", "name", "listed"),
    [
        ("app.cli", "register", COMMANDS),
        ("app.web.api", "router", API_ROUTERS),
        ("app.web.pages", "router", PAGE_ROUTERS),
    ],
)
def test_every_command_and_router_is_listed_once(package, name, listed):
    written = {module.__name__: getattr(module, name) for module in modules_of(package) if hasattr(module, name)}
    assert [module for module, part in written.items() if sum(each is part for each in listed) != 1] == []


def test_every_contribution_to_the_shell_is_listed_once():
    written = [
        (module.__name__, each)
        for module in modules_of("app.web.pages")
        for each in getattr(module, "contributions", ())
    ]
    assert [module for module, part in written if sum(each is part for each in CONTRIBUTIONS) != 1] == []


def test_a_restore_knows_every_kind_of_decision():
    assert subclasses_in("app.operations", Decision) == set(DECISIONS)
    assert len({each.kind for each in DECISIONS}) == len(DECISIONS)


def test_every_type_of_unit_can_be_read_and_has_a_loop():
    assert {each.type for each in subclasses_in("app.station", Unit)} == UNIT_TYPES.keys() == UNIT_LOOPS.keys()


@pytest.mark.parametrize(
    ("offered", "registry"), [(UNIT_TYPES, "app.operations.registry.loops"), (PROTOCOLS, "app.links.registry")]
)
def test_crosshead_does_not_start_with_a_type_of_unit_or_a_protocol_that_nothing_runs(monkeypatch, offered, registry):
    monkeypatch.setitem(offered, "forgotten", None)
    with pytest.raises(LookupError, match="forgotten, but"):
        runpy.run_path(importlib.import_module(registry).__file__)


def test_the_demo_runs_every_simulated_station_and_every_kind_of_loop():
    assert {plant.station_file for plant in PLANTS} == set(STATIONS.glob("*.toml"))
    running = {type(loop) for plant in PLANTS for loop in station_loops(load_station(plant.station_file))}
    assert running == subclasses_in("app.operations", Loop)


def test_a_selector_may_stand_above_its_network_in_the_file():
    path = STATIONS / "mine.toml"
    document = tomllib.loads(path.read_text(encoding="utf-8"))
    text = tomlkit.dumps({"selector": document.pop("selector"), **document})
    assert text.index("[selector") < text.index("[network")
    assert parse_station(text, path).sections["selector"].houses == load_station(path).sections["selector"].houses
