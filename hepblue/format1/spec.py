"""Building blocks for the definition of a format: each one parses, and describes itself.

`parse` takes data as typed (YAML scalars are all text) and returns it in canonical form, which is
plain JSON and parses to itself. `schema` gives the same rules as JSON Schema. A validation library
would cost more start-up time than a whole combination, and cannot read numbers as people type them.
"""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from hepblue.errors import KeyedError, KeyPath, listing, unknown
from hepblue.format1 import notation

Schema = dict[str, Any]


class Spec(ABC):
    """The rules for one value."""

    shape = "a single value"

    @abstractmethod
    def _parse(self, value: Any, path: KeyPath) -> Any: ...

    @abstractmethod
    def schema(self) -> Schema: ...

    def fit(self, value: Any) -> int:
        """How well the shape of a value fits: 0 for not at all."""
        return int(not isinstance(value, Mapping | list | tuple))

    def parse(self, value: Any, path: KeyPath = ()) -> Any:
        """The canonical form of a value, or KeyedError."""
        if hasattr(value, "tolist"):  # NumPy and Awkward
            value = value.tolist()
        if not self.fit(value):
            raise KeyedError(path, f"must be {self.shape}")
        return self._parse(value, path)


@dataclass(frozen=True)
class Scalar(Spec):
    """A value that a function reads, raising ValueError with the cause if it cannot."""

    read: Callable[[Any], Any]
    description: Schema
    shape: str = "a single value"

    def _parse(self, value: Any, path: KeyPath) -> Any:
        try:
            return self.read(value)
        except KeyedError as error:
            raise KeyedError(path, error.cause) from None
        except ValueError as error:
            raise KeyedError(path, str(error)) from None

    def schema(self) -> Schema:
        return self.description


def _name(raw: object) -> str:
    if text := notation.name(raw):
        return text
    raise ValueError("a name must not be empty")


def _flag(raw: object) -> bool:
    word = str(raw).strip().casefold()
    if word not in ("true", "yes", "false", "no"):
        raise ValueError(f"'{raw}' must be true or false")
    return word in ("true", "yes")


def _integer(raw: object) -> int:
    value = notation.number(raw)
    if not value.is_integer():
        raise ValueError(f"{value:g} must be a whole number")
    return int(str(raw)) if str(raw).isdecimal() else int(value)  # a float holds only 53 bits


TEXT = Scalar(notation.name, {"type": ["string", "number"]}, "text")
NAME = Scalar(_name, {"type": ["string", "number"], "minLength": 1}, "a name")
NUMBER = Scalar(notation.number, {"type": ["number", "string"], "pattern": "[0-9]"}, "a number")
INTEGER = Scalar(_integer, {"type": ["integer", "string"], "pattern": "[0-9]"}, "a whole number")
FLAG = Scalar(_flag, {"type": "boolean"}, "true or false")


def keyword(raw: object) -> str:
    """A key or a keyword, whatever its letter case and word separator."""
    return re.sub(r"[- ]", "_", notation.name(raw).casefold())


def choice(kind: str, words: Sequence[str]) -> Scalar:
    """One of some lower-case keywords."""

    def read(raw: object) -> str:
        if keyword(raw) not in words:
            raise ValueError(unknown(kind, str(raw), words))
        return keyword(raw)

    return Scalar(read, {"enum": list(words)}, " or ".join(words))


@dataclass(frozen=True)
class ListOf(Spec):
    item: Spec
    shape: str = "a list"

    def fit(self, value: Any) -> int:
        return int(isinstance(value, list | tuple))

    def _parse(self, value: Any, path: KeyPath) -> list[Any]:
        if self.item is NUMBER and set(map(type, value)) == {float} and math.isfinite(sum(value)):
            return list(value)  # the row of a large matrix
        return [self.item.parse(item, (*path, i)) for i, item in enumerate(value)]

    def schema(self) -> Schema:
        return {"type": "array", "items": self.item.schema()}


