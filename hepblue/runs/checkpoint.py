"""A file of finished chunks that only grows, so that a kill can tear at most its last record."""

import hashlib
import io
import json
import os
import struct
import sys
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hepblue._version import __version__
from hepblue.errors import HepblueError

Arrays = dict[str, NDArray[Any]]

FORMAT = 1
SUFFIX = ".checkpoint"
_HEAD = struct.Struct("<QQI")  # the chunk's first item, the payload's length, their CRC


def checkpoint_path(stem: Path, key: Mapping[str, object]) -> Path:
    """The name holds a digest of all that decides the result, so no other run can adopt it."""
    identity = json.dumps([FORMAT, __version__, key], sort_keys=True)
    digest = hashlib.sha256(identity.encode()).hexdigest()[:16]
    return stem.with_name(f"{stem.name}.{digest}{SUFFIX}")


def _crc(start: int, payload: bytes) -> int:
    # Not from zero: a crash can leave zeros in a file, and they must not pass as a record.
    return zlib.crc32(payload, zlib.crc32(f"hepblue {start}".encode()))


class Checkpoint:
    """The saved chunks of one run, by their first item."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._file = path.open("a+b", buffering=0)
        self._places: dict[int, tuple[int, int]] = {}
        try:
            self._lock()
            self._scan()
        except BaseException:
            self._file.close()
            raise

    def _lock(self) -> None:
        if sys.platform == "win32":
            return
        import fcntl

        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise HepblueError(
                f"{self.path}: the same run is under way in another process. Wait for it to end."
            ) from None
        except OSError:
            pass  # some network file systems have no locks

    def _scan(self) -> None:
        """Index the whole records, and cut off what follows them."""
        size, end = os.fstat(self._file.fileno()).st_size, 0
        self._file.seek(0)
        while end + _HEAD.size <= size:
            start, length, crc = _HEAD.unpack(self._file.read(_HEAD.size))
            if length > size - end or _crc(start, self._file.read(length)) != crc:
                break
            self._places[start] = (end + _HEAD.size, length)
            end += _HEAD.size + length
        self._file.truncate(end)

    def __len__(self) -> int:
        return len(self._places)

    def __contains__(self, start: int) -> bool:
        return start in self._places

    def load(self, start: int) -> Arrays:
        offset, length = self._places[start]
        self._file.seek(offset)
        with np.load(io.BytesIO(self._file.read(length)), allow_pickle=False) as saved:
            return dict(saved)

    def save(self, start: int, arrays: Mapping[str, Any]) -> None:
        buffer = io.BytesIO()
        np.savez(buffer, **arrays)
        payload = buffer.getvalue()
        record = memoryview(_HEAD.pack(start, len(payload), _crc(start, payload)) + payload)
        try:
            while record:
                record = record[self._file.write(record) :]
        except OSError as error:
            raise HepblueError(
                f"{self.path}: cannot be written: {error.strerror}. "
                "Mend that, and the same command resumes."
            ) from error

    def close(self) -> None:
        empty = os.fstat(self._file.fileno()).st_size == 0
        self._file.close()
        if empty:
            self.path.unlink(missing_ok=True)
