"""Predictions to draw beside a result. Importing this module does not import Matplotlib."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from hepblue.errors import InputError, listing
from hepblue.model import Combination
from hepblue.model.parts import Array
from hepblue.result import Result

_SIZE = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_ENTRY = re.compile(rf"([-+]?{_SIZE})(?:(?:\+-|\+/-|±)({_SIZE})|\+({_SIZE})-({_SIZE}))?")
_FIXED = 1e-10
"""Eigenvalues of a correlation matrix below it belong to constraints, such as a normalisation."""


@dataclass(frozen=True, eq=False)
class Prediction:
    """What a theory predicts.

    Args:
        value: A number, or one for each observable with NaN for none. Those of the derived
            quantities may follow.
        uncertainty: Reaches both ways, unless `down` is given.
        down: The lower side of the uncertainty, as a positive number.
        label: Its name in the legend, which may hold LaTeX.
    """

    value: ArrayLike
    uncertainty: ArrayLike = 0.0
    _: KW_ONLY
    down: ArrayLike | None = None
    label: str = "Prediction"


_One = Prediction | str | os.PathLike[str]
Predictions = _One | Sequence[_One] | None


@dataclass(frozen=True)
class Predicted:
    """A prediction that was checked against a combination, as arrays over its quantities."""

    label: str
    values: Array
    down: Array
    up: Array

    def chi2(self, result: Result, indices: Sequence[int]) -> tuple[float, int]:
        """Against these quantities of the result, and its degrees of freedom.

        A single value counts with the side of its uncertainty that faces the result. Several count
        without theirs, whose correlations are unknown. NaN if it breaks a constraint of the result.
        """
        found = result.quantities
        used = [a for a in indices if not np.isnan(self.values[a]) and found.uncertainties[a] > 0]
        if not used:
            return np.nan, 0
        residuals = (found.values - self.values)[used]
        if len(used) == 1:
            own = (self.up if residuals[0] > 0 else self.down)[used[0]]
            return float(residuals[0] ** 2 / (found.uncertainties[used[0]] ** 2 + own**2)), 1
        spread, directions = np.linalg.eigh(found.correlation[np.ix_(used, used)])
        along, free = residuals / found.uncertainties[used] @ directions, spread > _FIXED
        # Rounding takes a prediction a little off a constraint; more is another normalisation.
        if (np.abs(along[~free]) > 0.1).any():
            return np.nan, int(free.sum())
        return float((along[free] ** 2 / spread[free]).sum()), int(free.sum())

    def agreement(self, result: Result, indices: Sequence[int], before: str = "") -> str:
        """Its chi2 in words, or nothing if it has none of these quantities."""
        chi2, ndf = self.chi2(result, indices)
        if np.isnan(chi2):
            return f"{before}no χ², as it breaks a constraint of the result" * bool(ndf)
        used = [a for a in indices if not np.isnan(self.values[a])]
        omitted = len(used) > 1 and bool(self.up[used].any() or self.down[used].any())
        return (
            f"{before}χ²/ndf = {chi2:.{1 if chi2 > 10 else 2}f}/{ndf}"
            + " without its band" * omitted
        )


def _typed(numbers: str) -> Array | None:
    rows = []
    for entry in numbers.replace("−", "-").split(","):
        if found := _ENTRY.fullmatch(re.sub(r"\s*([-+±])\s*", r"\1", entry.strip())):
            value, both, up, down = found.groups()
            rows.append([float(value), float(both or down or 0), float(both or up or 0)])
        elif entry.strip() == "-":
            rows.append([np.nan, 0.0, 0.0])
        else:
            return None
    return np.transpose(rows)


def parse(text: str, combination: Combination) -> Prediction:
    """From '[LABEL=]90+3-2' with commas between observables, or '[LABEL=]FILE[:PART]'."""
    label, _, rest = text.rpartition("=")
    if (numbers := _typed(rest)) is None:
        from hepblue.plots import prediction_files

        label, numbers = prediction_files.read(text, combination)
    return Prediction(numbers[0], numbers[2], down=numbers[1], label=label.strip() or "Prediction")


def _checked(prediction: Prediction, combination: Combination) -> Predicted:
    place, names = f"prediction '{prediction.label}'", [o.name for o in combination.observables]
    count = len(combination.predictor.quantities) if combination.derived else len(names)
    lower = prediction.uncertainty if prediction.down is None else prediction.down
    try:
        values = np.array(prediction.value, float, ndmin=1)
        down, up = (
            np.broadcast_to(np.array(side, float), values.shape)
            for side in (lower, prediction.uncertainty)
        )
    except (TypeError, ValueError):
        raise InputError(f"{place}: give numbers, and as many uncertainties as values.") from None
    if values.shape not in ((len(names),), (count,)):
        raise InputError(
            f"{place}: has {values.size} value{'s' * (values.size != 1)}. Give one for each "
            f"observable, in the order {listing(names)}."
        )
    sizes = np.array([down, up])[:, ~np.isnan(values)]
    if np.isinf(values).any() or not (np.isfinite(sizes) & (sizes >= 0)).all():
        raise InputError(f"{place}: its numbers must be finite, and no uncertainty negative.")
    padded = (np.append(x, [np.nan] * (count - len(x))) for x in (values, down, up))
    return Predicted(str(prediction.label), *padded)


def checked(predictions: Predictions, combination: Combination) -> list[Predicted]:
    """Raises InputError unless each has one entry for each observable."""
    given = predictions if isinstance(predictions, list | tuple) else [predictions]
    found = []
    for one in given if predictions is not None else ():
        if not isinstance(one, Prediction | str | os.PathLike):
            raise InputError(
                "prediction: give a hepblue.plots.Prediction(value, uncertainty), a text such as "
                "'NNLO=90+3-2' or 'NNLO=theory.root:pt', or a list of those."
            )
        read = one if isinstance(one, Prediction) else parse(os.fspath(one), combination)
        found.append(_checked(read, combination))
    return found
