"""The table of boards: how to compile for each, and how to emulate it."""

from dataclasses import dataclass

from pyalarm.errors import InputError

BAUD = 115200
ICOUNT_SHIFT = 6  # QEMU's clock advances 2^6 ns an instruction: near 16 MHz


@dataclass(frozen=True, kw_only=True)
class Emulator:
    name: str
    program: str
    scheme: str  # of its ports
    unit: str  # what the firmware's timer counts in it
    ticks_per_unit: float  # of board_ticks
    leaves_out: str  # of a real board's time
    machine: str = ""  # QEMU's -M


@dataclass(frozen=True, kw_only=True)
class Line:
    """What an estimate allows for the link, which no emulator times."""

    name: str
    byte_s: float
    exchange_s: float  # besides its bytes

    def seconds(self, size: int, exchanges: int = 1) -> float:
        return size * self.byte_s + exchanges * self.exchange_s


@dataclass(frozen=True, kw_only=True)
class Board:
    name: str  # its folder in firmware_sim/boards
    toolchain: str  # the prefix of gcc and binutils
    flags: tuple[str, ...]  # that choose the processor
    elf_machine: int  # e_machine
    clock_hz: int  # of the real processor
    largest_model: int  # bytes that it can check, or judge by, between feeds: see docs/boards.md
    lower_limits: tuple[tuple[str, int], ...] = ()  # of that, for the methods that need one
    model_in_ram: int | None = None  # bytes, if it runs from RAM; a larger model stays in flash
    line: Line
    emulator: Emulator
    shared: tuple[str, ...] = ()  # folders of firmware_sim that only some boards use
    for_size: tuple[str, ...] = ()  # patterns of the files that it compiles for size after all
    tuning: tuple[str, ...] = ()  # flags beside -O2, for all but the kernels
    image: str = ".hex"  # the kind of file that is flashed

    def model_limit(self, method: str) -> int:
        return dict(self.lower_limits).get(method, self.largest_model)

    @property
    def port(self) -> str:
        """The name of the port that emulates it."""
        return f"{self.emulator.scheme}://{self.name}"


def _qemu(program: str, machine: str, ticks_per_instruction: float) -> Emulator:
    return Emulator(
        name="QEMU",
        program=program,
        scheme="qemu",
        unit="instructions",
        ticks_per_unit=ticks_per_instruction,
        leaves_out="every cycle of an instruction but one, and the waits for flash",
        machine=machine,
    )


_UART = Line(name=f"{BAUD} baud", byte_s=10 / BAUD, exchange_s=0)  # with start and stop bits
# A full-speed frame lasts 1 ms and holds at most 19 packets of 64 bytes.
_USB = Line(name="a USB frame of 1 ms each way", byte_s=1e-3 / (19 * 64), exchange_s=2e-3)

# On a Cortex-M0 these run nearly as fast when compiled for size, by `python -m tools.profile`. That
# keeps fusion within 48 KiB, beside the models of earlier releases.
_AS_FAST_SMALL = (
    *(f"app/{name}.c" for name in ("app", "greeting", "models", "records", "session")),
    *(f"fusion/{name}.c" for name in ("explain", "replay", "transit", "verdict", "waveform")),
    *("detectors/qrs.c", "src/engine.c", "src/model.c"),
)
# GCC's -O2 suits the Cortex-M0 poorly. It has no conditional instructions, so a branch beats the
# arithmetic that replaces it, and a value is as near on the stack as in a high register.
_FOR_THUMB1 = (
    *("-fno-if-conversion", "-fno-ssa-phiopt", "-fno-thread-jumps", "-funswitch-loops"),
    *("-freorder-blocks-algorithm=simple", *(f"-ffixed-r{number}" for number in range(8, 12))),
)

_TABLE = (
    Board(
        name="microbit",
        toolchain="arm-none-eabi-",
        flags=("-mcpu=cortex-m0", "-mthumb"),
        elf_machine=40,
        clock_hz=16_000_000,
        largest_model=256 << 10,
        line=_UART,
        emulator=_qemu("qemu-system-arm", "microbit", 2**ICOUNT_SHIFT * 16e6 / 1e9),
        for_size=_AS_FAST_SMALL,
        tuning=_FOR_THUMB1,
    ),
    Board(
        name="hifive1",
        toolchain="riscv64-unknown-elf-",
        flags=("-march=rv32imac", "-misa-spec=2.2", "-mabi=ilp32"),
        elf_machine=243,
        clock_hz=16_000_000,
        largest_model=96 << 10,
        lower_limits=(("baumgartner", 48 << 10),),  # its SVM jumps about the flash
        line=_UART,
        # Its mcycle counts nanoseconds.
        emulator=_qemu("qemu-system-riscv32", "sifive_e,revb=true", 2**ICOUNT_SHIFT),
    ),
    Board(
        name="an386",
        toolchain="arm-none-eabi-",
        flags=("-mcpu=cortex-m4", "-mthumb"),
        elf_machine=40,
        clock_hz=25_000_000,
        largest_model=512 << 10,
        line=_UART,
        emulator=_qemu("qemu-system-arm", "mps2-an386", 2**ICOUNT_SHIFT * 25e6 / 1e9),
    ),
    Board(
        name="pico",
        toolchain="arm-none-eabi-",
        flags=("-mcpu=cortex-m0plus", "-mthumb"),
        elf_machine=40,
        clock_hz=125_000_000,
        largest_model=512 << 10,
        model_in_ram=128 << 10,
        line=_USB,
        emulator=Emulator(
            name="rp2040js",
            program="node",
            scheme="emu",
            unit="cycles",
            ticks_per_unit=1,
            leaves_out="pushing the return address; entering interrupts; USB's own timing; and the "
            "waits for flash, from which only a model of over 128 KiB is read",
        ),
        shared=("usb",),
        image=".uf2",
    ),
)
BOARDS = {board.name: board for board in _TABLE}


def find_board(name: str) -> Board:
    if name not in BOARDS:
        *others, last = BOARDS
        raise InputError(f"unknown board {name!r}: use {', '.join(others)} or {last}")
    return BOARDS[name]
