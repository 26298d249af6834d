"""Logix as a driver."""

from app.links.logix.device import open_device
from app.links.logix.inspector import LogixInspector
from app.links.polled import PolledDriver

LOGIX = PolledDriver(open_device, lambda device, _: LogixInspector(device), "EtherNet/IP port")
