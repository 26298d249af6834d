"""The server for SCADA as it is beyond loopback, here on a loopback port."""

from datetime import UTC, datetime

import pytest
from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from asyncua.crypto.uacrypto import CertProperties

from app.links.certificates.identity import own_certificate_path, own_identity
from app.links.opcua import scada_server
from app.links.opcua.scada_server import ScadaServer, ServedValue
from tests.support.waiting import free_port

AT = datetime(2026, 1, 2, 3, 4, 5, tzinfo=UTC)


async def test_only_a_trusted_client_reads_and_each_quality_has_its_status(tmp_path, monkeypatch):
    monkeypatch.setattr(scada_server, "is_loopback", lambda _: False)
    server = ScadaServer("127.0.0.1", free_port(), tmp_path / "pki")
    identity = own_identity(tmp_path / "scada")

    async def client():
        made = Client(server.url, timeout=60)
        made.application_uri = identity.application_uri
        await made.set_security(
            SecurityPolicyBasic256Sha256,
            str(identity.path),
            CertProperties(identity.path.with_suffix(".key"), "pem"),
            server_certificate=str(own_certificate_path(tmp_path / "pki")),
        )
        return made

    await server.start([ServedValue("s/units/U1/power_w", "W")])
    try:
        for stranger in (Client(server.url, timeout=60), await client()):
            with pytest.raises(ua.UaError):
                await stranger.connect()
        (refused,) = (tmp_path / "pki/clients/rejected").glob("*.der")
        refused.rename(tmp_path / "pki/clients/trusted" / refused.name)

        async with await client() as scada:
            node = scada.get_node("ns=2;s=s/units/U1/power_w")

            async def read():
                data = await node.read_data_value(raise_on_bad_status=False)
                return data.StatusCode.name, data.Value.Value

            assert await read() == ("BadWaitingForInitialData", None)
            for value, quality, expected in [
                (5.0, "stale", ("UncertainLastUsableValue", 5.0)),
                (None, "stale", ("BadNoCommunication", None)),
                (None, "bad", ("Bad", None)),
                (7.0, "good", ("Good", 7.0)),
            ]:
                await server.show([ServedValue("s/units/U1/power_w", "W", value, quality, AT)])
                assert await read() == expected
            assert (await node.read_data_value()).SourceTimestamp == AT
            with pytest.raises(ua.UaStatusCodeError, match="BadUserAccessDenied"):
                await node.write_value(1.0)
            with pytest.raises(ua.UaStatusCodeError, match="BadUserAccessDenied"):
                await scada.nodes.objects.add_folder(2, "mine")
            await server.show([])
            assert await read() == ("Bad", None)
    finally:
        await server.stop()
