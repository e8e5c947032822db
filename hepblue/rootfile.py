"""What all our ROOT files share: opening, the version stamp and safe object names."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import uproot

from hepblue import limits
from hepblue._version import __version__
from hepblue.errors import HepblueError, InputError

STAMP = "hepblue"
FORMAT = 1


@contextmanager
def create(path: Path, kind: str, **facts: object) -> Iterator[Any]:
    """A new ROOT file, stamped with its kind, its format and the hepblue version."""
    stamp = {"kind": kind, "format": FORMAT, "version": __version__, **facts}
    # uproot would read a colon in a path as a URL scheme or an object name; a handle avoids that.
    with path.open("w+b") as handle, uproot.recreate(handle) as file:
        file[STAMP] = json.dumps(stamp)
        yield file


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """An existing ROOT file. Whatever uproot raises on damage becomes an InputError."""
    try:
        handle = path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    with handle:
        if handle.read(4) != b"root":
            raise InputError(f"{path}: is not a ROOT file.")
        handle.seek(0)
        try:
            with uproot.open(handle) as file:
                if file.file.fEND > path.stat().st_size:
                    raise EOFError("it ends early")
                yield file
        except (HepblueError, MemoryError):
            raise
        except Exception as error:
            detail = str(error).strip().partition("\n")[0] or type(error).__name__
            raise InputError(
                f"{path}: the ROOT file is truncated or damaged ({detail}). Copy or write it again."
            ) from error


def stamp_of(file: Any, path: Path) -> dict[str, Any] | None:
    """The stamp of a file that hepblue wrote, or None for any other file."""
    if file.classnames(recursive=False, cycle=False).get(STAMP) != "TObjString":
        return None
    if file.key(STAMP).data_uncompressed_bytes > limits.FILE_BYTES:
        return None
    stamp: dict[str, Any] = json.loads(str(file[STAMP]))
    if stamp["format"] > FORMAT:
        raise InputError(
            f"{path}: has format {stamp['format']}, and this hepblue reads up to {FORMAT}. "
            "Upgrade hepblue."
        )
    return stamp


def object_names(names: Iterable[str]) -> dict[str, str]:
    """A distinct ROOT key for each name: '/', ';' and ':' mean something else there."""
    keys: dict[str, str] = {}
    for name in names:
        key = re.sub(r"[/;:\x00-\x1f]|^\.+$", "_", name)
        while key in keys.values():
            key += "_"
        keys[name] = key
    return keys
