"""The summary: the measurements and their combination, with the numbers at the side."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from hepblue.model.parts import DEFAULT_OBSERVABLE
from hepblue.plots import marks
from hepblue.plots.canvas import Artists, canvas, name_rows, split
from hepblue.plots.prediction import Predicted, Predictions, checked
from hepblue.plots.selection import chosen
from hepblue.plots.text import labelled, quantity, shown, signed, with_unit
from hepblue.result import Result
from hepblue.views import components
from hepblue.views.result import precisions
from hepblue.views.rounding import Precision

_ROW = 0.3  # inches
_AXIS = 2.4  # rows that a panel's axis takes
_DIGIT_SPACE = "\N{FIGURE SPACE}"
Parts = dict[str, list[Any]]


@dataclass(frozen=True)
class _Row:
    name: str
    value: float
    total: float
    stat: float
    syst: float
    combined: bool = False

    @property
    def x(self) -> float:
        """Blinded rows all stand at zero."""
        return 0.0 if np.isnan(self.value) else self.value


@dataclass(frozen=True)
class _Group:
    """The measurements of one observable, and last their combination."""

    index: int
    rows: list[_Row]
    rule: Precision

    @property
    def span(self) -> tuple[float, float]:
        return min(r.x - r.total for r in self.rows), max(r.x + r.total for r in self.rows)


def _groups(result: Result, indices: list[int]) -> list[_Group]:
    combination, rules = result.combination, precisions(result)
    inputs, outputs = components.measured(result), components.combined(result)

    def row(name: str, parts: components.Components, i: int) -> _Row:
        numbers = parts.values[i], parts.total[i], parts.stat[i], parts.syst[i]
        return _Row(name, *numbers, combined=parts is outputs)

    groups = []
    for a in indices:
        members = np.flatnonzero(combination.layout.observable == a).tolist()
        rows = [row(shown(combination.measurements[i]), inputs, i) for i in members]
        name = "Combined"
        if len(indices) > 1 and combination.observables[a].name != DEFAULT_OBSERVABLE:
            name += " " + shown(combination.observables[a])
        groups.append(_Group(a, [*rows, row(name, outputs, a)], rules[a]))
    return groups


def _panels(result: Result, groups: list[_Group]) -> list[list[_Group]]:
    """Observables share an axis if they have one unit, and it leaves their bars legible."""
    units = {result.combination.observables[g.index].unit for g in groups}
    spans = np.array([group.span for group in groups])
    alike = np.ptp(spans) < 5 * np.diff(spans).min() and len({g.rule.power for g in groups}) == 1
    return [groups] if len(units) == 1 and alike else [[group] for group in groups]


def _heights(panels: list[list[_Group]]) -> list[float]:
    return [sum(len(group.rows) for group in panel) + 0.2 for panel in panels]


def size(result: Result, indices: list[int]) -> tuple[float, float]:
    """Of a figure that suits the summary of these observables."""
    groups = _groups(result, indices)
    heights = _heights(_panels(result, groups))
    longest = max(len(row.name) for group in groups for row in group.rows)
    rows = max(sum(heights), 5) + _AXIS * len(heights)
    return 6.4 + 0.06 * min(max(longest - 8, 0), 40), min(0.6 + _ROW * rows, 150)


def _numbers(groups: list[_Group], with_parts: bool) -> list[str]:
    """'value ± total (stat ± syst)' of each row, padded to columns."""
    cells = [
        [signed(g.rule.digits(x)) for x in (r.value, r.total, r.stat, r.syst)]
        for g in groups
        for r in g.rows
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = []
    for row in cells:
        value, total, stat, syst = map(str.rjust, row, widths, _DIGIT_SPACE * 4)
        value = "" if np.isnan(groups[0].rows[0].value) else value + " "
        lines.append(f"{value}± {total}" + f"  ({stat} ± {syst})" * with_parts)
    return lines


def _beside(ax: Axes, text: str, place: tuple[float, float], **keys: Any) -> Any:
    keys.setdefault("xycoords", ax.get_yaxis_transform())
    keys.setdefault("va", "center_baseline")
    return ax.annotate(text, (1, place[0]), (12, place[1]), textcoords="offset points", **keys)


def _bars(ax: Axes, rows: list[_Row], first: int, with_parts: bool, parts: Parts) -> None:
    colour, marker = (marks.COMBINED, "s") if rows[0].combined else ("black", "o")
    x, y = [row.x for row in rows], first + np.arange(len(rows))
    bars = ax.errorbar(
        x, y, xerr=[r.total for r in rows], fmt=marker, ms=5, color=colour, lw=1.1, capsize=2.5
    )
    parts["combined" if rows[0].combined else "measurements"].append(bars)
    if with_parts:
        stat = [max(row.stat, 0) for row in rows]
        inner = ax.errorbar(x, y, xerr=stat, fmt="none", color=colour, lw=2.4, capsize=4.5)
        parts["statistical"].append(inner)


def _panel(
    ax: Axes, result: Result, groups: list[_Group], predictions: list[Predicted], parts: Parts
) -> dict[int, Any]:
    """Draws, and returns a legend handle for each prediction that it has."""
    with_parts = components.combined(result).split
    rows = [row for group in groups for row in group.rows]
    reach, first, handles = [x for group in groups for x in group.span], 0, {}
    for group in groups:
        total, last = group.rows[-1], first + len(group.rows) - 1
        y = [first - 0.5 - 0.1 * (first == 0), last + 0.5 + 0.1 * (group is groups[-1])]
        band = ax.fill_betweenx(y, total.x - total.total, total.x + total.total, **marks.BAND)
        parts["band"].append(band)
        ax.plot([total.x] * 2, y, color=marks.COMBINED, lw=0.8, zorder=1)
        for n, one in enumerate(predictions):
            x, down, up = (array[group.index] for array in (one.values, one.down, one.up))
            if not np.isnan(x):
                area = ax.fill_betweenx(y, x - down, x + up, **marks.theory_band(n))
                (line,) = ax.plot([x, x], y, zorder=1.5, **marks.theory_line(n))
                handles[n] = (area, line) if down or up else line
                parts["prediction"] += [area, line]
                reach += [x - down, x + up]
        _bars(ax, group.rows[:-1], first, with_parts, parts)
        _bars(ax, [total], last, with_parts, parts)
        if first:
            ax.axhline(first - 0.5, color="black", lw=0.6)
        first = last + 1
    name_rows(ax, [row.name for row in rows])
    lines = _numbers(groups, with_parts)
    for y_row, tick in zip(ax.get_yticks(), ax.get_yticklabels(), strict=True):
        look = {"color": marks.COMBINED, "weight": "bold"} if rows[y_row].combined else {}
        tick.set(**look)
        parts["numbers"].append(_beside(ax, lines[y_row], (y_row, 0), **look))
    power = groups[0].rule.power
    heading = "value " * (not result.blind) + "± total" + "  (stat ± syst)" * with_parts
    heading += f"  $\\times 10^{{{power}}}$" * bool(power)
    _beside(ax, heading, (1, 3), xycoords="axes fraction", va="bottom", size="small")
    margin = 0.07 * np.ptp(reach)
    ax.set_xlim(min(reach) - margin, max(reach) + margin)
    ax.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    observable = result.combination.observables[groups[0].index]
    if result.blind:
        ax.set_xlabel(with_unit("Uncertainty (values blinded)", observable.unit))
    else:
        ax.set_xlabel(
            quantity(observable) if len(groups) == 1 else with_unit("Value", observable.unit)
        )
    return handles


def draw(ax: Axes, result: Result, indices: list[int], predictions: list[Predicted]) -> Parts:
    """The summary of these observables, in the place of `ax`."""
    panels = _panels(result, _groups(result, indices))
    parts: Parts = defaultdict(list)
    parts["panels"] = split(ax, _heights(panels))
    predictions, handles = [] if result.blind else predictions, dict[int, Any]()
    for panel, groups in zip(parts["panels"], panels, strict=True):
        handles |= _panel(panel, result, groups, predictions, parts)
    entries = [
        (parts["measurements"][0], "total"),
        *((b, "stat") for b in parts["statistical"][:1]),
    ]
    entries = entries if len(entries) > 1 else []
    entries += [
        (h, labelled(predictions[n].label, predictions[n].label)) for n, h in handles.items()
    ]
    if entries:
        parts["legend"] = [marks.legend_below(parts["panels"][-1], entries)]
    if result.ndf:
        text = f"$\\chi^2$/ndf = {result.chi2:.2f}/{result.ndf}"
        keys = {"xycoords": "axes fraction", "va": "top", "size": "small"}
        parts["chi2"] = [_beside(parts["panels"][-1], text, (0, -4), **keys)]
    return dict(parts)


def summary(
    result: Result,
    *,
    observable: str | None = None,
    prediction: Predictions = None,
    ax: Axes | None = None,
    style: str | None = None,
    label: str | None = None,
) -> Artists:
    """The measurements as quoted and their combination, with statistical and total bars.

    A blinded result has every bar centred on zero, and no prediction.
    """
    indices, predictions = chosen(result, observable), checked(prediction, result.combination)
    with canvas(ax, style=style, label=label, size=size(result, indices)) as ax:
        return Artists(ax, draw(ax, result, indices, predictions))
