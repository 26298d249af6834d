"""The OPC UA adapter: a supervised client for each PLC link."""

from app.opcua.link import PlcLink
from app.opcua.samples import LinkStatus, Sample

__all__ = ["LinkStatus", "PlcLink", "Sample"]
