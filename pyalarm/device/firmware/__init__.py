"""Building the firmware for a board. See docs/porting.md."""

from pyalarm.device.firmware.boards import BOARDS, Board, find_board
from pyalarm.device.firmware.build import build_image, cached_image

__all__ = ["BOARDS", "Board", "build_image", "cached_image", "find_board"]
