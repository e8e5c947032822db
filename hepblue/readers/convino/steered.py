"""Recognise Convino's files, alone or as an entry of a steering file."""

import re
from collections.abc import Mapping
from typing import Any

from hepblue.errors import KeyedError, KeyPath
from hepblue.format1.document import Document
from hepblue.readers.entry import Entry, Format
from hepblue.readers.fits.roles import assigned
from hepblue.readers.fits.steered import PARAMETERS
from hepblue.readers.text import Text

_MARKER = r"(?im)^[ \t]*\[ *(end *)?({}) *\][ \t]*(#.*)?$"
_CONFIG = re.compile(_MARKER.format("inputs"))
_MEASUREMENT = re.compile(_MARKER.format("estimates|hessian|correlation matrix|not fitted"))


def read(text: Text) -> Document | None:
    """A configuration or a measurement file; None for any other text."""
    if _CONFIG.search(text.content):
        from hepblue.readers.convino import config

        return config.parse(text)
    return _measurement(text, {}, ()) if _MEASUREMENT.search(text.content) else None


def _measurement(text: Text, roles: Mapping[str, Any], at: KeyPath) -> Document:
    """Each estimate is an observable of its own name, unless `roles` say otherwise."""
    from hepblue.readers.convino.measurement import MeasurementFile, remarks

    file, data = MeasurementFile(text), dict[str, Any]()
    found = assigned(roles, file.fitted or list(file.estimates), at)
    for name, role in found.items():
        if not file.fitted and role.keys() & {"free", "prior"}:
            raise KeyedError(at, f"'{name}' was not fitted: {text.origin} has no matrix")
    file.add_to(data, found)
    return Document(data, lambda _: text.origin, tuple(file.blocks.files), (*remarks([file]),))


def _claims(entry: Entry) -> bool:
    return bool(entry.content and _MEASUREMENT.search(entry.content.content))


def _read(entry: Entry) -> Document:
    assert entry.content is not None
    return _measurement(entry.content, entry.keys.get("parameters", {}), (*entry.at, "parameters"))


FORMAT = Format("measurement file of Convino", PARAMETERS, _claims, _read)
