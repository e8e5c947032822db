"""Readers turn a file into a document in format 1."""

import os
from dataclasses import replace
from pathlib import Path

from hepblue.errors import InputError
from hepblue.format1.build import build
from hepblue.format1.document import Document
from hepblue.model import Combination
from hepblue.readers import yaml_json
from hepblue.readers.text import read_text


def load(path: str | os.PathLike[str]) -> Combination:
    """Read a combination from an input or a result file, or from standard input for '-'."""
    return build(read(Path(path)))


def read(path: Path) -> Document:
    """The document in a file, not yet validated."""
    document = yaml_json.parse(read_text(path))
    data = document.data
    if isinstance(data, dict) and data.get("kind") == "result":
        if not data.get("input"):
            raise InputError(f"{path}: this result does not hold its input, so it cannot be run.")
        return replace(document, data=data["input"])
    return document
