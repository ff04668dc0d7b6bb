"""emu://pico[?method=NAME][&model=FILE][&image=UF2]: an image in rp2040js, through its USB."""

from pathlib import Path

from pyalarm.device import rp2040js
from pyalarm.device.firmware import Board, cached_image
from pyalarm.device.firmware.uf2 import read_uf2
from pyalarm.device.link.emulator import EmulatorPort
from pyalarm.support.programs import find_tool


class Serial(EmulatorPort):
    scheme, options = "emu", ("image",)
    # On an idle host it has an eighth of the chip's speed. Its own clock slows down with it, so
    # this timeout is the only one that a busy host can run out.
    patience = 5.0

    def _command(self, board: Board, options: dict[str, str]) -> list[str]:
        image = Path(options["image"]).absolute() if "image" in options else None
        if image is not None:
            read_uf2(image)
        node = find_tool(board.emulator.program)
        if image is None:
            assert self.program is not None
            image = cached_image(board, *self.program).with_suffix(board.image)
        script = rp2040js.SCRIPTS / "serial.mjs"
        return [node, *map(str, (script, rp2040js.installed_library(), image))]
