"""Install rp2040js now, which emu://pico otherwise does at its first use."""

import sys

from pyalarm.device.rp2040js import installed_library
from pyalarm.errors import PyalarmError

try:
    print(f"rp2040js is at {installed_library().parents[2]}")
except PyalarmError as error:
    print(f"pyalarm: {error}", file=sys.stderr)
    sys.exit(2)
