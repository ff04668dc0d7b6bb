"""The boards that a site file gives to beds."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from threading import Thread

from pyalarm.live.beds.board import BoardRunner
from pyalarm.module import Setup
from pyalarm.support.text import about


class BoardRack:
    """`wake` gets the name of a bed whose board has news, on that board's thread."""

    def __init__(self, setup: Setup, ports: Mapping[str, str]) -> None:
        self.wake: Callable[[str], None] = lambda _: None
        self.beds: dict[str, BoardRunner] = {}
        self._setup = setup
        self._ports: Mapping[str, str] = {}
        self.use(setup, ports, self.open_new(setup, ports))

    def open_new(self, setup: Setup, ports: Mapping[str, str]) -> dict[str, BoardRunner]:
        """Return a board for each bed that cannot have an open one. This may be slow, or fail."""
        reused, new = self._reusable(ports), {}
        with ExitStack() as opened:
            for bed in ports.keys() - reused.keys():
                with about(f"the bed {bed}"):
                    board = BoardRunner(replace(setup, port=ports[bed]))
                new[bed] = opened.enter_context(closing(board))
            opened.pop_all()
        return new

    def use(self, setup: Setup, ports: Mapping[str, str], new: dict[str, BoardRunner]) -> None:
        """Change over, with what `open_new` has given."""
        reused = self._reusable(ports)
        for board in self.beds.values():
            if board not in reused.values():
                Thread(target=board.close, daemon=True).start()
            elif setup != self._setup:
                board.reopen(setup)
        self.beds, self._setup, self._ports = reused | new, setup, ports
        for bed, board in self.beds.items():
            board.wake = partial(self._wake, bed)

    def close(self) -> None:
        for board in self.beds.values():
            board.close()

    def _reusable(self, ports: Mapping[str, str]) -> dict[str, BoardRunner]:
        """A bed keeps its board, or else takes over the one on its port."""
        found = {bed: self.beds[bed] for bed in ports if self._ports.get(bed) == ports[bed]}
        spare = {port: self.beds[bed] for bed, port in self._ports.items() if bed not in found}
        for bed, port in ports.items():
            if bed not in found and port in spare:
                found[bed] = spare.pop(port)
        return found

    def _wake(self, bed: str) -> None:
        self.wake(bed)
