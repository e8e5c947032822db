"""Compiled kernels on disk: one file for each, named by all that decides its machine code.

numba's own cache has an index and numbered files, which a full disk or a second machine can leave
at odds. It also misses a change in what a kernel calls.
"""

import getpass
import hashlib
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from numbers import Number
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import llvmlite
import numba
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.serialize import dumps

from hepblue._version import __version__

_SETTINGS = "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "BOUNDSCHECK", "DEBUGINFO_DEFAULT"
_CHECKSUM = hashlib.sha256().digest_size
# Their operators enter kernels under no name.
_LANES = [
    hashlib.sha256(Path(__file__).with_name(name).read_bytes()).hexdigest()
    for name in ("lanes.py", "vectors.py")
]


def _source(thing: Any, names: dict[str, Any], seen: set[int]) -> Iterator[object]:
    """The code as it was imported, with every kernel and constant that it names."""
    if isinstance(thing, CodeType):
        yield thing.co_code, thing.co_names
        for part in (*thing.co_consts, *(names.get(name) for name in thing.co_names)):
            yield from _source(part, names, seen)
    elif isinstance(thing, FunctionType):
        if id(thing) not in seen:
            seen.add(id(thing))
            yield from _source(thing.__code__, thing.__globals__, seen)
    elif hasattr(thing, "__wrapped__"):  # a kernel or an intrinsic
        options = getattr(thing, "targetoptions", {})
        yield {name: sorted(x) if isinstance(x, set) else x for name, x in options.items()}
        yield from _source(thing.__wrapped__, names, seen)
    elif isinstance(thing, str | tuple | Number):
        yield thing
    else:
        yield getattr(thing, "_fields", None)


class _Cache(NullCache):  # type: ignore[misc]
    """Whatever goes wrong here costs a compilation, and never the run."""

    def __init__(self, kernel: Any) -> None:
        self._kernel, self._numba = kernel, CompileResultCacheImpl(kernel.py_func)
        self._folder = Path(self._numba.locator.get_cache_path())

    def _path(self, signature: Any, codegen: Any) -> Path:
        identity = (
            (__version__, numba.__version__, llvmlite.__version__, sys.version),
            _LANES,
            [getattr(numba.config, name, None) for name in _SETTINGS],
            codegen.magic_tuple(),  # the system, the processor and its features
            str(signature),
            list(_source(self._kernel, {}, set())),
        )
        digest = hashlib.sha256(repr(identity).encode()).hexdigest()[:32]
        module, _, _ = self._numba.filename_base.rpartition("-")
        return self._folder / f"{module}.{digest}.kernel"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        with suppress(Exception):
            path = self._path(signature, context.codegen())
            stored = path.read_bytes()
            if stored[:_CHECKSUM] == _checksum(path, stored[_CHECKSUM:]):
                return self._numba.rebuild(context, pickle.loads(stored[_CHECKSUM:]))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not self._numba.check_cachable(compiled):
            return
        path, code = self._path(signature, compiled.codegen), dumps(self._numba.reduce(compiled))
        draft = path.with_suffix(f".{uuid.uuid4().hex}")
        with suppress(OSError):
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(_checksum(path, code) + code)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)


def _checksum(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).digest()


def _private_folder() -> Path:
    """A temporary folder that no one else can write: what is cached there gets executed."""
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = Path(tempfile.gettempdir(), f"hepblue-kernels-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if isinstance(user, int) and (status.st_uid != user or status.st_mode & 0o077):
        raise PermissionError(folder)
    return folder


def cache_of(kernel: Callable[..., Any]) -> Any:
    """A cache in numba's usual places, else in the temporary folder, else none."""
    with suppress(RuntimeError):
        return _Cache(kernel)
    usual = numba.config.CACHE_DIR
    try:
        numba.config.CACHE_DIR = str(_private_folder())
        return _Cache(kernel)
    except (OSError, RuntimeError):
        return NullCache()
    finally:
        numba.config.CACHE_DIR = usual
