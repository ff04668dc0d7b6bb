"""released://VERSION/METHOD[?MODEL_FILE]: a board flashed with a release, as a pyserial port."""

import ctypes
from ctypes import c_size_t, c_void_p
from urllib.parse import urlsplit

import serial
from release import frozen
from release.surface import METHODS

_ROOM = 1 << 14  # bytes: more than the board, any method's state or any reply needs

serial.protocol_handler_packages.append("release")


def _memory():
    return (ctypes.c_uint64 * (_ROOM // 8))()


class Serial(serial.SerialBase):
    """The board answers within `write`, so a read never waits."""

    def open(self):
        url = urlsplit(self.portstr)
        old, name = frozen.RELEASES[url.netloc], url.path[1:]
        model = old.host.Model.load(url.query) if url.query else old.host.Model.default(name)
        self._lib = old.firmware
        self._lib.native_start.restype = c_void_p
        self._kept = board, state, image = _memory(), _memory(), model.image
        method = old.c_method(name), METHODS.index(name)
        program = *method, image, c_size_t(len(image)), state, c_size_t(_ROOM)
        self._board = c_void_p(self._lib.native_start(board, 0, *program))
        self._received = b""
        self.is_open = True

    def close(self):
        self.is_open = False

    def write(self, data):
        self._lib.native_run(self._board, 0, bytes(data), c_size_t(len(data)))
        sent = _memory()
        count = self._lib.native_read(self._board, sent, c_size_t(_ROOM))
        self._received += bytes(sent)[:count]
        return len(data)

    @property
    def in_waiting(self):
        return len(self._received)

    def read(self, size=1):
        data, self._received = self._received[:size], self._received[size:]
        return data

    def reset_input_buffer(self):
        self._received = b""

    def _reconfigure_port(self):
        """No line settings apply."""
