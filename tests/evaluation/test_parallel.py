"""Work that is shared among processes."""

import subprocess
import sys

PROGRAM = """
import threading
from pyalarm.support.parallel import parallel_map
print(*parallel_map(abs, [-1, -2], 2, "working"), threading.active_count())
"""


def test_no_thread_is_left_to_hold_a_lock_across_a_fork():
    assert subprocess.check_output([sys.executable, "-c", PROGRAM], text=True) == "1 2 1\n"
