"""`crosshead check --connect` and `crosshead browse`, against a real OPC UA server."""

import json
import tomllib

import pytest
from asyncua import ua
from hypothesis import given
from hypothesis import strategies as st

from app.links.certificates.identity import self_signed
from app.links.opcua.browse import written
from app.links.opcua.nodes import resolve
from app.station.text.toml_writing import toml_string
from tests.support.running.command import crosshead
from tests.support.servers.plc import APPLICATION_URI, Plc
from tests.support.small_station import write_station
from tests.support.waiting import free_port

GOOD = {"Ps": ("Float", 300), "Pd": ("Float", 500), "Ts": ("Float", 60), "Speed": ("Int16", 300), "Step": ("Int16", 2)}
GOOD |= {"Flows": ("Float", [0] * 4), "Hold": ("Boolean", 0), "Sequence": ("Int32", 0), "Watchdog": ("Int16", 0)}
GOOD |= {f"Load{step}": ("Float", 0) for step in (1, 2, 3, 4)}
FAULTS = {
    "Ps": (("Float", -4000), "-4000 psig is not plausible"),
    "Pd": (("String", "high"), "does not hold a number"),
    "Ts": (("Float", [60, 61]), "is an array"),
    "Speed": (("Boolean", 1), "is a Boolean"),
    "Step": (("Int16", 9), "has steps 1 to 4"),
    "Flows": (("Float", [0] * 3), "3 elements, but 4 are needed"),
    "Hold": (("String", ""), "does not hold a number"),
    "Sequence": (("Int32", 0), "does not let this user write"),
    "Watchdog": (None, "no such tag"),
    "Load1": (("UInt16", 0), "-1 does not fit"),
    "Load2": (("SByte", 0), "620 does not fit"),
}


@pytest.fixture(scope="module")
def plc():
    tags = {f"s=U1.{name}": tag for name, tag in GOOD.items()}
    tags |= {f"s=U2.{name}": tag for name, tag in (GOOD | {n: fault[0] for n, fault in FAULTS.items()}).items() if tag}
    identity = self_signed("Test PLC", APPLICATION_URI)
    with Plc(tags, identity=identity, security=("none", "sign_and_encrypt"), max_ops=20) as plc:

        async def furnish():
            server, index = plc.server, plc.ns_index
            read_only = ua.DataValue(ua.Variant(1, ua.VariantType.Byte))
            await server.write_attribute_value(plc.node_id("s=U2.Sequence"), read_only, ua.AttributeIds.UserAccessLevel)
            block = await server.nodes.objects.add_object(ua.NodeId("Block", index), "Block")
            inner = await block.add_folder(ua.NodeId("Inner", index), "Inner")
            await inner.add_reference(block.nodeid, ua.ObjectIds.Organizes)
            await inner.add_variable(ua.NodeId("it's \x1b[2J deep", index), "Deep \x1b[2J", 1.5)
            for number in range(5):
                await block.add_variable(ua.NodeId(100 + number, index), f"Tag{number}", float(number))

        plc.call(furnish())
        yield plc
        assert plc.write_requests == []


@pytest.fixture
def run(plc, tmp_path):
    def run(command, *arguments, edit=("", ""), **options):
        path = write_station(tmp_path, plc.url, plc.namespace, **options)
        path.write_text(path.read_text().replace(*edit))
        return crosshead(command, path, *arguments, "--data", tmp_path / "data")

    return run


def test_a_right_mapping_passes_and_shows_the_values(run):
    status, out, err = run("check", "--connect")
    assert (status, err) == (0, "")
    assert "300 psig" in out
    assert "13 tags passed. Nothing was written." in out


def test_every_wrong_tag_is_named_with_its_cause(run):
    status, out, err = run("check", "--connect", "--json", units=["U2"])
    tags = json.loads(out)["connections"][0]["tags"]
    failed = {tag["node"].removeprefix("s=U2."): tag["cause"] for tag in tags if tag["verdict"] == "failed"}
    assert (status, err, failed.keys()) == (1, "Link plc: 11 of 13 tags failed.\n", FAULTS.keys())
    for name, (_, words) in FAULTS.items():
        assert words in failed[name]


def test_a_plc_with_more_steps_than_the_file_is_pointed_out(run):
    assert "the PLC also has" not in run("check", "--connect").out
    status, out, _ = run("check", "--connect", edit=("steps = [{}, ", "steps = ["))
    assert (status, "Warning: the PLC also has s=U1.Load4" in out) == (0, True)


def test_an_output_only_warns_while_the_link_is_read_only(run):
    status, out, _ = run("check", "--connect", write=False, edit=("U1.Watchdog", "U1.Absent"))
    assert (status, "1 would fail with write = true" in out) == (0, True)


def test_a_plc_that_is_off_is_a_cause_and_status_1(run, plc):
    for command in (["check", "--connect"], ["browse"]):
        status, _, err = run(*command, edit=(str(plc.port), str(free_port())))
        assert (status, "refuses the connection" in err) == (1, True)


def test_the_trust_command_in_the_cause_works_before_any_server_has_run(run):
    secure = ('"none"', '"Basic256Sha256"')
    status, _, err = run("check", "--connect", edit=secure)
    assert status == 1
    assert crosshead(*err.partition("computer: crosshead ")[2].split()).status == 0
    assert run("check", "--connect", edit=secure).status == 0


def test_a_folder_is_listed_up_to_the_limit(run):
    listing = json.loads(run("browse", "s=Block", "--json", "--limit", 3).out)
    assert [(each["name"], each["node"], each["value"]) for each in listing["entries"]] == [
        ("Inner", "s=Inner", ""),
        ("Tag0", "i=100", "0"),
        ("Tag1", "i=101", "1"),
    ]
    assert listing["is_cut"]


def test_a_search_ends_in_spite_of_a_loop_and_gives_a_node_that_pastes(run):
    status, out, _ = run("browse", "--find", "inner DEEP")
    assert (status, "\x1b" in out, "There may be more" in out) == (0, False, False)
    (entry,) = json.loads(run("browse", "--find", "inner DEEP", "--json").out)["entries"]
    assert tomllib.loads(entry["paste"]) == {"node": "s=it's \x1b[2J deep"}


def test_a_search_says_when_a_limit_ended_it(run, monkeypatch):
    monkeypatch.setattr("app.links.opcua.browse.MOST_NODES", 3)
    assert "There may be more" in run("browse", "--find", "deep").out


def test_without_the_right_namespace_ids_are_whole_and_the_plcs_are_listed(run, plc):
    out = run("browse", edit=(plc.namespace, "urn:wrong")).out
    assert f"nsu={plc.namespace};s=Block" in out
    assert plc.namespace in out.partition("set the link's namespace")[2]


@pytest.mark.parametrize(
    ("arguments", "said"), [(["s=Absent"], "no such node"), (["Block"], "not a node id"), (["--link", "pcl"], '"plc"')]
)
def test_a_wrong_node_or_link_is_bad_input(run, arguments, said):
    status, _, err = run("browse", *arguments)
    assert (status, said in err) == (2, True)


@given(st.one_of(st.text(min_size=1), st.integers(0, 2**32 - 1), st.uuids()), st.integers(0, 4))
def test_a_pasted_node_leads_back_to_the_same_node(identifier, index):
    namespaces, node_id = ["ua", "urn:a;b", "urn:link", "http://c/d"], ua.NodeId(identifier, index)
    pasted = tomllib.loads(f"node = {toml_string(written(node_id, 'urn:link', namespaces))}")["node"]
    assert resolve(pasted, "urn:link", namespaces) == node_id
