"""Modbus as a driver."""

from app.links.modbus.device import open_device
from app.links.modbus.inspector import ModbusInspector
from app.links.polled import PolledDriver

MODBUS = PolledDriver(open_device, ModbusInspector, "Modbus TCP server")
