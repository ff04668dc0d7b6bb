"""A port whose board is an emulator's process, with the serial line on its pipes."""

import os
import select
import subprocess
import tempfile
import time
import weakref
from functools import partial
from typing import IO, Any

import serial

from pyalarm.device.firmware import Board, find_board
from pyalarm.device.link.ports import BoardPort
from pyalarm.errors import DeviceError, InputError

# Its input is a pipe from this process, which closes however this process ends.
_GUARD = 'read -r _; kill -9 "$0"'


def _stop(owner: int, processes: list[subprocess.Popen[Any]], log: IO[bytes]) -> None:
    if os.getpid() == owner:  # and not a fork of it
        for process in reversed(processes):
            with process:
                process.kill()
        log.close()


def _ready(pipe: int, event: int, deadline: float | None) -> bool:
    poll = select.poll()
    poll.register(pipe, event)
    return bool(poll.poll(None if deadline is None else max(0, deadline - time.monotonic()) * 1000))


def _after(seconds: float | None) -> float | None:
    return None if seconds is None else time.monotonic() + seconds


class EmulatorPort(BoardPort):
    """Opening starts the emulator. Closing stops it, and so does the end of this process."""

    scheme: str
    options: tuple[str, ...]  # of the URL, besides the method and model

    def _command(self, board: Board, options: dict[str, str]) -> list[str]:
        raise NotImplementedError

    def open(self) -> None:
        name, options = self._parse_url(self.options)
        board = find_board(name)
        if board.emulator.scheme != self.scheme:
            raise InputError(f"{name} runs in {board.emulator.name}: use {board.port}")
        if os.name != "posix":
            raise DeviceError(f"{self.scheme}:// ports need Linux, macOS or WSL")
        self._start(self._command(board, options))
        self.emulator = board.emulator
        self.is_open = True

    def _start(self, command: list[str]) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - _stop closes it
        processes: list[subprocess.Popen[Any]] = []
        self._stop = weakref.finalize(self, _stop, os.getpid(), processes, self._log)
        # In sessions of their own, so that Ctrl-C reaches only this process.
        start = partial(
            subprocess.Popen,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            start_new_session=True,
        )
        emulator = start(command)
        processes.append(emulator)
        processes.append(start(["/bin/sh", "-c", _GUARD, str(emulator.pid)]))
        assert emulator.stdin is not None and emulator.stdout is not None
        self._to_board, self._from_board = emulator.stdin.fileno(), emulator.stdout.fileno()
        os.set_blocking(self._to_board, False)
        self.pid = emulator.pid

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            self._stop()

    def write(self, data: Any) -> int:
        if not self.is_open:
            raise serial.PortNotOpenError
        rest, deadline = bytes(data), _after(self.write_timeout)
        while rest:
            if not _ready(self._to_board, select.POLLOUT, deadline):
                raise serial.SerialTimeoutException("Write timeout")
            try:
                rest = rest[os.write(self._to_board, rest) :]
            except BrokenPipeError as error:
                raise self._stopped() from error
        return len(data)

    def _fetch(self, wanted: int) -> None:
        deadline = _after(self.timeout if wanted else 0)
        while _ready(self._from_board, select.POLLIN, deadline):
            data = os.read(self._from_board, 1 << 16)
            if not data:
                raise self._stopped()
            self._received += data
            if len(self._received) >= wanted:
                return

    def _stopped(self) -> DeviceError:
        self._log.seek(0)
        said = self._log.read().decode(errors="replace").strip().splitlines()
        return DeviceError(": ".join([f"the emulator of {self.portstr} stopped", *said[:1]]))
