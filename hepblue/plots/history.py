"""How the iteration reached its fixed point."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from hepblue.plots import marks
from hepblue.plots.canvas import WIDTH, Artists, canvas
from hepblue.plots.selection import chosen, refuse_blind
from hepblue.plots.text import quantity, short_names
from hepblue.result import Result

_MOST_NAMED = 6


def convergence(
    result: Result,
    *,
    observable: str | None = None,
    ax: Axes | None = None,
    style: str | None = None,
    label: str | None = None,
) -> Artists:
    """The value after each iteration, from the standard BLUE at 0.

    Several observables are shown by their distance from the final value, in uncertainties.
    """
    refuse_blind(result, "iterations")
    indices = chosen(result, observable)
    observables = [result.combination.observables[a] for a in indices]
    history, final = result.history[:, indices], result.values[indices]
    single = len(indices) == 1
    if not single:
        history = (history - final) / result.uncertainties[indices]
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
