"""Studies drawn as curves: scans, the profile of the likelihood, and toys."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from hepblue.diagnostics.plots.rows import Parts, Selection
from hepblue.diagnostics.quantities import QUANTITIES
from hepblue.diagnostics.report import scanned, setting_of
from hepblue.plots.text import quantity, with_unit

_NAMED = 8
"""Scans with a colour and a name; the others are grey."""
_ENDS = ("down", "up")
_MARKERS = "os^Dv<>p"


def scan(ax: Axes, shown: Selection, key: str) -> Parts:
    """Of several observables, each source shows the one on which it has the largest effect."""
    (points, ranking, _), sizes = scanned(shown.study), shown.units
    setting = setting_of(points)
    ax.axhline(0, color="black", linewidth=0.8)
    ax.set_xlabel("Factor on the correlation" if setting == "factor" else "Correlation")
    ax.set_ylabel(shown.titled(f"Δ {key}"))
    scans = []
    for s, name in enumerate(ranking.names):
        count = len(points) // len(ranking)
        rows = s * count + np.argsort(points[setting][s * count : (s + 1) * count])
        changes = np.array([points[f"{k}_change"][rows] for k in ("value", "uncertainty")])
        effects = np.hypot(*np.nan_to_num(np.abs(changes / sizes)).max(axis=1))
        a = shown.index if shown.observable else int(effects.argmax())
        text = shown.text(name) + ("" if shown.observable else f"\n{shown.text(shown.axis[a])}")
        y = points[f"{key}_change"][rows, a] / (1 if shown.observable else sizes[a])
        failed = np.isnan(points["uncertainty"][rows, a])
        scans.append((effects[a], name, text, points[setting][rows], y, failed))
    scans.sort(key=lambda one: -round(one[0], 9))
    named = _NAMED if shown.observable else _NAMED - 3
    lines, crosses = {}, list[Line2D]()
    for place, (_, name, text, x, y, failed) in enumerate(scans):
        look = {"color": "0.75", "linewidth": 0.8, "zorder": 1.5, "marker": ".", "markersize": 2}
        if place < named:
            dashes = "-" if place < 6 else "--"
            marker = _MARKERS[place] if len(x) <= 25 else ""
            look = {"color": f"C{place % 6}", "marker": marker, "linestyle": dashes}
        others = f"{len(scans) - named} more" if place == named else "_"
        (lines[name],) = ax.plot(x, y, label=text if place < named else others, **look)  # type: ignore[arg-type]
        if failed.any():
            level = np.full(failed.sum(), 0.04 + 0.04 * min(len(crosses), 5))
            label = "_" if crosses else "no result"
            crosses += ax.plot(
                x[failed],
                level,
                "x",
                c=look["color"],
                label=label,
                transform=ax.get_xaxis_transform(),
            )
    if not scans:
        ax.plot([], [], " ", label="no effect")
    legend = ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return {"lines": lines, "failed": crosses, "legend": legend}


def remedies(ax: Axes, shown: Selection, key: str) -> Parts:
    """The intervals against eps, or the p-values. Of several observables, the most moved one."""
    table, blind = shown.study.table, shown.nominal.blind
    moved = np.nansum([table["uncertainty"][-1], np.abs(table["value_change"][-1])], axis=0)
    a = shown.index if shown.observable else int((moved / shown.units).argmax())
    values, down, up = (np.nan_to_num(table["value"][:, a]), *(table[k][:, a] for k in _ENDS))
    names, parts = np.array(table.names[2:]), Parts()
    tried = list(dict.fromkeys(names.tolist()))
    step = 0.015 * np.nanmax([*table["eps"], 0.1])
    for place, name in enumerate(tried):
        rows = 2 + np.flatnonzero(names == name)
        rows = np.append(0, rows[np.argsort(table["eps"][rows])])
        x = table["eps"][rows] + step * (place - (len(tried) - 1) / 2)
        y = values[rows] if key == "value" else table["p_value"][rows]
        errors = np.array([-down[rows], up[rows]]) if key == "value" else None
        look = {"color": f"C{1 + place % 5}", "marker": _MARKERS[place % 8], "capsize": 2}
        parts[name] = ax.errorbar(x, y, errors, label=shown.text(name), **look)  # type: ignore[arg-type]
    ax.set_xlabel("Error on the error, ε")
    if key != "value":
        ax.set_ylabel("p-value")
        ax.set(**{"yscale": "log"} if 0 < table["p_value"][0] < 0.01 else {"ylim": (0, 1.05)})
        return parts
    scale = table["scale_factor"][1]
    for row, label in enumerate(["Nominal", f"Scale factor {scale:.2f}"]):
        ends = values[row] + down[row], values[row] + up[row]
        alpha = 0.12 if row else 0.25
        parts[table.names[row]] = ax.axhspan(*ends, color="C0", alpha=alpha, lw=0, label=label)
    part = shown.parts[a]
    ax.set_ylabel(with_unit("Interval about the value", part.unit) if blind else quantity(part))
    return parts | {"legend": ax.legend(loc="upper left", bbox_to_anchor=(1, 1))}


def profile(ax: Axes, shown: Selection) -> Parts:
    """The profile, with the three results as intervals above its minimum."""
    assert shown.observable is not None
    table, blind = shown.long(shown.study.table), shown.nominal.blind
    (curve,) = (c for c in shown.study.curves if c.observable == shown.observable.name)
    origin = 0.0 if blind else shown.values[shown.index]
    parts: Parts = {"profile": ax.plot(origin + curve.x, curve.y, color="black")[0]}
    ax.axhline(1, color="0.6", linestyle=":", linewidth=1)
    for row, name in enumerate(table.names):
        ends = np.abs([[table["down"][row]], [table["up"][row]]])
        parts[name] = ax.errorbar(
            origin + np.nan_to_num(table["value_change"][row], nan=0.0 if blind else np.nan),
            (3, 2, 1)[row],
            xerr=ends if name == "likelihood" else table["uncertainty"][row],
            fmt=_MARKERS[row],
            color=f"C{row}",
            capsize=2,
            label="Likelihood" if name == "likelihood" else f"{name.capitalize()} BLUE",
        )
    ax.set_ylim(0, 9)
    ax.set_ylabel("−2 Δ ln L")
    ax.set_xlabel(shown.titled("Δ value") if blind else quantity(shown.observable))
    return parts | {"legend": ax.legend(loc="upper center")}


def toys(ax: Axes, shown: Selection) -> Parts:
    """The changes of the value and of the uncertainty, as densities."""
    assert shown.observable is not None
    parts: Parts = {}
    for curve in shown.study.curves:
        if curve.observable == shown.observable.name:
            step = curve.x[1] - curve.x[0]
            parts[curve.name] = ax.stairs(
                curve.y / curve.y.sum() / step,
                np.append(curve.x, curve.x[-1] + step) - step / 2,
                linewidth=1.5,
                label=QUANTITIES[curve.name].title,
            )
    ax.set_xlabel(shown.titled("Change from the nominal result"))
    ax.set_ylabel("Density of toys")
    return parts | {"legend": ax.legend(loc="best")}
