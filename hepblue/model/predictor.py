"""What the measurements measure, what ties the observables, and what is derived from them.

All are functions of the parameters t: the observables, then any hidden bins of a spectrum.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hepblue import limits
from hepblue.errors import KeyedError, unknown
from hepblue.model import binning, expression
from hepblue.model.expression import Name, Tree
from hepblue.model.functions import Function, Functions, Linear, apply
from hepblue.model.observables import blaming, constrained, measured_bins, mentioned
from hepblue.model.parts import Array, Bin, Derived, Indices, Measurement, Observable, bin_name
from hepblue.model.spectrum import Spectrum


@dataclass(frozen=True, eq=False)
class Normalisation:
    """The rows of one normalised measurement, whose values have `weights` . x = 1.

    `forms` t are its bins before they are divided by their integral.
    """

    spectrum: str
    rows: Indices
    weights: Array
    forms: Array


class Predictor:
    """`measured` gives p = f(t), `constraints` g(t), which is zero at a result, and `reported`
    the observables followed by the derived quantities, which `quantities` describes.

    `names` has one for each parameter. `equations` has the text of each constraint: those of the
    input, then one for each spectrum that only normalised measurements have.
    """

    def __init__(
        self,
        measurements: Sequence[Measurement],
        observables: Sequence[Observable],
        constraints: Sequence[str] = (),
        derived: Sequence[Derived] = (),
    ) -> None:
        self.names = [o.name for o in observables]
        self._place = {o.name: a for a, o in enumerate(observables) if o.spectrum is None}
        self.spectra: dict[str, Spectrum] = {}
        self.columns: dict[str, list[int]] = {}
        for name, bins in measured_bins(measurements).items():
            columns = [a for a, o in enumerate(observables) if o.spectrum == name]
            self.spectra[name] = spectrum = Spectrum([observables[a] for a in columns], bins)
            self.columns[name] = columns + [
                len(self.names) + h for h in range(len(spectrum.hidden))
            ]
            self.names += [name + bin_name(one) for one in spectrum.hidden]
        self.size = len(self.names)
        self._observables, self._derived, self._nodes = observables, dict[str, Tree](), 0
        rows = [self._row(m) for m in measurements]
        self.normalisations = self._normalise(measurements, rows)
        self.measured = Functions(rows, self.size)
        self.equations = [*constraints, *self._implied(measurements, constraints)]
        self.constraints = Functions([*self._equations()], self.size)
        self.linear = not (self.measured.nonlinear or self.constraints.nonlinear)
        self.quantities = list(observables)
        reported: list[Function] = [self._unit(a) for a in range(len(observables))]
        for one in derived:
            with blaming(("derived", one.name)):
                reported += self._derive(one)
        self.reported = Functions(reported, self.size)

    def _unit(self, a: int) -> Linear:
        slopes = np.zeros(self.size)
        slopes[a] = 1
        return Linear(slopes)

    def _spread(self, spectrum: str, factors: Array) -> Linear:
        slopes = np.zeros(self.size)
        slopes[self.columns[spectrum]] = factors
        return Linear(slopes)

    def _row(self, m: Measurement) -> Function:
        if not m.measures:
            return Linear(None) if m.nuisance else self._name(Name(m.quantity), m.bin)
        with blaming((*m.path, "measures")):
            tree = expression.parse(m.measures)
            if m.bin is not None and not self._whole(tree):
                raise ValueError(
                    f"has bins, but '{m.measures}' names no whole spectrum. A spectrum is an "
                    "'observable' that a binned measurement names."
                )
            return self._checked(tree, m.bin)

    def _normalise(
        self, measurements: Sequence[Measurement], functions: list[Function]
    ) -> list[Normalisation]:
        """Divide the rows of each normalised measurement by their integral."""
        members: dict[tuple[str, str], list[int]] = {}
        for i, m in enumerate(measurements):
            if m.normalised:
                members.setdefault((m.group, m.quantity), []).append(i)
        found = []
        for (group, name), rows in members.items():
            path = (*measurements[rows[0]].path, "normalised")
            bins = [one for i in rows if (one := measurements[i].bin) is not None]
            if name not in self.spectra or len(bins) < 2:
                raise KeyedError(
                    path, "needs two or more 'bins', and the spectrum under 'observable'"
                )
            if np.count_nonzero(binning.overlap(bins, bins)) > len(bins):
                cause = "its bins overlap, so they have no integral. Take those that do not"
                raise KeyedError(path, f"{cause}, with 'rows' for a HEPData table.")
            weights = self.spectra[name].weights(bins, f"{group} is normalised")
            values = np.array([measurements[i].value for i in rows])
            if not binning.adds_to_one(values, weights):
                raise KeyedError(path, _not_normalised(group, name, values, weights, bins))
            # Rounding leaves the sum a little off one. Predictions with the same sum leave
            # residuals that add up to zero, so no choice of a row to leave out can matter.
            weights = weights / (weights @ values)
            forms = Functions([functions[i] for i in rows], self.size).matrix
            integral = Linear(weights @ forms)
            for i in rows:
                functions[i] = apply("/", functions[i], integral)
            found.append(Normalisation(name, np.array(rows), weights, forms))
        return found

    def _implied(self, measurements: Sequence[Measurement], given: Sequence[str]) -> list[str]:
        """A spectrum whose size nothing fixes has the integral one."""
        if not self.normalisations:
            return []
        sized = {one.name for m in measurements if not m.normalised for one in mentioned(m)}
        sized |= {one.name for found in constrained(given) for one in found if one.integral}
        free = [name for name in self.spectra if name not in sized]
        return [f"integral({expression.quoted(name)}) = 1" for name in free]

    def _equations(self) -> list[Function]:
        """A constraint that names a whole spectrum holds in each bin."""
        texts, functions = [], []
        for c, text in enumerate(self.equations):
            with blaming(("constraints", c)):
                tree = expression.parse_equation(text)
                for one in self._bins(tree):
                    functions.append(self._checked(tree, one))
                    texts.append(text if one is None else f"{text} in {bin_name(one)}")
        self.equations = texts
        return functions

    def _derive(self, derived: Derived) -> list[Function]:
        if derived.name in self._place or derived.name in self.spectra:
            raise ValueError(
                f"'{derived.name}' is an observable too. Rename it, or make this a constraint."
            )
        tree = self._inlined(expression.parse(derived.expression))
        bins = self._bins(tree)
        functions = [self._checked(tree, one) for one in bins]
        self._derived[derived.name] = tree
        first = Observable("") if bins[0] is None else self._first(self._whole(tree)[0])
        for one, function in zip(bins, functions, strict=True):
            self.quantities.append(
                Observable(
                    derived.name + ("" if one is None else bin_name(one)),
                    self._unit_of(tree, function) if derived.unit is None else derived.unit,
                    derived.label,
                    None if one is None else derived.name,
                    one,
                    first.axes,
                )
            )
        return functions

    def _first(self, name: str) -> Observable:
        return self._observables[
            self.columns[name][0] if name in self.spectra else self._place[name]
        ]

    def _unit_of(self, tree: Tree, function: Function) -> str:
        """Plain sums and differences keep the unit that their terms share."""
        names = list(expression.names(tree))
        units = {self._first(one.name).unit for one in names}
        if not isinstance(function, Linear) or function.slopes is None or len(units) > 1:
            return ""
        if any(one.integral and self._first(one.name).density for one in names):
            return ""
        return units.pop() if np.isin(function.slopes, (-1, 0, 1)).all() else ""

    def _inlined(self, tree: Tree) -> Tree:
        """With the definitions of earlier derived quantities in place of their names."""
        if isinstance(tree, tuple):
            return (tree[0], *map(self._inlined, tree[1:]))  # type: ignore[return-value]
        if not isinstance(tree, Name) or tree.name not in self._derived:
            return tree
        if tree.integral:
            raise ValueError(f"integral takes an observable, and '{tree.name}' is derived")
        found = self._derived[tree.name]
        if tree.bin and not self._whole(found):
            raise ValueError(f"'{tree.name}' has no bins")
        return self._in_bin(found, tree.bin) if tree.bin else found

    def _in_bin(self, tree: Tree, edges: tuple[str, ...]) -> Tree:
        if isinstance(tree, tuple):
            return (tree[0], *(self._in_bin(part, edges) for part in tree[1:]))  # type: ignore[return-value]
        return replace(tree, bin=edges) if isinstance(tree, Name) and self._whole(tree) else tree

    def _whole(self, tree: Tree) -> list[str]:
        """The spectra that an expression names as a whole."""
        names = expression.names(tree)
        return [one.name for one in names if one == Name(one.name) and one.name in self.spectra]

    def _bins(self, tree: Tree) -> list[Bin | None]:
        """The bins of an expression's value: those of the coarsest spectrum in it."""
        spectra = [self.spectra[name] for name in self._whole(tree)]
        return [*min((one.bins for one in spectra), key=len)] if spectra else [None]

    def _checked(self, tree: Tree, one: Bin | None) -> Function:
        self._nodes = 0
        function = self._function(tree, one, 0)
        if isinstance(function, Linear):
            if function.slopes is None or not function.slopes.any():
                raise ValueError("depends on no observable")
            if not np.isfinite([*function.slopes, function.offset]).all():
                raise ValueError("is not a finite number. Check it for a division by zero.")
        return function

    def _function(self, tree: Tree, one: Bin | None, depth: int) -> Function:
        self._nodes += 1
        if self._nodes > 4 * limits.EXPRESSION or depth > limits.EXPRESSION_DEPTH + 1:
            raise ValueError("is too long, with the derived quantities in it written out")
        if isinstance(tree, tuple):
            return apply(tree[0], *[self._function(part, one, depth + 1) for part in tree[1:]])
        return self._name(tree, one) if isinstance(tree, Name) else Linear(None, tree)

    def _name(self, name: Name, one: Bin | None) -> Linear:
        if name.name in self._place:
            if name.bin or name.integral:
                spectra = unknown("spectrum", name.name, self.spectra)
                raise ValueError(f"{spectra} A spectrum is the observable of a binned measurement.")
            return self._unit(self._place[name.name])
        if name.name not in self.spectra:
            raise ValueError(unknown("observable", name.name, [*self._place, *self.spectra]))
        spectrum = self.spectra[name.name]
        if name.bin:
            one = _bin_of(name, spectrum)
        if name.integral:
            return self._spread(name.name, spectrum.integral(one if name.bin else None))
        if one is None:
            word = expression.quoted(name.name)
            raise ValueError(
                f"'{name.name}' is a spectrum, but this has one value. Write integral({word}), "
                f"or one bin such as {word}{bin_name(spectrum.bins[0])}."
            )
        return self._spread(name.name, spectrum.form(one))


def _bin_of(name: Name, spectrum: Spectrum) -> Bin:
    if isinstance(spectrum.bins[0], str):
        return name.bin[0].strip("'\"")
    try:
        edges = [[float(edge) for edge in part.split(",")] for part in name.bin]
        return tuple((low, high) for low, high in edges)
    except ValueError:
        raise ValueError(
            f"a bin is named by its edges, as in {name.name}{bin_name(spectrum.bins[0])}"
        ) from None


def _not_normalised(group: str, name: str, values: Array, weights: Array, bins: list[Bin]) -> str:
    remedy = "Give all its bins, in the units in which they add up to one."
    for density, other in (("false", np.ones(len(bins))), ("true", [*map(binning.width, bins)])):
        if binning.adds_to_one(values, np.array(other)):
            remedy = f"It would be with 'density: {density}' for '{name}' under 'observables'."
    return f"the integral of {group} is {weights @ values:.4g}, not one within rounding. {remedy}"
