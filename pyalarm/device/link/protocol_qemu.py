"""qemu://BOARD[?method=NAME][&model=FILE][&image=ELF][&qmp=SOCKET]: an image in QEMU, as a port."""

from pathlib import Path

from pyalarm.device.firmware import Board, cached_image
from pyalarm.device.firmware.boards import ICOUNT_SHIFT
from pyalarm.device.link.emulator import EmulatorPort
from pyalarm.errors import DeviceError
from pyalarm.support.programs import find_tool


def _checked_image(name: str, board: Board) -> Path:
    image = Path(name)
    try:
        with image.open("rb") as file:
            header = file.read(20)
    except OSError as error:
        raise DeviceError(f"cannot read the image {image}: {error.strerror}") from error
    if header[:4] != b"\x7fELF" or int.from_bytes(header[18:], "little") != board.elf_machine:
        raise DeviceError(f"{image} is not an ELF image for {board.name}")
    return image.absolute()


class Serial(EmulatorPort):
    scheme, options = "qemu", ("image", "qmp")
    patience = 2.0  # an emulator on a busy host can be far slower than the board

    def _command(self, board: Board, options: dict[str, str]) -> list[str]:
        image = _checked_image(options["image"], board) if "image" in options else None
        command = [find_tool(board.emulator.program), "-M", board.emulator.machine, "-nodefaults"]
        command += ["-display", "none", "-icount", f"shift={ICOUNT_SHIFT}"]
        if image is None:
            assert self.program is not None
            image = cached_image(board, *self.program)
        if "qmp" in options:
            command += ["-qmp", f"unix:{options['qmp'].replace(',', ',,')},server=on,wait=off"]
        # Pipes, because QEMU writes a byte at a time: that fills a socket's buffer in under 300
        # bytes, and its SiFive UART drops what does not fit.
        command += ["-chardev", "stdio,id=uart", "-serial", "chardev:uart"]
        return [*command, "-kernel", str(image)]
