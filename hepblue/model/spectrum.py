"""Any bin of a spectrum as a linear function of the parameters that the solver estimates."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from hepblue.errors import KeyedError, listing
from hepblue.model import binning
from hepblue.model.observables import blaming
from hepblue.model.parts import Array, Bin, Measurement, Observable, bin_name


class Spectrum:
    """`bins` are those of the result. If they are chosen, measured bins can lie across or inside
    them. `hidden` are as many of those as it takes to express all others: they are estimated too.
    """

    def __init__(self, observables: Sequence[Observable], measured: Mapping[Bin, Measurement]):
        self.name = observables[0].spectrum or ""
        self.bins = [o.bin for o in observables if o.bin is not None]
        self.measured, self._density = measured, observables[0].density
        self.hidden: list[Bin] = []
        if observables[0].chosen:
            with blaming(("observables", self.name, "bins")):
                self._complete()

    def _complete(self) -> None:
        distinct = list(dict.fromkeys([*self.bins, *self.measured]))
        _, contains = binning.cells(distinct)
        if (shared := contains[: len(self.bins)].sum(axis=0) > 1).any():
            names = [
                bin_name(self.bins[b]) for b in np.flatnonzero(contains[:, shared.argmax()])[:2]
            ]
            raise ValueError(f"the bins {listing(names)} overlap. Use 'derived' for one of them.")
        basis = np.zeros((0, contains.shape[1]))
        for place, (one, row) in enumerate(zip(distinct, contains.astype(float), strict=True)):
            rest = row - basis.T @ (basis @ row)
            if (size := np.linalg.norm(rest)) > 1e-7:
                basis = np.vstack([basis, rest / size])
                self.hidden += [one] * (place >= len(self.bins))

    @cached_property
    def _place(self) -> dict[Bin, int]:
        return {one: b for b, one in enumerate([*self.bins, *self.hidden])}

    def weights(self, bins: Sequence[Bin], why: str) -> Array:
        """What turns the values of these bins into contents. `why` says what needs them."""
        path = ("observables", self.name, "density")
        if self._density is None:
            raise KeyedError(
                path,
                f"{why}, so it matters what the values of '{self.name}' are. State "
                f"'observables: {{{self.name}: {{density: true}}}}' if they are per unit of the "
                "axis, or 'density: false' if they are bin contents.",
            )
        widths = np.array([binning.width(one) if self._density else 1.0 for one in bins])
        for b in np.flatnonzero(np.isinf(widths)).tolist():
            cause = f"{why}, but a density has no content in the open bin {bin_name(bins[b])}"
            raise KeyedError(path, f"{cause}. Give that bin the edge with which it was divided.")
        return widths

    def form(self, one: Bin) -> Array:
        """The value of a bin, as a factor for each of `bins` and `hidden`."""
        basis = list(self._place)
        factors = np.zeros(len(basis))
        if one not in self._place and one not in self.measured:
            one = binning.snapped([*basis, *self.measured, one])[one]
        if one in self._place:
            factors[self._place[one]] = 1
            return factors
        if type(one) is type(basis[0]) and isinstance(one, tuple) and len(one) == len(basis[0]):
            near = np.flatnonzero(binning.overlap([one], basis)[0] | bool(self.hidden))
            _, contains = binning.cells([one, *(basis[b] for b in near)])
            wanted, known = contains[0].astype(float), contains[1:].T.astype(float)
            factors[near] = np.linalg.lstsq(known, wanted)[0].round(9)
            if np.allclose(known @ factors[near], wanted, atol=1e-6):
                used = np.flatnonzero(factors)
                weights = self.weights(
                    [one, *(basis[b] for b in used)], self._why(one, basis[used[0]])
                )
                factors[used] *= weights[1:] / weights[0]
                return factors
        raise ValueError(
            f"{self.name}{bin_name(one)} is neither a bin nor a sum of bins. The spectrum has "
            f"{listing(map(bin_name, self.bins))}."
        )

    def _why(self, one: Bin, part: Bin) -> str:
        def named(edges: Bin) -> str:
            owner = self.measured.get(edges)
            return bin_name(edges) + (f" of {owner.group}" if owner else "")

        others = [edges for edges in self.measured if edges != one]
        if others and (hits := np.flatnonzero(binning.overlap([one], others)[0])).size:
            part = others[hits[0]]
        return f"the bins {named(one)} and {named(part)} overlap (if they should not, check units)"

    def integral(self, one: Bin | None = None) -> Array:
        """The content of one bin, or of all bins of the result, like `form`."""
        why = "an integral is taken"
        if one is not None:
            return self.form(one) * float(self.weights([one], why)[0])
        return np.pad(self.weights(self.bins, why), (0, len(self.hidden)))