@dataclass(frozen=True)
class Row(Spec):
    """A list of fixed length."""

    items: Sequence[Spec]
    shape: str = "a list"

    def fit(self, value: Any) -> int:
        return int(isinstance(value, list | tuple) and len(value) == len(self.items))

    def _parse(self, value: Any, path: KeyPath) -> list[Any]:
        return [spec.parse(value[i], (*path, i)) for i, spec in enumerate(self.items)]

    def schema(self) -> Schema:
        items = [spec.schema() for spec in self.items]
        return {"type": "array", "prefixItems": items, "minItems": len(items), "items": False}


class _Keyed(Spec):
    def fit(self, value: Any) -> int:
        return int(isinstance(value, Mapping) or value is None or value == "")

    @staticmethod
    def _items(value: Any, path: KeyPath) -> list[tuple[str, Any]]:
        """The entries, with their keys as names."""
        items = [(NAME.parse(key, path), item) for key, item in (value or {}).items()]
        for key, item in items:
            if isinstance(item, str) and not item and re.fullmatch(r"[0-9]+ ?%?", key):
                raise KeyedError(
                    (*path, key),
                    "has no value. Inside braces a comma ends the entry, so write a decimal point.",
                )
        return items


@dataclass(frozen=True)
class Named(_Keyed):
    """A mapping from names that the user chooses."""

    item: Spec
    shape: str = "a mapping of names, with one 'name: ...' for each"

    def _parse(self, value: Any, path: KeyPath) -> dict[str, Any]:
        parsed = {}
        for key, item in self._items(value, path):
            if key in parsed:
                raise KeyedError((*path, key), "duplicate key. Keep one.")
            parsed[key] = self.item.parse(item, (*path, key))
        return parsed

    def schema(self) -> Schema:
        return {"type": ["object", "null"], "additionalProperties": self.item.schema()}


@dataclass(frozen=True)
class Record(_Keyed):
    """A mapping with fixed keys, each with its rules and a line of help.

    A key whose value is null counts as absent, and so does one with empty text.
    """

    fields: Mapping[str, tuple[Spec, str]]
    required: Sequence[str] = ()

    @property
    def shape(self) -> str:  # type: ignore[override]
        return f"a mapping with {listing(self.required or self.fields, 3)}"

    def fit(self, value: Any) -> int:
        if not isinstance(value, Mapping):
            return super().fit(value)
        return 2 + sum(str(key).strip().casefold() in self.fields for key in value)

    def _parse(self, value: Any, path: KeyPath) -> dict[str, Any]:
        parsed: dict[str, Any] = {}
        for typed, item in self._items(value, path):
            key = keyword(typed)
            if key not in self.fields:
                raise KeyedError((*path, typed), unknown("key", typed, self.fields))
            if key in parsed:
                raise KeyedError((*path, typed), "duplicate key. Keep one.")
            parsed[key] = None if item is None else self.fields[key][0].parse(item, (*path, key))
        parsed = {key: item for key, item in parsed.items() if item is not None and item != ""}
        for key in self.required:
            if key not in parsed:
                raise KeyedError(path, f"the key '{key}' is missing ({self.fields[key][1]})")
        return parsed

    def schema(self) -> Schema:
        return {
            "type": "object" if self.required else ["object", "null"],
            "properties": {
                key: {"description": text, **spec.schema()}
                for key, (spec, text) in self.fields.items()
            },
            "required": list(self.required),
            "additionalProperties": False,
        }


class Either(Spec):
    """Alternatives. The one whose shape fits best parses the value; the first wins a tie."""

    def __init__(self, *options: Spec) -> None:
        self.options = options
        self.shape = ", or ".join(option.shape for option in options)

    def fit(self, value: Any) -> int:
        return max(option.fit(value) for option in self.options)

    def parse(self, value: Any, path: KeyPath = ()) -> Any:
        if isinstance(value, str | float) and isinstance(self.options[0], Scalar):  # the usual case
            return self.options[0]._parse(value, path)
        return super().parse(value, path)

    def _parse(self, value: Any, path: KeyPath) -> Any:
        return max(self.options, key=lambda option: option.fit(value))._parse(value, path)

    def schema(self) -> Schema:
        return {"anyOf": [option.schema() for option in self.options]}
