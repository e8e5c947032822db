"""YAML and JSON as nested data, safely, and with the line of any key on request.

YAML is read from the parser's events, so no tag constructs anything and every scalar stays text:
the format, not YAML's guesswork, decides whether `NO`, `183` or `1e-3` is a name or a number.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

from hepblue import limits
from hepblue.errors import InputError, KeyPath
from hepblue.format1.document import Document
from hepblue.readers.text import Text

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TOO_DEEP = f"is nested deeper than the limit of {limits.NESTING} levels"
_NULLS = ("~", "null", "Null", "NULL")
_LONE_DASH = re.compile(r"(?m)(: +)-(?= *$| +[#,}])")
_PASTED_SPACE = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")


def parse(text: Text) -> Document:
    """The data of a YAML or JSON text. It is not yet checked against any format."""
    data, source = None, text.content
    if source.count(",") + source.count("\n") > limits.VALUES:
        raise InputError(f"{text.origin}: has more than the limit of {limits.VALUES} values")
    if source.lstrip().startswith(("{", "[")):
        data = _json(source)
    if data is None:
        # YAML takes a no-break space for a letter, and 'key: -' for the start of a list.
        source = _PASTED_SPACE.sub(" ", source)
        try:
            data = _Builder(text.origin).run(source)
        except InputError as error:
            source, dashes = _LONE_DASH.subn(r"\1~", source)
            if not dashes:  # a wrong guess of the encoding may be the cause
                raise InputError(" Also, ".join([str(error), *text.warnings])) from None
            data = _Builder(text.origin).run(source)

    def locate(path: KeyPath) -> str:
        line = _line_of(source, path)
        return text.origin if line is None else f"{text.origin}:{line}"

    return Document(data, locate, text.files, text.warnings)


def inline(text: str, place: str) -> Any:
    """The data of a short piece of YAML that stands in a cell or a branch."""
    try:
        return parse(Text(text, "")).data
    except InputError as error:
        raise InputError(f"{place}: {str(error).partition(' ')[2]}") from None


def _json(source: str) -> Any:
    """None unless it is flawless JSON; the YAML parser then reads it, or names the line."""

    def distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(mapping := dict(pairs)) < len(pairs):
            raise ValueError
        return mapping

    try:
        data = json.loads(source, object_pairs_hook=distinct)
    except (ValueError, RecursionError):
        return None
    level, count = [data], 0
    for _ in range(limits.NESTING):
        items = [item.values() if isinstance(item, dict) else item for item in level]
        count += sum(map(len, items))
        level = [item for inner in items for item in inner if isinstance(item, dict | list)]
    return None if level or count > limits.VALUES else data


@dataclass
class _Open:
    """A list or a mapping that has begun and not ended."""

    data: Any
    anchor: str | None
    count_before: int
    key: str | None = None
    lines: dict[str, int] = field(default_factory=dict)
    height: int = 1


class _Builder:
    def __init__(self, origin: str) -> None:
        self._origin = origin
        self._stack = [_Open([], None, 0)]
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # data, values in it, height
        self._count = self._line = 0

    def _fault(self, cause: str) -> InputError:
        return InputError(f"{self._origin}:{self._line}: {cause}")

    def run(self, source: str) -> Any:
        try:
            for event in yaml.parse(source, Loader=_LOADER):
                self._line = event.start_mark.line + 1  # type: ignore[union-attr]
                self._take(event)
        except yaml.MarkedYAMLError as error:
            mark = error.problem_mark
            self._line = min(mark.line + 1 if mark else 1, source.rstrip().count("\n") + 1)
            raise self._fault(_explained(error, source.split("\n")[self._line - 1])) from None
        except yaml.YAMLError as error:
            raise self._fault(f"not valid YAML: {str(error).splitlines()[0]}") from None
        documents = [data for data in self._stack[0].data if data not in ("", None)]
        if len(documents) != 1:
            cause = "holds several YAML documents. Keep one." if documents else "is empty"
            raise InputError(f"{self._origin}: {cause}")
        return documents[0]

    def _take(self, event: Any) -> None:
        tag = getattr(event, "tag", None)
        if tag and not re.fullmatch(r"!|tag:yaml.org,2002:(str|int|float|bool|map|seq)", tag):
            raise self._fault(f"the YAML tag '{tag}' is not supported. Remove it.")
        if isinstance(event, yaml.ScalarEvent):
            top = self._stack[-1]
            is_key = isinstance(top.data, dict) and top.key is None
            null = not is_key and not event.style and event.value in _NULLS
            self._count += 1
            self._add(None if null else event.value, event.anchor, 1, 0)
        elif isinstance(event, yaml.CollectionStartEvent):
            data: Any = {} if isinstance(event, yaml.MappingStartEvent) else []
            self._stack.append(_Open(data, event.anchor, self._count))
            self._count += 1
            self._check_limits(0)
        elif isinstance(event, yaml.CollectionEndEvent):
            done = self._stack.pop()
            data = self._merged(done.data) if "<<" in done.lines else done.data
            self._add(data, done.anchor, self._count - done.count_before, done.height)
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._fault(f"the alias *{event.anchor} has no complete anchor before it")
            data, count, height = self._anchors[event.anchor]
            self._count += count
            self._add(data, None, count, height)

    def _check_limits(self, height: int) -> None:
        if len(self._stack) - 1 + height > limits.NESTING:
            raise self._fault(_TOO_DEEP)
        if self._count > limits.VALUES:
            raise self._fault(
                f"has more than the limit of {limits.VALUES} values, aliases included"
            )

    def _add(self, data: Any, anchor: str | None, count: int, height: int) -> None:
        self._check_limits(height)
        if anchor:
            self._anchors[anchor] = data, count, height
        top = self._stack[-1]
        top.height = max(top.height, height + 1)
        if isinstance(top.data, list):
            top.data.append(data)
        elif top.key is not None:
            top.data[top.key], top.key = data, None
        elif not isinstance(data, str):
            raise self._fault("a key must be text. Put a name with brackets or braces in quotes.")
        elif data in top.lines:
            raise self._fault(
                f"duplicate key '{data}' (first on line {top.lines[data]}). Keep one."
            )
        else:
            top.key, top.lines[data] = data, self._line

    def _merged(self, mapping: dict[str, Any]) -> dict[str, Any]:
        parents = mapping.pop("<<")
        merged: dict[str, Any] = {}
        for parent in parents if isinstance(parents, list) else [parents]:
            if not isinstance(parent, dict):
                raise self._fault("'<<' merges mappings only")
            merged |= {key: item for key, item in parent.items() if key not in merged}
        return merged | mapping


def _explained(error: yaml.MarkedYAMLError, line: str) -> str:
    if "nesting depth" in str(error.problem):  # the parser reads ahead, and has its own limit
        return _TOO_DEEP
    if "\t" in line:
        remedy = "Indent with spaces, not tabs."
    elif "escape" in str(error.problem):
        remedy = "Put text with a backslash in single quotes."
    else:
        remedy = "Check the indentation and the brackets, and quote text that has ': ' in it."
    start = f", which starts on line {error.context_mark.line + 1}" if error.context_mark else ""
    context = f" {error.context}{start}" if error.context else ""
    return f"not valid YAML or JSON: {error.problem}{context}. {remedy}"


def _children(node: yaml.Node) -> Iterator[tuple[str | int, yaml.Node, yaml.Node]]:
    if isinstance(node, yaml.SequenceNode):
        yield from ((i, item, item) for i, item in enumerate(node.value))
    elif isinstance(node, yaml.MappingNode):
        yield from ((" ".join(str(key.value).split()), key, item) for key, item in node.value)


def _line_of(source: str, path: KeyPath) -> int | None:
    """The line of a key, or of the nearest one above it that the text has."""
    try:
        node = next(n for n in yaml.compose_all(source, Loader=_LOADER) if n.value)
    except (yaml.YAMLError, StopIteration):
        return None
    line: int = node.start_mark.line
    for part in path:
        children = list(_children(node))
        found = [child for child in children if child[0] == part] or [
            child for child in children if _folded(child[0]) == _folded(part)
        ]
        if not found:
            break
        _, key, node = found[-1]
        line = key.start_mark.line
    return line + 1


def _folded(key: str | int) -> str:
    return re.sub(r"[- ]", "_", str(key).casefold())
