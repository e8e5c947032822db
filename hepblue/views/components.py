"""Values with their statistical and systematic uncertainties, as publications quote them."""

from dataclasses import dataclass

import numpy as np

from hepblue.model.parts import Array
from hepblue.result import Result, signed_root


@dataclass(frozen=True)
class Components:
    """`stat` and `syst` are signed roots. `split` is whether the input has both kinds."""

    values: Array
    total: Array
    stat: Array
    syst: Array
    split: bool


def _components(result: Result, values: Array, variances: Array) -> Components:
    statistical = np.array([source.statistical for source in result.combination.sources])
    return Components(
        values=np.full_like(values, np.nan) if result.blind else values,
        total=np.sqrt(variances.sum(axis=1)),
        stat=signed_root(variances[:, statistical].sum(axis=1)),
        syst=signed_root(variances[:, ~statistical].sum(axis=1)),
        split=bool(statistical.any() and not statistical.all()),
    )


def combined(result: Result) -> Components:
    """Over the observables."""
    return _components(result, result.values, result.source_variances)


def measured(result: Result) -> Components:
    """Over the measurements, as quoted. Blinding hides them: with the weights they give it away."""
    return _components(result, result.combination.values, result.combination.shifts**2)
