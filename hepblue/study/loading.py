"""A study's config from a YAML or JSON file."""

from __future__ import annotations

from os import PathLike
from pathlib import Path

from hepblue.errors import KeyedError
from hepblue.format1.definition import VERSION
from hepblue.format1.document import Document
from hepblue.format1.spec import INTEGER, NUMBER, Either, Named, Record, Row, choice
from hepblue.readers import yaml_json
from hepblue.readers.text import read_text
from hepblue.study.config import SAMPLERS, Config

_RANGE = Either(NUMBER, Row((NUMBER, NUMBER), "[low, high]"))
CONFIG = Record(
    {
        "format": (VERSION, "the version of this format"),
        "sets": (INTEGER, "parameter sets"),
        "toys": (INTEGER, "toys in each set"),
        "seed": (INTEGER, "of the random numbers"),
        "sampler": (choice("sampler", SAMPLERS), "how toys are drawn"),
        "measurements": (INTEGER, "how many are combined"),
        "ranges": (Named(_RANGE, "a mapping, such as {r: [0, 0.2]}"), "of the parameters"),
    }
)


def read(path: Path) -> Document:
    return yaml_json.parse(read_text(path))


def config_of(document: Document) -> Config:
    data = document.data
    with document.located():
        if isinstance(data, dict) and isinstance(data.get("measurements"), dict):
            cause = "this is a combination, not a study's config. Run `hepblue toys` on it."
            raise KeyedError(("measurements",), cause)
        settings = CONFIG.parse(data)
        settings.pop("format", None)
        return Config(**settings)


def load_config(path: str | PathLike[str]) -> Config:
    """Read a study's config from the file at `path`, or from standard input for '-'."""
    return config_of(read(Path(path)))
