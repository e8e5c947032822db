"""What each measurement contributes."""

from __future__ import annotations

from typing import Literal

import numpy as np

from hepblue.diagnostics.arguments import study
from hepblue.diagnostics.changes import Changed, Term
from hepblue.diagnostics.dials import SourceDial
from hepblue.diagnostics.nominal import Nominal, NotApplicableError, Outcome
from hepblue.diagnostics.result import Findings, Study
from hepblue.errors import one_of
from hepblue.model import Combination
from hepblue.model.parts import FIT_STATISTICS, Array, Indices
from hepblue.result import Method

LEFT_OUT = ("measurement", "experiment", "source")
ORDERS = {
    "gain": "by what each gains when combined with that one alone",
    "weight": "by the size of their weights",
    "precision": "by their precision",
}


@study
def information(
    combination: Combination, *, method: Method = "iterative", blind: bool = False
) -> Study:
    """The information weights and relative importance of Valassi and Chierici, arXiv:1307.4003.

    Each is for what the measurement itself measures, and belongs to the final covariance.
    The tables are 'measurements' and 'correlations'.
    """
    nominal = Nominal.of(combination, method, blind)
    blue, measured, layout = nominal.blue, nominal.measured, nominal.layout
    rows, kinds = measured.rows, measured.kinds
    weights, variances = nominal.own_weights(blue.weights), blue.prediction_variances[rows]
    intrinsic = variances / measured.given_pulls(blue.matrix, own=True)[1].diagonal()
    # Without row i the variance grows by w_i^2 / P_ii; P_ii is 0 if nothing else measures it.
    columns = nominal.covariance.projected(np.eye(len(blue.matrix))[:, rows], nominal.points)
    lost = variances * (nominal.linear.precision @ columns * columns).sum(axis=0)
    lost *= np.bincount(kinds)[kinds] > 1 if layout.plain else lost > 1e-12
    with np.errstate(invalid="ignore"):  # a constraint can fix what a row measures
        shares = {
            "weight": weights,
            "intrinsic": intrinsic,
            "marginal": weights**2 / (weights**2 + lost),
            "importance": np.abs(weights) / np.bincount(kinds, np.abs(weights))[kinds],
        }
    if not layout.plain:  # the only row of its kind has none to share with
        shares["importance"][np.bincount(kinds)[kinds] == 1] = np.nan
    firsts = np.unique(kinds, return_index=True)[1].tolist()
    place = {name: a for a, name in enumerate(nominal.axis)}
    rest = Findings(
        {"observable": tuple(measured.labels[i] for i in firsts)},
        {"intrinsic": 1 - np.bincount(kinds, intrinsic).astype(float)},
    )
    order = np.argsort([place.get(name, len(place)) for name in rest.names], kind="stable")
    labels = {"measurement": measured.names, "observable": measured.labels}
    return nominal.study(
        "information",
        "Information weights",
        {"measurements": Findings(labels, shares), "correlations": rest._rows(order.tolist())},
        "Intrinsic is the share of the information (1/variance) that a measurement has alone; the "
        "correlations bring the rest. Marginal is the share that is lost without it. Importance "
        "is the size of its weight, normalised.",
        "Each share is of the information on what the row measures. The rest includes what comes "
        "from rows that measure something else, and from constraints."
        * (not layout.plain and len(firsts) > 1),
        "The marginal share of a fit is that of its value: it keeps constraining the nuisances."
        * bool(layout.fits),
    )


def _without_source(nominal: Nominal, k: int) -> Outcome:
    combination, name = nominal.combination, nominal.combination.sources[k].name
    linked = {one for link in combination.source_correlations for one in (link.first, link.second)}
    if not nominal.again.large or name in (*linked, FIT_STATISTICS):
        return nominal.rebuilt(lambda: combination.without_source(name))
    dial = SourceDial(nominal, k, "all")
    term = Term(dial.columns, lambda points: -dial.correlation(points))
    return nominal.changed(Changed(nominal.covariance, [term]))


