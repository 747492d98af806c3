"""One thread at a time does symbolic or high-precision work.

Arb has one precision for the whole process, and mpmath and SymPy change theirs as they go.
"""

import contextlib
import os
import threading
from collections.abc import Iterator

PRECISION = threading.RLock()

if hasattr(os, "register_at_fork"):
    # A child must inherit neither a lock that nobody will release nor a precision that is half set.
    os.register_at_fork(
        before=PRECISION.acquire,
        after_in_parent=PRECISION.release,
        after_in_child=PRECISION.release,
    )


@contextlib.contextmanager
def released() -> Iterator[None]:
    """Let go of the held lock while a user's code runs, which may wait for threads that need it."""
    PRECISION.release()
    try:
        yield
    finally:
        PRECISION.acquire()
