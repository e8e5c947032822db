"""The objects of a ROOT file: listed from their keys, and loaded only when named and small."""

import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import uproot

from hepblue import limits
from hepblue.errors import InputError, listing, near_miss

_FOLDERS = ("TDirectory", "TDirectoryFile")
_MORE_BYTES = 0x40000000  # marks the first word of a streamed object as its length


class Catalogue:
    """The objects of an open file, by their paths; of several cycles, the last."""

    def __init__(self, file: Any, path: Path) -> None:
        self.path, self._file = path, file.file
        self._keys: dict[str, Any] = {}
        self.folders: dict[int, str] = {}
        self._list(file, "")
        self.classes: dict[str, str] = {name: key.fClassName for name, key in self._keys.items()}

    def _list(self, folder: Any, prefix: str) -> None:
        # uproot's own look-ups split a name at '/' and ':', and load objects on the way.
        latest: dict[str, Any] = {}
        for key in folder._keys:
            if key.fName not in latest or abs(key.fCycle) > abs(latest[key.fName].fCycle):
                latest[key.fName] = key
        for name, key in latest.items():
            if key.fClassName not in _FOLDERS:
                self._keys.setdefault(prefix + name, key)
            elif key.fSeekKey not in self.folders:
                self.folders[key.fSeekKey] = prefix + name
                self._list(key.get(), f"{prefix}{name}/")

    def of_kind(self, kinds: str) -> list[str]:
        return [name for name, kind in self.classes.items() if re.fullmatch(kinds, kind)]

    def contents(self) -> str:
        named = (f"{name} ({kind})" for name, kind in self.classes.items())
        return listing(named, 30) or "no objects"

    def where(self, name: str) -> str:
        return f"{self.path}:{name}"

    def is_small(self, name: str) -> bool:
        return bool(self._keys[name].data_uncompressed_bytes <= limits.FILE_BYTES)

    def key(self, name: str, kinds: str = ".*", wanted: str = "") -> Any:
        """uproot's key of an object whose class matches `kinds`, which `wanted` puts in words."""
        if name not in self.classes:
            hint = near_miss(name, self.classes)
            raise InputError(f"{self.path}: has no '{name}'.{hint} It has {self.contents()}.")
        if not re.fullmatch(kinds, self.classes[name]):
            raise InputError(f"{self.where(name)}: is a {self.classes[name]}, but must be {wanted}")
        if not self.is_small(name):
            most = limits.FILE_BYTES >> 20
            raise InputError(f"{self.where(name)}: unpacks to more than the limit of {most} MiB")
        return self._keys[name]

    def get(self, name: str, kinds: str, wanted: str) -> Any:
        key = self.key(name, kinds, wanted)
        with self.understood(name):
            return key.get()

    def raw(self, name: str) -> bytes:
        """The streamed bytes of an object."""
        return bytes(self.key(name).get_uncompressed_chunk_cursor()[0].raw_data)

    @contextmanager
    def understood(self, name: str) -> Iterator[None]:
        """Tell a class that uproot cannot read from damage, which shows in the unpacking."""
        try:
            yield
        except (InputError, MemoryError):
            raise
        except Exception as error:
            self.raw(name)
            detail = str(error).strip().partition("\n")[0] or type(error).__name__
            raise InputError(
                f"{self.where(name)}: uproot cannot read this {self.classes[name]} ({detail}). "
                "Write it again with ROOT, as a TH1D, a TH2D, a TMatrixD or a tree of numbers."
            ) from error

    def axes_of_th2(self, name: str) -> list[Any]:
        """The axes of a TH2 of any size. They stand before its contents, in the first block."""
        key = self._keys[name]
        cursor, size = key.data_cursor, min(key.data_compressed_bytes, 2**24 + 9)
        chunk = self._file.chunk(cursor.index, cursor.index + size)
        if key.is_compressed:
            header = bytes(cursor.bytes(chunk, 9, {}, move=False))
            packed, unpacked = (int.from_bytes(header[i : i + 3], "little") for i in (3, 6))
            chunk = uproot.compression.decompress(chunk, cursor, {}, packed + 9, unpacked)
            cursor = uproot.source.cursor.Cursor(0, origin=-key.fKeylen)
        else:
            cursor = uproot.source.cursor.Cursor(cursor.index, origin=cursor.index - key.fKeylen)
        cursor.skip(3 * 6)  # the headers of TH2F, TH2 and TH1
        for _ in ("TNamed", "TAttLine", "TAttFill", "TAttMarker"):
            cursor.skip(cursor.field(chunk, struct.Struct(">I"), {}) & ~_MORE_BYTES)
        cursor.skip(4)  # fNcells
        model, file = self._file.class_named("TAxis"), self._file
        return [model.read(chunk, cursor, {"breadcrumbs": ()}, file, file, None) for _ in "xy"]

    def single_triangle(self, name: str) -> bytes:
        """The elements of a TMatrixFSym, which uproot has no model for. They follow its base."""
        data = self.raw(name)
        return data[4 + (int.from_bytes(data[:4], "big") & ~_MORE_BYTES) :]
