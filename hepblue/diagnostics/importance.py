"""What each measurement contributes."""

from typing import Literal

import numpy as np

from hepblue.diagnostics.arguments import chosen, study
from hepblue.diagnostics.nominal import Nominal, NotApplicableError
from hepblue.diagnostics.result import Findings, Study
from hepblue.model import Combination
from hepblue.model.parts import Array, Indices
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

    Each is for the measurement's own observable, and belongs to the final covariance.
    The tables are 'measurements' and 'correlations'.
    """
    nominal = Nominal(combination, method, blind)
    blue, own = nominal.blue, nominal.layout.observable
    weights, variances = blue.weights[own, np.arange(len(own))], blue.covariance.diagonal()[own]
    intrinsic = variances / blue.matrix.diagonal()
    # Without measurement i the variance grows by w_i^2 / P_ii; P_ii is 0 if it is the only one.
    lost = variances * nominal.residual_precision.diagonal() * (np.bincount(own)[own] > 1)
    columns = {
        "weight": weights,
        "intrinsic": intrinsic,
        "marginal": weights**2 / (weights**2 + lost),
        "importance": np.abs(weights) / np.bincount(own, np.abs(weights))[own],
    }
    labels = {"measurement": nominal.names, "observable": _owners(nominal, own)}
    rest = {"intrinsic": 1 - intrinsic @ nominal.layout.design}
    return nominal.study(
        "information",
        "Information weights",
        {
            "measurements": Findings(labels, columns),
            "correlations": Findings({"observable": nominal.observables}, rest),
        },
        "Intrinsic is the share of the information (1/variance) that a measurement has alone; the "
        "correlations bring the rest. Marginal is the share that is lost without it. Importance "
        "is the size of its weight, normalised.",
    )


def _owners(nominal: Nominal, observables: Indices) -> tuple[str, ...]:
    return tuple(nominal.observables[a] for a in observables)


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
    nominal, members = Nominal(combination, method, blind), dict[str, list[str]]()
    if chosen("thing to leave out", by, LEFT_OUT) == "source":
        members, without = (
            {s.name: [s.name] for s in combination.sources},
            combination.without_source,
        )
    else:
        without = combination.without
        for m in combination.measurements:
            members.setdefault(m.experiment if by == "experiment" else m.group, []).append(m.name)
    if len(members) < 2:
        raise NotApplicableError(f"there is only one {by}.")
    outcomes = (nominal.derived(without, *names) for names in members.values())
    table = nominal.estimates({"without": members}, outcomes)
    return nominal.study("leave_one_out", f"Leaving out one {by}", {"results": table})


def _order(nominal: Nominal, a: int, order: str) -> list[int]:
    """The measurements of an observable: the most precise, and then the others by importance."""
    members, matrix = np.flatnonzero(nominal.layout.observable == a), nominal.blue.matrix
    best = members[matrix.diagonal()[members].argmin()]
    others = members[members != best]
    own, shared, least = matrix.diagonal()[others], matrix[best, others], matrix[best, best]
    merit: Array = {
        "gain": (least - shared) ** 2 / (least + own - 2 * shared) / least,
        "weight": np.abs(nominal.blue.weights[a, others]),
        "precision": least / own,
    }[order]
    return [int(best), *others[np.argsort(-merit.round(12), kind="stable")].tolist()]


@study
def successive(
    combination: Combination,
    *,
    order: Literal["gain", "weight", "precision"] = "gain",
    method: Method = "iterative",
    blind: bool = False,
) -> Study:
    """Start from the most precise measurement, and add the others by importance (arXiv:1402.4016).

    Each observable has its own sequence, in which the measurements of the others all stay in.
    `order` is 'gain' (beside the most precise one alone), 'weight' or 'precision'.
    The gain of a step is the fraction by which it lowers the uncertainty.
    """
    how = ORDERS[chosen("order", order, list(ORDERS))]
    nominal = Nominal(combination, method, blind)
    nominal.need_repeats()
    sequences = [
        [nominal.names[i] for i in _order(nominal, a, order)]
        for a in range(len(nominal.observables))
    ]
    owners = np.sort(nominal.layout.observable)
    labels = {
        "added": [name for names in sequences for name in names],
        "observable": _owners(nominal, owners),
    }
    outcomes = (
        nominal.derived(combination.without, *names[step + 1 :])
        for names in sequences
        for step in range(len(names))
    )
    table, rows = nominal.estimates(labels, outcomes), np.arange(len(owners))
    columns = {key: table[key][rows, owners] for key in ("value", "uncertainty")}
    gains = 1 - columns["uncertainty"] / np.roll(columns["uncertainty"], 1)
    columns["gain"] = np.where(np.diff(owners, prepend=-1) == 0, gains, np.nan)
    columns |= {key: table[key] for key in ("chi2", "ndf")}
    return nominal.study(
        "successive",
        "Successive combination",
        {"steps": Findings(table.labels, columns, table.remarks)},
        f"The most precise measurement comes first, and the others follow {how}. The gain is the "
        "fall of the uncertainty in that step.",
    )
