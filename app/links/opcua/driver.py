"""OPC UA as a driver."""

from collections.abc import AsyncIterator, Callable, Collection
from contextlib import asynccontextmanager
from pathlib import Path

from asyncua.ua.uaerrors import UaStatusCodeError

from app.links.driver import Connection, ConnectionEvents
from app.links.errors import describe_network_error
from app.links.inspection import Inspector
from app.links.opcua.causes import describe_status
from app.links.opcua.connection import OpcUaConnection
from app.links.opcua.inspector import OpcUaInspector
from app.links.opcua.session import open_session
from app.links.opcua.subscription import publishing_interval_s
from app.station.links.link import Link


class OpcUaDriver:
    @asynccontextmanager
    async def connect(
        self, link: Link, pki_dir: Path, reads: Collection[str], writes: Collection[str], events: ConnectionEvents
    ) -> AsyncIterator[Connection]:
        async with open_session(link, pki_dir, events.weak_password) as session:
            yield OpcUaConnection(session, reads, writes, events)

    @asynccontextmanager
    async def inspect(self, link: Link, pki_dir: Path, warn: Callable[[str], None]) -> AsyncIterator[Inspector]:
        async with open_session(link, pki_dir, warn) as session:
            for warning in session.security.expiry_warnings():
                warn(warning)
            yield OpcUaInspector(session)

    def describe_error(self, error: BaseException, url: str) -> str:
        if isinstance(error, UaStatusCodeError):
            return describe_status(error.code)
        return describe_network_error(error, url, "OPC UA server")

    def update_interval_s(self, scan_s: float) -> float:
        return publishing_interval_s(scan_s)
