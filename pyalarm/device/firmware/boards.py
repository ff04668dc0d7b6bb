"""The table of boards: how to compile for each, and how to emulate it."""

import shutil
from dataclasses import dataclass

from pyalarm.errors import DeviceError, InputError

ICOUNT_SHIFT = 6  # QEMU's clock advances 2^6 ns an instruction: near 16 MHz


@dataclass(frozen=True, kw_only=True)
class Board:
    name: str  # its folder in firmware_sim/boards
    toolchain: str  # the prefix of gcc and binutils
    flags: tuple[str, ...]  # that choose the processor
    elf_machine: int  # e_machine
    clock_hz: int  # of the real processor
    emulator: str
    machine: str  # the emulator's -M
    ticks_per_instruction: float  # of board_ticks, in the emulator


_TABLE = (
    Board(
        name="microbit",
        toolchain="arm-none-eabi-",
        flags=("-mcpu=cortex-m0", "-mthumb"),
        elf_machine=40,
        clock_hz=16_000_000,
        emulator="qemu-system-arm",
        machine="microbit",
        ticks_per_instruction=2**ICOUNT_SHIFT * 16e6 / 1e9,
    ),
    Board(
        name="hifive1",
        toolchain="riscv64-unknown-elf-",
        flags=("-march=rv32imac", "-misa-spec=2.2", "-mabi=ilp32"),
        elf_machine=243,
        clock_hz=16_000_000,
        emulator="qemu-system-riscv32",
        machine="sifive_e,revb=true",
        ticks_per_instruction=2**ICOUNT_SHIFT,  # QEMU's mcycle counts nanoseconds
    ),
)
BOARDS = {board.name: board for board in _TABLE}


def find_board(name: str) -> Board:
    if name not in BOARDS:
        raise InputError(f"unknown board {name!r}: use {' or '.join(BOARDS)}")
    return BOARDS[name]


def find_tool(name: str) -> str:
    if path := shutil.which(name):
        return path
    raise DeviceError(f"{name} is not installed: `make tools` installs the compilers and QEMU")
