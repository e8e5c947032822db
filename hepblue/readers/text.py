"""From a file to text, in whatever encoding people saved it. Every text reader starts here."""

import codecs
import re
import sys
from dataclasses import dataclass
from pathlib import Path

from hepblue import limits
from hepblue.errors import InputError

STDIN = Path("-")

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


def read_bytes(path: Path) -> bytes:
    """The contents of a file, or of standard input for '-'."""
    try:
        if path == STDIN:
            data = sys.stdin.buffer.read(limits.FILE_BYTES + 1)
        else:
            with path.open("rb") as file:
                data = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{origin_of(path)}: cannot be read: {error.strerror}.") from None
    if len(data) > limits.FILE_BYTES:
        most = limits.FILE_BYTES >> 20
        raise InputError(f"{origin_of(path)}: is larger than the limit of {most} MiB")
    return data


def decode(data: bytes, path: Path) -> Text:
    """UTF-8, UTF-16 or UTF-32, with or without a mark; else Windows-1252, with a warning."""
    origin, warnings = origin_of(path), []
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
    content = re.sub(r"\r+\n|\r", "\n", content).rstrip("\x1a").lstrip("\ufeff")
    if binary := re.search(r"[\x00-\x08\x0e-\x1f]", content):
        line = content.count("\n", 0, binary.start()) + 1
        raise InputError(f"{origin}:{line}: has binary data. Is this a text file?")
    if not content.strip():
        raise InputError(f"{origin}: is empty")
    return Text(content, origin, () if path == STDIN else (path,), tuple(warnings))


def read_text(path: Path) -> Text:
    return decode(read_bytes(path), path)
