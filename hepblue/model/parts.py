"""The parts of a combination."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]

Scaling = Literal["constant", "relative", "poisson"]
SCALINGS: tuple[Scaling, ...] = ("constant", "relative", "poisson")

Rule = tuple[float, float, float] | Callable[[float], float]
"""Replaces a source's scaling for one shift: a variance polynomial, or the shift as a function."""

Bin = tuple[tuple[float, float], ...] | str
"""The (low, high) edges on each axis, or a label."""

DEFAULT_OBSERVABLE = "combined"

FIT_STATISTICS = "fit_stat"
"""The source that holds the statistical covariance of each fit."""


def frozen(numbers: ArrayLike, dtype: Any = np.float64) -> NDArray[Any]:
    """A read-only copy."""
    array = np.array(numbers, dtype=dtype)
    array.flags.writeable = False
    return array


def bin_name(edges: Bin) -> str:
    """What follows a name to denote one bin, as in 'ATLAS[0,60]'."""
    if isinstance(edges, str):
        return f"[{edges}]"
    return "".join(f"[{low:.10g},{high:.10g}]" for low, high in edges)


@dataclass(frozen=True)
class ByExperiment:
    """One correlation for measurements of the same experiment, and one for all other pairs.

    In a variation, NaN leaves those pairs as they are.
    """

    within: float
    between: float


@dataclass(frozen=True)
class Pairs:
    """The correlations of named pairs of measurements, and a default for the rest."""

    default: float
    pairs: tuple[tuple[str, str, float], ...]


Correlation = float | ByExperiment | Pairs | Array | Callable[[float, float], float]
"""Between measurements as the input names them: a whole spectrum counts as one."""


@dataclass(frozen=True)
class Axis:
    """A variable in which a spectrum is binned."""

    name: str = ""
    unit: str = ""
    label: str = ""


@dataclass(frozen=True)
class Observable:
    """A quantity to estimate. Each bin of a spectrum is one.

    `density` says whether a spectrum is per unit of its axes, if that is known. `chosen` marks
    bins that the input asks for, and `start` is where a fit of expressions begins.
    """

    name: str
    unit: str = ""
    label: str = ""
    spectrum: str | None = None
    bin: Bin | None = None
    axes: tuple[Axis, ...] = ()
    density: bool | None = None
    chosen: bool = False
    start: float | None = None


@dataclass(frozen=True)
class Derived:
    """A function of the observables to report. Without a unit, it has the one that is evident."""

    name: str
    expression: str
    unit: str | None = None
    label: str = ""


@dataclass(frozen=True)
class Measurement:
    """One measured value. Each bin of a binned measurement is one, and names it as `spectrum`.

    `observable` ends in its `bin`, which may span several bins of the result. With `measures`, it
    is the text of that expression. The rows of a `fit` are its parameters of interest, each with
    the names of the `free` ones, and a measurement of zero for the pull of each `nuisance`.
    """

    name: str
    value: float
    observable: str
    experiment: str
    label: str = ""
    spectrum: str | None = None
    bin: Bin | None = None
    tags: tuple[tuple[str, str], ...] = ()
    measures: str = ""
    normalised: bool = False
    fit: str = ""
    parameter: str = ""
    free: tuple[str, ...] = ()
    nuisance: str = ""

    @property
    def group(self) -> str:
        """The name under which the input lists it."""
        return self.fit or self.spectrum or self.name

    def tag(self, key: str) -> str | None:
        """The value of a tag. Every measurement has the tag 'experiment'."""
        return {"experiment": self.experiment, **dict(self.tags)}.get(key)

    @property
    def path(self) -> tuple[str, str]:
        """The key under which the input lists it."""
        return "fits" if self.fit else "measurements", self.group

    @property
    def quantity(self) -> str:
        """What it measures, apart from the bin: an observable, a spectrum or an expression."""
        return (
            self.observable
            if self.bin is None
            else self.observable.removesuffix(bin_name(self.bin))
        )

    def with_bin(self, new: Bin) -> "Measurement":
        """The same row with other edges, also in its names."""
        if new == self.bin:
            return self
        name = self.name if self.fit else self.group + bin_name(new)
        return replace(self, name=name, observable=self.quantity + bin_name(new), bin=new)


