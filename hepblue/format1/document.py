"""An input as nested data, with the means to say where each part of it came from."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hepblue.errors import InputError, KeyedError, KeyPath


@dataclass(frozen=True)
class Document:
    """`locate` turns the path of a key into a place, such as 'combination.yaml:41'.

    `files` are all those read, which no output may replace.
    """

    data: Any
    locate: Callable[[KeyPath], str] | None = None
    files: tuple[Path, ...] = ()
    warnings: tuple[str, ...] = ()

    @contextmanager
    def located(self) -> Iterator[None]:
        """Put the file and the place in front of a KeyedError."""
        try:
            yield
        except KeyedError as error:
            if self.locate is None:
                raise
            raise InputError(f"{self.locate(error.path)}: {error}") from None
