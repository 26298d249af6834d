"""The connection to Redis, and the names of its keys."""

import asyncio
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
    """Wraps every call to Redis."""
    task = asyncio.current_task()
    assert task is not None
    cancelling = task.cancelling()
    try:
        yield
    except (RedisError, OSError) as error:
        if task.cancelling() == cancelling:
            raise UnavailableError(f"Redis is not available: {error}") from error
    # The client sends through asyncio.wait_for, which on Python 3.11 drops a cancellation that comes as the send ends.
    # A scan that missed its cancellation would go on for ever.
    if task.cancelling() > cancelling:
        raise asyncio.CancelledError
