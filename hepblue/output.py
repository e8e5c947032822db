"""Output files are written whole or not at all, and never over an input."""

import os
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from hepblue.errors import HepblueError, InputError, listing


def check_target(target: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a path that cannot or must not be written. Call it before any long work."""
    if target.is_dir():
        raise InputError(f"{target}: is a folder. Give the name of a file.")
    if not target.resolve().parent.is_dir():
        raise InputError(f"{target}: the folder {target.parent} does not exist. Create it first.")
    if target.exists():
        if any(path.exists() and target.samefile(path) for path in inputs):
            raise InputError(f"{target}: is an input, and is never overwritten. Use another name.")
        if not target.is_file():
            raise InputError(f"{target}: is not an ordinary file. Use another name.")
    for path in (target.resolve().parent, target):
        if path.exists() and not os.access(path, os.W_OK):
            raise HepblueError(f"{target}: cannot be written: {path} is read-only.")


@contextmanager
def staged(targets: Sequence[Path], inputs: Iterable[Path] = ()) -> Iterator[list[Path]]:
    """Yield a draft path, with the same file name, for each target.

    The drafts replace the targets only once the block has written them all.
    """
    inputs = list(inputs)
    for target in targets:
        check_target(target, inputs)
    finals = [target.resolve() for target in targets]  # write through symbolic links
    try:
        with ExitStack() as stack:
            drafts = []
            for target, final in zip(targets, finals, strict=True):
                folder = tempfile.TemporaryDirectory(prefix=".hepblue-", dir=final.parent)
                drafts.append(Path(stack.enter_context(folder), target.name))
            yield drafts
            for draft, final in zip(drafts, finals, strict=True):
                with draft.open("r+b") as file:
                    os.fsync(file.fileno())  # a full disk may show only now
                if final.exists():
                    shutil.copymode(final, draft)
            for draft, final in zip(drafts, finals, strict=True):
                draft.replace(final)
    except BrokenPipeError:
        raise
    except OSError as error:
        names = ", ".join(map(str, targets))
        raise HepblueError(f"{names}: cannot be written: {error.strerror or error}.") from error


@contextmanager
def folders(paths: Iterable[Path]) -> Iterator[None]:
    """Make the folders that are missing, in this order, and remove them if the block fails."""
    made = []
    try:
        for path in paths:
            if path.exists() and not path.is_dir():
                raise InputError(f"{path}: is a file. Name a folder.")
            if not path.exists():
                check_target(path)
                path.mkdir()
                made.append(path)
        yield
    except BaseException:
        for path in reversed(made):
            path.rmdir()
        raise


def check_suffix(path: Path, suffixes: Collection[str]) -> None:
    if path.suffix.lower() not in suffixes:
        raise InputError(
            f"{path}: unknown output format. The suffixes are {listing(suffixes, 20)}."
        )
