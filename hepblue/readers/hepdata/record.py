"""A whole HEPData record: an archive, a folder, or its submission.yaml beside the tables."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import IO, Any

from hepblue import limits
from hepblue.errors import InputError, KeyPath
from hepblue.readers import text
from hepblue.readers.text import Text

SUBMISSION = "submission.yaml"
_DOCUMENT = re.compile(r"(?m)^(?=---(?:\s|$))")
_LISTED = re.compile(r"""(?m)(?:^|[{,] *)["']?(?:data_file|dependent_variables)["']? *:""")


def is_packed(path: Path) -> bool:
    """Whether this is a folder or an archive, as no other input is but a workbook."""
    if path == text.STDIN or not text.exists(path):
        return False
    if path.is_dir() or path.name.casefold().endswith(text.ARCHIVES):
        return path.is_dir() or not _has(path, "xl/workbook.xml")
    return _has(path, SUBMISSION)


def _has(path: Path, name: str) -> bool:
    if text.start(path) != text.ZIP:
        return False
    import zipfile

    try:
        with zipfile.ZipFile(path) as archive:
            return any(f"/{member}".endswith(f"/{name}") for member in archive.namelist())
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return False


@contextmanager
def _opened(path: Path) -> Iterator[tuple[list[str], Any]]:
    """The names of an archive's files, and the function that opens one. Nothing is unpacked."""
    import tarfile
    import zipfile

    try:
        if text.start(path) == text.ZIP:
            with zipfile.ZipFile(path) as zipped:
                yield zipped.namelist(), zipped.open
        else:
            with tarfile.open(path) as tarred:
                yield [one.name for one in tarred if one.isfile()], tarred.extractfile
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each decompressor has its own
        detail = str(error).partition("\n")[0].rstrip(":") or type(error).__name__
        cause = f"the archive cannot be unpacked ({detail}). Download it again."
        raise InputError(f"{path}: {cause}") from error


def _unpacked(file: IO[bytes], path: Path, member: str) -> Text:
    with file:
        data = text.read_limited(file, f"{path}/{member}")
    return replace(text.decode(data, path / member.lstrip("/")), files=(path,))


def _shallowest(names: list[str], path: Path) -> str:
    found = [name for name in names if PurePosixPath(name).name == SUBMISSION]
    depth = min((name.count("/") for name in found), default=0)
    found = [name for name in found if name.count("/") == depth]
    if len(found) != 1:
        kind, step = (
            ("a directory", "Name") if path.is_dir() else ("an archive", "Unpack it, and name")
        )
        raise InputError(
            f"{path}: is {kind}, but no HEPData record, which has one {SUBMISSION}. {step} a file "
            "in it."
        )
    return found[0]


@dataclass(frozen=True)
class Record:
    """`member` is the name of the submission file inside `archive`, if the record is in one."""

    submission: Text
    archive: Path | None = None
    member: str = ""

    @classmethod
    def packed(cls, path: Path) -> "Record":
        if path.is_dir():
            near = (*path.glob(SUBMISSION), *path.glob(f"*/{SUBMISSION}"))
            names = [one.relative_to(path).as_posix() for one in near]
            return cls(text.read_text(path / _shallowest(names, path)))
        with _opened(path) as (names, open_member):
            member = _shallowest(names, path)
            return cls(_unpacked(open_member(member), path, member), path, member)

    def tables(self) -> dict[str, tuple[dict[str, Any], Text]]:
        """By name, what the submission says of each table, as data and as text."""
        from hepblue.readers import yaml_json

        tables: dict[str, tuple[dict[str, Any], Text]] = {}
        lines = 0
        for part in _DOCUMENT.split(self.submission.content):
            if _LISTED.search(part):
                if len(tables) == limits.MEASUREMENTS:
                    cause = f"has more tables than the limit of {limits.MEASUREMENTS}"
                    raise InputError(f"{self.submission.origin}: {cause}")
                try:
                    data = yaml_json.parse(replace(self.submission, content=part)).data
                except InputError:  # again, to name the line in the whole file
                    yaml_json.parse(replace(self.submission, content="\n" * lines + part))
                    raise
                if isinstance(data, dict) and isinstance(name := data.get("name"), str):
                    if (name := " ".join(name.split())) in tables:
                        cause = f"has two tables named '{name}'. Rename one."
                        raise InputError(f"{self.submission.origin}:{lines + 1}: {cause}")
                    tables[name] = data | {"line": lines}, replace(self.submission, content=part)
            lines += part.count("\n")
        if not tables:
            raise InputError(f"{self.submission.origin}: lists no table. Is the file truncated?")
        return tables

    def descriptions(self) -> dict[str, str]:
        return {
            name: str(data.get("description") or "") for name, (data, _) in self.tables().items()
        }

    def table(self, wanted: str | None, at: KeyPath) -> tuple[str, Text]:
        """The name and the text of a table."""
        from hepblue.readers.hepdata.table import choose_table

        tables, origin = self.tables(), str(self.archive or self.submission.origin)
        described = {name: str(data.get("description") or "") for name, (data, _) in tables.items()}
        data, own = tables[name := choose_table(wanted, described, origin, at)]
        if "dependent_variables" in data:  # a record in a single file
            return name, replace(own, content="\n" * data["line"] + own.content)
        file, place = str(data.get("data_file")), f"{self.submission.origin}:{data['line'] + 1}"
        if PurePosixPath(file).is_absolute() or ".." in re.split(r"[/\\]", file):
            raise InputError(f"{place}: the data_file '{file}' lies outside the record")
        missing = InputError(
            f"{place}: the record lacks '{file}', the data_file of '{name}'. Download it whole."
        )
        if self.archive is None:
            path = Path(self.submission.origin).parent / file
            if not text.exists(path) or not path.is_file():
                raise missing
            return name, replace(found := text.read_text(path), files=own.files + found.files)
        with _opened(self.archive) as (names, open_member):
            wanted_path = PurePosixPath(self.member).parent / file
            for member in names:
                if PurePosixPath(member) == wanted_path:
                    return name, _unpacked(open_member(member), self.archive, member)
        raise missing
