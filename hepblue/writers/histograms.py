"""Tables of numbers as histograms, which uproot writes as TH1D and TH2D."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import hist
import numpy as np
from numpy.typing import ArrayLike

Histogram: TypeAlias = "hist.Hist[Any]"  # in quotes, as Hist is generic only from hist 2.10


def with_unit(text: str, unit: str) -> str:
    return f"{text} [{unit}]" if unit else text


def names_axis(names: Sequence[str], label: str) -> Any:
    """An axis with a labelled bin for each name."""
    return hist.axis.StrCategory(list(names), name=label, label=label)


def filled(
    title: str, axes: Sequence[Any], values: ArrayLike, errors: ArrayLike = 0.0
) -> Histogram:
    """A histogram with these contents. Errors are zero unless given, not ROOT's sqrt(content)."""
    # uproot takes the title from the name.
    histogram = hist.Hist(*axes, storage=hist.storage.Weight(), name=title, label=title)
    view = histogram.view()
    view["value"], view["variance"] = values, np.square(errors)
    return histogram


def labelled(
    title: str, label: str, names: Sequence[str], values: ArrayLike, errors: ArrayLike = 0.0
) -> Histogram:
    """A value for each name; `label` says what the names are."""
    return filled(title, [names_axis(names, label)], values, errors)
