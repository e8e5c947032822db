"""The tables of the uncertainty by source and by category, with the sub-combinations beside."""

from collections.abc import Sequence

import numpy as np

from hepblue.model.parts import Array
from hepblue.result import Result, signed_root
from hepblue.views import components, naming
from hepblue.views.blocks import Captioned, Table
from hepblue.views.components import Column
from hepblue.views.labels import joined
from hepblue.views.rounding import Precision

_MOST_SOURCES, _LISTED = 60, 40
_MOST_CELLS = 1500


def _variances(result: Result, columns: Sequence[Column]) -> Array:
    """A row for each source, and a column for each value."""
    place = {source.name: k for k, source in enumerate(result.combination.sources)}
    found = np.zeros((len(place), len(columns)))
    for c, column in enumerate(columns):
        rows = [place[source.name] for source in column.result.combination.sources]
        found[rows, c] = column.result.quantities.source_variances[column.index]
    return found


def _ranked(variances: Array, total: Array, own: int) -> list[int]:
    """The rows with the largest share in the combination's `own` columns first."""
    shares = (
        np.abs(variances[:, :own] / np.where(total > 0, total, np.inf)[:own]).max(axis=1).round(12)
    )
    return [int(k) for k in np.argsort(-shares, kind="stable")]


def _table(
    result: Result, kind: str, sections: list[dict[str, Array]], whole: bool, remark: str = ""
) -> Captioned:
    """Variances as uncertainties, with a rule between sections. The last one is the total."""
    title, columns = components.columns(result)
    variances = np.array([row for section in sections for row in section.values()])
    sizes, rules = signed_root(variances), [column.rule for column in columns]
    values = np.abs([column.result.quantities.values[column.index] for column in columns])
    header: list[str] = [column.name for column in columns]
    binned = all(o.bin is not None for o in result.combination.observables)
    if binned and not whole and (values > 2 * sizes[-1]).all():  # a spectrum spans decades
        sizes, unit = 100 * sizes / values, ", in percent of the value"
        rules = [Precision.of(least := sizes[-1][sizes[-1] > 0].min(), least)] * len(columns)
    else:
        units = [rule.unit for rule in rules]
        header, unit = components.with_units(header, units), components.in_unit(units)
    names = [name for section in sections for name in section]
    rows = [
        [name, *(rule.part(size) for rule, size in zip(rules, row, strict=True))]
        for name, row in zip(names, sizes.tolist(), strict=True)
    ]
    table = Table(
        [kind.capitalize(), *(header if len(header) > 1 else ["Uncertainty"])],
        rows,
        groups=["", *(column.group for column in columns)],
        rules=np.cumsum([len(section) for section in sections[:-1]]).tolist(),
        turnable=True,
        turned_header=("Combination", title),
    )
    negative = " A negative entry is the root of a negative variance."
    negative *= any(cell.startswith("-") and cell[1:] != "" for row in rows for cell in row[1:])
    caption = joined(f"The uncertainty from each {kind}", unit, f".{remark}{negative}")
    key = "breakdown" if kind == "source" else "categories"
    return Captioned(key, f"Uncertainty by {kind}", caption, table)


def _largest(result: Result, variances: Array) -> Captioned:
    """In place of a grid that nobody could read."""
    (title, columns), sources = components.columns(result), naming.sources(result.combination)
    names = components.with_units([c.name for c in columns], [c.rule.unit for c in columns])
    rows = []
    for column, name, parts in zip(columns, names, variances.T, strict=True):
        k = int(np.abs(parts).argmax())
        sizes = map(column.rule.part, signed_root([parts[k], parts.sum()]).tolist())
        rows.append([column.group, name, sources[k], *sizes])
    header = ["Combination", title, "Largest source", "Its part", "Total"]
    unit = components.in_unit(column.rule.unit for column in columns)
    caption = joined("The largest source of uncertainty in each value", unit, ".")
    return Captioned(
        "breakdown", "Uncertainty by source", caption, Table(header, rows, 3).trimmed()
    )


def breakdown(result: Result, whole: bool = False) -> Captioned:
    """The largest source first, and the statistical and systematic sums at the end."""
    sources, names = result.combination.sources, naming.sources(result.combination)
    variances = _variances(result, components.columns(result)[1])
    total = variances.sum(axis=0)
    order = _ranked(variances, total, len(result.values))
    if not whole and min(len(order), _MOST_SOURCES) * len(total) > _MOST_CELLS:
        return _largest(result, variances)
    statistical = np.array([source.statistical for source in sources])
    split = statistical.any() and len(sources) > 2 and not statistical.all()
    if split and statistical.sum() == 1:  # it would stand twice
        order = [k for k in order if not statistical[k]]
    count = len(order) if whole or len(order) <= _MOST_SOURCES else _LISTED
    listed: list[dict[str, Array]] = [{names[k]: variances[k] for k in order[:count]}]
    if others := order[count:]:
        listed[0][f"{len(others)} other sources"] = variances[others].sum(axis=0)
    if split:
        alone = statistical.sum() == 1
        listed.append(
            {
                "Total systematic": variances[~statistical].sum(axis=0),
                names[statistical.argmax()] if alone else "Total statistical": (
                    variances[statistical].sum(axis=0)
                ),
            }
        )
    return _table(result, "source", [*listed, {"Total": total}], whole)


def categories(result: Result, whole: bool = False) -> list[Captioned]:
    """None if the sources have no categories."""
    if not (members := result.combination.categories):
        return []
    variances = _variances(result, components.columns(result)[1])
    total, names = variances.sum(axis=0), list(members)
    sums = np.array([variances[sources].sum(axis=0) for sources in members.values()])
    parts = {names[n]: sums[n] for n in _ranked(sums, total, len(result.values))}
    return [_table(result, "category", [parts, {"Total": total}], whole)]
