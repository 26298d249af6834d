"""The comparisons bite: each kind of break is found, and additions pass."""

import copy
import json
from dataclasses import dataclass, replace
from enum import Enum
from typing import NamedTuple

import pytest

from app.errors import CrossheadError, InputError
from app.station import load_station, parse_station
from tests.released.commands import command_breaks, output_breaks
from tests.released.documents import in_common, shape, shape_losses, value_losses
from tests.released.folders import HERE, read
from tests.released.live_names import name_losses
from tests.released.routes import route_breaks
from tests.released.signatures import describe, signature_breaks
from tests.released.station_values import station_values

FIRST = HERE / "5b4d463"
GONE = object()


def changed(document, path, value):
    """A copy with the value at this path of keys, which passes through references."""
    document = place = copy.deepcopy(document)
    for key in path[:-1]:
        place = place[key]
        if isinstance(place, dict) and "$ref" in place:
            place = document["components"]["schemas"][place["$ref"].rpartition("/")[2]]
    if value is GONE:
        del place[path[-1]]
    else:
        place[path[-1]] = value(place[path[-1]]) if callable(value) else value
    return document


@pytest.fixture(scope="module")
def openapi():
    document = read(FIRST / "openapi.json.xz")
    paths = ("/api/v1/tokens", "/api/v1/audit", "/api/v1/demo")
    return document | {"paths": {path: document["paths"][path] for path in paths}}


CREATE = ("paths", "/api/v1/tokens", "post")
SENT = (*CREATE, "requestBody", "content", "application/json", "schema")
AUDIT = ("paths", "/api/v1/audit", "get")
ENTRY = (*AUDIT, "responses", "200", "content", "application/json", "schema", "properties", "entries", "items")


def limit(**keys):
    return lambda old: [each | {"schema": each["schema"] | keys} if each["name"] == "limit" else each for each in old]


@pytest.mark.parametrize(
    ("path", "value", "said"),
    [
        (AUDIT[:2], GONE, "GET /api/v1/audit is gone"),
        (CREATE, GONE, "POST /api/v1/tokens is gone"),
        ((*CREATE, "operationId"), "other", "no longer the operation"),
        ((*CREATE, "responses", "201"), GONE, "201 is gone"),
        ((*CREATE, "requestBody", "content", "application/json"), GONE, "as application/json is gone"),
        ((*CREATE, "security"), [{"cookie": []}], "other credentials"),
        ((*AUDIT, "x-roles"), ["admin"], "no longer admits"),
        ((*AUDIT, "parameters", 0), GONE, "query q is gone"),
        ((*AUDIT, "parameters", 0, "required"), True, "query q is now required"),
        ((*AUDIT, "parameters"), limit(maximum=101), "narrower maximum"),
        ((*AUDIT, "parameters"), limit(exclusiveMinimum=1), "narrower minimum"),
        ((*AUDIT, "parameters"), limit(default=7), "had the default"),
        ((*AUDIT, "parameters"), limit(type="string"), "no longer integer"),
        ((*AUDIT, "parameters"), limit(enum=[10, 100]), "now takes only"),
        ((*SENT, "properties", "stations"), GONE, "body.stations is gone"),
        ((*SENT, "properties", "stations", "anyOf", 1), GONE, "stations is no longer null"),
        ((*SENT, "properties", "stations", "anyOf", 0, "items"), {"type": "integer"}, "no longer string"),
        ((*SENT, "properties", "name", "maxLength"), 3, "narrower maxLength"),
        ((*SENT, "properties", "name", "pattern"), "^a", "narrower pattern"),
        ((*SENT, "properties", "name", "not"), {"const": "a"}, "does not know"),
        ((*SENT, "properties", "role", "enum"), lambda old: old[1:], "has lost the values ['viewer']"),
        ((*SENT, "required"), lambda old: [*old, "reason"], "reason is now required"),
        ((*ENTRY, "properties", "actor"), GONE, "actor is gone"),
        ((*ENTRY, "properties", "id"), {"type": "number"}, "id may now be number"),
        ((*ENTRY, "properties", "actor"), {"type": ["string", "null"]}, "actor may now be null"),
        ((*ENTRY, "properties", "station"), {"type": "null"}, "station is no longer string"),
        ((*ENTRY, "properties", "at", "format"), "date", "no longer of the format"),
        ((*ENTRY, "required"), ["id"], "actor may now be missing"),
    ],
)
def test_a_broken_route_is_found(openapi, path, value, said):
    assert said in "\n".join(route_breaks(openapi, changed(openapi, path, value)))


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (("paths", "/api/v1/new"), {"get": {}}),
        (("paths", "/api/v1/demo"), GONE),
        ((*AUDIT, "parameters"), lambda old: [{"name": "new", "in": "query", "schema": {}}, *old]),
        ((*AUDIT, "parameters"), limit(maximum=10**9, type="number", description="Other words")),
        ((*SENT, "properties", "new"), {"type": "string"}),
        ((*SENT, "properties", "role", "enum"), lambda old: [*old, "auditor"]),
        ((*SENT, "required"), []),
        ((*ENTRY, "properties", "new"), {"type": "string"}),
        ((*ENTRY, "properties", "station"), {"type": "string"}),
    ],
)
def test_an_addition_to_the_routes_passes(openapi, path, value):
    assert list(route_breaks(openapi, changed(openapi, path, value))) == []


