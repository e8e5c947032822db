"""A HEPData table in its own format, YAML."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from hepblue.errors import InputError, KeyedError, KeyPath
from hepblue.format1 import notation
from hepblue.format1.document import Document
from hepblue.readers import yaml_json
from hepblue.readers.hepdata.table import (
    Table,
    Variable,
    by_label,
    cell,
    edges,
    error,
    headed,
    is_empty,
    point,
)
from hepblue.readers.text import Text

Data = dict[str, Any]
_KINDS = ("independent_variables", "dependent_variables")


def parse(text: Text) -> Table:
    return table_of(yaml_json.parse(text), text.origin)


def table_of(document: Document, origin: str) -> Table:
    with document.located():
        data = _mapping(document.data, ())
        if _KINDS[0] not in data:
            raise KeyedError((), f"has no '{_KINDS[0]}'. Is the file truncated?")
        independent, dependent = (
            [_variable(item, (kind, v)) for v, item in enumerate(_list(data, kind, ()))]
            for kind in _KINDS
        )
        if not dependent or not dependent[0].values:
            raise KeyedError((_KINDS[1],), "the table has no values")
        count = len(dependent[0].values)
        for kind, variables in zip(_KINDS, (independent, dependent), strict=True):
            for v, variable in enumerate(variables):
                if len(variable.values) != count:
                    cause = f"has {len(variable.values)} rows, but the first dependent variable has"
                    raise KeyedError((kind, v), f"{cause} {count}. Is the file truncated?")

    def place(variable: int, row: int) -> str:
        assert document.locate is not None
        return document.locate((_KINDS[1], variable, "values", row))

    return Table(origin, independent, dependent, place, document.files, document.warnings)


@contextmanager
def _at(path: KeyPath) -> Iterator[None]:
    try:
        yield
    except ValueError as fault:
        if isinstance(fault, InputError):
            raise
        raise KeyedError(path, str(fault)) from None


def _mapping(item: Any, path: KeyPath) -> Data:
    if not isinstance(item, Mapping):
        raise KeyedError(path, "must be a mapping, as in a HEPData table")
    return {key.strip().casefold(): value for key, value in item.items()}


def _list(data: Data, key: str, path: KeyPath) -> list[Any]:
    items = data.get(key) or []
    if not isinstance(items, list):
        raise KeyedError((*path, key), "must be a list")
    return items


def _words(raw: object) -> str:
    return "" if raw is None else notation.name(raw)


def _variable(item: Any, path: KeyPath) -> Variable:
    data = _mapping(item, path)
    header = _mapping(data.get("header"), (*path, "header"))
    with _at(path):
        variable = headed(_words(header.get("name")), _words(header.get("units")), [])
        for qualifier in _list(data, "qualifiers", path):
            variable.qualifiers.append(_words(_mapping(qualifier, path).get("value")))
    errors = []
    for i, given in enumerate(_list(data, "values", path)):
        with _at(at := (*path, "values", i)):
            row = _mapping(given, at)
            if path[0] == _KINDS[0] and row.keys() >= {"low", "high"}:
                variable.values.append(edges(row["low"], row["high"]))
            elif "value" not in row or row.keys() - {"value", "errors", "low", "high"}:
                raise ValueError("must have a 'value' and its 'errors', or 'low' and 'high'")
            else:
                variable.values.append((point if path[0] == _KINDS[0] else cell)(row["value"]))
        listed = enumerate(_list(row, "errors", at))
        errors.append([_error(one, (*at, "errors", k)) for k, one in listed])
    variable.errors = by_label(errors)
    return variable


def _error(item: Any, path: KeyPath) -> tuple[str, Any]:
    data = _mapping(item, path)
    with _at(path):
        label, kind = _words(data.get("label")), data.keys() - {"label"}
        if kind == {"symerror"}:
            return label, None if is_empty(data["symerror"]) else notation.amount(data["symerror"])
        sides = _mapping(data["asymerror"], path) if kind == {"asymerror"} else {}
        if not sides or sides.keys() - {"plus", "minus"}:
            raise ValueError("must have a 'symerror', or an 'asymerror' with 'plus' and 'minus'")
        return label, error(sides.get("plus"), sides.get("minus"))
