"""Remedies for measurements that disagree, side by side. None enters the nominal result."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.special import chdtrc

from hepblue.diagnostics.arguments import names_of, numbers_of, running, study
from hepblue.diagnostics.dials import SourceDial
from hepblue.diagnostics.nominal import Nominal, NotApplicableError
from hepblue.diagnostics.result import Findings, Study
from hepblue.diagnostics.uncertain_errors import Fitted, GammaVariance
from hepblue.errors import InputError, listing
from hepblue.model import Combination
from hepblue.model.parts import FIT_STATISTICS, Array
from hepblue.result import Method

EPS = (0.1, 0.2, 0.3, 0.4, 0.5)
NOMINAL, SCALED = "nominal", "scale factor"
_ROUNDED = 0.01
"""Correlations typed with two digits can give an eigenvalue this far below zero."""


def _factors(nominal: Nominal, k: int) -> list[Array] | None:
    """The G of each of a source's terms, or None if its covariance is no G G'."""
    combination, points = nominal.combination, nominal.points
    linked = {one for link in combination.source_correlations for one in (link.first, link.second)}
    if combination.sources[k].name in (*linked, FIT_STATISTICS):
        return None
    dial = SourceDial(nominal, k, "all")
    columns = dial.columns(nominal.covariance.shifts(points))
    rows = np.flatnonzero(columns.any(axis=0) if columns.ndim == 2 else columns)
    owners = rows if columns.ndim == 2 else nominal.layout.group[rows]
    columns = columns if columns.ndim == 2 else np.diag(columns)
    rho = dial.correlation(points)[np.ix_(rows, rows)]
    if np.count_nonzero(rho) == len(rows):
        owners = rows
    elif rho[owners[:, None] != owners].any():
        owners = np.zeros_like(rows)
    factors = []
    for owner in np.unique(owners):
        inside = owners == owner
        sizes, vectors = np.linalg.eigh(rho[np.ix_(inside, inside)])
        if sizes[0] < -_ROUNDED:
            return None
        roots = vectors[:, sizes > 1e-6] * np.sqrt(sizes[sizes > 1e-6])
        factors.append(nominal.covariance.projected(columns[:, rows[inside]] @ roots, points))
    return factors


def _uncertain(nominal: Nominal, named: list[str]) -> tuple[dict[str, list[Array]], list[str]]:
    """The terms of each set of sources to try, and the sources that cannot be uncertain."""
    sources = nominal.combination.sources
    wanted = [nominal.combination.source(name) for name in named]
    systematic = [s for s in sources if not s.statistical and s.support.any()]
    found = {s.name: _factors(nominal, sources.index(s)) for s in wanted or systematic or sources}
    valid = {name: factors for name, factors in found.items() if factors}
    together = [g for factors in valid.values() for g in factors]
    sets = dict(valid) if named or len(valid) == 1 else {}
    if len(valid) > 1:
        name = "together" if named else "all systematic" if systematic else "all sources"
        sets[name + "'" * (name in sets)] = together
    return sets, [name for name in found if name not in valid]


def _scale_factor(nominal: Nominal) -> float:
    """The Particle Data Group's. Of independent values, it ignores those that weigh nothing."""
    matrix, chi2, ndf = nominal.blue.matrix, nominal.result.chi2, nominal.result.ndf
    variances = matrix.diagonal()
    if (
        nominal.layout.plain
        and len(nominal.blue.values) == 1
        and np.count_nonzero(matrix) == len(matrix)
    ):
        precise = variances < 9 * len(matrix) * nominal.blue.covariance[0, 0]
        squares = nominal.linear.scaled**2 * variances
        chi2, ndf = squares[precise].sum(), int(precise.sum()) - 1
    return max(1.0, float(chi2 / ndf)) ** 0.5 if ndf else 1.0


