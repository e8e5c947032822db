"""Follow an entry of `inputs` to its file, which may itself be a steering file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hepblue import limits, loading
from hepblue.errors import KeyedError, KeyPath, listing
from hepblue.format1.document import Document
from hepblue.readers import inputs
from hepblue.readers.entry import Entry
from hepblue.readers.grids import Matrix

Data = dict[str, Any]


@dataclass(frozen=True)
class Files:
    """`chain` has the steering files that led here; the last is the one being read."""

    chain: tuple[Path, ...]

    def find(self, name: str, at: KeyPath) -> Path:
        return Entry.of({"file": name}, at[:-1], self.chain[-1].parent).path

    def document(self, path: Path, entry: Data, at: KeyPath) -> Document:
        """The measurements of an entry, as its file has them."""
        if document := inputs.read(Entry(path, entry, at, self.chain[-1].parent)):
            return document
        self._check_chain(path, (*at, "file"))
        return loading.read(path, self.chain)

    def matrix(
        self, declared: Data, path: Path, entry: Data, at: KeyPath
    ) -> tuple[Matrix, tuple[Path, ...]]:
        """A matrix of the entry whose own file is `path`, and the file that holds it."""
        found = inputs.matrix(Entry(path, entry, at[:-2], self.chain[-1].parent), str(at[-1]))
        return found, found.files

    def _check_chain(self, path: Path, at: KeyPath) -> None:
        if path.resolve() in [link.resolve() for link in self.chain]:
            circle = " -> ".join(map(str, (*self.chain, path)))
            raise KeyedError(at, f"the inputs form a cycle: {circle}. Remove one step.")
        if len(self.chain) > limits.INCLUDE_DEPTH:
            cause = f"steering files are nested deeper than the limit of {limits.INCLUDE_DEPTH}"
            raise KeyedError(at, f"{cause}: {listing(self.chain, 3)}")