def test_schemas_may_be_renamed():
    old = read(FIRST / "openapi.json.xz")
    new = json.loads(json.dumps(old).replace("#/components/schemas/", "#/components/schemas/New"))
    schemas = new["components"]["schemas"]
    new["components"]["schemas"] = {f"New{name}": each | {"title": "Other"} for name, each in schemas.items()}
    assert list(route_breaks(old, new)) == []


SERVE = ("crosshead serve", "flags")


@pytest.mark.parametrize(
    ("path", "value", "said"),
    [
        (("crosshead token list",), GONE, ["crosshead token list is gone"]),
        ((*SERVE, "--host"), GONE, ["crosshead serve --host is gone"]),
        ((*SERVE, "--port", "default"), 80, ["crosshead serve --port had the default 8000 and has 80"]),
        ((*SERVE, "--port", "min"), 1, ["crosshead serve --port has a narrower min"]),
        ((*SERVE, "--no-worker", "type"), "str", ["crosshead serve --no-worker took bool and takes str"]),
        ((*SERVE, "--data", "variables"), [], ["crosshead serve --data no longer reads CROSSHEAD_DATA"]),
        ((*SERVE, "--log-format", "choices"), ["text"], ["crosshead serve --log-format now takes only ['text']"]),
        ((*SERVE, "--new"), {"type": "str", "required": True}, ["crosshead serve --new is now required"]),
        (
            ("crosshead serve", "arguments", 0, "multiple"),
            GONE,
            ["crosshead serve argument 1 can no longer be repeated"],
        ),
        (("crosshead evaluate", "arguments", 1), GONE, ["crosshead evaluate argument 2 is gone"]),
        ((*SERVE, "--new"), {"type": "str"}, []),
        ((*SERVE, "--log-format", "choices"), ["text", "xml", "json"], []),
    ],
)
def test_a_change_to_the_commands_is_judged(path, value, said):
    tree = read(FIRST / "commands.json")
    assert list(command_breaks(tree, changed(tree, path, value))) == said


def test_a_link_that_is_read_otherwise_is_found():
    old = read(FIRST / "outputs.json")
    new = changed(old, ("check pistons.toml --json", "facts", "links", 1, "write"), True)
    assert list(output_breaks(old, new)) == ["check pistons.toml --json: .links[1].write was False and is True"]


def test_another_exit_status_is_found():
    old, new = ({"check": {"status": status, "keys": {}}} for status in (2, 1))
    assert list(output_breaks(old, new)) == ["check: exit status 1, not 2"]


@pytest.mark.parametrize(
    ("new", "said"),
    [
        ({"steps": [{"power_w": 2.5, "note": "a", "more": 1}], "warnings": []}, []),
        ({"steps": [{"power": 1, "note": None}], "warnings": []}, [".steps[].power_w is gone"]),
        ({"steps": [{"power_w": "1", "note": None}], "warnings": []}, [".steps[].power_w was number and is string"]),
    ],
)
def test_a_change_to_json_keys_is_judged(new, said):
    old = {"steps": [{"power_w": 1, "note": None}], "warnings": ["Hot"]}
    assert list(shape_losses(shape(old), shape(new))) == said


