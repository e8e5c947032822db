"""Studies drawn as named rows."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.special import chdtri

from hepblue.diagnostics.cells import Cells
from hepblue.diagnostics.quantities import QUANTITIES
from hepblue.diagnostics.result import OBSERVABLE, Findings, Study
from hepblue.model.parts import Array
from hepblue.plots.canvas import name_rows
from hepblue.plots.text import drawn, quantity, with_unit

Parts = dict[str, Any]

BARS = {
    "information": ("weight", "intrinsic", "marginal", "importance"),
    "compatibility": ("chi2",),
    "precision": ("value_spread", "uncertainty_spread"),
}
_MOST = {"compatibility": 20, "successive": 100}
_MOST_ROWS, _LONG = 30, 45
PREFIXES = {"without": "without ", "added": "+ ", "factors": "factors: "}


class Selection(Cells):
    """A study with the observable to show, or None for all of several."""

    def __init__(self, study: Study, observable: str | None) -> None:
        super().__init__(study.nominal, observable)
        self.study, self.index = study, self.axis.index(observable) if observable else 0
        several = observable is None and len(self.axis) > 1
        self.observable = None if several else self.parts[self.index]

    def long(self, table: Findings) -> Findings:
        return table._long(self.observable.name if self.observable else None)

    def text(self, word: str) -> str:
        return drawn(self.name(word))

    def scales(self, table: Findings) -> tuple[Array, Array]:
        """What to subtract from each row's value, and what to divide it by."""
        if self.observable:
            return np.zeros(len(table)), np.ones(len(table))
        place = {name: a for a, name in enumerate(self.axis)}
        owners = [place[name] for name in table.labels[OBSERVABLE]]
        return self.values[owners], self.units[owners]

    def titled(self, text: str) -> str:
        """The title of an axis in the observable's unit."""
        return with_unit(text, self.observable.unit) if self.observable else f"{text} / nominal σ"


def chosen(shown: Selection) -> tuple[Findings, int]:
    """The rows to draw, and how many there are in all. Too many are cut to the most notable."""
    study = shown.study
    table = study.table if study.name == "nuisances" else shown.long(study.table)
    if "value" in table.columns:  # only what the nominal result has can stand beside it
        owners, sizes = table.labels[OBSERVABLE], np.isfinite(table["uncertainty"])
        fixed = {name for name, u in zip(shown.axis, shown.uncertainties, strict=True) if not u}
        known = np.isin(
            owners, [name for name in shown.axis if shown.observable or name not in fixed]
        )
        table = table._rows(np.flatnonzero(known & (sizes | bool(shown.observable))).tolist())
    sizes = -np.arange(len(table), dtype=float)
    if "weight" in table.columns:
        sizes = np.abs(table["weight"])
    elif "value" in table.columns:
        key = "uncertainty_change" if shown.nominal.blind else "value_change"
        origins, scales = shown.scales(table)
        changes = table.columns.get(key, table["value"] - origins)
        sizes = np.nan_to_num(np.abs(changes) / scales) if study.name != "successive" else sizes
    kept = np.argsort(-sizes, kind="stable")[: _MOST.get(study.name, _MOST_ROWS)]
    return table._rows(sorted(kept.tolist())), len(table)


def _name_rows(ax: Axes, shown: Selection, table: Findings, total: int) -> None:
    own = {key: words for key, words in table.labels.items() if key != OBSERVABLE}
    own = own or dict(table.labels)
    prefix = PREFIXES.get(next(iter(own)), "")
    names = [
        prefix + " / ".join(shown.text(word) for word in words)
        for words in zip(*own.values(), strict=True)
    ]
    if not shown.observable and (len(set(names)) < len(names) or "added" in own):
        for row, owner in enumerate(table.labels.get(OBSERVABLE, ())):
            if not table.names[row].endswith("]"):
                names[row] += f": {shown.text(owner)}"
    if shown.study.name == "nuisances":  # whom a source belongs to can take a line of its own
        names = [name.replace(" (", "\n(", len(name) > _LONG) for name in names]
    name_rows(ax, names or [""])
    if total > len(table):
        which = "first" if shown.study.name == "successive" else "most notable"
        ax.set_xlabel(f"{ax.get_xlabel()}\n(the {which} {len(table)} of {total} rows)")


