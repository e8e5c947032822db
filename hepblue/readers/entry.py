"""One entry of a steering file's `inputs`, and what a format must offer to read it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from hepblue.errors import InputError, KeyedError, KeyPath, near_miss
from hepblue.format1.document import Document
from hepblue.format1.spec import NAME, Either, ListOf, Scalar, Spec
from hepblue.readers import text

Fields = dict[str, tuple[Spec, str]]


def _path(raw: object) -> str:
    NAME.read(raw)
    return str(raw).strip().replace("\\", "/")  # spaces inside count, and Windows may have typed it


PATH = Scalar(_path, {"type": "string", "minLength": 1}, "a file name")
NAMES = Either(NAME, ListOf(NAME, "a list of names"))


@dataclass(frozen=True)
class Entry:
    """A file and the parsed keys that say what to take from it.

    `at` is their place in the steering file, and `folder` that file's own, where paths start.
    """

    path: Path
    keys: Mapping[str, Any] = field(default_factory=dict)
    at: KeyPath = ()
    folder: Path = Path()

    @classmethod
    def of(cls, keys: Mapping[str, Any], at: KeyPath, folder: Path) -> "Entry":
        """The entry for keys that have a `file`, which must exist."""
        name = keys["file"]
        if "://" in name:
            cause = f"'{name}' is an address. Download the file, and give its path."
            raise KeyedError((*at, "file"), cause)
        path = folder / name
        if not text.exists(path):
            beside = (other.name for other in path.parent.glob("*"))
            hint = near_miss(path.name, beside) if text.exists(path.parent) else ""
            cause = f"there is no file {path}. Paths start at the steering file.{hint}"
            raise KeyedError((*at, "file"), cause)
        if not (path.is_file() or path.is_dir()):
            raise KeyedError((*at, "file"), f"{path} is a device or a pipe. Save it as a file.")
        return cls(path, keys, at, folder)

    def inner(self, keys: Mapping[str, Any], *place: str) -> "Entry":
        """The entry for a matrix or a breakdown, which by default is in the same file and table."""
        at = (*self.at, *place)
        if "file" in keys:
            return Entry.of(keys, at, self.folder)
        table = {key: self.keys[key] for key in self.keys.keys() & {"table"}}
        return replace(self, keys={**table, **keys}, at=at)

    @cached_property
    def is_root(self) -> bool:
        return text.meant_as_root(self.path)

    @cached_property
    def data(self) -> bytes:
        """The contents, read once. A folder, an archive and a ROOT file are not read whole."""
        packed = self.path.is_dir() or self.path.name.casefold().endswith(text.ARCHIVES)
        if self.is_root or packed:
            return b""
        if not (data := text.read_bytes(self.path)):
            raise InputError(f"{self.path}: is empty")
        return data

    @cached_property
    def content(self) -> text.Text | None:
        """The text, unless it is a folder, an archive, a workbook or a ROOT file."""
        if not self.data or self.data.startswith(text.ZIP):
            return None
        return text.decode(self.data, self.path)


@dataclass(frozen=True)
class Format:
    """`name` follows 'is for a' in messages, and `keys` are those that it adds to an entry.

    Every steering file imports all formats, so `claims` and `read` import what is heavy themselves.
    """

    name: str
    keys: Fields
    claims: Callable[[Entry], bool]
    read: Callable[[Entry], Document]
