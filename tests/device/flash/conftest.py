import subprocess
import sys

import pytest


@pytest.fixture(scope="module")
def served():
    """The path of a serial port with the firmware behind it."""
    command = [sys.executable, "-m", "pyalarm", "board", "--method", "aboukhalil"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as board:
        yield board.stdout.readline().strip()
        board.terminate()
