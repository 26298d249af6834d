"""The authorization code flow with PKCE, against the company's provider (OpenID Connect Core 1.0, 3.1; RFC 7636)."""

import asyncio
import logging
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

from authlib.common.errors import AuthlibBaseError
from authlib.integrations.requests_client import OAuth2Session
from authlib.oidc.core import CodeIDToken
from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import KeySet
from joserfc.jws import JWSRegistry

from app.errors import ForbiddenError, InputError, UnavailableError
from app.operations.people.sign_on.settings import SignOnSettings, checked_url, is_loopback

T = TypeVar("T")

CALLBACK_PATH = "/sign-in/company/callback"

_log = logging.getLogger(__name__)
_REQUEST_S = 5.0
_STEP_S = 15.0
_CLOCKS_DIFFER_S = 120
# Public-key signatures only, whatever the provider offers: never "none", nor one keyed with the client's secret.
_ALGORITHMS = [f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)]
_NAME_CLAIMS = ("preferred_username", "email", "sub")
_MEANWHILE = "Crosshead's log has the cause. Local accounts still work."


class Attempt(NamedTuple):
    """The secrets that tie the provider's answer to one browser's request."""

    state: str
    nonce: str
    verifier: str


class CompanyPerson(NamedTuple):
    subject: str
    name: str
    groups: list[str]


class Provider:
    """It remembers nothing, so the provider's new keys and addresses count from the next sign-in."""

    def __init__(self, settings: SignOnSettings) -> None:
        self.settings = settings
        self._keys = settings.keys
        self._options = {"timeout": _REQUEST_S, "verify": str(settings.ca_file) if settings.ca_file else True}
        self._threads = ThreadPoolExecutor(4, "sign-on")  # a provider that hangs must not hold up local sign-ins

    async def sign_in_url(self, attempt: Attempt) -> str:
        def build() -> str:
            with self._client() as client:
                url, _ = client.create_authorization_url(
                    self._discover(client)["authorization_endpoint"],
                    state=attempt.state,
                    code_verifier=attempt.verifier,
                    nonce=attempt.nonce,
                )
            return str(url)

        return await self._ask(build)

    async def person(self, attempt: Attempt, code: str) -> CompanyPerson:
        return await self._ask(lambda: self._person(attempt, code))

    async def _ask(self, work: Callable[[], T]) -> T:
        """The cause goes to the log only: it names the company's hosts, and this caller may be anybody."""
        try:
            async with asyncio.timeout(_STEP_S):
                return await asyncio.wrap_future(self._threads.submit(work))
        except (AuthlibBaseError, JoseError) as error:
            _log.warning("Company sign-on was refused: %.300r", str(error))
            raise ForbiddenError(f"The company's sign-on could not be confirmed. Try again. {_MEANWHILE}") from error
        except (OSError, ValueError, KeyError, TypeError) as error:  # the last three: an answer of another shape
            _log.warning("Company sign-on at %s failed: %.400r", self._keys.issuer, _first_cause(error))
            raise ProviderDownError(f"The company's sign-on is not available. {_MEANWHILE}") from error

    def _client(self) -> Any:
        client = OAuth2Session(
            self._keys.client_id,
            self.settings.client_secret,
            scope=" ".join(dict.fromkeys(["openid", *self._keys.scopes])),
            redirect_uri=self._keys.address + CALLBACK_PATH,
            code_challenge_method="S256",
        )
        client.trust_env = not is_loopback(self._keys.issuer)  # a company's web proxy cannot reach our loopback
        return client

    def _get(self, client: Any, url: str, *, with_token: bool = False) -> dict[str, Any]:
        answer = client.get(url, withhold_token=not with_token, allow_redirects=False, **self._options)
        if answer.status_code != 200 or not isinstance(document := answer.json(), dict):
            raise ValueError(f"{url} answered {answer.status_code}, with no JSON object")
        return document

    def _discover(self, client: Any) -> dict[str, Any]:
        found = self._get(client, f"{self._keys.issuer.rstrip('/')}/.well-known/openid-configuration")
        if str(found["issuer"]).rstrip("/") != self._keys.issuer.rstrip("/"):
            raise ValueError(f"the provider calls itself {found['issuer']}. Give that as issuer")
        for name in found.keys() & {"authorization_endpoint", "token_endpoint", "jwks_uri", "userinfo_endpoint"}:
            try:
                checked_url(str(found[name]))
            except InputError:
                raise ValueError(f"its {name} {found[name]} is not an https address") from None
        return found

    def _person(self, attempt: Attempt, code: str) -> CompanyPerson:
        with self._client() as client:
            provider = self._discover(client)
            methods = provider.get("token_endpoint_auth_methods_supported") or ["client_secret_basic"]
            if self.settings.client_secret and "client_secret_basic" not in methods:
                client.token_endpoint_auth_method = "client_secret_post"
            token = client.fetch_token(
                provider["token_endpoint"], code=code, code_verifier=attempt.verifier, **self._options
            )
            claims = self.verified(token, self._get(client, provider["jwks_uri"]), provider["issuer"], attempt.nonce)
            if _claim(claims, self._keys.groups_claim) is None and "userinfo_endpoint" in provider:
                more = self._get(client, provider["userinfo_endpoint"], with_token=True)
                if more.get("sub") != claims["sub"]:
                    raise ValueError("its user info is about somebody else")
                claims = more | claims
        names = (_claim(claims, name) for name in ([self._keys.name_claim] if self._keys.name_claim else _NAME_CLAIMS))
        name = next((each for each in names if each and isinstance(each, str)), None)
        if name is None:
            raise ValueError(f"it sent no claim {self._keys.name_claim}. Check name_claim and scopes")
        groups = _claim(claims, self._keys.groups_claim)
        listed = groups if isinstance(groups, list) else [groups]  # some providers send a single group bare
        return CompanyPerson(str(claims["sub"]), name, [group for group in listed if isinstance(group, str)])

    def verified(self, token: Mapping[str, Any], keys: Any, issuer: str, nonce: str) -> dict[str, Any]:
        """The ID token's claims, once its signature, issuer, audience, times and nonce are right."""
        registry = JWSRegistry(algorithms=_ALGORITHMS, strict_check_header=False)
        signed = jwt.decode(token["id_token"], KeySet.import_key_set(keys), registry=registry)
        client_id = self._keys.client_id
        claims = CodeIDToken(
            signed.claims,
            signed.header,
            {"iss": {"essential": True, "value": issuer}, "aud": {"essential": True, "value": client_id}},
            {"nonce": nonce, "client_id": client_id, "access_token": token.get("access_token")},
        )
        claims.validate(leeway=_CLOCKS_DIFFER_S)
        return dict(claims)


class ProviderDownError(UnavailableError):
    """Its message is fit for anybody to read."""


def _first_cause(error: BaseException) -> BaseException:
    """requests and urllib3 wrap a refused connection or a bad certificate in four layers of their own words."""
    cause: BaseException | None = error
    while cause:
        error = cause if isinstance(cause, OSError) else error
        cause = cause.__cause__ or cause.__context__
    return error


def _claim(claims: Mapping[str, Any], name: str) -> Any:
    """A name with dots may be one claim, as a URL is, or a path, as Keycloak's realm_access.roles is."""
    if name in claims:
        return claims[name]
    outer, _, inner = name.partition(".")
    return _claim(claims[outer], inner) if inner and isinstance(claims.get(outer), dict) else None
