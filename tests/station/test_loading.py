import dataclasses
import json
import pickle
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.errors import InputError, NotFoundError
from app.station import StationError, load_station, parse_station
from app.station.centrifugal.unit import CentrifugalUnit
from app.station.recip.unit import ReciprocatingUnit
from tests.support.paths import shared
from tests.support.station_files import STATION, edited, mistakes, parsed

REFERENCE = ["copley", "gas-plant", "mine", "pipeline"]


@pytest.mark.parametrize("name", REFERENCE)
def test_the_reference_stations_load_and_survive_a_trip_to_another_process(name):
    station = load_station(shared(f"stations/{name}.toml"))
    copy = pickle.loads(pickle.dumps(station))
    assert station.id == name
    assert (copy.units, copy.links, copy.sections) == (station.units, station.links, station.sections)


def test_what_is_left_out_has_its_default():
    station = parse_station('gas = "air"', "My Station.toml")
    assert (station.id, station.name, station.display_units) == ("My-Station", "My-Station", "metric")
    assert (station.atmospheric_pressure_pa, station.base_pressure_pa) == (101325, 101325)
    assert station.base_temperature_k == 288.15
    assert station.standard_density_kg_m3 == pytest.approx(1.2255, rel=5e-4)  # dry air, CIPM-2007
    assert station.normal_density_kg_m3 == pytest.approx(1.2930, rel=5e-4)
    assert (station.timezone, station.network) == (None, None)


def test_a_us_station_measures_standard_volumes_at_60_f():
    assert parsed().base_temperature_k == pytest.approx(288.7056, abs=1e-4)


def test_every_mistake_is_listed_at_once_with_file_and_key():
    text = edited(
        ('"us"', '"imperial"'),
        ("ethane = 4", "ethan = 4"),
        ('"500 ms"', '"9 s"'),
        ('"1000 psig"', '"1000 psi"'),
        ("bore =", "boer ="),
        ('open = ["P"]', 'open = ["Q"]'),
        ('unit = "degF"', 'unit = "psig"'),
    )
    with pytest.raises(StationError) as refusal:
        parse_station(text, "north.toml")
    assert str(refusal.value).startswith("north.toml has 7 mistakes:\n  display_units: ")
    assert [problem.key for problem in refusal.value.problems] == [
        "display_units",
        "gas.ethan",
        "links.plc.scan",
        "units.K1.max_discharge_pressure",
        "units.K1.stages[1].cylinders[1].boer",
        "units.K1.steps[2].open",
        "units.K1.tags.suction_temperature.unit",
    ]
    assert str(pickle.loads(pickle.dumps(refusal.value))) == str(refusal.value)


@pytest.mark.parametrize(
    ("old", "new", "key", "said"),
    [
        ("display_units", "display_unit", "display_unit", 'Did you mean "display_units"?'),
        ("format = 1", 'format = "1"', "format", "format = 1"),
        ('"north"', '"north/1"', "id", '"north-1"'),
        ('"north"', '"north\\n"', "id", "cannot be an id"),
        ("units.K1", 'units."K:1"', 'units."K:1"', '"K-1"'),
        ('"North"', "5", "name", "double quotes"),
        ('"14 psia"', '"14 kPaa"', "atmospheric_pressure", "far from the usual"),
        ('"14 psia"', '"0 psig"', "atmospheric_pressure", "psia"),
        ("format = 1", 'timezone = "America/Chicgo"', "timezone", '"America/Chicago"'),
        ("format = 1", 'timezone = "../x"', "timezone", "IANA"),
        ('"reciprocating"', '"recip"', "units.K1.type", 'Did you mean "reciprocating"?'),
        ('type = "reciprocating"', "", "units.K1.type", "missing"),
        ('stroke = "10 in"', "", "units.K1.stroke", "missing. Add it, in the form stroke = "),
        ("stroke", "Stroke", "units.K1.Stroke", 'Did you mean "stroke"?'),
        ("pockets", "pocket", "units.K1.stages[1].cylinders[1].head_end.pocket", 'Did you mean "pockets"?'),
        ("{ open", "{ opn", "units.K1.steps[2].opn", 'Did you mean "open"?'),
        ("[[units.K1.stages]]", "[units.K1.stages]", "units.K1.stages", "[[double.bracket]]"),
    ],
)
def test_one_slip_is_one_mistake_with_its_mend(old, new, key, said):
    found = mistakes((old, new))
    assert list(found) == [key]
    assert said in found[key]


