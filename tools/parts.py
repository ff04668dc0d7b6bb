"""Running one part of the core by itself on an emulated board, as the "method" of an image."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from urllib.parse import quote

from pyalarm.contract.backend import Settings
from pyalarm.contract.frames import Frames
from pyalarm.contract.methods import DEFAULT, find_method
from pyalarm.contract.model import Model
from pyalarm.device.firmware import Board
from pyalarm.device.firmware.build import cached_program
from pyalarm.device.link import open_device


def part_port(board: Board, source: Path, payload: bytes) -> tuple[str, Settings]:
    """Build a C file that defines bare_program from METHOD_ID and MODEL, and return its port."""
    settings = Settings(find_method(DEFAULT), Model(DEFAULT, payload).image)
    program = (
        f"#define METHOD_ID {settings.method.id}\n"
        f"#define MODEL {','.join(map(str, settings.model))}\n{source.read_text()}"
    )
    elf = cached_program(board, source.stem, program)
    image = elf if board.emulator.name == "QEMU" else elf.with_suffix(board.image)
    return f"{board.port}?image={quote(str(image))}", settings


def part_cost(
    board: Board, source: Path, payload: bytes, signals: Sequence[Frames], block: int
) -> float:
    """Return the mean cost of a frame, when `block` of them go to a call."""
    with closing(
        open_device(*part_port(board, source, payload), frame_by_frame=block == 1)
    ) as device:
        step = block if block > 1 else device.info.max_frames
        for frames in signals:
            device.reset()
            for start in range(0, len(frames), step):
                device.push(frames[start : start + step])
        return device.costs().frame_mean
