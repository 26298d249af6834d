"""A good guest at a small PLC on node-opcua: three sessions, the Aes policies, and a certificate like Siemens'."""

import asyncio
import re
import ssl
import struct
import time

import pytest
from asyncua import ua
from asyncua.client import ua_client
from cryptography.hazmat.primitives.asymmetric.padding import MGF1, OAEP
from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.serialization import load_pem_private_key
from wait_for2 import CancelledWithResultError

from app.links.certificates.identity import self_signed
from app.links.opcua import channel
from app.links.opcua.session import open_session
from app.station.links.link import Link
from tests.support.servers.certificates import with_explicit_false
from tests.support.servers.peer_plc import PeerPlc, node
from tests.support.servers.relay import Relay
from tests.support.waiting import eventually

PS, LOAD, WATCHDOG = node("Ps"), node("Load1"), node("Watchdog")
AES = ("Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss")


@pytest.fixture(scope="module")
def small_plc(tmp_path_factory):
    pki = tmp_path_factory.mktemp("peer-pki")
    der, key = self_signed("PLC", "urn:peer-plc")
    for name, text in (
        ("certs/certificate.pem", ssl.DER_cert_to_PEM_cert(with_explicit_false(der, key))),
        ("private/private_key.pem", key.decode()),
    ):
        (pki / "server/own" / name).parent.mkdir(parents=True)
        (pki / "server/own" / name).write_text(text)
    with PeerPlc(pki=pki, trust_all=True, field=True, max_sessions=3, policies=",".join(("None", *AES))) as peer:
        yield peer


@pytest.fixture
def peer(small_plc):
    yield small_plc
    small_plc.switch(writes="apply", delay=0)
    small_plc.set("Ps", 300)


@pytest.fixture
def relay(peer):
    with Relay(peer.port) as relay:
        yield relay


def secure(peer, policy=AES[0]):
    return {"security": policy, "server_certificate": peer.pki / "server/own/certs/certificate.pem"}


def visit(peer, pki_dir):
    return open_session(Link(id="hmi", url=peer.url), pki_dir, pytest.fail)


@pytest.mark.parametrize("policy", AES)
async def test_the_aes_policies_work_with_a_certificate_that_spells_out_false(peer, start, policy):
    running = await start(peer, [PS], [WATCHDOG], **secure(peer, policy)).up()
    assert (running.value(PS), await running.write({WATCHDOG: 7})) == (300, {})
    assert (await running.link.read([WATCHDOG], deadline=time.monotonic() + 20))[WATCHDOG].value == 7


async def test_a_password_can_be_encrypted_for_such_a_certificate(peer):
    async def activate(parameters):
        sent.append(parameters.UserIdentityToken)
        return ua.ActivateSessionResult(ServerNonce=b"next")

    client, sent = channel.PlcClient(peer.url), []
    client.security_policy.peer_certificate = ssl.PEM_cert_to_DER_cert(secure(peer)["server_certificate"].read_text())
    policy = ua.UserTokenPolicy("users", SecurityPolicyUri=f"http://opcfoundation.org/UA/SecurityPolicy#{AES[0]}")
    client.server_policy, client.uaclient.activate_session = lambda _: policy, activate
    for _ in range(2):
        await client.sign_in("ann", "secret")
    key = load_pem_private_key((peer.pki / "server/own/private/private_key.pem").read_bytes(), None)
    secrets = [key.decrypt(token.Password, OAEP(MGF1(SHA1()), SHA1(), None)) for token in sent]
    assert secrets == [b"\x06\0\0\0secret", b"\x0a\0\0\0secretnext"]  # its length, then with the server's latest nonce


@pytest.mark.parametrize("is_secure", [False, True])
async def test_one_session_is_held_however_often_the_link_resets(peer, relay, start, pki_dir, is_secure):
    running = await start(relay, [PS], [WATCHDOG], **(secure(peer) if is_secure else {})).up()
    for is_slow_write in (False, True):
        batches = len(running.batches)
        if is_slow_write:
            peer.switch(delay=1300)
            while not (failures := await running.write({WATCHDOG: 1}, within_s=0.9)):
                pass
            assert WATCHDOG in failures
        else:
            relay.cut()
        await eventually(lambda batches=batches: len(running.batches) > batches, "the loss")
        await running.up()
    async with visit(peer, pki_dir) as hmi, visit(peer, pki_dir):
        assert await hmi.read_server(
            ua.ObjectIds.Server_ServerDiagnostics_ServerDiagnosticsSummary_CurrentSessionCount
        ) == [3]


