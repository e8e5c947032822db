"""What each source and each measurement contributes: the breakdown, weights and pulls."""

from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes

from hepblue.errors import InputError, unknown
from hepblue.model.parts import DEFAULT_OBSERVABLE, Array
from hepblue.plots import marks, matrix
from hepblue.plots.canvas import Artists, canvas, name_rows, rows_size
from hepblue.plots.selection import chosen, refuse_blind
from hepblue.plots.text import plain, short_names, shown, signed, with_unit
from hepblue.result import Result, signed_root
from hepblue.views.result import precisions
from hepblue.views.rounding import fixed


def _size(names: list[str]) -> tuple[float, float]:
    return rows_size(len(names))


def _bars(ax: Axes, names: list[str], numbers: Array, texts: list[str], colours: Any) -> Any:
    bars = ax.barh(range(len(names)), numbers, height=0.7, color=colours)
    name_rows(ax, names)
    written = [
        ax.annotate(
            signed(texts[y]),
            (max(numbers[y], 0), y),
            (4, 0),
            textcoords="offset points",
            va="center_baseline",
            size="small",
        )
        for y in ax.get_yticks()
    ]
    low, high = min(numbers.min(), 0), max(numbers.max(), 0)
    span = high - low or 1.0
    ax.set_xlim(low - 0.04 * span * (low < 0), high + 0.2 * span)
    if low < 0:
        ax.axvline(0, color="black", lw=0.8)
    return {"bars": bars, "numbers": written}


def _variances(
    result: Result, indices: list[int], by: str, top: int | None
) -> tuple[list[str], Array]:
    """Names and variances, a row each: the largest first, the rest summed, then the total."""
    combination, variances = result.combination, result.source_variances[indices].T
    if by == "source":
        names = [shown(source) for source in combination.sources]
    elif by != "category":
        raise InputError(unknown("grouping", str(by), ("source", "category")))
    elif not combination.categories:
        raise InputError("no source has a category. Give them some, or use by='source'.")
    else:
        names = [plain(name) for name in combination.categories]
        variances = np.array([variances[k].sum(axis=0) for k in combination.categories.values()])
    if top is not None and top < 1:
        raise InputError(f"top: must be at least 1, or None for all, not {top}.")
    total = variances.sum(axis=0)
    order = np.argsort(-np.abs(variances / total).max(axis=1).round(12), kind="stable")
    names, variances = [names[k] for k in order], variances[order]
    if top is not None and len(names) > top + 1:
        names = [*names[:top], f"{len(names) - top} others"]
        variances = np.vstack([variances[:top], variances[top:].sum(axis=0)])
    return [*names, "Total"], np.vstack([variances, total])


def breakdown(
    result: Result,
    *,
    by: Literal["source", "category"] = "source",
    top: int | None = 25,
    observable: str | None = None,
    ax: Axes | None = None,
    style: str | None = None,
    label: str | None = None,
) -> Artists:
    """The uncertainty from each of the `top` largest sources, and from the rest together.

    Bars for one observable; for several, a table coloured by the share of each variance.
    """
    indices = chosen(result, observable)
    names, variances = _variances(result, indices, by, top)
    sizes, every = signed_root(variances), precisions(result)
    rules = [every[a].finer() for a in indices]
    observables = [result.combination.observables[a] for a in indices]
    width, height = _size(names)
    if len(indices) > 1:
        width, height = width + 0.35 * min(max(len(indices) - 5, 0), 8), height + 0.6
    with canvas(ax, style=style, label=label, size=(width, height)) as ax:
        if len(indices) > 1:
            units = {o.unit for o in observables}
            columns = [
                with_unit(name, o.unit * (len(units) > 1))
                for name, o in zip(short_names(observables), observables, strict=True)
            ]
            written = len(indices) <= 12
            text = (lambda k, a: rules[a](float(sizes[k, a]))) if written else None
            shares = variances / variances[-1]
            parts = matrix.cells(ax, shares, (names, columns), "Share of the variance", text)
            if shares.min() >= 0:
                parts["colorbar"].ax.set_ylim(0, 1)
            if written:
                ax.set_xlabel(with_unit("Uncertainty", units.pop() if len(units) == 1 else ""))
            return Artists(ax, parts)
        colours = ["C0"] * (len(names) - 1) + [marks.COMBINED]
        parts = _bars(ax, names, sizes[:, 0], [rules[0](u) for u in sizes[:, 0]], colours)
        named = observables[0].name != DEFAULT_OBSERVABLE or observables[0].label
        title = "Uncertainty" + (f" of {shown(observables[0])}" if named else "")
        ax.set_xlabel(with_unit(title, observables[0].unit))
        return Artists(ax, parts)


def weights(
    result: Result,
    *,
    observable: str | None = None,
    ax: Axes | None = None,
    style: str | None = None,
    label: str | None = None,
) -> Artists:
    """The weight of each measurement in one observable, by default in its own."""
    combination = result.combination
    names = [shown(m) for m in combination.measurements]
    if observable is None:
        numbers = result.weight_matrix[combination.layout.observable, np.arange(len(names))]
        title = "Weight" + " in its observable" * (len(combination.observables) > 1)
    else:
        numbers = np.array(list(result[observable].weights.values()))
        title = f"Weight in {shown(combination.observables[chosen(result, observable)[0]])}"
    with canvas(ax, style=style, label=label, size=_size(names)) as ax:
        colours = ["C0" if weight >= 0 else "C1" for weight in numbers]
        parts = _bars(ax, names, numbers, [fixed(weight, 3) for weight in numbers], colours)
        ax.set_xlabel(title)
        return Artists(ax, parts)


def pulls(
    result: Result, *, ax: Axes | None = None, style: str | None = None, label: str | None = None
) -> Artists:
    """The pull of each measurement, over bands of one and two standard deviations."""
    refuse_blind(result, "pulls")
    names = [shown(m) for m in result.combination.measurements]
    numbers = np.array(list(result.pulls.values()))
    reach = max(2.6, 1.15 * np.abs(np.nan_to_num(numbers)).max())
    with canvas(ax, style=style, label=label, size=_size(names)) as ax:
        bands = [
            ax.axvspan(-n, n, color=grey, lw=0, zorder=0) for n, grey in ((2, ".93"), (1, ".84"))
        ]
        ax.axvline(0, color="black", lw=0.8)
        ax.hlines(range(len(names)), 0, np.nan_to_num(numbers), color="black", lw=1)
        (points,) = ax.plot(numbers, range(len(names)), "o", color="black")
        name_rows(ax, names)
        ax.set(xlim=(-reach, reach), xlabel="Pull")
        return Artists(ax, {"points": points, "bands": bands})
