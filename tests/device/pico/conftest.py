from contextlib import closing

import pytest
from pico import Bench, EmulatedPico
from wire import need_tools, settings_for


@pytest.fixture
def bench():
    """A Pico that has just been given power."""
    need_tools("pico")
    with closing(Bench(settings_for())) as bench:
        yield bench


@pytest.fixture
def board():
    """A Pico that a host has found and configured."""
    need_tools("pico")
    with closing(EmulatedPico(settings_for())) as board:
        yield board
