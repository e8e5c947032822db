"""Who does the chunks: threads of this process, or the workers of a Dask cluster."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from hepblue._version import __version__
from hepblue.errors import HepblueError, InputError
from hepblue.runs.checkpoint import Arrays

Work = Callable[[int, int], Arrays]
Pool = tuple[Executor, Callable[[], int]]
"""An executor, and a function that tells how many chunks it can work on at present."""


def do_chunk(work: Work, start: int, stop: int, version: str) -> Arrays:
    """One chunk, on a worker. Another version of hepblue might give other numbers."""
    if version != __version__:
        raise HepblueError(
            f"a worker has hepblue {__version__}, and the client {version}. Install the same one."
        )
    return work(start, stop)


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def thread_pool(threads: int) -> Iterator[Pool]:
    pool = ThreadPoolExecutor(threads, thread_name_prefix="hepblue")
    with _blas().limit(limits=1, user_api="blas"):  # its threads would only compete with ours
        try:
            yield pool, lambda: threads
        finally:
            pool.shutdown(cancel_futures=True)


def _without_traceback(record: logging.LogRecord) -> bool:
    """A client logs one when it loses its scheduler, which we report in a line of our own."""
    return not record.exc_info


@contextmanager
def dask_pool(client: Any) -> Iterator[Pool]:
    """The workers of a client, or of the scheduler at an address."""
    try:
        import distributed
    except ImportError:
        raise HepblueError(
            "a run on a cluster needs Dask. Install it: pip install 'hepblue[dask]'"
        ) from None
    with ExitStack() as stack:
        if isinstance(client, str):
            log = logging.getLogger("distributed.client")
            log.addFilter(_without_traceback)
            stack.callback(log.removeFilter, _without_traceback)
            try:
                client = stack.enter_context(distributed.Client(client, set_as_default=False))
            except ValueError as error:
                raise InputError(
                    f"'{client}' is no scheduler's address ({error}). Give tcp://HOST:PORT."
                ) from None
            except OSError:
                raise HepblueError(
                    f"no Dask scheduler answers at {client}. Start it, or check the address."
                ) from None
        asked, threads = -float("inf"), 1

        def width() -> int:  # batch workers come and go
            nonlocal asked, threads
            if time.monotonic() > asked + 2:
                before, threads = threads, sum(client.nthreads().values())
                asked = time.monotonic()
                if before and not threads:
                    address = client.scheduler.address
                    print(f"waiting: the Dask scheduler {address} has no workers", file=sys.stderr)  # noqa: T201
            return max(threads, 1)

        pool = client.get_executor(pure=False)
        try:
            yield pool, width
        except (distributed.KilledWorker, distributed.CancelledError, ConnectionError) as error:
            raise _lost(error) from error
        except distributed.comm.CommClosedError as error:
            raise _lost(error) from error
        finally:
            if client.status == "running":
                pool.shutdown(wait=False)


def _lost(error: BaseException) -> HepblueError:
    detail = str(error).partition("\n")[0] or type(error).__name__
    return HepblueError(f"the Dask cluster gave up the run ({detail}). See its logs.")
