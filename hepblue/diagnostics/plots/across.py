"""Studies of many observables, with a curve over them for each thing that was tried."""

import math

import numpy as np
from matplotlib.axes import Axes

from hepblue.diagnostics.plots.rows import PREFIXES, Parts, Selection
from hepblue.diagnostics.result import OBSERVABLE
from hepblue.plots.text import drawn
from hepblue.views.naming import short_observables

_FEW, _NAMED, _TICKS = 6, 6, 24
_MARKERS = "os^Dv<"


def suits(shown: Selection) -> bool:
    """Whether the study has too many observables for a list of rows."""
    table = shown.study.table
    if shown.observable or len(shown.axis) <= _FEW or not {"value", "weight"} & {*table.columns}:
        return False
    if OBSERVABLE not in table.labels:
        return True
    bins = [o.name for o in shown.parts if o.spectrum]
    return bool(np.isin(table.labels[OBSERVABLE], bins).mean() > 0.5)


def _series(shown: Selection) -> tuple[list[str], dict[str, np.ndarray]]:
    """Their names, and each column with a row for each, and a column for each quantity."""
    table, place = shown.study.table._long(), {name: a for a, name in enumerate(shown.axis)}
    of_rows = next(iter(table.labels)) in ("measurement", "added")
    wholes = {m.name: m.group for m in shown.nominal.combination.measurements if of_rows}
    owners = [wholes.get(name, name) for name in table.names]
    numbers = {name: s for s, name in enumerate(dict.fromkeys(owners))}
    rows = [row for row, name in enumerate(table.labels[OBSERVABLE]) if name in place]
    cells = [numbers[owners[r]] for r in rows], [place[table.labels[OBSERVABLE][r]] for r in rows]
    columns = {key: np.full((len(numbers), len(place)), np.nan) for key in table.columns}
    for key, column in columns.items():
        column[cells] = table[key][rows]
    return list(numbers), columns


def curves(ax: Axes, shown: Selection, key: str) -> Parts:
    """For 'value' its changes, or the weights; else the uncertainties, or the marginal shares."""
    (names, columns), first = _series(shown), key == "value"
    if "weight" in columns:
        panels, level = 100 * np.array([columns["weight"], columns["marginal"]]), 0
        ax.set_ylabel("Weight [%]" if first else "Marginal information [%]")
    else:
        changes = columns.get("value_change", columns["value"] - shown.values)
        panels = np.array([changes, columns["uncertainty"] - shown.uncertainties]) / shown.units
        level = int(not first)
        blinded = " (blinded)" * (shown.nominal.blind and np.isnan(changes).all().item())
        ax.set_ylabel(f"Δ value / nominal σ{blinded}" if first else "Uncertainty / nominal")
    ax.axhline(level, color="black", linewidth=0.8)
    sizes = np.nan_to_num(np.abs(panels)).max(axis=(0, 2)).round(9)
    drawn_at_all = np.flatnonzero(np.isfinite(panels).any(axis=(0, 2)))
    order = drawn_at_all[np.argsort(-sizes[drawn_at_all], kind="stable")].tolist()
    named, rest = sorted(order[:_NAMED]), order[_NAMED:]
    prefix, lines = PREFIXES.get(next(iter(shown.study.table.labels)), ""), {}
    x, y = np.arange(len(shown.axis)), level + panels[int(not first)].round(6)
    joined = "-" if len({o.spectrum or o.name for o in shown.parts}) == 1 else ""
    for place, s in enumerate(named):
        size, label = 4 if len(x) <= 60 else 2, prefix + shown.text(names[s])
        style = f"C{place}{_MARKERS[place]}{joined}"
        (lines[names[s]],) = ax.plot(x, y[s], style, ms=size, lw=1, label=label)
    if rest:
        label = f"{len(rest)} more"
        ax.plot(np.tile(x, len(rest)), y[rest].ravel(), ".", c="0.75", ms=2, zorder=1, label=label)
    title, short = short_observables(shown.parts)
    step = math.ceil(len(x) / _TICKS)
    ax.set_xticks(x[::step], [drawn(name) for name in short[::step]], rotation=90, size="small")
    ax.set_xticks([], minor=True)
    ax.set_xlabel(drawn(title))
    return {"lines": lines, "legend": ax.legend(loc="upper left", bbox_to_anchor=(1, 1))}