async def test_a_clamped_write_is_a_failed_one(peer, start):
    running = await start(peer, writes=[LOAD]).up()
    peer.switch(writes="clamp")
    while not (failures := await running.write({LOAD: 2705})):
        assert peer.written("Load1").count(1500) < 2
    assert failures == {LOAD: "the PLC changed the value to fit its limits (GoodClamped)"}
    assert await running.write({LOAD: 1400}) == {}


async def test_forced_overloaded_and_clamped_values_are_marked(peer, start):
    running = await start(peer, [PS]).up()
    for status, mark in (
        ("GoodLocalOverride", "forced"),
        ("GoodOverload", "overloaded"),
        ("GoodClamped", "at a limit"),
    ):
        peer.set("Ps", 300, status)
        await eventually(lambda mark=mark: running.link.sample(PS).mark.startswith(mark), mark)
        assert running.value(PS) == 300
    peer.set("Ps", 300)
    await eventually(lambda: not running.link.sample(PS).mark, "no mark")


async def test_a_numbered_node_is_known_by_its_folder_and_name(peer, start):
    seen = []
    running = await start(
        peer, writes=["i=100", WATCHDOG, f"ns=3;{LOAD}"], vet=lambda found: seen.append(found) or ""
    ).up()
    assert running.status.write_ban == ""
    assert seen[-1] == {"i=100": "U3/Counter", WATCHDOG: "Watchdog", f"ns=3;{LOAD}": f"Load1 in {peer.namespace}"}


async def test_the_session_uses_the_endpoints_path_on_the_configured_host(peer, relay, start):
    advertised = peer.url.encode()
    relay.rewrite = lambda data: data.replace(advertised, b"opc.tcp://".ljust(len(advertised) - 3, b"x") + b"/ua")
    await start(relay, [PS], url=f"{relay.url}/discovery").up()
    hellos = re.findall(rb"HELF.{28}(opc\.tcp://[\d.:]+[a-z/]*)", bytes(relay.sent), re.DOTALL)
    assert hellos == [f"{relay.url}/{path}".encode() for path in ("discovery", "ua")]


async def test_no_chunk_is_larger_than_the_plc_can_receive(relay, start):
    relay.rewrite = lambda data: data[:12] + struct.pack("<I", 8192) + data[16:] if data[:4] == b"ACKF" else data
    await start(relay, [PS, *(node(f"{number:0200}") for number in range(80))]).up()
    sent, sizes = bytes(relay.sent), []
    while sum(sizes) + 8 <= len(sent):
        sizes += struct.unpack_from("<I", sent, sum(sizes) + 4)
    assert 8000 < max(sizes) <= 8192


async def test_channel_renewals_pass_with_a_plc_clock_that_is_hours_slow(relay, start):
    def slow_clock(data):
        """The answer ends with the token's time and lifetime, and an empty nonce."""
        if data[:4] != b"OPNF":
            return data
        (end,) = struct.unpack_from("<I", data, 4)
        (created,) = struct.unpack_from("<q", data, end - 16)
        return data[: end - 16] + struct.pack("<qI", created - 3 * 3600 * 10**7, 600_000) + data[end - 4 :]

    relay.rewrite = slow_clock
    running = await start(relay, [PS], [WATCHDOG]).up()
    connections, client = relay.connections, running.link._connection._session.client
    assert client.secure_channel_timeout == 600_000
    # A write that the PLC answers after a renewal, under the token of before.
    for count in range(1, 4):
        renewal = asyncio.create_task(client.open_secure_channel(renew=True))
        assert await running.write({WATCHDOG: count}) == {}
        await renewal
        client.uaclient.revolve_security_token()
    assert (running.status.connected, relay.connections) == (True, connections)


async def test_the_plc_is_told_how_long_a_write_is_waited_for(peer, start, monkeypatch):
    running = await start(peer, writes=[WATCHDOG]).up()
    encode, requests = ua_client.struct_to_binary, []
    monkeypatch.setattr(ua_client, "struct_to_binary", lambda request: requests.append(request) or encode(request))
    assert await running.write({WATCHDOG: 1}, within_s=20) == {}
    (hint_ms,) = [each.RequestHeader.TimeoutHint for each in requests if isinstance(each, ua.WriteRequest)]
    assert 10_000 < hint_ms <= 20_000


async def test_a_goodbye_that_is_answered_just_as_its_time_ends_does_not_crash(peer, pki_dir, monkeypatch):
    async def answered_at_the_last_instant(*_):
        try:
            await asyncio.Future()
        except asyncio.CancelledError:
            raise CancelledWithResultError(None, False) from None

    async with visit(peer, pki_dir) as session:
        monkeypatch.setattr(session.client, "close_secure_channel", answered_at_the_last_instant)
    assert not asyncio.current_task().cancelling()
