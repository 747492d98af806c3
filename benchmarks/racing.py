"""Timing a job beside a peer in one run, with peak memory, for the tables in docs/speed.md."""

import time
import timeit
import tracemalloc
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

ROUNDS = 7
SECONDS = 5
"""A race stops after this long, once it has had two rounds."""


class Race(NamedTuple):
    """The same job done twice."""

    job: str
    size: str
    peer: str
    ours: Callable[[], Any]
    theirs: Callable[[], Any]
    target: float
    """The most that our time may be, over the peer's."""
    repeats: tuple[float, float] = (1, 1)
    """How many times each call does the job."""
    data: int = 0
    """The bytes of input, where memory is counted in copies of it."""


def agree(ours: Any, theirs: Any, tolerance: float) -> None:
    """Refuse to time two jobs that are not the same."""
    np.testing.assert_allclose(ours, theirs, rtol=tolerance, atol=tolerance)


def best_times(*jobs: Callable[[], Any], rounds: int = ROUNDS) -> Any:
    """The best processor time of each job, in alternate runs."""
    timers = [timeit.Timer(job, timer=time.process_time) for job in jobs]
    started, best = time.process_time(), np.array([timer.timeit(1) for timer in timers])
    numbers = [max(1, int(0.03 / max(first, 1e-4))) for first in best]
    for done in range(1, rounds):
        if done > 1 and time.process_time() - started > SECONDS:
            break
        best = np.minimum(best, [t.timeit(n) / n for t, n in zip(timers, numbers, strict=True)])
    return best


def row(race: Race) -> list[str]:
    """A race's times and peaks of memory."""
    best = best_times(race.ours, race.theirs)
    peaks = [megabytes(peak(job), race.data) for job in (race.ours, race.theirs)]
    return cells(race[:3], *best / race.repeats, race.target, peaks)


def peak(job: Callable[[], Any]) -> int:
    """The most bytes that Python and NumPy hold for a job."""
    tracemalloc.start()
    job()
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most


def cells(names: Any, ours: float, theirs: float, target: float, peaks: list[str]) -> list[str]:
    """One line of the table."""

    def worded(ratio: float) -> str:
        quicker = (target or ratio) < 1
        return f"{figure(1 / ratio)}x faster" if quicker else f"{figure(ratio)}x its time"

    verdict = (
        f"{worded(target)}: {'met' if ours / theirs <= target else '**missed**'}" if target else ""
    )
    times = [f"{figure(t)} s" if t >= 1 else f"{figure(1000 * t)} ms" for t in (ours, theirs)]
    return [*names, *times, worded(ours / theirs), verdict, *peaks]


def figure(value: float) -> str:
    """Three significant digits."""
    return f"{float(f'{value:.3g}'):,g}"


def megabytes(size: float, data: int = 0) -> str:
    """A peak of memory."""
    return f"{figure(size / 1e6)} MB" + (f" ({size / data:.2f})" if data else "")
