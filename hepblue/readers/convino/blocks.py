"""Convino's syntax: blocks from [name] to [end name], comments, and included files."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from hepblue import limits
from hepblue.errors import InputError, KeyedError, listing, near_miss
from hepblue.format1 import notation
from hepblue.readers.entry import Entry
from hepblue.readers.text import Text, read_text

_MARKER = re.compile(r"\[\s*(end\s*)?([a-z][a-z ]*)\]", re.IGNORECASE)
_INCLUDE = re.compile(r"#!\s*FILE\s*=([^#]*)")


@dataclass(frozen=True)
class Line:
    """Text without its comment, and the place that it comes from."""

    where: str
    text: str

    def fault(self, cause: object) -> InputError:
        return InputError(f"{self.where}: {cause}")

    def number(self, field: str | None = None) -> float:
        try:
            return notation.number(self.text if field is None else field)
        except ValueError as error:
            raise self.fault(error) from None

    def file(self, name: str, folder: Path) -> Text:
        try:
            path = Entry.of({"file": name.strip().replace("\\", "/")}, (), folder).path
        except KeyedError as error:
            raise self.fault(error.cause.replace("the steering file", "this file")) from None
        return read_text(path)


class Blocks:
    """The lines of a file by block. Whatever is skipped inside a block is noted in `warnings`."""

    def __init__(self, text: Text, known: Sequence[str]) -> None:
        self.origin, self.folder = text.origin, text.files[0].parent if text.files else Path()
        self.files, self.warnings = list(text.files), list(text.warnings)
        self._blocks: dict[str, list[Line]] = {}
        spelt = {name.replace(" ", ""): name for name in known}
        inside: tuple[str, Line] | None = None
        for line in self._lines(text, self.folder, 0):
            if not (marker := _MARKER.fullmatch(line.text)):
                if inside:
                    self._blocks[inside[0]].append(line)
                continue
            name = spelt.get(marker[2].replace(" ", "").lower(), marker[2].strip().lower())
            if inside and not (marker[1] and name == inside[0]):
                raise line.fault(f"[{inside[0]}] is still open. Add [end {inside[0]}] before this.")
            if marker[1] and not inside:
                raise line.fault(f"{line.text} ends no block. Add [{name}] where it begins.")
            if not inside and name in self._blocks:
                raise line.fault(f"[{name}] begins a second time. Join the two blocks.")
            if not inside and name not in known:
                self.warnings.append(
                    f"{line.where}: the block [{name}] is not read. Those of this file are "
                    f"{listing(known)}.{near_miss(name, known)}".removesuffix(".")
                )
            inside = None if inside else (name, line)
            self._blocks.setdefault(name, [])
        if inside:
            raise inside[1].fault(f"has no [end {inside[0]}]. Check that the file is complete.")

    def _lines(self, text: Text, folder: Path, depth: int) -> Iterator[Line]:
        for number, raw in enumerate(text.content.split("\n"), 1):
            raw = notation.trimmed(raw)  # noqa: PLW2901
            line = Line(f"{text.origin}:{number}", raw.partition("#")[0].strip())
            if include := _INCLUDE.match(raw):
                if depth >= limits.INCLUDE_DEPTH or len(self.files) > limits.SOURCES:
                    raise line.fault("files include each other without end. Remove one #!FILE.")
                inner = line.file(include[1], folder)
                self.files += inner.files
                self.warnings += inner.warnings
                yield from self._lines(inner, inner.files[0].parent, depth + 1)
            elif line.text:
                yield line

    def __getitem__(self, block: str) -> list[Line]:
        return self._blocks.get(block, [])

    def assignments(self, block: str, separator: str = "\n") -> Iterator[tuple[str, Line]]:
        """The name and the right-hand side of each 'name = ...'."""
        for line in self[block]:
            for part in re.split(f"{separator}(?=[^=]*=)", line.text):
                name, _, value = (side.strip(" \t;,") for side in part.partition("="))
                if name and value:
                    yield name, Line(line.where, value)
                else:  # real files have prose here, which Convino passes over
                    self.warnings.append(
                        f"{line.where}: '{part[:40]}' is not 'name = ...', and is not read"
                    )

    def settings(self, block: str) -> dict[str, Line]:
        """Keys in lower case, of which commas may separate several on a line."""
        found: dict[str, Line] = {}
        for key, line in self.assignments(block, ","):
            if found.setdefault(key.lower(), line) is not line:
                raise line.fault(f"'{key}' is given twice. Keep one.")
        return found

    def numbered(self, block: str, count: str, *keys: str) -> list[tuple[Line, ...]]:
        """The values of key0, key1 and so on, for as many as the key `count` says."""
        settings = self.settings(block)

        def take(key: str) -> Line:
            if key.lower() not in settings:
                raise InputError(f"{self.origin}: [{block}] lacks '{key} = ...'. Add it.")
            return settings.pop(key.lower())

        stated = take(count)
        if (size := stated.number()) < 1 or not size.is_integer():
            raise stated.fault(f"{count} must be a whole number above zero")
        rows = [tuple(take(f"{key}{i}") for key in keys) for i in range(int(size))]
        self.unread(settings, f"with {count} = {size:g}")
        return rows

    def unread(self, settings: dict[str, Line], why: str) -> None:
        for line in list(settings.values())[:1]:
            self.warnings.append(f"{line.where}: not read, {why}: {listing(settings)}")
