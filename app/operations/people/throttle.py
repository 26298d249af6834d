"""The limit on failed sign-ins. The counts are in SQL, so they hold across web processes and restarts.

A browser from which the person has signed in before has a count of its own and is exempt from the others. So
guessing from elsewhere, even from the same address, cannot shut the control room out.
"""

import ipaddress
import math
import secrets
from dataclasses import dataclass
from datetime import datetime, timedelta

import sqlalchemy as sa
from sqlmodel import Session, col, select

from app.errors import CrossheadError
from app.operations.people.credentials import digest
from app.operations.people.names import name_key
from app.store.people import FailedSignIn, take_turn

WINDOW = timedelta(minutes=15)
PER_NAME_AND_PLACE = 5
PER_NAME = 20
PER_ADDRESS = 30


class TooManyAttemptsError(CrossheadError):
    """HTTP 429."""

    def __init__(self, wait: timedelta) -> None:
        self.retry_after_s = max(1, math.ceil(wait.total_seconds()))
        super().__init__(f"Too many failed sign-ins. Try again in {math.ceil(self.retry_after_s / 60)} min.")


@dataclass(frozen=True)
class SignInAttempt:
    id: str
    own_counter: str
    is_last: bool  # if it fails, the next is turned away


def begin_attempt(session: Session, name: str, address: str, known_browser: str | None, now: datetime) -> SignInAttempt:
    """Count the attempt as failed before the password is checked, so that parallel guesses cannot outrun the limit."""
    name_hash, network = digest(name_key(name)), _network(address)
    if known_browser is not None:
        limits = {f"browser {known_browser} {name_hash}": PER_NAME_AND_PLACE}
    else:
        limits = {
            f"place {network} {name_hash}": PER_NAME_AND_PLACE,
            f"name {name_hash}": PER_NAME,
            f"address {network}": PER_ADDRESS,
        }
    take_turn(session)
    session.exec(sa.delete(FailedSignIn).where(col(FailedSignIn.at) <= now - WINDOW))
    waits, is_last = [], False
    for counter, limit in limits.items():
        times = sorted(session.exec(select(FailedSignIn.at).where(FailedSignIn.counter == counter)))
        if len(times) >= limit:
            waits.append(times[-limit] + WINDOW - now)
        is_last |= len(times) == limit - 1
    if waits:
        raise TooManyAttemptsError(max(waits))
    attempt = SignInAttempt(secrets.token_hex(8), next(iter(limits)), is_last)
    session.add_all(FailedSignIn(attempt=attempt.id, counter=each, name_hash=name_hash, at=now) for each in limits)
    return attempt


def forgive(session: Session, attempt: SignInAttempt) -> None:
    """The password was right: drop this attempt and the same person's slips in the same place, and nobody else's."""
    slips = select(FailedSignIn.attempt).where(FailedSignIn.counter == attempt.own_counter)
    session.exec(sa.delete(FailedSignIn).where(col(FailedSignIn.attempt).in_(slips)))


def forget_name(session: Session, name: str) -> None:
    session.exec(sa.delete(FailedSignIn).where(col(FailedSignIn.name_hash) == digest(name_key(name))))


def _network(address: str) -> str:
    """One IPv6 machine can use any address of its /64."""
    try:
        parsed = ipaddress.IPv6Address(address)
    except ValueError:
        return address
    return str(parsed.ipv4_mapped or ipaddress.IPv6Network((int(parsed), 64), strict=False))
