"""Importing this teaches pyserial the port URLs of docs/protocol.md, such as sim://."""

from pyalarm.device.link import Costs, Device, DeviceInfo, Health, identify, open_device

__all__ = ["Costs", "Device", "DeviceInfo", "Health", "identify", "open_device"]
