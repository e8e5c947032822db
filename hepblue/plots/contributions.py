"""What each source and each measurement contributes: the breakdown, weights and pulls."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes

from hepblue.errors import InputError, unknown
from hepblue.model.parts import Array
from hepblue.plots import curves, marks, matrix
from hepblue.plots.canvas import WIDTH, Artists, canvas, name_rows, rows_size
from hepblue.plots.selection import (
    Chosen,
    Topic,
    chosen,
    indices_of,
    one_spectrum,
    refuse_blind,
)
from hepblue.plots.text import drawn, plain, short_names, signed, with_unit
from hepblue.result import Result, signed_root
from hepblue.views import naming
from hepblue.views.components import precisions
from hepblue.views.rounding import fixed

_MOST_CURVES = 8
_MOST_COLUMNS = 12


def _bars(ax: Axes, names: list[str], numbers: Array, texts: Sequence[str], colours: Any) -> Any:
    bars = ax.barh(range(len(names)), numbers, height=0.7, color=colours, in_layout=False)
    name_rows(ax, names, len(names) if len(names) < 400 else 150)
    low, high = numbers.min(initial=0), numbers.max(initial=0)
    span = high - low or 1.0
    look: dict[str, Any] = {"va": "center_baseline", "size": "small", "in_layout": False}
    written = [
        ax.text(max(float(numbers[y]), 0) + 0.015 * span, y, signed(texts[y]), **look)
        for y in ax.get_yticks()
    ]
    ax.set_xlim(low - 0.04 * span * (low < 0), high + 0.2 * span)
    if low < 0:
        ax.axvline(0, color="black", lw=0.8)
    return {"bars": bars, "numbers": written}


def _size(rows: int) -> tuple[float, float]:
    return WIDTH, rows_size(rows)[1] if not 150 < rows < 400 else 1.2 + 0.2 * rows


def _variances(
    result: Result, indices: list[int], by: str, top: int | None
) -> tuple[list[str], Array]:
    """Names and variances, a row each: the largest first, the rest summed, then the total."""
    combination, variances = result.combination, result.quantities.source_variances[indices].T
    names: list[str] = list(naming.sources(combination))
    if by not in ("source", "category"):
        raise InputError(unknown("grouping", str(by), ("source", "category")))
    if by == "category":
        if not combination.categories:
            raise InputError("no source has a category. Give them some, or use by='source'.")
        names = list(combination.categories)
        variances = np.array([variances[k].sum(axis=0) for k in combination.categories.values()])
    if top is not None and not (isinstance(top, int | np.integer) and top > 0):
        raise InputError(f"top: must be at least 1, or None for all, not {top}.")
    total = variances.sum(axis=0)
    order = np.argsort(-np.abs(_shares(variances, total)).max(axis=1).round(12), kind="stable")
    names, variances = [names[k] for k in order], variances[order]
    if top is not None and len(names) > top + 1:
        names = [*names[:top], f"{len(names) - top} others"]
        variances = np.vstack([variances[:top], variances[top:].sum(axis=0)])
    return [*map(drawn, names), "Total"], np.vstack([variances, total])


def _shares(variances: Array, total: Array) -> Array:
    return variances / np.where(total > 0, total, np.inf)


def _table(
    result: Result, indices: list[int], names: list[str], variances: Array, **look: Any
) -> Artists:
    """Several values: cells coloured by the share of each variance, with numbers if few."""
    observables, rules = (
        [result.quantities.observables[a] for a in indices],
        list(map(precisions(result).__getitem__, indices)),
    )
    units, sizes = {o.unit for o in observables}, signed_root(variances)
    columns = [
        with_unit(name, o.unit * (len(units) > 1))
        for name, o in zip(short_names(observables), observables, strict=True)
    ]
    shares, few = _shares(variances, variances[-1]), len(indices) <= _MOST_COLUMNS
    width = WIDTH + 0.35 * min(max(len(indices) - 5, 0), 8)
    with canvas(
        size=(width, rows_size(len(names if few else columns))[1] + 1.2 - 0.6 * few), **look
    ) as ax:
        scale = "Share of the variance"
        if few:
            parts = matrix.cells(
                ax, shares, (names, columns), scale, lambda k, a: rules[a].part(sizes[k, a])
            )
            ax.set_xlabel(with_unit("Uncertainty", units.pop() if len(units) == 1 else ""))
        else:
            parts = matrix.cells(
                ax, shares[:-1].T, (short_names(observables), names[:-1]), scale, None
            )
        if shares.min() >= 0:
            parts["colorbar"].ax.set_ylim(0, 1)
        return Artists(ax, parts)


def breakdown(
    result: Result,
    *,
    by: Literal["source", "category"] = "source",
    top: int | None = 25,
    observable: Chosen = None,
    log: str | None = None,
    ax: Axes | None = None,
    style: str | None = None,
    label: str | None = None,
) -> Artists:
    """The uncertainty from each source or category.

    Bars for one value, curves of the relative uncertainty for a spectrum, and otherwise a table
    that is coloured by the share of each variance.

    Args:
        result: From `hepblue.combine`.
        by: 'source' or 'category'.
        top: How many of the largest to show, with the rest as one; None for all. A spectrum has at
            most 8 curves, unless this is None.
        observable: The name of an observable, a bin or a derived quantity, or a list.
        log: For a spectrum, 'x' for a logarithmic axis or 'none'. By default the bins decide.
        ax: The Matplotlib axes to draw on. By default those of a new figure.
        style: 'plain', 'ATLAS', 'CMS', 'LHCb' or 'ALICE'.
        label: Text above the frame, such as 'CMS Preliminary'.
    """
    found = chosen(result, observable)
    indices, found = indices_of(found), [topic for topic in found if topic.indices]
    look: dict[str, Any] = {"ax": ax, "style": style, "label": label}
    if one_spectrum(found) and isinstance(top, int):
        top = min(top, _MOST_CURVES)
    names, variances = _variances(result, indices, by, top)
    sizes = signed_root(variances)
    if one_spectrum(found):
        return curves.uncertainties(result, found[0], names, sizes, log, **look)
    if len(indices) > 1:
        return _table(result, indices, names, variances, **look)
    (rule,), (topic,) = list(map(precisions(result).__getitem__, indices)), found
    with canvas(size=_size(len(names)), **look) as ax:
        colours = ["C0"] * (len(names) - 1) + [marks.COMBINED]
        parts = _bars(ax, names, sizes[:, 0], [rule.part(u) for u in sizes[:, 0]], colours)
        ax.set_xlabel(with_unit("Uncertainty" + f" in {topic.title}" * topic.named, topic.unit))
        return Artists(ax, parts)


def _measured(result: Result, found: Sequence[Topic]) -> tuple[list[int], list[str]]:
    rows, names = (
        sorted(i for topic in found for i in topic.rows),
        naming.measurements(result.combination),
    )
    if not rows:
        raise InputError(
            f"nothing measures '{plain(found[0].name)}' itself. Choose another observable."
        )
    return rows, [drawn(names[i]) for i in rows]


def weights(
    result: Result,
    *,
    observable: Chosen = None,
    log: str | None = None,
    ax: Axes | None = None,
    style: str | None = None,
    label: str | None = None,
) -> Artists:
    """The weight of each measurement in what it measures: bars, or curves for a spectrum.

    Args:
        result: From `hepblue.combine`.
        observable: One value, such as a bin or a derived quantity, for the weights of all
            measurements in it. A spectrum or a list, for the measurements of those alone.
        log: For a spectrum, 'x' for a logarithmic axis or 'none'. By default the bins decide.
        ax: The Matplotlib axes to draw on. By default those of a new figure.
        style: 'plain', 'ATLAS', 'CMS', 'LHCb' or 'ALICE'.
        label: Text above the frame, such as 'CMS Preliminary'.
    """
    found, every = chosen(result, observable), chosen(result, None)
    if isinstance(observable, str) and not found[0].binned:
        (a,), (rows, names) = indices_of(found), _measured(result, every)
        numbers, title = result.quantities.weight_matrix[a, rows], f"Weight in {found[0].title}"
    else:
        rows, names = _measured(result, found)
        if one_spectrum(measured := [topic for topic in found if topic.rows]):
            return curves.weights(result, measured[0], log, ax=ax, style=style, label=label)
        several = sum(bool(topic.rows) for topic in every) > 1 or not every[0].rows
        numbers, title = result._own_weights[rows], "Weight" + " in what it measures" * several
    with canvas(ax, style=style, label=label, size=_size(len(rows))) as ax:
        colours = ["C0" if weight >= 0 else "C1" for weight in numbers]
        parts = _bars(ax, names, numbers, [fixed(weight, 3) for weight in numbers], colours)
        ax.set_xlabel(title)
        return Artists(ax, parts)


def pulls(
    result: Result,
    *,
    observable: Chosen = None,
    log: str | None = None,
    ax: Axes | None = None,
    style: str | None = None,
    label: str | None = None,
) -> Artists:
    """The pull of each measurement, over bands of one and two standard deviations.

    Args:
        result: From `hepblue.combine`, and not blinded.
        observable: The name of an observable, or a list, for the measurements of those alone.
        log: For a spectrum, 'x' for a logarithmic axis or 'none'. By default the bins decide.
        ax: The Matplotlib axes to draw on. By default those of a new figure.
        style: 'plain', 'ATLAS', 'CMS', 'LHCb' or 'ALICE'.
        label: Text above the frame, such as 'CMS Preliminary'.
    """
    found = chosen(result, observable)
    refuse_blind(result, "pulls")
    rows, names = _measured(result, found)
    if one_spectrum(measured := [topic for topic in found if topic.rows]):
        return curves.pulls(result, measured[0], log, ax=ax, style=style, label=label)
    numbers = result._pulls[rows]
    reach = marks.pull_reach(numbers)
    with canvas(ax, style=style, label=label, size=_size(len(rows))) as ax:
        bands = marks.pull_bands(ax.axvspan, ax.axvline)
        ax.hlines(range(len(names)), 0, np.nan_to_num(numbers), color="black", lw=1)
        (points,) = ax.plot(numbers, range(len(names)), "o", color="black")
        for y in np.flatnonzero(np.isnan(numbers)).tolist():
            ax.text(0.02 * reach, y, "undefined", va="center_baseline", size="small")
        name_rows(ax, names, len(names) if len(names) < 400 else 150)
        ax.set(xlim=(-reach, reach), xlabel="Pull")
        return Artists(ax, {"points": points, "bands": bands})
