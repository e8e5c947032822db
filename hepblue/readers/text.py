"""From a file to text, in whatever encoding people saved it. Every text reader starts here."""

import codecs
import os
import re
import sys
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from hepblue import limits
from hepblue.errors import InputError

STDIN = Path("-")
ROOT = b"root\0"
ZIP = b"PK\x03\x04"
ARCHIVES = (".zip", ".tar.gz", ".tgz", ".tar")
_USUAL = 2**20

_FOREIGN = {
    ROOT: "a ROOT file, which cannot be read as text or from a pipe",
    ZIP: "a workbook or a zip archive, not text",
    b"\xd0\xcf\x11\xe0": "an xls workbook, or one with a password. Save it as plain xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"\xfd7zXZ": "compressed with xz. Unpack it first",
    b"%PDF-": "a PDF. Copy the table into a spreadsheet or a text file",
    b"{\\rtf": "rich text. Save it as plain text",
    b"version https://git-lfs": "a pointer of Git LFS. Fetch the file with 'git lfs pull'",
    b"<!DOCTYPE html": "a web page. Download the file itself, not the page that shows it",
    b"<?xml": "XML. Save it as xlsx or CSV",
}

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Text:
    """A file's text with plain line ends; `origin` names it in messages."""

    content: str
    origin: str
    files: tuple[Path, ...] = ()
    warnings: tuple[str, ...] = ()


def origin_of(path: Path) -> str:
    return "<stdin>" if path == STDIN else str(path)


def exists(path: Path) -> bool:
    return os.path.exists(path)  # noqa: PTH110 - it never raises, as for a name too long


def start(path: Path, count: int = len(ZIP)) -> bytes:
    """The first bytes of a file. A pipe is never opened here."""
    with suppress(OSError, ValueError):  # reading it will say why
        if path != STDIN and path.is_file():
            with path.open("rb") as file:
                return file.read(count)
    return b""


def is_root(path: Path) -> bool:
    """Whether this is a ROOT file, which is not read whole."""
    return start(path, len(ROOT)) == ROOT


def meant_as_root(path: Path) -> bool:
    """Whether a file is for a reader of ROOT files, which says so if only its name is right."""
    return is_root(path) or (path.suffix.lower() == ".root" and path.is_file())


def read_limited(file: IO[bytes], origin: str) -> bytes:
    data = file.read(_USUAL)  # a read reserves all that it is asked for
    if len(data) == _USUAL:
        data += file.read(limits.FILE_BYTES)
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"{origin}: is larger than the limit of {limits.FILE_BYTES >> 20} MiB")
    return data


def read_bytes(path: Path) -> bytes:
    """The contents of a file, or of standard input for '-'."""
    try:
        with nullcontext(sys.stdin.buffer) if path == STDIN else path.open("rb") as file:
            return read_limited(file, origin_of(path))
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{origin_of(path)}: cannot be read: {error.strerror}.") from None
    except ValueError:
        raise InputError(f"{str(path)!r} is not the name of a file") from None


def decode(data: bytes, path: Path) -> Text:
    """UTF-8, UTF-16 or UTF-32, with or without a mark; else Windows-1252, with a warning."""
    origin, warnings = origin_of(path), []
    for sign, what in _FOREIGN.items():
        if data[:100].lstrip()[: len(sign)].lower() == sign.lower():
            raise InputError(f"{origin}: is {what}.")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        content = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding is not None:
            raise InputError(f"{origin}: is not valid {encoding}. Save it as UTF-8.") from None
        # A wrong guess can garble a name, but not a number: digits and signs are ASCII throughout.
        content = data.decode("cp1252", errors="replace")
        warnings.append(
            f"{origin} is not UTF-8, and was read as Windows-1252. If names look wrong, save it "
            "as UTF-8"
        )
    content = re.sub(r"\r\r\n|\r\n?", "\n", content).rstrip("\x1a\0").lstrip("\ufeff")
    if binary := re.search(r"[\x00-\x08\x0e-\x1f]", content):
        line = content.count("\n", 0, binary.start()) + 1
        raise InputError(f"{origin}:{line}: has binary data. Is this a text file?")
    if not content.strip():
        raise InputError(f"{origin}: is empty")
    return Text(content, origin, () if path == STDIN else (path,), tuple(warnings))


def read_text(path: Path) -> Text:
    return decode(read_bytes(path), path)