def _legend_below(ax: Axes, count: int) -> Any:
    """In a row of its own, inside the frame."""
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom + (0.6 if count > 2 else 1), top)
    return ax.legend(
        loc="lower center", ncols=count, columnspacing=1, handlelength=1, borderpad=0.2
    )


def estimates(ax: Axes, shown: Selection) -> Parts:
    """Each result against the nominal band; when blinded, each uncertainty."""
    (table, total), nominal = chosen(shown), shown.nominal
    origins, scales = shown.scales(table)
    y, errors = np.arange(len(table)), table["uncertainty"] / scales
    centre, width = 0.0, 1.0
    if shown.observable:
        centre, width = shown.values[shown.index], shown.uncertainties[shown.index]
    if nominal.blind:
        parts: Parts = {"bars": ax.barh(y, errors, 0.6, color="C0")}
        parts["nominal"] = ax.axvline(width, color="black", linestyle="--", linewidth=1)
        ax.set_xlabel(shown.titled("Uncertainty"))
    else:
        parts = {"band": ax.axvspan(centre - width, centre + width, color="C0", alpha=0.2, lw=0)}
        parts["nominal"] = ax.axvline(centre, color="C0", linewidth=1)
        x = (table["value"] - origins) / scales
        parts["points"] = ax.errorbar(x, y, xerr=errors, fmt="o", color="black", capsize=2)
        ax.set_xlabel(quantity(shown.observable) if shown.observable else shown.titled("Δ value"))
    _name_rows(ax, shown, table, total)
    by_name, parts["numbers"] = shown.rules, []
    for row, owner in enumerate(table.labels[OBSERVABLE]):
        rule, value, size = by_name[owner], table["value"][row], table["uncertainty"][row]
        text: str = rule(size) if nominal.blind else rule.pair(value, size)
        if not np.isfinite(size):
            text = "no result"
        elif "gain" in table.columns and np.isfinite(table["gain"][row]):
            text += f" ({table['gain'][row]:z.1%})"
        parts["numbers"].append(
            ax.annotate(
                text,
                (1, row),
                (6, 0),
                xycoords=("axes fraction", "data"),
                textcoords="offset points",
                va="center",
                size="small",
            )
        )
    return parts


def bars(ax: Axes, shown: Selection) -> Parts:
    (table, total), name = chosen(shown), shown.study.name
    keys, parts = BARS[name], Parts()
    scale = shown.scales(table)[1] if name == "precision" else 0.01 if name == "information" else 1
    height = 0.8 / len(keys)
    for place, key in enumerate(keys):
        y = np.arange(len(table)) + height * (place + 0.5) - 0.4
        title = QUANTITIES[key].title
        parts[key] = ax.barh(y, table[key] / scale, height, color=f"C{place}", label=title)
    ax.axvline(0, color="black", linewidth=0.8)
    if name == "compatibility":
        limits, y = chdtri(table.columns.get("ndf", 1), 0.05), np.arange(len(table))
        look = {"colors": "black", "linestyles": "--", "linewidths": 1, "label": "p = 0.05"}
        parts["limit"] = ax.vlines(limits + 0 * y, y - 0.5, y + 0.5, **look)  # type: ignore[arg-type]
        parts["chi2"].set_label("_")
    titles = {"information": "Share [%]", "compatibility": "χ² of the difference"}
    ax.set_xlabel(titles.get(name) or shown.titled("Spread"))
    _name_rows(ax, shown, table, total)
    return parts | {"legend": _legend_below(ax, len(keys))}


def pulls(ax: Axes, shown: Selection) -> Parts:
    """Blinded pulls are drawn at zero, so that the constraints remain."""
    (table, total), blind = chosen(shown), shown.nominal.blind
    band = ax.axvspan(-1, 1, color="C0", alpha=0.2, linewidth=0)
    ax.axvline(0, color="C0", linewidth=1)
    points = ax.errorbar(
        np.nan_to_num(table["pull"]),
        np.arange(len(table)),
        xerr=table["constraint"],
        fmt="none" if blind else "o",
        color="black",
        capsize=2,
    )
    reach = max(2.0, *np.abs(ax.get_xlim()))
    ax.set_xlim(-reach, reach)
    ax.set_xlabel("Constraint (pulls blinded)" if blind else "Pull ± constraint")
    _name_rows(ax, shown, table, total)
    return {"band": band, "points": points}
