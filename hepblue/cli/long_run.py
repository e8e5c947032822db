"""The options that `toys` and `study` share, and the runner that they describe."""

import argparse
import glob
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path

from hepblue.errors import InputError, listing
from hepblue.output import check_target
from hepblue.runs import Runner
from hepblue.runs.checkpoint import SUFFIX


def _whole(text: str, least: int, most: int) -> int:
    try:
        number = Decimal(text)
        if least <= number <= most and number == int(number):
            return int(number)
    except ArithmeticError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a whole number from {least} to {most:,}")


def count(text: str) -> int:
    """An argparse type: a number of toys or sets, such as 500000, 500_000 or 5e5."""
    return _whole(text, 1, 10**15)


def _shard(text: str) -> tuple[int, int]:
    index, _, shards = text.partition("/")
    if not (index.isdecimal() and shards.isdecimal()):
        raise argparse.ArgumentTypeError(f"'{text}' is not of the form I/N, such as 3/10")
    return int(index), int(shards)


def add_long_run(parser: argparse.ArgumentParser) -> None:
    """--seed, --threads, --scheduler, --shard and --checkpoint."""
    parser.add_argument(
        "--seed",
        type=lambda text: _whole(text, 0, 2**63 - 1),
        metavar="S",
        help="the same seed gives the same result, however the work is shared (default: 1)",
    )
    group = parser.add_argument_group("long runs")
    where = group.add_mutually_exclusive_group()
    where.add_argument(
        "--threads",
        type=lambda text: _whole(text, 1, 4096),
        metavar="T",
        help="threads on this machine (default: all cores that the job may use)",
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    group.add_argument(
        "--shard",
        type=_shard,
        default=(1, 1),
        metavar="I/N",
        help="do only part I of N, counted from 1; hadd merges the files",
    )
    group.add_argument(
        "--checkpoint",
        type=Path,
        metavar="NAME",
        help="save the progress as NAME.*.checkpoint (default: the name of the output file)",
    )


class _TellingRunner(Runner):
    def _resuming(self, done: int, total: int, unit: str) -> None:
        print(f"resuming: {done:,} of {total:,} {unit} are done", file=sys.stderr)


@contextmanager
def _announced_compilation() -> Iterator[None]:
    """Say on a terminal why nothing happens at first. Kernels from the cache raise no event."""
    from numba.core import event

    class Notice(event.Listener):  # type: ignore[misc]
        due = sys.stderr.isatty()

        def on_start(self, _: object) -> None:
            if self.due:
                self.due = False
                print("compiling for this processor; later runs skip this", file=sys.stderr)

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield


def _checkpoints(stem: Path | None) -> list[Path]:
    if stem is None:
        return []
    return sorted(stem.parent.glob(f"{glob.escape(stem.name)}.{'?' * 16}{SUFFIX}"))


@contextmanager
def long_run(args: argparse.Namespace, output: Path | None) -> Iterator[Runner]:
    """The runner that the options describe. Write the output inside the block."""
    stem: Path | None = args.checkpoint or output
    if stem and args.checkpoint:
        if not stem.name or stem.is_dir():
            raise InputError(f"--checkpoint {stem}: is a folder. Give a name in it.")
        check_target(stem.with_name(stem.name + SUFFIX))
    try:
        with (
            _announced_compilation(),
            _TellingRunner(
                threads=args.threads,
                client=args.scheduler,
                shard=args.shard,
                checkpoint=stem,
                progress=True,
            ) as runner,
        ):
            yield runner
    except KeyboardInterrupt:
        if _checkpoints(stem):
            raise KeyboardInterrupt("interrupted. The same command resumes the run.") from None
        if stem is None:
            raise KeyboardInterrupt("interrupted. With -o or --checkpoint a run resumes.") from None
        raise
    if others := _checkpoints(stem):
        print(
            f"note: a run with other settings left {listing(others)}. Resume it, or delete that.",
            file=sys.stderr,
        )
