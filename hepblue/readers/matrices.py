"""Read a matrix as an entry declares it, and hold it against the errors that its input quotes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hepblue.errors import KeyedError, listing
from hepblue.format1.entries import split_covariance
from hepblue.format1.spec import FLAG, NAME, NUMBER, Record, choice
from hepblue.model import Combination, Source, binning
from hepblue.model.parts import Array
from hepblue.readers.drafts import Slot
from hepblue.readers.entry import NAMES, PATH, Entry, Fields
from hepblue.readers.grids import Matrix
from hepblue.readers.hepdata import steered as hepdata
from hepblue.readers.root_objects import steered as root_objects

_PLACE: Fields = {
    "file": (PATH, "by default the file of this input"),
    "object": (NAME, "a TH2, TMatrixD or TMatrixDSym in a ROOT file"),
    **hepdata.PLACE,
}
_KIND = choice("kind of matrix", ("covariance", "correlation"))
MATRIX = Record(
    {
        "kind": (_KIND, "covariance or correlation"),
        **_PLACE,
        "percent": (FLAG, "a correlation in percent, or a covariance of shifts in percent"),
        "factor": (NUMBER, "multiplies every entry"),
        "replaces": (NAMES, "the quoted sources that it covers; by default the one of its name"),
    },
    required=("kind",),
)

_ROUNDED = 0.05
"""How far the root of a diagonal may be from the quoted error without a warning."""

_WRONG = 1.5
"""A typical ratio beyond this means that the matrix is not what it was declared to be."""


class Declared:
    """The matrix that an entry lists for a source, as `sizes` and their `correlation`.

    Both run over the rows of the `model`, of which the matrix describes the sources `covered`.
    """

    def __init__(
        self,
        entry: Entry,
        name: str,
        model: Combination,
        slots: Sequence[Slot],
        covered: Sequence[Source],
    ) -> None:
        self._entry, self._model, self._at = entry, model, (*entry.at, "matrices", name)
        several, keys = len(model.layout.groups) > 1, entry.keys["matrices"][name]
        self._names = [m.name.removeprefix(m.spectrum or "") for m in model.measurements]
        self._names = [m.name for m in model.measurements] if several else self._names
        found, taken = _found(entry, name), [there for _, there in slots]
        self.files, self.warnings = found.files, list(found.warnings)
        normalised = all(m.normalised for m in model.measurements)
        numbers = found.over([key for key, _ in slots], taken, self._at, normalised)
        numbers = numbers[np.ix_(*[taken[: len(numbers)]] * 2)] * keys.get("factor", 1)
        if keys["kind"] == "covariance":
            units = np.abs(model.values) / 100 if keys.get("percent") else np.ones(len(self._names))
            self.sizes, self.correlation = self._split(self._completed(numbers, units))
            self.warnings += self._compared(numbers.diagonal(), covered)
        elif covered:
            self.sizes = _total(covered)
            shifted = np.any([source.support for source in covered], axis=0)
            matrix = self._correlation(numbers / 100 if keys.get("percent") else numbers, shifted)
            if len(matrix) < len(self.sizes):
                matrix = self._split(self._completed(matrix, self.sizes))[1]
            self.correlation = matrix
        else:
            quoted = listing((source.name for source in model.sources), 20) or "none"
            cause = "a correlation needs quoted errors: name them with 'replaces'."
            raise KeyedError(self._at, f"{cause} {entry.path} has {quoted}.")

    def _completed(self, numbers: Array, sizes: Array) -> Array:
        """The covariance of which these are the entries in units of `sizes`, with every row."""
        covariance: Array = numbers * np.outer(sizes[: len(numbers)], sizes[: len(numbers)])
        if len(numbers) == len(sizes):
            return covariance
        values = self._model.values * self._entry.keys.get("factor", 1)
        bins = [m.bin or "" for m in self._model.measurements]
        if (weights := binning.normalising_weights(values, bins, None)) is None:
            raise KeyedError(
                self._at,
                "lacks the last row, which follows from the others only if the values add up to "
                f"one, as bin contents or as a density. Those of {self._entry.path} do not: check "
                "its 'bins'.",
            )
        return binning.completed(covariance, weights)

    def _split(self, numbers: Array) -> tuple[Array, Array]:
        try:
            return split_covariance(numbers, self._names, self._at)
        except KeyedError as error:  # its indices are not keys of the steering file
            raise KeyedError(self._at, error.cause) from None

    def _correlation(self, numbers: Array, shifted: np.ndarray) -> Array:
        wrong = (np.abs(numbers.diagonal() - 1) > 1e-3) & shifted[: len(numbers)]
        for i in np.flatnonzero(wrong).tolist():
            remedy = "Is it a covariance, or does it need a 'factor'?"
            if abs(numbers[i, i] - 100) < 0.1:
                remedy = "Add 'percent: true'."
            cause = f"the diagonal is {numbers[i, i]:g} for {self._names[i]}"
            raise KeyedError(self._at, f"{cause}, but a correlation has 1 there. {remedy}")
        return self._split(np.where(np.eye(len(numbers)), 1, numbers))[1]

    def _compared(self, diagonal: Array, covered: Sequence[Source]) -> Iterator[str]:
        sizes, at, origin, sources = self.sizes, self._at, self._entry.path, self._model.sources
        what, quoted = f"the covariance '{at[-1]}' of {origin}", _total(covered)
        if _agree(sizes, quoted):
            return
        for number in (1, 100):
            if np.allclose(diagonal, number):
                yield f"{what} has {number} all along its diagonal. Is it a correlation?"
        if not covered:
            others = [source for source in sources if source.name != at[-1]]
            groups = [others, *([source] for source in others)]
            if some := next((group for group in groups if _agree(sizes, _total(group))), None):
                yield (
                    f"{what} has the size of {listing((s.name for s in some), 3)}, and both are "
                    "counted. If it covers them, name them with 'replaces'"
                )
            return
        ratios = np.maximum(sizes, 1e-150) / np.maximum(quoted, 1e-150)
        worst, typical = np.abs(np.log(ratios)).argmax(), np.median(ratios[sizes + quoted > 0])
        finding = (
            f"the diagonal of the covariance gives {sizes[worst]:.3g} for {self._names[worst]}, "
            f"but {origin} quotes {quoted[worst]:.3g} for {listing((s.name for s in covered), 3)}"
        )
        if _agree(sizes, _total(sources)):
            raise KeyedError(at, f"{finding}. It matches the total error: add 'replaces: \"*\"'.")
        if not 1 / _WRONG < typical < _WRONG:
            remedy = "Check its 'kind', 'percent', 'factor', 'replaces' and the input's 'percent'"
            if _agree(sizes / typical, quoted):
                remedy = f"It would match with a further 'factor' of {typical**-2:.2g}. {remedy}"
            raise KeyedError(at, f"{finding}. {remedy}. 'replaces: []' turns this check off.")
        yield f"{finding}; the covariance is used"


def _found(entry: Entry, source: str) -> Matrix:
    """The matrix as its file has it."""
    declared = entry.keys["matrices"][source]
    own = entry.inner(declared, "matrices", source)
    if not declared.keys() & _PLACE.keys():
        raise KeyedError(own.at, "say where the matrix is, with 'file', 'object' or 'table'")
    if own.is_root and not own.keys.keys() & {"object", "table"}:
        raise KeyedError(own.at, "name the matrix with 'object', or with 'table' for HEPData")
    found = root_objects.matrix(own) if "object" in declared else hepdata.matrix(own)
    parts = (entry.keys, *entry.keys.get("spectra", {}).values())
    return replace(found, picked=any("rows" in keys for keys in parts))


def _total(sources: Sequence[Source]) -> Array:
    return np.asarray(np.sqrt(sum(source.shifts**2 for source in sources)))


def _agree(sizes: Array, quoted: Array) -> bool:
    return bool(np.allclose(sizes, quoted, rtol=_ROUNDED, atol=0))
