"""Where the blocks are computed: here, on the local cores, on any executor, or on Dask."""

import contextlib
import itertools
import queue
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future

from pebble import ProcessExpired

from lmomforge.core import pool
from lmomforge.core.results import Array
from lmomforge.errors import Error
from lmomforge.simulation.design import Block, Design
from lmomforge.simulation.progress import Progress

_IN_FLIGHT = 1024


def computed(
    design: Design, blocks: Sequence[Block], executor: Executor | None
) -> Generator[tuple[Block, Array], None, None]:
    """Each block with its values, as they finish."""
    if executor is None:
        yield from ((block, design.compute(block)) for block in blocks)
        return
    waiting = iter(blocks)
    running: dict[Future[Array], Block] = {}
    finished: queue.SimpleQueue[Future[Array]] = queue.SimpleQueue()
    try:
        for _ in blocks:
            for block in itertools.islice(waiting, _IN_FLIGHT - len(running)):
                future = executor.submit(design.compute, block)
                running[future] = block
                future.add_done_callback(finished.put)
            future = finished.get()
            yield running.pop(future), future.result()
    except (BrokenExecutor, CancelledError, ProcessExpired) as error:
        raise _lost(error) from error
    finally:
        if not isinstance(executor, pool.Pool):  # whose jobs end with it
            for future in running:
                future.cancel()


def _lost(error: BaseException) -> Error:
    return Error(
        f"The workers died or were cut off ({type(error).__name__}). With a checkpoint, the study"
        " resumes when it is run again."
    )


def local(workers: int | None, blocks: int) -> contextlib.AbstractContextManager[Executor | None]:
    """Processes on this machine, or none if one would do."""
    number = pool.size(blocks, workers)
    return pool.Pool(number, fresh=True) if number > 1 else contextlib.nullcontext()


@contextlib.contextmanager
def dask(address: str, progress: Progress) -> Iterator[Executor]:
    """The workers of a running scheduler, which hands a lost worker's blocks to the others."""
    try:
        import distributed
    except ImportError:
        raise Error("A scheduler needs Dask: pip install 'lmomforge[dask]'.") from None
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise Error(f"Cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        if not client.nthreads():
            progress.say("The scheduler has no workers yet. Waiting for them.")
        try:
            yield client.get_executor(pure=False)
        except (distributed.KilledWorker, distributed.comm.CommClosedError) as error:
            raise _lost(error) from error
