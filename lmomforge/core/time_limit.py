"""Stopping long work: limits on its time, and Ctrl-C."""

import contextlib
import ctypes
import faulthandler
import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from lmomforge.errors import Error, UndecidedError

Result = TypeVar("Result")

_VARIABLE = "LMOMFORGE_TIME_LIMIT"
_SECONDS = 60
_WORST_LOAD = 50
STOPPED = (1, -getattr(signal, "SIGPROF", 0))
"""The exit codes of a process that `fatal_after` has ended."""


def within(seconds: float, work: Callable[[], Result]) -> Result | None:
    """The result, or None after that much processor time, in any thread of any system."""

    class OutOfTime(BaseException):
        """Not an Exception, so that no library swallows it; and this call's own, for nesting."""

    worker = ctypes.c_ulong(threading.get_ident())
    raise_in = ctypes.pythonapi.PyThreadState_SetAsyncExc
    deadline = time.process_time() + seconds
    finished, lock, was_raised = threading.Event(), threading.Lock(), False

    def watch() -> None:
        nonlocal deadline, was_raised
        while not finished.wait(max(deadline - time.process_time(), 0.001)):
            with lock:
                if time.process_time() >= deadline and not finished.is_set():
                    was_raised = True
                    raise_in(worker, ctypes.py_object(OutOfTime))
                    deadline = time.process_time() + 1  # again, if a destructor has eaten it

    watcher = threading.Thread(target=watch, daemon=True)
    try:
        try:
            watcher.start()
            return work()
        finally:
            with lock:  # What the watcher has raised arrives here at the latest.
                finished.set()
    except (OutOfTime, SystemError):  # Compiled code may turn the one into the other.
        finished.set()
        if not was_raised:
            raise
        return None
    except Exception:
        if was_raised:  # Compiled code that was calling back turns it into an error of its own.
            return None
        raise
    finally:
        watcher.join()


@contextlib.contextmanager
def fatal_after(seconds: float, on_the_clock: float | None) -> Iterator[None]:
    """End this process after so much processor time, even in compiled code, which `within` cannot.

    It is also ended after `on_the_clock` seconds of waiting. A system that has no timer for
    processor time has only that, at a length that no load should come near.
    """
    has_timer = hasattr(signal, "setitimer")
    if has_timer:
        signal.signal(signal.SIGPROF, signal.SIG_DFL)
        signal.setitimer(signal.ITIMER_PROF, seconds)
    elif on_the_clock is None:
        on_the_clock = _WORST_LOAD * seconds
    with Path(os.devnull).open("wb") as nowhere:
        if on_the_clock is not None:
            faulthandler.dump_traceback_later(on_the_clock, exit=True, file=nowhere)
        try:
            yield
        finally:
            if on_the_clock is not None:
                faulthandler.cancel_dump_traceback_later()
            if has_timer:
                signal.setitimer(signal.ITIMER_PROF, 0)


def seconds_to_derive() -> float:
    """The time that a derivation may take."""
    text = os.environ.get(_VARIABLE, _SECONDS)
    with contextlib.suppress(ValueError):
        if 0 < float(text) < math.inf:
            return min(float(text), 1e6)
    raise Error(f"{_VARIABLE} must be a positive number of seconds, not {text!r}.")


def too_slow(family: str) -> UndecidedError:
    """The error for a derivation that was stopped."""
    return UndecidedError(
        f"Deriving {family} took more than the time limit of {seconds_to_derive():g} s. Ask for"
        f" less, or set {_VARIABLE} to more seconds."
    )


@contextlib.contextmanager
def interrupts_held() -> Iterator[None]:
    """Put off Ctrl-C while a pool is started and filled, where it can be lost or jam a lock."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught = []
    previous = signal.signal(signal.SIGINT, lambda *_: caught.append(True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
    if caught:
        signal.raise_signal(signal.SIGINT)