def test_a_newer_format_is_refused_without_listing_its_keys_as_mistakes():
    found = mistakes(("format = 1", "format = 2\nnew_key = 1"))
    assert list(found) == ["format"]
    assert "Upgrade" in found["format"]


def test_a_time_zone_is_kept_by_name():
    assert parsed(("format = 1", 'timezone = "Africa/Johannesburg"')).timezone == "Africa/Johannesburg"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, line_end):
    text = edited(('"North"', '"Säntis"'), ("degF", "°F"), ("in^3", "in³"))
    (tmp_path / "north.toml").write_bytes(text.replace("\n", line_end).encode(encoding))
    station = load_station(tmp_path / "north.toml")
    assert station.name == "Säntis"
    assert station == parsed(text=text, folder=tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('"North"', "“North”", "curly quotes"),
        ('"North"', '"North”', "curly quotes"),
        ('name = "North"', 'name\u00a0= "North"', "no-break"),
        ('"North"', "North", "double quotes"),
        ('"North"', "14 in", "quantity goes in quotes"),
        ('"North"', "1,5", "decimal point"),
        ('"North"', "True", "lower case"),
        ('"North"', '"C:\\data"', "single quotes"),
        ('"North"', '"s="DB1"."Ps""', "node id"),
        ('name = "North"', 'id = "x"', "twice"),
        ('name = "North"', "C6+ = 1", "plus sign"),
    ],
)
def test_bad_toml_is_named_by_line_and_cause(old, new, said):
    message = mistakes((old, new))[""]
    assert message.startswith("Line 3 ")
    assert said in message


@pytest.mark.parametrize(
    "content", [b"", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\x81", b"a = " + b"[" * 5000, b"a = " + b"9" * 5000]
)
def test_what_is_not_a_station_file_is_refused_by_name(content):
    with pytest.raises(StationError, match=r"^x\.toml: "):
        parse_station(content, "x.toml")


def test_a_missing_file_or_a_folder_is_named(tmp_path):
    for path in (tmp_path / "absent.toml", tmp_path):
        with pytest.raises(StationError, match="cannot be read") as refusal:
            load_station(path)
        assert str(path) in str(refusal.value)


def test_a_confined_file_cannot_name_paths_outside_its_folder(tmp_path):
    folder = tmp_path / "station"
    folder.mkdir()
    (folder / "up").symlink_to(tmp_path)

    def with_password_file(path):
        text = edited(("scan =", f"username = 'u'\npassword_file = '{path}'\nscan ="))
        return parse_station(text, folder / "north.toml", confined=True).links["plc"].password_file

    assert with_password_file("keys\\plc.txt") == folder / "keys" / "plc.txt"
    for path in ("../secret", tmp_path / "secret", "up/secret"):
        with pytest.raises(StationError, match="outside the station's folder"):
            with_password_file(path)


def test_a_unit_is_found_by_id_and_kind():
    station = parsed()
    assert station.unit("K1", ReciprocatingUnit) is station.units["K1"]
    with pytest.raises(NotFoundError, match="Choose one of K1"):
        station.unit("K2", ReciprocatingUnit)
    with pytest.raises(InputError, match="needs a centrifugal one"):
        station.unit("K1", CentrifugalUnit)
    assert dataclasses.replace(station, units={}).units_of(ReciprocatingUnit) == {}


def places(value):
    """Every table or list in a document, with each of its keys."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places(value[key])


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {as_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(as_toml, value))}]"
    return repr(value) if isinstance(value, float) else json.dumps(value)


ODD_VALUES = [0, -1, 2.5, 10**30, float("nan"), True, "", "x", "0 m", "-1 %", "\0", [], [1], [[]], {}, {"x": {}}]


@pytest.mark.parametrize("name", [None, *REFERENCE])
@settings(derandomize=True, deadline=None, max_examples=60)
@given(data=st.data())
def test_any_damage_gives_a_station_or_a_station_error(name, data):
    path = shared(f"stations/{name}.toml") if name else "north.toml"
    document = tomllib.loads(path.read_text() if name else STATION)
    holder, key = data.draw(st.sampled_from(list(places(document))))
    if data.draw(st.booleans()):
        holder[key] = data.draw(st.sampled_from(ODD_VALUES))
    else:
        del holder[key]
    try:
        assert parse_station("\n".join(f"{key} = {as_toml(value)}" for key, value in document.items()), path).id
    except StationError as error:
        assert all(problem.key and "Input should" not in problem.message for problem in error.problems)  # noqa: PT017
