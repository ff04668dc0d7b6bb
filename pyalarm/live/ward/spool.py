"""Output that may block, as a full pipe or a slow disk does, and must delay no alarm."""

import threading
from collections.abc import Callable
from queue import Full, Queue

from pyalarm.errors import InputError

_CLOSING = 3.0  # s in which a job must end, for the rest to be waited for


class Spool:
    """Does jobs in order on a thread of its own. `fault` tells of any that fail or are lost."""

    def __init__(self, what: str, most: int = 8192) -> None:
        self._what = what
        self._jobs: Queue[Callable[[], None]] = Queue(most)
        self.fault: str | None = None
        self._progress = threading.Event()
        threading.Thread(target=self._work, daemon=True).start()

    @property
    def idle(self) -> bool:
        return not self._jobs.unfinished_tasks

    def put(self, job: Callable[[], None]) -> None:
        try:
            self._jobs.put_nowait(job)
        except Full:
            self.fault = f"{self._what} cannot keep up, and some is lost"

    def close(self) -> None:
        while True:
            self._progress.clear()
            if self.idle:
                return
            if not self._progress.wait(_CLOSING):
                self.fault = f"{self._what} is stuck, and some is lost"
                return

    def _work(self) -> None:
        while True:
            job = self._jobs.get()
            try:
                job()
            except OSError as error:
                self.fault = f"{self._what} fails: {error.strerror}"
            except InputError as error:
                self.fault = f"{self._what} fails: {error}"
            self._jobs.task_done()
            self._progress.set()