@study
def disagreement(
    combination: Combination,
    *,
    sources: str | Sequence[str] = (),
    eps: float | Iterable[float] = EPS,
    observable: str | None = None,
    method: Method = "iterative",
    blind: bool = False,
) -> Study:
    """The scale factor, and errors on errors (Cowan, arXiv:1809.05778), beside the nominal result.

    In the table 'results', 'down' and 'up' span the 68.3% interval, 'uncertainty' is half its
    width, and 'chi2' is the goodness of fit.

    `sources` are those whose size is uncertain, tried each alone and then together; by default all
    systematic sources together. `eps` lists the fractions by which they are uncertain.
    `observable` is the only one to get intervals; of a large input, none does unless it is named.
    """
    settings = [x for x in numbers_of("eps", eps, "0.1, 0.3, 0.5") if x]
    if wrong := [x for x in settings if not 1e-4 <= x <= 1]:
        raise InputError(f"eps: {wrong[0]:g} is outside [0.0001, 1]. For 30%, give 0.3.")
    nominal = Nominal.of(combination, method, blind)
    nominal.need_repeats()
    result, sizes, scale = nominal.result, nominal.uncertainties, _scale_factor(nominal)
    wanted = nominal.with_intervals(observable, 10)
    sets, unfit = _uncertain(nominal, names_of("sources", sources))
    if unfit and sources:
        raise NotApplicableError(
            f"errors on errors have no meaning for {listing(unfit)}: it shifts nothing, is "
            "correlated with another source, or its correlation matrix is not positive "
            "semi-definite. Choose another source."
        )
    plain = Fitted(0 * sizes, np.outer([-1, 1], sizes), result.chi2)
    scaled = plain._replace(ends=scale * plain.ends, chi2=result.chi2 / scale**2)
    rows = [(NOMINAL, 0.0, plain), (SCALED, np.nan, scaled)]
    for name, factors in sets.items():
        model = GammaVariance(nominal, factors)
        rows += [(name, x, model.fit(x, wanted)) for x in running().counted(settings)]
    names, fractions, fits = zip(*rows, strict=True)
    *numbers, remarks = zip(*fits, strict=True)
    changes, ends, chi2 = map(np.array, numbers)
    columns = {
        "scale_factor": np.array([1, scale] + [np.nan] * (len(rows) - 2)),
        "eps": np.array(fractions),
        "value": nominal.values + changes,
        "uncertainty": (ends[:, 1] - ends[:, 0]) / 2,
        "down": ends[:, 0],
        "up": ends[:, 1],
        # A remedy moves the value towards some of the measurements, which the reader knows.
        "value_change": changes + (np.nan if blind else 0),
        "chi2": chi2,
        "ndf": np.full(len(rows), result.ndf),
        "p_value": np.where(np.isnan(fractions), np.nan, chdtrc(result.ndf, chi2)),
    }
    pulls = np.nan_to_num(np.abs(nominal.blue.pulls))
    worst = [
        combination.measurements[i].name for i in np.flatnonzero(pulls > 0.999999 * pulls.max())
    ]
    size = "." if blind else f", by {pulls.max():.1f} standard deviations."
    return nominal.study(
        "disagreement",
        "Remedies for measurements that disagree",
        {"results": Findings({"remedy": names}, columns, remarks)},
        nominal.listed(f"Most at odds {'is' if len(worst) == 1 else 'are'} ", worst, size, 3),
        "The scale factor widens the uncertainty and keeps the value. With errors on errors, the "
        "size of a source is itself uncertain by the fraction eps, and the value moves away from "
        "a measurement at odds. Intervals (68.3%) and chi2 have the Bartlett correction."
        + " The shifts stay those of the nominal result." * (nominal.points is not None)
        + " What is not linear in the observables is linearised there."
        * (not nominal.again.straight or bool(combination.derived)),
        nominal.listed("Kept certain, as not positive semi-definite or not independent: ", unfit),
        "Name an observable to get its intervals." * (not wanted),
    )
