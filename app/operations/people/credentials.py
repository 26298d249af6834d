"""Make, hash and check passwords and random secrets."""

import asyncio
import functools
import hashlib
import secrets
import unicodedata
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import ParamSpec, TypeVar

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from app.errors import InputError

P = ParamSpec("P")
T = TypeVar("T")

MIN_PASSWORD_LENGTH = 12
MAX_PASSWORD_LENGTH = 256

# RFC 9106's 64 MiB and 3 passes, in one lane and one hash at a time: a flood of sign-ins then takes one core, and
# none of the threads that commands and scans use.
_HASHER = PasswordHasher(time_cost=3, memory_cost=64 * 1024, parallelism=1)
_HASHING = ThreadPoolExecutor(1, "passwords")


def new_secret() -> str:
    return secrets.token_urlsafe(32)


def digest(secret: str) -> str:
    """The stored form of a random secret. 256 random bits cannot be guessed, so a fast hash is enough."""
    return hashlib.sha256(secret.encode(errors="backslashreplace")).hexdigest()


def check_password(password: str) -> None:
    if not MIN_PASSWORD_LENGTH <= len(password) <= MAX_PASSWORD_LENGTH:
        raise InputError(
            f"A password needs {MIN_PASSWORD_LENGTH} to {MAX_PASSWORD_LENGTH} characters; this one has {len(password)}."
        )


def hash_password(password: str) -> str:
    """Slow on purpose: from async code, use `off_loop`."""
    check_password(password)
    return _HASHER.hash(_as_bytes(password))


def password_matches(password_hash: str | None, password: str) -> bool:
    """Takes as long without a hash as with one, so that the time does not tell which names exist."""
    decoy = _decoy_hash()
    try:
        _HASHER.verify(password_hash or decoy, _as_bytes(password))
    except (VerificationError, InvalidHashError):
        return False
    return password_hash is not None


async def off_loop(function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    return await asyncio.wrap_future(_HASHING.submit(function, *args, **kwargs))


def _as_bytes(password: str) -> bytes:
    # Keyboards differ in whether they send an accented letter as one character or two.
    return unicodedata.normalize("NFKC", password).encode(errors="backslashreplace")


@functools.cache
def _decoy_hash() -> str:
    return _HASHER.hash(new_secret())
