"""asyncua's client and its secure channel, mended where they disagree with the standard or with real PLCs."""

import asyncio
import contextlib
import socket
from collections.abc import AsyncIterator
from datetime import UTC
from urllib.parse import urlsplit

from asyncua import ua
from asyncua.client.client import Client
from asyncua.common.utils import create_nonce
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256, SecurityPolicyNone, encrypt_asymmetric

from app.links.certificates.der import parse_certificate
from app.links.opcua import transport

_REACH_TIMEOUT_S = 3.0
# A small PLC needs seconds for the RSA arithmetic of a handshake.
_HANDSHAKE_TIMEOUT_S = 8.0
# A PLC has few sessions, and that of a killed process holds its place for this long.
_SESSION_TIMEOUT_MS = 15_000
_CHANNEL_LIFETIME_MS = 3_600_000


@contextlib.asynccontextmanager
async def within(seconds: float | None) -> AsyncIterator[asyncio.Timeout]:
    """`asyncio.timeout` around calls of asyncua.

    On Python 3.11, a call that is cancelled just as its answer comes raises a subclass of CancelledError, which
    `asyncio.timeout` does not know for its own and lets out.
    """
    async with asyncio.timeout(seconds) as limit:
        try:
            yield limit
        except asyncio.CancelledError as error:
            raise asyncio.CancelledError from error


class PlcClient(Client):
    def __init__(self, url: str) -> None:
        parts = urlsplit(url)
        if parts.port is None:
            url = parts._replace(netloc=f"{parts.netloc}:4840").geturl()
        super().__init__(url, timeout=_HANDSHAKE_TIMEOUT_S)
        self.name = self.description = "Crosshead"
        self.product_uri = "urn:crosshead"
        self.application_uri = f"urn:{socket.gethostname()}:crosshead"
        self.session_timeout = _SESSION_TIMEOUT_MS
        self.secure_channel_timeout = _CHANNEL_LIFETIME_MS
        self._latest_nonce = b""

    async def reach(self) -> None:
        """Open the socket and agree on the sizes of messages."""
        async with within(_REACH_TIMEOUT_S):
            await self.connect_socket()
            transport.discard_on_close(self)
            transport.mend_acknowledge(self)
            await transport.protocol_of(self).send_hello(self.server_url.geturl())

    async def open_secure_channel(self, renew: bool = False) -> None:
        request = ua.OpenSecureChannelParameters(
            RequestType=ua.SecurityTokenRequestType.Renew if renew else ua.SecurityTokenRequestType.Issue,
            SecurityMode=self.security_policy.Mode,
            ClientNonce=ua.ByteString(create_nonce(self.security_policy.secure_channel_nonce_length)),
            RequestedLifetime=ua.UInt32(self.secure_channel_timeout),
        )
        token = (await self.uaclient.open_secure_channel(request)).SecurityToken
        # asyncua expires the token by this computer's clock, so it must not be dated by the PLC's.
        token.CreatedAt = ua.UtcTime.now(UTC)
        self.secure_channel_timeout = token.RevisedLifetime

    async def create_session(self) -> ua.CreateSessionResult:
        created = await super().create_session()
        self._latest_nonce = created.ServerNonce or b""
        return created

    async def sign_in(self, username: str | None, password: str | None) -> None:
        """Activate the session, as a guest if there is no user."""
        token_policy = self.server_policy(ua.UserTokenType.UserName) if username and password else None
        if token_policy and password and token_policy.SecurityPolicyUri not in (None, "", SecurityPolicyNone.URI):
            token = ua.UserNameIdentityToken(PolicyId=token_policy.PolicyId, UserName=ua.String(username))
            activated = await self._activate_with_secret(token, password, token_policy.SecurityPolicyUri)
        else:
            activated = await self.activate_session(username, password)
        self._latest_nonce = activated.ServerNonce or b""

    async def _activate_with_secret(
        self, token: ua.UserNameIdentityToken, password: str, policy_uri: str
    ) -> ua.ActivateSessionResult:
        """OPC 10000-4, ActivateSession. asyncua's own refuses a server's certificate that is not strict DER."""
        channel = self.security_policy
        as_sent = channel.peer_certificate or b""
        secret = password.encode() + self._latest_nonce
        encrypted, algorithm = encrypt_asymmetric(  # type: ignore[no-untyped-call]
            parse_certificate(as_sent).fields.public_key(), len(secret).to_bytes(4, "little") + secret, policy_uri
        )
        token.Password, token.EncryptionAlgorithm = ua.ByteString(encrypted), ua.String(algorithm)
        proof = ua.SignatureData(
            ua.String(channel.AsymmetricSignatureURI or SecurityPolicyBasic256Sha256.AsymmetricSignatureURI),
            channel.asymmetric_cryptography.signature(as_sent + self._latest_nonce),  # type: ignore[no-untyped-call]
        )
        return await self.uaclient.activate_session(
            ua.ActivateSessionParameters(ClientSignature=proof, LocaleIds=[ua.String("en")], UserIdentityToken=token)
        )