@study
def leave_one_out(
    combination: Combination,
    *,
    by: Literal["measurement", "experiment", "source"] = "measurement",
    method: Method = "iterative",
    blind: bool = False,
) -> Study:
    """The result without each measurement in turn, or each experiment or source.

    `by` is 'measurement', 'experiment' or 'source'. A spectrum or a fit is left out whole.
    """
    nominal, layout = Nominal.of(combination, method, blind), combination.layout
    if one_of("thing to leave out", by, LEFT_OUT) == "source":
        names = tuple(source.name for source in combination.sources)
        outcomes = (_without_source(nominal, k) for k in range(len(names)))
    else:
        names = layout.experiments if by == "experiment" else layout.groups
        owner = layout.experiment if by == "experiment" else layout.group
        outcomes = (nominal.without(np.flatnonzero(owner == g)) for g in range(len(names)))
    if len(names) < 2:
        raise NotApplicableError(f"there is only one {by}.")
    table = nominal.estimates({"without": names}, outcomes)
    return nominal.study(
        "leave_one_out",
        f"Leaving out one {by}",
        {"results": table},
        "A fit's nuisance that is left out is fixed at the mean of its prior."
        * (by == "source" and bool(layout.fits)),
    )


def _sequences(nominal: Nominal, order: str) -> dict[int, Indices]:
    """For each observable the rows that measure just it: the most precise, then by importance."""
    measured, group = nominal.measured, nominal.layout.group
    whole = np.isin(group[measured.rows], group[nominal.covariance.redundant])
    labels = np.where(whole, "", measured.labels)
    matrix, found = measured.given_pulls(nominal.blue.matrix, own=True)[1], {}
    weights = nominal.own_weights(nominal.blue.weights)
    for a, observable in enumerate(nominal.combination.observables):
        if not len(members := np.flatnonzero(labels == observable.name)):
            continue
        best = members[matrix.diagonal()[members].argmin()]
        others = members[members != best]
        own, shared, least = matrix.diagonal()[others], matrix[best, others], matrix[best, best]
        merit: Array = {
            "gain": (least - shared) ** 2 / (least + own - 2 * shared) / least,
            "weight": np.abs(weights[others]),
            "precision": least / own,
        }[order]
        found[a] = measured.rows[[best, *others[np.argsort(-merit.round(12), kind="stable")]]]
    return found


@study
def successive(
    combination: Combination,
    *,
    order: Literal["gain", "weight", "precision"] = "gain",
    method: Method = "iterative",
    blind: bool = False,
) -> Study:
    """Start from the most precise measurement, and add the others by importance (arXiv:1402.4016).

    Each observable has its own sequence, in which all stay in that measure something else.
    `order` is 'gain' (beside the most precise one alone), 'weight' or 'precision'.
    The gain of a step is the fraction by which it lowers the uncertainty.
    """
    how = ORDERS[one_of("order", order, ORDERS)]
    nominal = Nominal.of(combination, method, blind)
    nominal.need_repeats()
    sequences = _sequences(nominal, order)
    if all(len(rows) < 2 for rows in sequences.values()):
        raise NotApplicableError(
            "no observable has two direct measurements. Use leave_one_out for normalised spectra, "
            "different bins and expressions."
        )
    owners = np.array([a for a, rows in sequences.items() for _ in rows])
    labels = {
        "added": [combination.measurements[i].name for rows in sequences.values() for i in rows],
        "observable": [nominal.axis[a] for a in owners],
    }
    outcomes = (
        nominal.without(rows[step + 1 :])
        for rows in sequences.values()
        for step in range(len(rows))
    )
    table, rows = nominal.estimates(labels, outcomes), np.arange(len(owners))
    columns = {key: table[key][rows, owners] for key in ("value", "uncertainty")}
    before = np.roll(columns["uncertainty"], 1)
    gains = 1 - columns["uncertainty"] / np.where(before > 0, before, np.nan)
    columns["gain"] = np.where(np.diff(owners, prepend=-1) == 0, gains, np.nan)
    columns |= {key: table[key] for key in ("chi2", "ndf")}
    return nominal.study(
        "successive",
        "Successive combination",
        {"steps": Findings(table.labels, columns, table.remarks)},
        f"The most precise measurement comes first, and the others follow {how}. The gain is the "
        "fall of the uncertainty in that step.",
    )
