"""The connection to Redis, and the names of its keys."""

from collections.abc import Iterator
from contextlib import contextmanager

from redis.asyncio import Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import ConnectionError as RedisConnectionError
from redis.exceptions import RedisError

from app.errors import InputError, UnavailableError

_TIMEOUT_S = 1.5


def connect(url: str) -> Redis:
    """A client for the running event loop. It connects on first use, and again after every outage."""
    try:
        client: Redis = Redis.from_url(
            url,
            protocol=2,
            socket_timeout=_TIMEOUT_S,
            socket_connect_timeout=_TIMEOUT_S,
            max_connections=1000,
            # One retry replaces a pooled connection that a restart broke; more would only hide an outage.
            retry=Retry(NoBackoff(), 1, supported_errors=(RedisConnectionError,)),
        )
    except ValueError as error:
        raise InputError(f"The Redis URL is not valid: {error}") from error
    return client


def key(name: str, station: str) -> str:
    return f"crosshead:{station}:{name}"


@contextmanager
def outages_named() -> Iterator[None]:
    try:
        yield
    except (RedisError, OSError) as error:
        raise UnavailableError(f"Redis is not available: {error}") from error
