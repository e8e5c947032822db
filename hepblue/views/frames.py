"""Tables as data with every digit, and as DataFrames. Nothing else imports pandas."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from hepblue.errors import HepblueError, one_of
from hepblue.result import Nuisance, Result, signed_root
from hepblue.views import components, nuisances
from hepblue.views.blocks import Table
from hepblue.views.labels import plain
from hepblue.views.rounding import UNDEFINED, Number


def _datum(cell: str) -> object:
    if isinstance(cell, Number):
        return cell.value if math.isfinite(cell.value) else None
    return None if cell == UNDEFINED else plain(cell)


def data_columns(table: Table) -> Iterator[tuple[str, list[object]]]:
    """Each heading, and its cells with all their digits. An uncertainty has a column to itself."""
    for c, (title, *cells) in enumerate(zip(table.full_header, *table.rows, strict=True)):
        errors: list[object] = [getattr(cell, "error", None) for cell in cells]
        name = plain(title).removesuffix(" ± total")
        yield name, list(map(plain if c < table.labels else _datum, cells))
        if any(errors):
            yield "Uncertainty" if name != plain(title) else f"{name} uncertainty", errors


def pandas() -> Any:
    try:
        import pandas as pd
    except ImportError:
        raise HepblueError("a DataFrame needs pandas. Install it: pip install pandas") from None
    return pd


def frame(table: Table) -> Any:
    """Any table, indexed by its labels."""
    header, columns = zip(*data_columns(table), strict=True)
    found = pandas().DataFrame(list(zip(*columns, strict=True)), columns=header)
    return found.set_index(list(header[: table.labels]))


def result_frame(result: Result, table: str = "values") -> Any:
    """One table of a result, indexed by names and not by labels."""
    pd, combination, found = pandas(), result.combination, result.quantities
    rows = combination.layout.measured
    names = pd.Index([o.name for o in found.observables], name="observable")
    measured = pd.Index(list(result.pulls), name="measurement")
    sources = pd.Index([source.name for source in combination.sources], name="source")

    def split(parts: components.Components, kept: Any = slice(None)) -> dict[str, Any]:
        sizes = {"uncertainty": parts.total, "statistical": parts.stat, "systematic": parts.syst}
        return {key: x[kept] for key, x in {"value": parts.values, **sizes}.items()}

    def subcombinations() -> Any:
        frames = {name: result_frame(one) for name, one in result.subcombinations.items()}
        return pd.concat(frames, names=["subcombination"]) if frames else result_frame(result)[:0]

    def nuisance(one: Nuisance) -> dict[str, float]:
        row = {"pull": one.pull, "constraint": one.constraint}
        for fit in combination.layout.fits:
            own = one.inputs.get(fit, (math.nan, math.nan))
            row |= {f"pull in {fit}": own[0], f"constraint in {fit}": own[1]}
        return row | {f"impact on {name}": x for name, x in zip(names, one.impacts, strict=True)}

    tables: dict[str, Callable[[], Any]] = {
        "values": lambda: pd.DataFrame(split(components.combined(result)), names),
        "breakdown": lambda: pd.DataFrame(signed_root(found.source_variances.T), sources, names),
        "weights": lambda: pd.DataFrame(found.weight_matrix.T[rows], measured, names),
        "covariance": lambda: pd.DataFrame(found.covariance, names, names),
        "correlation": lambda: pd.DataFrame(found.correlation, names, names),
        "measurements": lambda: pd.DataFrame(
            split(components.measured(result), rows) | {"pull": result.pulls}, measured
        ),
        "subcombinations": subcombinations,
        "nuisances": lambda: pd.DataFrame(
            map(nuisance, result.nuisances),
            pd.Index(map(str, nuisances.names(result)), name="nuisance"),
        ),
    }
    return tables[one_of("table", table, tables)]()