@dataclass(frozen=True, eq=False)
class Source:
    """A source of uncertainty.

    `shifts` (signed, absolute, as quoted), `rules` and `precision` run over the measurements.
    `bin_correlation` is a number or a matrix over the measured bins;
    `own_bin_correlations` replaces it inside a binned measurement, or over all the rows of several.
    A correlation is None where none was stated, which is valid only where none is needed.

    `sides` has the up and the down variation behind each shift, or NaN, and `percent` marks those
    of the two that were typed in percent. `implied` names the settings that no file stated.
    `scan` is the range in which its correlation is in doubt. Measurements that differ in one of
    the tags `same` are uncorrelated, whatever `correlation` says.
    """

    name: str
    shifts: Array
    correlation: Correlation | None = None
    scaling: Scaling = "constant"
    category: str = ""
    label: str = ""
    statistical: bool = False
    rules: tuple[Rule | None, ...] = ()
    precision: Array | None = None
    bin_correlation: float | Array | None = None
    own_bin_correlations: tuple[tuple[str | tuple[str, ...], float | Array], ...] = ()
    sides: Array | None = None
    symmetrise: str = "average"
    direction: str = "up"
    percent: NDArray[np.bool_] | None = None
    implied: frozenset[str] = frozenset()
    scan: tuple[float, float] | None = None
    same: tuple[str, ...] = ()

    @property
    def support(self) -> NDArray[np.bool_]:
        """Which measurements it can shift."""
        shifted: NDArray[np.bool_] = self.shifts != 0
        if self.rules:
            shifted |= np.array([rule not in (None, (0, 0, 0)) for rule in self.rules])
        return shifted

    @property
    def notations(self) -> set[Scaling]:
        """The scalings that the typing of its shifts implies: none for zeros and for rules."""
        amounts = np.column_stack([self.shifts] * 2)
        if self.sides is not None:
            amounts = np.where(np.isnan(self.sides), amounts, self.sides)
        typed = amounts != 0
        if self.rules:
            typed[[rule is not None for rule in self.rules]] = False
        percent = np.zeros_like(typed) if self.percent is None else self.percent
        return {"relative" if flag else "constant" for flag in np.unique(percent[typed])}


_STAT = re.compile(r"stat(s|istics|istical)?")
_NOT_STAT = re.compile(
    r"no[nt]?|excl(uding)?|except|without|sys(ts?|tematics?)?|\w*np|\w*calib\w*|jets?|\w?je[sr]"
    r"|eff(iciency)?|sf|scale|resolution|\w?tag(ging)?|trig(ger)?|lumi(nosity)?"
)
_QUALIFIER = re.compile(r"\w|data|mc|monte|carlo|sim(ulation)?|total|(un)?corr(elated)?|[gt]ev")


def is_statistical(name: str, category: str) -> bool:
    """The default of `Source.statistical`.

    The statistical part of a calibration, as in JET_EffectiveNP_Statistical1, is systematic here.
    """
    words = re.findall(r"[^\W\d_]+", (category or name).lower())
    first = next((i for i, word in enumerate(words) if _STAT.fullmatch(word)), None)
    if first is None or any(map(_NOT_STAT.fullmatch, words)):
        return False
    return sum(not _QUALIFIER.fullmatch(word) for word in words[:first]) < 2


@dataclass(frozen=True, eq=False)
class Variation:
    """A named set of changes that an input asks to have tried."""

    name: str
    without: tuple[str, ...] = ()
    without_sources: tuple[str, ...] = ()
    correlations: tuple[tuple[str, Correlation], ...] = ()
    scalings: tuple[tuple[str, Scaling], ...] = ()
    factors: tuple[tuple[str, float], ...] = ()

    @property
    def sources(self) -> list[str]:
        """Every source that it names."""
        changes = (*self.correlations, *self.scalings, *self.factors)
        return [*self.without_sources, *(name for name, _ in changes)]


@dataclass(frozen=True)
class SourceCorrelation:
    """The correlation of two differently named sources, and the range in which it is in doubt."""

    first: str
    second: str
    correlation: float
    scan: tuple[float, float] | None = None


@dataclass(frozen=True)
class Subcombination:
    """A part to combine by itself. With `by`, each value of that tag has its own observables."""

    name: str
    only: tuple[str, ...] = ()
    without: tuple[str, ...] = ()
    by: str = ""
    label: str = ""
