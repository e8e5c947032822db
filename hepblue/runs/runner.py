"""Cut a run into chunks, hand them out, save them, and give them back in order."""

import sys
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, closing
from os import PathLike
from pathlib import Path
from typing import Any, Self

from hepblue._version import __version__
from hepblue.errors import InputError
from hepblue.runs.checkpoint import Arrays, Checkpoint, checkpoint_path
from hepblue.runs.cores import available_cores
from hepblue.runs.workers import Work, dask_pool, do_chunk, thread_pool

_AHEAD = 4
"""Chunks in flight per thread: they keep it busy, and they bound the memory."""


class Runner:
    """Where and how a long run is done. Only `shard` changes its result.

    Use it as a context manager, and store the result inside the block: the checkpoints are
    removed when the block ends without an exception.

    `threads`: how many, on this machine. By default all cores that the process may use.
    `client`: a `distributed.Client`, or its scheduler's address, to use instead of threads.
    `shard`: `(i, n)` does only the i-th of n equal parts, counted from 1.
    `checkpoint`: finished chunks are saved under this name plus a digest of the run's settings,
    and a run with the same settings resumes from them.
    `progress`: show a progress bar, if standard error is a terminal.
    """

    def __init__(
        self,
        *,
        threads: int | None = None,
        client: Any = None,
        shard: tuple[int, int] = (1, 1),
        checkpoint: str | PathLike[str] | None = None,
        progress: bool = False,
    ) -> None:
        if threads is not None and threads < 1:
            raise InputError(f"threads: {threads} is less than 1.")
        if threads is not None and client is not None:
            raise InputError("the workers of a cluster have their own threads. Leave out threads.")
        if not 1 <= shard[0] <= shard[1]:
            raise InputError(
                f"shard {shard[0]}/{shard[1]} does not exist: the shards of N are 1/N to N/N."
            )
        self._threads = threads or available_cores()
        self._client = client
        self._shard = shard
        self._stem = None if checkpoint is None else Path(checkpoint)
        self._progress = progress
        self._checkpoints: list[Path] = []
        self._runs = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        self._runs.close()
        while kind is None and self._checkpoints:
            self._checkpoints.pop().unlink(missing_ok=True)

    def _resuming(self, done: int, total: int, unit: str) -> None:
        """A hook for the command, which tells its user."""

    def share(self, total: int) -> range:
        """This shard's part of `total` items. It is contiguous, so that merging keeps the order."""
        index, count = self._shard
        if count > max(total, 1):
            raise InputError(f"{count} shards cannot share {total} items. Use fewer shards.")
        return range(total * (index - 1) // count, total * index // count)

    def map(
        self, work: Work, total: int, *, chunk: int, key: Mapping[str, object], unit: str
    ) -> Iterator[Arrays]:
        """The results of `work(start, stop)` over this shard of `range(total)`, in order.

        `work`: returns a dict of arrays that depends on nothing but its arguments. It must be
        thread-safe, and for a cluster picklable.
        `total`: the number of items in all shards together.
        `chunk`: the items are cut at multiples of this, and at the ends of the shard.
        `key`: all else that decides the result, as JSON data. It tells checkpoints apart.
        `unit`: what an item is called, in the plural.
        """
        run = self._map(work, self.share(total), chunk, key, unit)
        self._runs.callback(run.close)
        return run

    def _map(
        self, work: Work, items: range, chunk: int, key: Mapping[str, object], unit: str
    ) -> Generator[Arrays, None, None]:
        def chunks() -> Iterator[range]:
            for start in range(items.start - items.start % chunk, items.stop, chunk):
                yield range(max(start, items.start), min(start + chunk, items.stop))

        with ExitStack() as stack:
            saved, done = None, 0
            if self._stem is not None:
                layout = [items.start, items.stop, chunk]
                path = checkpoint_path(self._stem, {"run": key, "layout": layout})
                saved = stack.enter_context(closing(Checkpoint(path)))
                if saved:
                    done = sum(len(part) for part in chunks() if part.start in saved)
                if path not in self._checkpoints:
                    self._checkpoints.append(path)
                    if done:
                        self._resuming(done, len(items), unit)
            pool, width = stack.enter_context(
                thread_pool(self._threads) if self._client is None else dask_pool(self._client)
            )
            bar = None
            if self._progress and sys.stderr.isatty():
                bar = stack.enter_context(_progress_bar(done, len(items), unit))
            todo = (part for part in chunks() if saved is None or part.start not in saved)
            running: dict[Future[Arrays], range] = {}
            ready: dict[int, Arrays] = {}
            for part in chunks():
                if saved is not None and part.start in saved:
                    yield saved.load(part.start)
                    continue
                while part.start not in ready:
                    while len(running) + len(ready) < _AHEAD * width() and (
                        new := next(todo, None)
                    ):
                        running[pool.submit(do_chunk, work, new.start, new.stop, __version__)] = new
                    for future in wait(running, 1, FIRST_COMPLETED).done:
                        finished = running.pop(future)
                        ready[finished.start] = future.result()
                        if saved is not None:
                            saved.save(finished.start, ready[finished.start])
                        if bar is not None:
                            bar.update(len(finished))
                yield ready.pop(part.start)


def _progress_bar(done: int, total: int, unit: str) -> Any:
    from tqdm import tqdm

    return tqdm(
        initial=done,
        total=total,
        unit=f" {unit}",
        unit_scale=True,
        bar_format="{l_bar}{bar}| {n_fmt}/{total_fmt}{unit}, {remaining} left",
        dynamic_ncols=True,
        smoothing=0.05,
        delay=0.5,
        leave=False,
    )
