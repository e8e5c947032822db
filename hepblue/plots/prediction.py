"""Predictions to draw beside a result. Importing this module does not import Matplotlib."""

import re
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from hepblue.errors import InputError, listing
from hepblue.model import Combination
from hepblue.model.parts import Array

_SIZE = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_ENTRY = re.compile(rf"([-+]?{_SIZE})(?:(?:\+-|\+/-|±)({_SIZE})|\+({_SIZE})-({_SIZE}))?")


@dataclass(frozen=True, eq=False)
class Prediction:
    """A predicted value, or one for each observable with NaN for none.

    `uncertainty` reaches both ways unless `down` gives the lower side. `label` may hold LaTeX.
    """

    value: ArrayLike
    uncertainty: ArrayLike = 0.0
    _: KW_ONLY
    down: ArrayLike | None = None
    label: str = "Prediction"


Predictions = Prediction | Sequence[Prediction] | None


@dataclass(frozen=True)
class Predicted:
    """A prediction that was checked against a combination, as arrays over its observables."""

    label: str
    values: Array
    down: Array
    up: Array


def parse(text: str) -> Prediction:
    """From '[LABEL=]90+3-2' or '90+-3', with commas between observables."""
    label, _, numbers = text.rpartition("=")
    rows = []
    for entry in numbers.replace("−", "-").split(","):
        found = _ENTRY.fullmatch(re.sub(r"\s*([-+±])\s*", r"\1", entry.strip()))
        if found:
            value, both, up, down = found.groups()
            rows.append([float(value), float(both or up or 0), float(both or down or 0)])
        elif entry.strip() == "-":
            rows.append([np.nan, 0.0, 0.0])
        else:
            raise InputError(
                f"cannot read '{entry.strip()}'. Write 90, 90+-3 or theory=90+3-2, with "
                "commas between observables and - for none."
            )
    values, ups, downs = np.transpose(rows)
    return Prediction(values, ups, down=downs, label=label.strip() or "Prediction")


def _checked(prediction: Prediction, names: list[str]) -> Predicted:
    place = f"prediction '{prediction.label}'"
    lower = prediction.uncertainty if prediction.down is None else prediction.down
    try:
        values = np.array(prediction.value, float, ndmin=1)
        down, up = (
            np.broadcast_to(np.array(side, float), values.shape)
            for side in (lower, prediction.uncertainty)
        )
    except (TypeError, ValueError):
        raise InputError(f"{place}: give numbers, and as many uncertainties as values.") from None
    if values.shape != (len(names),):
        raise InputError(
            f"{place}: has {values.size} value{'s' * (values.size != 1)}. Give one for each "
            f"observable, in the order {listing(names)}."
        )
    sizes = np.array([down, up])[:, ~np.isnan(values)]
    if np.isinf(values).any() or not (np.isfinite(sizes) & (sizes >= 0)).all():
        raise InputError(f"{place}: its numbers must be finite, and no uncertainty negative.")
    return Predicted(prediction.label, values, down, up)


def checked(predictions: Predictions, combination: Combination) -> list[Predicted]:
    """Raises InputError unless each has one entry for each observable."""
    given = predictions if isinstance(predictions, list | tuple) else [predictions]
    names, found = [o.name for o in combination.observables], []
    for one in given if predictions is not None else ():
        if not isinstance(one, Prediction):
            raise InputError(
                "prediction: give a hepblue.plots.Prediction(value, uncertainty), or a list."
            )
        found.append(_checked(one, names))
    return found
