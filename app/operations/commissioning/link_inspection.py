"""A short session with a configured link's PLC, beside the one that the scans use."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from weakref import WeakValueDictionary

from app.errors import InputError, NotFoundError, UnavailableError
from app.links.errors import with_address
from app.links.inspection import Inspector, TagInfo
from app.links.registry import DRIVERS
from app.operations.commissioning.printable import printable
from app.station import Station
from app.station.links.link import Link
from app.station.schema.problems import suggest

LONGEST_INSPECTION_S = 60.0
_KEPT_IDLE_S = 8.0
_KEPT_AT_MOST_S = 60.0  # a new session checks the PLC's certificate and the password again
_SHOWN_ELEMENTS = 4
_locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()


@dataclass
class _Session:
    link: Link
    inspector: Inspector
    warnings: list[str]
    closing: AsyncExitStack
    opened_at_s: float
    expiry: asyncio.Task[None] | None = None

    async def close(self) -> None:
        with suppress(Exception):  # its work is done, however the PLC takes the goodbye
            await self.closing.aclose()


_kept: dict[str, _Session] = {}  # by the link's address


def link_of(station: Station, link_id: str | None) -> Link:
    """The first one, unless another is named."""
    if not station.links:
        raise NotFoundError(f"Station {station.id} has no link. Add a [links.plc] table to its file.")
    if link_id is None:
        return next(iter(station.links.values()))
    if link_id not in station.links:
        raise NotFoundError(f'Station {station.id} has no link "{link_id}". {suggest(link_id, station.links)}')
    return station.links[link_id]


@asynccontextmanager
async def inspecting(
    link: Link, data_dir: Path, warnings: list[str], *, keep: bool = False
) -> AsyncIterator[Inspector]:
    """One at a time for each PLC, which has few sessions and must keep one free for a reconnecting scan.

    `keep` is for a page that asks again and again. It shares a session that stays open for a few seconds, because a
    secure handshake takes a small PLC seconds, and each sign-in goes into its log.
    """
    driver, connected = DRIVERS[link.scheme], False
    try:
        async with (
            asyncio.timeout(LONGEST_INSPECTION_S),
            _locks.setdefault(link.url, asyncio.Lock()),
            _session(link, data_dir, warnings, keep=keep) as inspector,
        ):
            connected = True
            yield inspector
    except Exception as error:  # a driver's library raises many kinds, and each is a cause to show
        cause = printable(driver.describe_error(error, link.url)).rstrip(".")
        cause = f"Link {link.id}: {cause if connected else with_address(cause, link.url)}"
        raise (type(error) if connected and isinstance(error, InputError) else UnavailableError)(cause) from error


@asynccontextmanager
async def _session(link: Link, data_dir: Path, warnings: list[str], *, keep: bool) -> AsyncIterator[Inspector]:
    session = _kept.pop(link.url, None)
    if session and session.expiry:
        session.expiry.cancel()
    if session and not (keep and session.link == link and time.monotonic() - session.opened_at_s < _KEPT_AT_MOST_S):
        await session.close()
        session = None
    if session is None:
        closing, said = AsyncExitStack(), len(warnings)
        opening = DRIVERS[link.scheme].inspect(link, data_dir / "pki", warnings.append)
        inspector = await closing.enter_async_context(opening)
        session = _Session(link, inspector, warnings[said:], closing, time.monotonic())
    else:
        warnings += session.warnings
    try:
        yield session.inspector
    except BaseException:
        await session.close()
        raise
    if keep:
        _kept[link.url], session.expiry = session, asyncio.create_task(_close_when_idle(session))
    else:
        await session.close()


async def _close_when_idle(session: _Session) -> None:
    url = session.link.url
    try:
        await asyncio.sleep(_KEPT_IDLE_S)
    finally:
        # It is cancelled when the session is taken again, and when the server ends.
        if _kept.get(url) is session and session.expiry is asyncio.current_task():
            await _kept.pop(url).close()


def type_of(info: TagInfo) -> str:
    if not info.exists:
        return ""
    sizes = info.layout.dimensions if info.layout else (info.length,)
    return f"{info.type}[{' x '.join(str(size) for size in sizes if size)}]" if info.is_array else info.type


def access_of(info: TagInfo) -> str:
    return ", ".join(word for word, may in (("read", info.readable), ("write", info.writable)) if may)


def shown(value: float | tuple[float, ...] | None) -> str:
    """A sample's value, which it has only if it is good."""
    if isinstance(value, tuple):
        return ", ".join([*map(shown, value[:_SHOWN_ELEMENTS]), *"…" * (len(value) > _SHOWN_ELEMENTS)])
    return "" if value is None else f"{value:.10g}" if value % 1 == 0 else f"{value:.7g}"
