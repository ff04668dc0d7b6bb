"""The serial link to a device, real, emulated or simulated. See docs/protocol.md."""

from pyalarm.device.link.device import Costs, Device, open_device
from pyalarm.device.link.exchange import Health
from pyalarm.device.link.handshake import identify
from pyalarm.device.link.messages import DeviceInfo

__all__ = ["Costs", "Device", "DeviceInfo", "Health", "identify", "open_device"]
