"""A RooFitResult from its bytes, for which uproot has no model.

ROOT writes most objects as a byte count, a class version and the members. So only the members
before the last one needed must be understood, and all else is skipped by its count.
"""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from hepblue.errors import InputError
from hepblue.format1 import notation
from hepblue.model.parts import Array
from hepblue.readers.fits.fitted import Fitted, check_count
from hepblue.readers.grids import check_distinct

_VERSIONS = {
    "RooFitResult": (4, 5),
    "RooArgList": (1,),
    "RooAbsCollection": (2, 3),
    "RooLinkedList": (2, 3),
    "RooRealVar": range(4, 11),
    "RooAbsRealLValue": (1,),
    "RooAbsReal": (2, 3),
    "RooAbsArg": range(4, 10),
    "TNamed": (1,),
    "TObject": (1,),
    "TMatrixTBase": (5,),
}
"""The class versions in which the members that are read here stand as below."""

_COUNTED, _CLASS_SEEN, _CLASS_NEW = 0x40000000, 0x80000000, 0xFFFFFFFF
_REFERENCED = 0x10

_QUALITY = {
    -1: "it was supplied from outside the fit",
    0: "it was not calculated",
    1: "it is only an approximation",
    2: "MINUIT forced it to be positive definite",
}


class _Bytes:
    """A cursor that cannot leave the object that it is in."""

    def __init__(self, data: bytes, key_length: int, where: str) -> None:
        self.data, self.where = data, where
        self.at, self.end = 0, len(data)
        self._origin = key_length + 2  # references count from the key, and 0 and 1 are reserved

    def damaged(self, cause: str) -> InputError:
        return InputError(
            f"{self.where}: the RooFitResult is truncated or damaged ({cause}, at byte {self.at}). "
            "Copy or write the file again."
        )

    def take(self, size: int) -> bytes:
        if not 0 <= self.at <= self.at + size <= self.end:
            raise self.damaged("a member overruns its object")
        self.at += size
        return self.data[self.at - size : self.at]

    def numbers(self, layout: str) -> tuple[Any, ...]:
        return struct.unpack(f">{layout}", self.take(struct.calcsize(f">{layout}")))

    def number(self, layout: str) -> Any:
        return self.numbers(layout)[0]

    def version(self, kind: str) -> int:
        if (version := int(self.number("H"))) not in _VERSIONS[kind]:
            raise InputError(
                f"{self.where}: has version {version} of {kind}, which this hepblue does not know. "
                "Upgrade hepblue, or write the covariance and the values as labelled histograms."
            )
        return version

    @contextmanager
    def counted(self) -> Iterator[None]:
        """Inside a byte count; afterwards behind it."""
        count, outer = self.number("I"), self.end
        if count >> 30 != 1 or self.at + count - _COUNTED > outer:
            raise self.damaged("a byte count is wrong")
        self.end = self.at + count - _COUNTED
        yield
        self.at, self.end = self.end, outer

    @contextmanager
    def members(self, kind: str) -> Iterator[int]:
        with self.counted():
            yield self.version(kind)

    @contextmanager
    def _back_at(self, reference: int) -> Iterator[None]:
        here, self.at = self.at, reference - self._origin
        if self.at >= here:
            raise self.damaged("a reference points ahead")
        yield
        self.at = here

    def _ahead(self) -> int:
        word, self.at = self.number("I"), self.at - 4
        return int(word)

    def is_null(self) -> bool:
        return self._ahead() == 0

    @contextmanager
    def pointer(self, kind: str) -> Iterator[None]:
        """Inside the object that a pointer holds, or refers to if it was written before."""
        if self._ahead() >> 30 == 0:
            with self._back_at(self.number("I")), self.counted():
                self._expect(kind)
                yield
        else:
            with self.counted():
                self._expect(kind)
                yield

    def _expect(self, kind: str) -> None:
        if self._ahead() == _CLASS_NEW:
            found = self._class_name()
        else:
            with self._back_at(self.number("I") ^ _CLASS_SEEN):
                found = self._class_name()
        if found != kind:
            raise InputError(f"{self.where}: has a {found[:60]!a} where hepblue reads a {kind}")

    def _class_name(self) -> str:
        if self.number("I") != _CLASS_NEW:
            raise self.damaged("a class has no name")
        return self.take(self.data.find(b"\0", self.at) + 1 - self.at)[:-1].decode("latin-1")

    def skip(self, objects: int = 1) -> None:
        for _ in range(objects):
            with self.counted():
                pass

    def skip_pointer(self) -> None:
        if self._ahead() >> 30:
            self.skip()
        else:
            self.take(4)

    def skip_tobject(self) -> None:
        self.version("TObject")
        if self.numbers("II")[1] & _REFERENCED:
            self.take(2)

    def name(self) -> str:
        with self.members("TNamed"):
            self.skip_tobject()
            size = self.number("B")
            raw = self.take(self.number("I") if size == 255 else size)
        try:
            return notation.name(raw.decode())
        except ValueError:
            raise self.damaged("a name is not text") from None


