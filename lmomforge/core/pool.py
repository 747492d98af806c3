"""The one pool of worker processes."""

import functools
import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any

import loky
import pebble
from loky.backend.context import LokyContext
from loky.backend.process import LokyProcess

from lmomforge.core.time_limit import interrupts_held

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class _Fresh(LokyContext):  # type: ignore[misc]
    Process = staticmethod(functools.partial(LokyProcess, env=_ONE_THREAD))


def size(jobs: int, workers: int | None = None) -> int:
    """The processes for so many jobs: by default, one for each core that we may use."""
    return max(1, min(workers or loky.cpu_count(), jobs))


class Pool(Executor):
    """A worker that dies costs only its job, and leaving the `with` block ends them all at once.

    `fresh` workers start a new interpreter, with one thread for linear algebra. They take lambdas,
    and need no `__main__` guard in a script.
    """

    def __init__(self, workers: int, fresh: bool = False) -> None:
        options: dict[str, Any] = {"context": _Fresh()} if fresh else {}
        self._pool = pebble.ProcessPool(workers, 0, _follow, **options)
        self._is_fresh = fresh

    def submit(self, work: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        job = functools.partial(work, *args, **kwargs)
        if self._is_fresh:
            job = loky.wrap_non_picklable_objects(job, keep_wrapper=False)
        with interrupts_held():
            return self._pool.schedule(job)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._pool.stop()  # type: ignore[no-untyped-call]
        self._pool.join()


def _follow() -> None:
    """Do not outlive the parent. Ctrl-C is left to it already."""
    parent = os.getppid()  # which may be a server that forks for us

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
