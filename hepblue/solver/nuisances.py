"""The combined pull and constraint of each nuisance of the fits.

With v its covariance with the rows, r the residuals and P the inverse covariance, a nuisance that
starts as 0 +- 1 ends as -v' P r, with the variance 1 - v' P v + (v' P F) V (F' P v). The sign is
that of a fit, where a nuisance set to +1 moves the value by its shift.
"""

import numpy as np

from hepblue.model import fits
from hepblue.model.parts import Array, frozen
from hepblue.model.validate import ROUNDING
from hepblue.result import Nuisance
from hepblue.solver.covariance import Covariance
from hepblue.solver.solve import Solution


def nuisances(
    covariance: Covariance, solution: Solution, weights: Array, blind: bool = False
) -> tuple[Nuisance, ...]:
    """Largest impact first. `weights` are those of the quantities on which impacts are wanted.

    Inputs that a source does not correlate fully each have their own copy of it.
    """
    combination, blue = covariance.combination, solution.blue
    layout, sources = combination.layout, combination.sources
    before = {name: fits.posterior(combination, name).nuisances() for name in layout.fits}
    shifts = covariance.projected(covariance.shifts(solution.points), solution.points)
    linked = covariance.assembly.linked(shifts)
    fitted = {name for found in before.values() for name in found}
    found, vectors = [], []
    for k, source in enumerate(sources):
        if source.name not in fitted:
            continue
        rho = layout.of_groups.between(source)
        users = np.bincount(layout.group, source.support, len(layout.groups)) > 0
        users |= [source.name in before.get(group, ()) for group in layout.groups]
        while users.any():
            g = int(users.argmax())
            same = users & (rho[g] >= 1 - ROUNDING)
            users &= ~same
            groups = [layout.groups[h] for h in np.flatnonzero(same)]
            inputs = {n: before[n][source.name] for n in groups if source.name in before.get(n, ())}
            found.append((source.name, tuple(groups), inputs))
            vectors.append(rho[g, layout.group] * shifts[:, k] + linked[:, k])
    if not found:
        return ()
    v = np.array(vectors)
    solved = v @ blue.precision
    pulls = -solved @ (combination.values - blue.predictions)
    along = solved @ blue.design
    variances = 1 - (solved * v).sum(axis=1) + (along @ blue.covariance * along).sum(axis=1)
    impacts = frozen(v @ weights.T)
    sizes = np.sqrt(np.abs((weights @ blue.matrix * weights).sum(axis=1)))
    ranks = np.abs(impacts / np.where(sizes > 0, sizes, np.inf)).max(axis=1).round(12)
    hidden = np.nan if blind else 1.0
    return tuple(
        Nuisance(
            source=found[j][0],
            shared_by=found[j][1],
            pull=float(pulls[j]) * hidden,
            constraint=float(np.sqrt(max(variances[j], 0))),
            impacts=impacts[j],
            inputs={name: (pull * hidden, size) for name, (pull, size) in found[j][2].items()},
        )
        for j in np.argsort(-ranks, kind="stable")
    )
