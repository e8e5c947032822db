"""How the iteration reached its fixed point."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from hepblue.errors import InputError
from hepblue.plots import marks
from hepblue.plots.canvas import WIDTH, Artists, canvas
from hepblue.plots.selection import Chosen, chosen, indices_of, refuse_blind
from hepblue.plots.text import quantity, short_names
from hepblue.result import Result

_MOST_NAMED = 6


def convergence(
    result: Result,
    *,
    observable: Chosen = None,
    ax: Axes | None = None,
    style: str | None = None,
    label: str | None = None,
) -> Artists:
    """The value after each iteration, from the standard BLUE at 0.

    Several observables are shown by their distance from the final value, in uncertainties.

    Args:
        result: From `hepblue.combine`, and not blinded.
        observable: The name of an observable, or a list. By default all.
        ax: The Matplotlib axes to draw on. By default those of a new figure.
        style: 'plain', 'ATLAS', 'CMS', 'LHCb' or 'ALICE'.
        label: Text above the frame, such as 'CMS Preliminary'.
    """
    indices = [a for a in indices_of(chosen(result, observable)) if a < len(result.values)]
    refuse_blind(result, "iterations")
    if not indices:
        raise InputError(f"'{observable}' is derived, and is not iterated. Choose an observable.")
    observables = [result.combination.observables[a] for a in indices]
    history, final = result.history[:, indices], result.values[indices]
    single, sizes = len(indices) == 1, result.uncertainties[indices]
    if not single:
        history = (history - final) / np.where(sizes > 0, sizes, np.inf)
    with canvas(ax, style=style, label=label, size=(WIDTH, 3.8)) as ax:
        limit = ax.axhline(final[0] if single else 0, color=marks.COMBINED, lw=1)
        lines = ax.plot(
            np.arange(len(history)), history, "o-", lw=1, ms=4 - 2 * (len(history) > 40)
        )
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        ax.set_xticks([], minor=True)
        ax.set_xlabel("Iteration")
        if single:
            (start,) = ax.plot(0, history[0], "s", color="black", mfc="white", ms=7)
            entries = [(start, "Standard BLUE"), (limit, "Result")]
            ax.set_ylabel(quantity(observables[0]))
        else:
            entries = list(zip(lines, short_names(observables), strict=True))
            ax.set_ylabel("(Value − result) / uncertainty", size="medium")
        if len(entries) <= _MOST_NAMED:
            marks.legend_below(ax, entries)
        return Artists(ax, {"lines": lines, "result": limit})
