"""sim://[?method=NAME][&model=FILE]: the firmware built natively, as a pyserial port."""

import time
from collections.abc import Callable
from typing import Any

import serial

from pyalarm.contract.methods import Method
from pyalarm.contract.model import with_stand_ins
from pyalarm.core import ffi, lib
from pyalarm.core.engine import c_method
from pyalarm.device.firmware import find_board
from pyalarm.device.link.ports import BoardPort
from pyalarm.errors import InputError


class SimulatedBoard:
    """firmware_sim/boards/native. It runs only inside these calls, by the seconds of `clock`."""

    def __init__(
        self, method: Method, model: bytes, clock: Callable[[], float] = time.monotonic
    ) -> None:
        size = getattr(lib, f"PYALARM_{method.name.upper()}_BYTES")
        self.clock = clock
        model = with_stand_ins(method.name, model)
        self._memory, self._state, self._sent = (
            ffi.new("uint64_t[]", -(-count // 8)) for count in (lib.native_size(), size, 8192)
        )
        self._model = ffi.from_buffer("uint8_t[]", model)
        self._sent_bytes = ffi.cast("uint8_t *", self._sent)
        program = c_method(method), method.id, self._model, len(model), self._state, size
        self._board = lib.native_start(self._memory, self._millis(), *program)

    def _millis(self) -> int:
        return int(self.clock() * 1000) % 2**32

    def exchange(self, data: bytes = b"") -> bytes:
        """Give the board bytes, and return all that it has sent."""
        lib.native_run(self._board, self._millis(), data, len(data))
        count = lib.native_read(self._board, self._sent_bytes, ffi.sizeof(self._sent))
        return bytes(ffi.buffer(self._sent, count))

    @property
    def sounding(self) -> bool:
        """The alarm pin."""
        lib.native_run(self._board, self._millis(), b"", 0)
        return bool(lib.native_sounding(self._board))

    def reset(self) -> None:
        """Press the reset button."""
        lib.native_reset(self._board)

    def hang(self) -> None:
        """Stop the main loop, as a fault would, until the watchdog resets the board."""
        lib.native_hang(self._board)


class Serial(BoardPort):
    """The board answers within `write`, so a read never waits."""

    board: SimulatedBoard

    def open(self) -> None:
        name, _ = self._parse_url()
        if name:
            raise InputError(f"sim:// takes no board's name: use sim:// or {find_board(name).port}")
        assert self.program is not None
        self.board = SimulatedBoard(*self.program)
        self.is_open = True

    def close(self) -> None:
        self.is_open = False

    def write(self, data: Any) -> int:
        if not self.is_open:
            raise serial.PortNotOpenError
        self._received += self.board.exchange(bytes(data))
        return len(data)

    def _fetch(self, wanted: int) -> None:
        """The board sends nothing unasked."""
