"""The OPC UA adapter: a supervised client for each PLC link."""

from app.links.opcua.samples import LinkStatus, Sample
from app.links.supervisor import PlcLink

__all__ = ["LinkStatus", "PlcLink", "Sample"]