def parse(data: bytes, key_length: int, where: str) -> Fitted:
    """The floating parameters after the fit, from the uncompressed bytes of a key."""
    stream = _Bytes(data, key_length, where)
    with stream.members("RooFitResult"):
        stream.skip(3)  # its base classes
        status, quality, _, _, _ = stream.numbers("iiidd")
        stream.skip_pointer()  # the constant parameters
        stream.skip_pointer()  # the initial values
        variables = [] if stream.is_null() else _variables(stream)
        check_count(len(variables), where)
        stream.skip_pointer()  # the correlations
        if stream.is_null():
            raise InputError(f"{where}: has no covariance. Run HESSE before saving the result.")
        covariance = _symmetric(stream, len(variables))
    names, numbers = [name for name, _ in variables], np.array([row for _, row in variables])
    check_distinct(names, where)
    sides = {name: (up, -down) for name, (_, _, down, up) in variables if down <= 0 <= up}
    warnings = []
    if quality != 3:
        warnings.append(
            f"{where}: the covariance has covQual {quality} and not 3: "
            f"{_QUALITY.get(quality, 'its quality is unknown')}. The combination rests on that "
            "matrix, so check it, or repeat the fit and HESSE with a higher strategy"
        )
    if status != 0:
        warnings.append(f"{where}: the fit has status {status}, so it may not have converged")
    return Fitted(where, names, numbers[:, 0], covariance, numbers[:, 1], sides, warnings)


def _variables(stream: _Bytes) -> list[tuple[str, tuple[float, ...]]]:
    with (
        stream.pointer("RooArgList"),
        stream.members("RooArgList"),
        stream.members("RooAbsCollection") as version,
    ):
        stream.skip_tobject()
        stream.skip()
        if version == 2:  # a linked list, which has no byte count
            stream.version("RooLinkedList")
            stream.skip_tobject()
        else:  # a std::vector: its count and version
            stream.numbers("IH")
        count = stream.number("i")
        check_count(count, stream.where)
        return [_variable(stream) for _ in range(count)]


def _variable(stream: _Bytes) -> tuple[str, tuple[float, ...]]:
    """The name, and the value, error, lower and upper MINOS error."""
    with stream.pointer("RooRealVar"), stream.members("RooRealVar"):
        with stream.members("RooAbsRealLValue"), stream.members("RooAbsReal"):
            with stream.members("RooAbsArg"):
                name = stream.name()
            _, _, _, value = stream.numbers("ddid")  # after the range and the bins for plots
        return name, (value, *stream.numbers("ddd"))


def _symmetric(stream: _Bytes, size: int) -> Array:
    with stream.pointer("TMatrixTSym<double>"):
        with stream.members("TMatrixTBase"):
            stream.skip_tobject()
            shape = stream.numbers("ii")
        if shape != (size, size):
            raise InputError(
                f"{stream.where}: has a {shape[0]} x {shape[1]} covariance for {size} parameters. "
                "Run HESSE before saving the result."
            )
        triangle = np.frombuffer(stream.take(4 * size * (size + 1)), ">f8")
    matrix, upper = np.zeros((size, size)), np.triu_indices(size)
    matrix[upper] = matrix.T[upper] = triangle
    return matrix