@pytest.mark.parametrize(
    ("new", "said"),
    [
        (lambda a, b=1, d=0, *, c=2, e=3: None, []),
        (lambda a=0, b=1, c=2: None, []),
        (lambda a, b=1: None, ["f has lost the parameter c"]),
        (lambda a, d=0, b=1, *, c=2: None, ["f has moved the parameter b"]),
        (lambda a, *, b=1, c=2: None, ["f takes b as KEYWORD_ONLY, not as POSITIONAL_OR_KEYWORD"]),
        (lambda a, b=5, *, c=2: None, ["f no longer has the default b=1"]),
        (lambda a, b=1, *, c: None, ["f no longer has the default c=2"]),
        (lambda a, b=1, *, c=2, d: None, ["f now requires d"]),
    ],
)
def test_a_change_to_a_function_is_judged(new, said):
    assert list(signature_breaks(describe("f", lambda a, b=1, *, c=2: None), describe("f", new))) == said


def record(*fields, **members):
    namespace = {"__annotations__": dict.fromkeys(fields, int), "__module__": "tests.example", **members}
    return dataclass(kw_only=True)(type("Record", (), namespace))


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (record("a", "b"), record("b", "a"), "has lost or moved b"),
        (record("a", "b"), record("a"), "C.b is gone"),
        (record(run=lambda self: None), record(), "C.run is gone"),
        (record(run=lambda self, a=1: None), record(run=lambda self: None), "C.run has lost the parameter a"),
        (record(size=property(len)), record(size=lambda self: 1), "C.size has changed from attribute to method"),
        (NamedTuple("P", [("a", int)]), NamedTuple("P", [("a", int), ("b", int)]), "no longer unpacks"),
        (Enum("M", {"ON": "on", "OFF": "off"}), Enum("M", {"ON": "on"}), "['OFF', 'off']"),
        (Enum("M", {"ON": "on"}), Enum("M", {"ON": "1"}), "['ON', 'on']"),
        (type("E", (InputError,), {}), type("E", (CrossheadError,), {}), "no longer a ValueError"),
        (("methane", "argon"), ("methane",), "has lost or moved argon"),
    ],
)
def test_a_broken_class_or_constant_is_found(old, new, said):
    assert list(signature_breaks(describe("C", old), describe("C", old))) == []
    assert said in "\n".join(signature_breaks(describe("C", old), describe("C", new)))


@pytest.mark.parametrize(
    ("written", "misread"),
    [
        ('"14.73 psia"', '"14.696 psia"'),
        ('tail_rod = "1.5 in"', ""),
        ('wait = "33 s"', ""),
        ('currency = "EUR"', ""),
        ('keep_alarms = "700 d"', ""),
        (", min = 0, max = 1000", ""),
        ("vented_to_atmosphere = true, ", ""),
        ("C2 = 4.2\npropane = 1.4", "C2 = 1.4\npropane = 4.2"),
    ],
)
def test_a_key_that_is_misread_or_passed_over_is_found(written, misread):
    path = FIRST / "stations" / "pistons.toml"
    station = parse_station(path.read_text(encoding="utf-8").replace(written, misread), path)
    assert any(value_losses(station_values(load_station(path)), station_values(station), rel_tol=1e-6))


def test_a_lost_unit_is_found():
    station = load_station(FIRST / "stations" / "air.toml")
    assert list(value_losses(station_values(station), station_values(replace(station, units={})))) == [
        ".units.C1 is gone"
    ]


@pytest.mark.parametrize(
    ("new", "said"),
    [
        ({"runs": [{"by": "A", "void": False, "more": 1}]}, []),
        ({"runs": []}, [".runs had 1 entries and has 0"]),
        ({"runs": [{"void": False}]}, [".runs[0].by is gone"]),
        ({"runs": [{"by": "B", "void": 0}]}, [".runs[0].by was 'A' and is 'B'", ".runs[0].void was False and is 0"]),
    ],
)
def test_a_change_to_a_record_is_judged(new, said):
    assert list(value_losses({"runs": [{"by": "A", "void": False}]}, new)) == said


def test_only_what_two_answers_share_is_recorded():
    one, other = ({"at": at, "runs": [{"by": "A", "age_s": at}], "open": [1] * at} for at in (1, 2))
    assert in_common(one, other) == {"runs": [{"by": "A"}]}


def test_a_lost_name_is_found():
    assert name_losses({"metrics": ["a", "b"]}, {"metrics": ["b", "c"]}) == ["metrics: a is gone"]
