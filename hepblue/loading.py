"""Choose the reader for a file, and follow a steering file to its inputs."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from hepblue.errors import InputError
from hepblue.format1.build import build
from hepblue.format1.definition import INPUT, VERSION
from hepblue.format1.document import Document
from hepblue.format1.spec import keyword
from hepblue.model import Combination
from hepblue.readers import hepdata, quoted, text, without_input, yaml_json

_KINDS = {
    ".yaml": "yaml",
    ".yml": "yaml",
    ".json": "yaml",
    ".csv": "table",
    ".tsv": "table",
    ".xlsx": "table",
    ".tex": "table",
    ".bfin": "bfin",
}
_BFIN = re.compile(r"(?im)^[ \t]*MEANAME[ \t]")
_FIT = re.compile(r'(?im)^[ \t]*(\[[a-z ]+\]|NUISANCE_PARAMETERS)|"POIs"')
_YAML = re.compile(r"""(?im)\A\s*[{\[]|^ *["']?(measurements|fits|inputs|kind)["']? *:""")


@dataclass(frozen=True)
class Stored(Document):
    """The input that one of our results holds, and the method that gave that result."""

    method: object = None


def load(path: str | os.PathLike[str]) -> Combination:
    """Read a combination from a file.

    `path` names an input in any format, a steering file or a stored result; '-' is standard input.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"load takes the name of a file, and no {type(path).__name__}. For data in Python, "
            "use from_dict or from_arrays."
        )
    document = read(Path(path))
    if was_standard(document):
        warning = (
            f"{text.origin_of(Path(path))} holds a result of the standard BLUE, and only its input "
            "is read. To repeat that result, combine with method='standard'"
        )
        document = replace(document, warnings=(*document.warnings, warning))
    return build(document)


def was_standard(document: Document) -> bool:
    """Whether this is the input of a stored result of the standard BLUE."""
    return isinstance(document, Stored) and document.method == "standard"


def _stored(document: Document, stamp: Mapping[str, object]) -> Stored:
    return Stored(**vars(document), method=stamp.get("method"))


def read(path: Path, chain: tuple[Path, ...] = ()) -> Document:
    """The document in a file, not yet validated. `chain` has the steering files that led here."""
    if text.meant_as_root(path):
        from hepblue import rootfile
        from hepblue.readers import root_layout

        document = root_layout.read(path)
        with rootfile.opened(path) as file:
            stamp = rootfile.stamp_of(file, path)
        return _stored(document, stamp) if stamp else document
    hepdata.refuse_packed(path)
    data = text.read_bytes(path)
    if data.startswith(text.ZIP):
        return _table(data, path)
    content = text.decode(data, path)
    if hepdata.is_hepdata(content):
        raise hepdata.needs_steering(content)
    if _FIT.search(content.content) and (fitted := _fit(content)):
        return fitted
    kind = _KINDS.get(path.suffix.lower()) or _kind_by_content(content.content)
    if kind == "table":
        return _table(data, path)
    if kind == "bfin":
        from hepblue.readers import bfin

        return bfin.parse(content)
    return _input(yaml_json.parse(content), path, chain)


def _kind_by_content(content: str) -> str:
    if _YAML.search(content):
        return "yaml"
    return "bfin" if _BFIN.search(content) else "table"


def _table(data: bytes, path: Path) -> Document:
    from hepblue.readers import tables

    return tables.parse(tables.grid_of(data, path))


def _fit(content: text.Text) -> Document | None:
    from hepblue.readers.convino import steered as convino
    from hepblue.readers.fits import steered as fits

    fits.refuse_alone(content)
    return convino.read(content)


def _input(document: Document, path: Path, chain: tuple[Path, ...]) -> Document:
    """The input that a YAML or JSON document is, lists or, as one of our results, holds."""
    document = quoted.as_input(document)
    if not isinstance(document.data, dict):
        raise InputError(
            f"{text.origin_of(path)}: is no hepblue input, which is {INPUT.shape}. If it is a "
            "table, give it the suffix .csv."
        )
    data = {keyword(key): item for key, item in document.data.items() if key.isprintable()}
    if data.get("format") not in (None, ""):  # first, since a newer format may have other keys
        with document.located():
            VERSION.parse(data["format"], ("format",))
    document = quoted.expanded(document)
    if "inputs" in data:
        from hepblue import steering

        return steering.resolve(document, path, read, chain)
    if not (isinstance(data.get("kind"), str) and "format" in data):
        return document
    if not isinstance(data.get("input"), dict):
        raise without_input(text.origin_of(path), data["kind"])
    locate = document.locate
    held = replace(
        document, data=data["input"], locate=locate and (lambda k: locate(("input", *k)))
    )
    return _stored(held, data)
