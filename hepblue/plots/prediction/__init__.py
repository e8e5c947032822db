"""Predictions to draw beside a result. Importing this package does not import Matplotlib."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from hepblue.errors import InputError, listing
from hepblue.model import binning, labelled
from hepblue.model.parts import Array
from hepblue.plots.prediction.compared import Predicted, by_topic, normalisation
from hepblue.result import Result

_SIZE = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_ENTRY = re.compile(rf"([-+]?{_SIZE})(?:(?:\+-|\+/-|±)({_SIZE})|\+({_SIZE})-({_SIZE}))?")


@dataclass(frozen=True, eq=False)
class Prediction:
    """What a theory predicts.

    Args:
        value: A number, or one for each observable with NaN for none. Those of the derived
            quantities may follow. A pandas Series goes by its index.
        uncertainty: Reaches both ways, unless `down` is given.
        down: The lower side of the uncertainty, as a positive number.
        label: Its name in the legend, which may hold LaTeX.
    """

    value: ArrayLike
    uncertainty: ArrayLike = 0.0
    _: KW_ONLY
    down: ArrayLike | None = None
    label: str = "Prediction"


_One = Prediction | Predicted | str | os.PathLike[str]
Predictions = _One | Sequence[_One] | None


def _typed(numbers: str) -> Array | None:
    """The values, down and up in '90+3-2', with commas between observables."""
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


def _numbers(prediction: Prediction, result: Result) -> Array:
    """The values, down and up of the first quantities."""
    names = tuple(o.name for o in result.quantities.observables)
    if np.array(prediction.value, object).size != len(names):
        names = names[: len(result.values)]
    lower = prediction.uncertainty if prediction.down is None else prediction.down
    given = [
        labelled.aligned(one, [names], ())
        for one in (prediction.value, lower, prediction.uncertainty)
    ]
    try:
        values = np.array(given[0], float, ndmin=1)
        numbers = np.array([np.broadcast_to(np.array(x, float), values.shape) for x in given])
    except (TypeError, ValueError):
        raise InputError("give numbers, and as many uncertainties as values.") from None
    if values.shape != (len(names),):
        raise InputError(
            f"has {values.size} value{'s' * (values.size != 1)}. Give one for each observable, in "
            f"the order {listing(names)}."
        )
    sizes = numbers[1:, ~np.isnan(values)]
    if np.isinf(values).any() or not (np.isfinite(sizes) & (sizes >= 0)).all():
        raise InputError("its numbers must be finite, and no uncertainty negative.")
    return numbers


def _of_numbers(prediction: Prediction, result: Result) -> Predicted:
    numbers, quantities = _numbers(prediction, result), result.quantities.observables
    for indices in by_topic(quantities[: numbers.shape[1]]).values():
        weights = normalisation(result, indices)
        # What rounding leaves of its integral would count towards the chi2.
        values = numbers[0, indices]
        if weights is not None and not np.isnan(values).any():
            numbers[:, indices] /= weights @ values if binning.adds_to_one(values, weights) else 1
    given = np.flatnonzero(~np.isnan(numbers[0]))
    bins = [quantities[a].bin or "" for a in given]
    design = (given[:, None] == np.arange(len(quantities))).astype(float)
    return Predicted(str(prediction.label), bins, design, numbers[:, given])


def _of_text(text: str, result: Result) -> Predicted:
    label, _, rest = text.rpartition("=")
    if (numbers := _typed(rest)) is not None:
        label = label.strip() or Prediction.label
        return _of_numbers(Prediction(numbers[0], numbers[2], down=numbers[1], label=label), result)
    from hepblue.plots.prediction import files, matching

    return matching.matched(files.read(text), result)


def _one(given: object, result: Result) -> Predicted:
    if isinstance(given, Predicted):
        return given
    if not isinstance(given, Prediction | str | os.PathLike):
        raise InputError(
            "prediction: give a hepblue.plots.Prediction(value, uncertainty), a text such as "
            "'NNLO=90+3-2' or 'NNLO=theory.root:pt', or a list of those."
        )
    try:
        if isinstance(given, Prediction):
            return _of_numbers(given, result)
        return _of_text(os.fspath(given), result)
    except InputError as error:
        name = given.label if isinstance(given, Prediction) else given
        raise InputError(f"prediction '{name}': {error}") from None


def checked(predictions: Predictions, result: Result) -> list[Predicted]:
    """Each in terms of the result. A blinded one gets none, as a chi2 would give it away."""
    if predictions is None:
        return []
    given = predictions if isinstance(predictions, list | tuple) else [predictions]
    found = [_one(one, result) for one in given]
    return [] if result.blind else found
