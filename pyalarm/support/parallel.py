"""Running a batch on all cores, in order, with progress on a terminal."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import wait
from multiprocessing.util import Finalize
from typing import Any

from tqdm import tqdm

from pyalarm.errors import PyalarmError

_work: Callable[[Any], Any]  # in a worker process


def parallel_map[Item, Result](
    work: Callable[[Item], Result], items: Sequence[Item], jobs: int | None, what: str
) -> Iterator[Result]:
    """Yield `work(item)` for each item. Each process has its own copy of `work`.

    If `work` has a `close` method, it is called when that process is done. The caller may print
    between results.
    """
    jobs = min(jobs or _cores(), len(items))
    results = _here(work, items) if jobs <= 1 else _in_pool(work, items, jobs)
    hidden = len(items) < 2 or not sys.stderr.isatty()
    tqdm.monitor_interval = 0  # no thread of tqdm's may be running when we fork
    with tqdm(total=len(items), desc=what, unit="", leave=False, disable=hidden) as bar:
        for result in results:
            bar.clear()
            yield result
            bar.update()
            bar.refresh()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _close(work: object) -> None:
    if hasattr(work, "close"):
        work.close()


def _here[Item, Result](work: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    try:
        yield from map(work, items)
    finally:
        _close(work)


def _in_pool[Item, Result](
    work: Callable[[Item], Result], items: Sequence[Item], jobs: int
) -> Iterator[Result]:
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    pool = ProcessPoolExecutor(jobs, context, _start_worker, (work,))
    try:
        yield from pool.map(_do, items)
    except BrokenProcessPool as error:
        raise PyalarmError("a worker process was killed, perhaps for lack of memory") from error
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(work: Callable[[Any], Any]) -> None:
    global _work
    _work = work
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends a worker without a traceback
    Finalize(None, _close, (work,), exitpriority=0)
    threading.Thread(target=_follow_parent, daemon=True).start()


def _follow_parent() -> None:
    """End this worker if its parent is killed."""
    if parent := multiprocessing.parent_process():
        wait([parent.sentinel])
        os._exit(1)


def _do(item: Any) -> Any:
    return _work(item)
